import { invalidArgument } from '../core/errors.js';
import { isCount, type RateLike } from '../core/rational.js';
import type { SoundHints } from '../formats/mxf/demux/recovery/describe-essence.js';
import { openDamagedMxf } from '../formats/mxf/demux/recovery/open-damaged.js';
import type { SourceWithResolver } from '../io/source.js';
import type { Target } from '../io/target.js';
import { isPcmDepth, MAX_SAMPLE_RATE } from '../media/pcm-format.js';
import { checkOptions, type FileOptions, type Settings, type WrapOptions } from './wrap/options.js';
import { wrapSources, type WrapResult } from './wrap/wrap.js';

/** A block of samples has a 16-bit size, so there cannot be more channels than this. */
const MAX_CHANNELS = 0xffff;

/** The hints are needed only where no header metadata is left. */
export interface RepairOptions extends FileOptions, SoundHints {
  /** The frame rate, where the video does not state it or the edit rate is damaged. */
  rate?: RateLike;
  /** The numbers of the tracks to keep. */
  streams?: WrapOptions['streams'];
}

export interface RepairSettings extends Settings {
  hints: SoundHints;
}

export function checkRepairOptions({ sampleRate, channels, bitDepth, ...options }: RepairOptions): RepairSettings {
  const hints = { sampleRate, channels, bitDepth };
  // A hint that is not given has nothing to check, so a usual value stands in for it.
  const isRateValid = isCount(sampleRate ?? 1, 1, MAX_SAMPLE_RATE);
  const isChannelCountValid = isCount(channels ?? 1, 1, MAX_CHANNELS);
  const isDepthValid = isPcmDepth(bitDepth ?? 16);
  if (!isRateValid || !isChannelCountValid || !isDepthValid) {
    throw invalidArgument(
      'The sample rate and the channels are whole numbers above 0, and the bit depth is 16, 24 or 32.',
    );
  }
  return { ...checkOptions(options), hints };
}

/** A repair is a rewrap whose demuxer steps over damage and trusts no length. */
export function repairSource(
  source: SourceWithResolver,
  target: Target,
  settings: RepairSettings,
): Promise<WrapResult> {
  const hints = { ...settings.hints, rate: settings.rate };
  return wrapSources([source], target, settings, (input, job) => openDamagedMxf(input, hints, job));
}
