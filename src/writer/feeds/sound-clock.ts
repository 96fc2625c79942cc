import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../core/rational.js';
import type { Stamp } from '../../core/units.js';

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
  locate(stamp: Stamp | undefined, expected: number | undefined, tolerance: number): number | 'later' | 'undecided' {
    const { placement, sampleRate } = this;
    if (!stamp) return expected ?? (placement.isStamped ? -Infinity : this.start);
    const { base, time } = stamp;
    if (base.doubt) return base.doubt === 'undecided' ? 'undecided' : (expected ?? this.start);
    const perTick = sampleRate / ratioValue(base.rate);
    if (base.zero === undefined) {
      if (!placement.leads()) return 'later';
      base.zero = time - ((expected ?? this.start) - this.start) / perTick;
      base.previous = undefined;
    }
    const sample = this.start + Math.round((time - base.zero) * perTick);
    if (expected === undefined || sample === -Infinity) return sample;
    return Math.abs(sample - expected) <= tolerance || sample < expected - MAX_STEP_SECONDS * sampleRate
      ? expected
      : sample;
  }

  seconds(samples: number): string {
    return `${(samples / this.sampleRate).toFixed(3)} s`;
  }
}
