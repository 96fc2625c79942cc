import { findStartCode } from '../codecs/start-code.js';
import { NO_BYTES } from '../core/bytes.js';
import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { PeekableSource } from '../io/peekable.js';
import type { Source } from '../io/source.js';
import type { Head, InputFormat } from '../media/demuxer.js';
import { remuxRemedy } from './conversion.js';
import { foreignFormat, isWav } from './foreign.js';
import { INPUT_FORMATS } from './formats.js';

/** The first head is short, so that a live input starts at once. The last reaches past a long GOP that has no start. */
const HEAD_SIZES = [2 ** 13, 2 ** 17, 2 ** 20, 2 ** 24];

/** Tells an input's format by its first bytes, and gives the bytes that it took. */
export async function sniffFormat(
  source: PeekableSource,
  reporter: Reporter,
): Promise<{ format: InputFormat; head: Head }> {
  let head: Head = { bytes: NO_BYTES, isWhole: false };
  for (const size of HEAD_SIZES) {
    const bytes = await source.peek(size);
    head = { bytes, isWhole: bytes.length < size };
    await refuseForeignFormat(source, head, reporter);
    const format = INPUT_FORMATS.find((candidate) => candidate.sniff(head, reporter));
    if (format) return { format, head };
    if (head.isWhole) break;
  }
  throw unrecognised(head, reporter);
}

async function refuseForeignFormat(source: Source, { bytes }: Head, reporter: Reporter): Promise<void> {
  const foreign = isWav(bytes) ? undefined : foreignFormat(bytes);
  if (!foreign) return;
  const { what, remedy } = foreign;
  const hint = typeof remedy === 'string' ? remedy : await remuxRemedy(source, remedy);
  throw reporter.error('unsupported-format', `it is ${what}`, hint);
}

function unrecognised({ bytes }: Head, reporter: Reporter): MxfError {
  if (bytes.length === 0) return reporter.error('empty-input', 'it is empty', 'Check how it was made or copied');
  if (startsLikeVideo(bytes)) {
    const reason =
      'it looks like video, but has no sequence header or parameter sets, so there is nothing to start decoding from';
    return reporter.error('no-start-point', reason, 'Use a longer or undamaged piece of the stream', bytes.length);
  }
  const hint =
    'Give MPEG-1, MPEG-2, MPEG-4 or AVC video, MPEG, AAC or AC-3 sound, WAV, a transport or program stream, or MXF';
  return reporter.error('unknown-format', 'its format is not recognised', hint, 0);
}

/** A start code comes first, perhaps after one zero byte, and another follows it. */
function startsLikeVideo(bytes: Uint8Array): boolean {
  const first = findStartCode(bytes, 0);
  if (first !== 0 && first !== 1) return false;
  return findStartCode(bytes, first + 1) > 0;
}
