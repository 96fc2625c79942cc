import { MxfError, type MxfErrorCode } from '../../../../core/errors.js';
import type { Rational } from '../../../../core/rational.js';
import type { Demuxer, DemuxerInput } from '../../../../media/demuxer.js';
import type { Job } from '../../../../media/job.js';
import { BufferedReader } from '../buffered-reader.js';
import { MxfDemuxer, readContextOf } from '../demuxer.js';
import { correctEditRates } from '../edit-rate-check.js';
import { probeEssence } from '../essence-probe.js';
import { MxfFileReader } from '../file-reader.js';
import { OpenFile } from '../open.js';
import { isRandomAccess, type ReadContext } from '../read-context.js';
import { completePcmDescriptors } from './complete-pcm.js';
import type { SoundHints } from './describe-essence.js';
import { rebuildLayout } from './rebuild-layout.js';

/** What a caller can say of a file that has no header metadata left. */
export interface RecoveryHints extends SoundHints {
  /** The frame rate, where the video does not state it or the edit rate is damaged. */
  rate?: Rational;
}

/** The errors that mean that the header metadata is lost. */
const LOST_HEADER_CODES: MxfErrorCode[] = ['not-mxf', 'damaged-input', 'limit-exceeded'];

/** Opens a damaged MXF file. Its demuxer steps over damage and trusts no length. */
export async function openDamagedMxf(
  { source, resolve }: Omit<DemuxerInput, 'head'>,
  hints: RecoveryHints,
  job: Job,
): Promise<Demuxer> {
  const context = { ...readContextOf(source, job), isRecovering: true };
  if (!isRandomAccess(context)) {
    const reason = 'a repair goes back and forth in its input, and this one can be read only once';
    throw job.reporter.error('cannot-wrap', reason, 'Copy it to a file first');
  }
  let fileReader = (await openByHeader(context, hints)) ?? (await openByEssence(context, hints));
  if (completePcmDescriptors(fileReader, hints)) fileReader = fileReader.withMetadataReread();
  await probeEssence(fileReader);
  if (hints.rate && correctEditRates(fileReader, hints.rate)) {
    fileReader = fileReader.withMetadataReread();
    await probeEssence(fileReader);
  }
  for (const track of fileReader.composition.tracks) {
    const { stored, duration } = track;
    if (stored !== undefined && track.origin > stored) track.origin = 0;
    // A stated length is kept only where it hides a roll-out. Otherwise what is there counts.
    const hidesRollOut = stored !== undefined && duration !== undefined && track.origin + duration < stored;
    if (!hidesRollOut) track.duration = undefined;
  }
  return new MxfDemuxer(await OpenFile.around(fileReader, resolve), job);
}

/** Undefined where no header metadata that describes a track is left. */
async function openByHeader(context: ReadContext, hints: SoundHints): Promise<MxfFileReader | undefined> {
  try {
    const fileReader = await MxfFileReader.open(context, hints);
    return fileReader.composition.tracks.length > 0 ? fileReader : undefined;
  } catch (error) {
    if (error instanceof MxfError && LOST_HEADER_CODES.includes(error.code)) return undefined;
    throw error;
  }
}

async function openByEssence(context: ReadContext, hints: RecoveryHints): Promise<MxfFileReader> {
  const layout = await rebuildLayout(context, hints, hints.rate);
  return new MxfFileReader(context, layout, new BufferedReader(context.source, context.scheduler));
}
