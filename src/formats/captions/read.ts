import { CaptionFile } from '../../codecs/captions/caption-file.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Scheduler } from '../../io/scheduler.js';
import type { Source } from '../../io/source.js';
import { MccReader, startsMcc } from './mcc-reader.js';
import { SccReader, startsScc } from './scc.js';
import { quoted, readLines, type TextLine } from './text-lines.js';

/** Half a day of MCC at 30 frames a second takes less, once its padding is gone. */
const MAX_PACKED_SIZE = 2 ** 25;
const COMMENT = '//';

/** Reads all of an SCC or MCC file, so that a bad line is found before anything is written. */
export async function readCaptionFile(source: Source, reporter: Reporter, scheduler: Scheduler): Promise<CaptionFile> {
  let opened: OpenedFile | undefined;
  for await (const lines of readLines(source, reporter)) {
    for (const line of lines) {
      if (line.text.startsWith(COMMENT)) continue;
      opened ??= openByFirstLine(line, reporter);
      opened.reader.read(line);
    }
    if (opened && opened.file.size > MAX_PACKED_SIZE) {
      const reason = `it has more than ${MAX_PACKED_SIZE} bytes of caption data`;
      throw reporter.error('limit-exceeded', reason, 'Cut it down to the lines that are for this clip');
    }
    await scheduler.yieldIfDue();
  }
  if (!opened) throw reporter.error('empty-input', 'it is empty', 'Check how it was made or copied');
  return opened.file;
}

interface OpenedFile {
  readonly file: CaptionFile;
  readonly reader: SccReader | MccReader;
}

function openByFirstLine(line: TextLine, reporter: Reporter): OpenedFile {
  const isMcc = startsMcc(line.text);
  if (!isMcc && !startsScc(line.text)) throw notCaptions(line, reporter);
  const file = new CaptionFile(reporter.file!, isMcc ? 'mcc' : 'scc');
  return { file, reader: isMcc ? new MccReader(file, reporter) : new SccReader(file, reporter) };
}

function notCaptions({ text, number }: TextLine, reporter: Reporter): MxfError {
  const reason = `it is not an SCC or MCC file, since line ${number} is ${quoted(text)} and not the header of one`;
  const remedy =
    'Export the captions as Scenarist SCC or MacCaption MCC. For those within a video file, use ' +
    "`captions: 'embedded'`";
  return reporter.error('unsupported-format', reason, remedy);
}
