import { MxfDemuxer, readContextOf } from '../../formats/mxf/demux/demuxer.js';
import { sniffFile } from '../../formats/mxf/demux/sniff.js';
import { MultiplexSource } from '../../formats/mxf/demux/multiplex-source.js';
import { OpenFile } from '../../formats/mxf/demux/open.js';
import { following } from '../../io/following.js';
import { PeekableSource } from '../../io/peekable.js';
import type { Source, SourceWithResolver } from '../../io/source.js';
import type { DemuxerInput } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { demuxerInputsOf, openByContent, type DemuxerOpener } from '../source-inputs.js';
import type { RemuxSettings } from './options.js';

/** A file that has not grown for this long is taken to have been cut off. */
const MAX_IDLE_MS = 15_000;
/** A file that is shorter than this may have only just been made. */
const SHORTEST_MXF_SIZE = 2 ** 10;

/** The input of a remux. */
export interface RemuxInput extends Omit<DemuxerInput, 'head'> {
  readonly openDemuxer: DemuxerOpener;
  /** Set where the input is the multiplex that an MXF file stores whole. */
  readonly multiplex?: MultiplexSource;
}

/** Follows an MXF file that is still being written, where the output is paced, and takes a whole multiplex out of one. */
export async function openRemuxInput(
  source: SourceWithResolver,
  settings: RemuxSettings,
  job: Job,
): Promise<RemuxInput> {
  const { signal, stop, formatOptions } = settings;
  const followed = following(source, { signal, stop, maxIdleMs: MAX_IDLE_MS });
  const isPaced = formatOptions.realtime === true;
  const isNew = isPaced && source.seekable && (source.size ?? Infinity) < SHORTEST_MXF_SIZE;
  let [input] = demuxerInputsOf([isNew ? followed : source]);
  const sniffed = await sniffFile(input.source, job);
  if (!sniffed) return { ...input, openDemuxer: openByContent };

  const isFollowed = isNew || (isPaced && sniffed.mayGrow);
  if (isFollowed) input = { ...input, source: new PeekableSource(forwardOnly(followed), input.source.name) };
  const openFile = ({ source: opened, resolve }: Omit<DemuxerInput, 'head'>, fileJob: Job): Promise<OpenFile> =>
    OpenFile.open({ ...readContextOf(opened, fileJob), isFollowed, maxFillSize: settings.format.maxFillSize }, resolve);
  if (!sniffed.holdsMultiplex) {
    return {
      ...input,
      openDemuxer: async (opened, fileJob) => new MxfDemuxer(await openFile(opened, fileJob), fileJob),
    };
  }
  const reporter = job.reporter.forFile(input.source.name);
  const multiplex = MultiplexSource.of(await openFile(input, { ...job, reporter }));
  return { ...demuxerInputsOf([multiplex])[0], openDemuxer: openByContent, multiplex };
}

/** A growing file is read once, since a second pass would find another length. */
function forwardOnly(source: Source): Source {
  return { ...source, seekable: false };
}
