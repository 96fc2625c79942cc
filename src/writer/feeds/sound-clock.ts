import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../core/rational.js';
import type { Timestamp } from '../../media/packet.js';

/** A stamp further than this from where its stream had got to is taken for damage. */
const MAX_STEP_SECONDS = 30;

/** How a stream lies on the timeline. */
export interface Placement {
  editRate: Rational;
  /** The edit unit at which the input's own position 0 lies. */
  shift: number;
  /** Its units come with time stamps, and one before the first stamp has no known place. */
  isStamped: boolean;
  /** Whether it may say where a new clock starts, because no picture will. */
  leads(): boolean;
}

/** Turns time stamps into sample counts along the timeline. */
export class SoundClock {
  readonly perEditUnit: Rational;
  /** Where a stream with no stamps begins. */
  readonly start: number;

  constructor(
    readonly sampleRate: number,
    private readonly placement: Placement,
  ) {
    this.perEditUnit = samplesPerEditUnit(sampleRate, placement.editRate);
    this.start = scale(placement.shift, this.perEditUnit);
  }

  /**
   * The sample at which a unit starts, where `expected` is the end of the one before. It is `later` if the picture has
   * yet to reach its clock, `undecided` if it may never, and -Infinity if it has no place.
   */
  locate(
    timestamp: Timestamp | undefined,
    expected: number | undefined,
    tolerance: number,
  ): number | 'later' | 'unconfirmed' {
    const { placement, sampleRate } = this;
    if (!timestamp) return expected ?? (placement.isStamped ? -Infinity : this.start);
    const { segment, time } = timestamp;
    if (segment.status) return segment.status === 'unconfirmed' ? 'unconfirmed' : (expected ?? this.start);
    const perTick = sampleRate / ratioValue(segment.rate);
    if (segment.timestampOffset === undefined) {
      if (!placement.leads()) return 'later';
      segment.timestampOffset = time - ((expected ?? this.start) - this.start) / perTick;
      segment.previous = undefined;
    }
    const sample = this.start + Math.round((time - segment.timestampOffset) * perTick);
    if (expected === undefined || sample === -Infinity) return sample;
    return Math.abs(sample - expected) <= tolerance || sample < expected - MAX_STEP_SECONDS * sampleRate
      ? expected
      : sample;
  }

  seconds(samples: number): string {
    return `${(samples / this.sampleRate).toFixed(3)} s`;
  }
}
