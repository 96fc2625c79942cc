import type { Reporter } from '../../core/diagnostics.js';
import { rational, ratioValue, samplesPerEditUnit, scale, type Rational } from '../../core/rational.js';
import type { Timestamp } from '../../media/packet.js';
import { formatSeconds } from '../../media/timed.js';
import type { Placement } from './dependent-aligner.js';

/** A timestamp that steps back further than this is taken for damage. */
const MAX_STEP_BACK_SECONDS = 30;
/** Where a recording goes on in a new file, the sound is cut no further than this from the picture. */
const EARLY_SOUND_SECONDS = 1;

/**
 * The sample at which a packet starts, or -Infinity if it has no place on the timeline. It is `later` if the video has yet
 * to reach the packet's clock segment, and `unconfirmed` if it may never.
 */
export type AudioTime = number | 'later' | 'unconfirmed';

/** Turns an audio track's timestamps into sample counts along the timeline, and reports where they do not run on. */
export class AudioClock {
  readonly tickRate: Rational;
  readonly samplesPerFrame: Rational;
  /** The sample at which a stream with no timestamps begins. */
  readonly start: number;
  /** How many samples from before `start` are kept. */
  readonly earlySamples: number;
  private samplesBeforeVideo = 0;

  /** A timestamp within `toleranceSeconds` of where the samples have got to is taken as rounded. */
  constructor(
    readonly sampleRate: number,
    private readonly placement: Placement,
    private readonly toleranceSeconds: number,
    private readonly reporter: Reporter,
  ) {
    this.tickRate = rational(sampleRate);
    this.samplesPerFrame = samplesPerEditUnit(sampleRate, placement.frameRate);
    this.start = scale(placement.firstFrame, this.samplesPerFrame);
    this.earlySamples = placement.keepsEarlySound ? EARLY_SOUND_SECONDS * sampleRate : 0;
  }

  /** `expected` is where the packet before ended. */
  timeOf(timestamp: Timestamp | undefined, expected: number | undefined): AudioTime {
    const { placement, sampleRate } = this;
    // In a multiplex, what comes before the first timestamp has no known place.
    if (!timestamp) return expected ?? (placement.timestamps === 'broadcast' ? -Infinity : this.start);
    const { segment, time } = timestamp;
    const followingOn = expected ?? this.start;
    if (segment.status === 'unconfirmed') return 'unconfirmed';
    if (segment.status === 'orphaned') return followingOn;

    const samplesPerTick = sampleRate / ratioValue(segment.rate);
    if (segment.timestampOffset === undefined) {
      if (!placement.isReference()) return 'later';
      segment.timestampOffset = time - (followingOn - this.start) / samplesPerTick;
      segment.previous = undefined;
    }
    const sample = this.start + Math.round((time - segment.timestampOffset) * samplesPerTick);
    if (expected === undefined || sample === -Infinity) return sample;
    const isRounded = Math.abs(sample - expected) <= this.toleranceSeconds * sampleRate;
    const isDamaged = sample < expected - MAX_STEP_BACK_SECONDS * sampleRate;
    return isRounded || isDamaged ? expected : sample;
  }

  /** Counts the first samples of a packet as left out, but for any that its input does not present either. */
  countBeforeVideo(samples: number, timestamp: Timestamp | undefined): void {
    const hiddenSamples = timestamp ? hiddenSamplesAt(timestamp, this.sampleRate) : 0;
    this.samplesBeforeVideo += Math.max(0, samples - hiddenSamples);
  }

  /** Reports a packet that starts `samples` after the end of the one before, or before it where that is negative. */
  reportStep(samples: number, sourceOffset: number): void {
    const length = formatSeconds(Math.abs(samples), this.sampleRate);
    if (samples > 0) {
      this.reporter.warn('sound-gap', `${length} of sound is missing; the rest is kept on time`, sourceOffset);
    } else {
      const text = `the sound steps ${length} back; what it would say twice is left out`;
      this.reporter.warn('sound-overlap', text, sourceOffset);
    }
  }

  reportBeforeVideo(): void {
    if (this.samplesBeforeVideo === 0) return;
    const length = formatSeconds(this.samplesBeforeVideo, this.sampleRate);
    this.reporter.warn('sound-before-picture', `left out ${length} of sound from before the first picture`);
  }
}

/** How many samples lie between a timestamp and the first that its input presents. */
function hiddenSamplesAt({ time, segment }: Timestamp, sampleRate: number): number {
  const { presentedFrom, rate } = segment;
  if (presentedFrom === undefined || presentedFrom <= time) return 0;
  return Math.round(((presentedFrom - time) * sampleRate) / ratioValue(rate));
}
