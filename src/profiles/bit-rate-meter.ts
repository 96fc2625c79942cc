import { ratioValue, type Rational } from '../core/rational.js';
import { BITS_IN_MEGABIT, type PictureRules } from './picture-rules.js';

/** The largest buffer of MPEG-2 holds nearly a second at 50 Mb/s, so pictures may be that far from their schedule. */
const BUFFER_SECONDS = 1;
/** The rate that a stream states may be this far from the nominal one. */
const RATE_TOLERANCE = 0.02;

/** Finds pictures that do not keep to a constant bit rate, whatever their sequence header states. */
export class BitRateMeter {
  private bits = 0;
  private frameCount = 0;
  private hasReported = false;

  private constructor(
    private readonly nominalRate: number,
    private readonly editRate: Rational,
  ) {}

  /** Undefined where the rules allow a variable rate. */
  static of({ bitRate }: PictureRules, editRate: Rational): BitRateMeter | undefined {
    return bitRate?.isConstant ? new BitRateMeter((bitRate.min! + bitRate.max) / 2, editRate) : undefined;
  }

  /** Takes the size of each picture in turn. Returns the fault, in words, the first time that the rate has drifted too far. */
  add(size: number): string | undefined {
    // A lost picture says nothing of the encoder.
    if (size === 0 || this.hasReported) return undefined;
    this.bits += 8 * size;
    this.frameCount++;
    const seconds = this.frameCount / ratioValue(this.editRate);
    const drift = Math.abs(this.bits / this.nominalRate - seconds);
    if (drift <= BUFFER_SECONDS + RATE_TOLERANCE * seconds) return undefined;
    this.hasReported = true;
    const measured = (this.bits / seconds / BITS_IN_MEGABIT).toFixed(1);
    return `the pictures average ${measured} Mb/s, and not a constant ${this.nominalRate / BITS_IN_MEGABIT}`;
  }
}
