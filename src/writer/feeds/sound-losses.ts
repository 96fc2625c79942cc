import type { Reporter } from '../../core/diagnostics.js';
import { ratioValue } from '../../core/rational.js';
import type { SoundClock } from './sound-clock.js';

/** Counts the samples that fitting sound to the picture costs or adds, and reports them. */
export class SoundLosses {
  beforePicture = 0;
  afterPicture = 0;
  /** How far short of the picture's end the sound ends. */
  shortfall = 0;

  constructor(
    private readonly clock: SoundClock,
    private readonly reporter: Reporter,
    private readonly filler: string,
  ) {}

  step(samples: number, sourceOffset: number): void {
    const { clock, reporter } = this;
    if (samples > 0)
      reporter.warn(
        'sound-gap',
        `${clock.seconds(samples)} of sound is missing; the rest is kept on time with ${this.filler}`,
        sourceOffset,
      );
    else
      reporter.warn(
        'sound-overlap',
        `the sound steps ${clock.seconds(-samples)} back; what it would say twice is left out`,
        sourceOffset,
      );
  }

  report(hasEnded: boolean, isCutShort: boolean): void {
    const { clock, reporter, beforePicture, afterPicture, shortfall } = this;
    if (beforePicture > 0) {
      reporter.warn(
        'sound-before-picture',
        `left out ${clock.seconds(beforePicture)} of sound from before the first picture`,
      );
    }
    if (afterPicture > 0 && !isCutShort) {
      const amount = `${hasEnded ? '' : 'at least '}${clock.seconds(afterPicture)} (${afterPicture} samples)`;
      reporter.warn('sound-cut', `the sound is longer than the picture; left out its last ${amount}`);
    }
    if (shortfall > 0) {
      const text = `the sound ends ${clock.seconds(shortfall)} (${shortfall} samples) early, and is continued with ${this.filler}`;
      if (shortfall < ratioValue(clock.perEditUnit)) reporter.inform('sound-padded', text);
      else reporter.warn('sound-padded', text);
    }
  }
}
