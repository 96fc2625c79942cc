import { invalidArgument, MxfError } from '../core/errors.js';
import { isCount, type RateLike } from '../core/rational.js';
import { BufferedReader } from '../formats/mxf/demux/buffered-reader.js';
import { probeEssence } from '../formats/mxf/demux/essence-probe.js';
import { MxfFileReader } from '../formats/mxf/demux/file-reader.js';
import { OpenFile, type Resolver } from '../formats/mxf/demux/open.js';
import { isRandomAccess, type ReadContext } from '../formats/mxf/demux/read-context.js';
import type { SoundHints } from '../formats/mxf/demux/recovery/describe-essence.js';
import { rebuildLayout } from '../formats/mxf/demux/recovery/rebuild-layout.js';
import type { SourceWithResolver } from '../io/source.js';
import type { Target } from '../io/target.js';
import { checkOptions, type FileOptions, type Settings } from './wrap/options.js';
import type { WrapResult } from './wrap/recorder.js';
import { wrapSources } from './wrap/sources.js';

/** The hints are needed only where no header metadata is left. */
export interface RepairOptions extends FileOptions, SoundHints {
  /** The frame rate, where the video does not state it. */
  rate?: RateLike;
}

export interface RepairSettings extends Settings {
  hints: SoundHints;
}

export function checkRepairOptions({ sampleRate, channels, bitDepth, ...options }: RepairOptions): RepairSettings {
  if (
    !isCount(sampleRate ?? 1, 1, 2 ** 24) ||
    !isCount(channels ?? 1, 1, 0xffff) ||
    ![undefined, 16, 24, 32].includes(bitDepth)
  ) {
    throw invalidArgument(
      'The sample rate and the channels are whole numbers above 0, and the bit depth is 16, 24 or 32.',
    );
  }
  return { ...checkOptions(options), hints: { sampleRate, channels, bitDepth } };
}

/** A repair is a rewrap that steps over damage and trusts no length. */
export function repairSource(
  source: SourceWithResolver,
  target: Target,
  settings: RepairSettings,
): Promise<WrapResult> {
  return wrapSources([source], target, settings, (context, resolver) =>
    salvage({ ...context, isRecovering: true }, resolver, settings),
  );
}

async function salvage(context: ReadContext, resolver: Resolver, settings: RepairSettings): Promise<OpenFile> {
  const { source, scheduler, reporter } = context;
  if (!isRandomAccess(context))
    throw reporter.error(
      'cannot-wrap',
      'a repair goes back and forth in its input, and this one can be read only once',
      'Copy it to a file first',
    );
  let fileReader: MxfFileReader;
  try {
    fileReader = await MxfFileReader.open(context);
    if (fileReader.composition.tracks.length === 0)
      throw reporter.error('damaged-input', 'its metadata describes no track', 'Describe it anew');
  } catch (error) {
    if (!(error instanceof MxfError && ['not-mxf', 'damaged-input', 'limit-exceeded'].includes(error.code)))
      throw error;
    fileReader = new MxfFileReader(
      context,
      await rebuildLayout(context, settings.hints, settings.rate),
      new BufferedReader(source, scheduler),
    );
  }
  await probeEssence(fileReader);
  // A stated length is kept only where it hides a roll-out. Otherwise what is there counts.
  for (const track of fileReader.composition.tracks) {
    if (track.origin > track.stored!) track.origin = 0;
    if (!(track.origin + track.duration! < track.stored!)) track.duration = undefined;
  }
  return OpenFile.around(fileReader, resolver);
}
