import { ratioValue, sameRatio, type Rational } from '../../../core/rational.js';
import { timecodeBase } from '../../../core/timecode.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';

// Which counts a timecode track may have beside its essence (ST 377-1 B.17).

/** ST 12-1 counts no higher, so faster pictures may be counted in pairs. */
const MAX_SINGLE_FRAME_BASE = 30;

/** Whether a timecode base goes with its track's edit rate. A track that counts sound samples may have any. */
export function baseFitsRate(base: number, rate: Rational): boolean {
  const value = ratioValue(rate);
  if (value > MAX_FRAME_RATE) return base > 0;
  const countsPairs = value > MAX_SINGLE_FRAME_BASE && 2 * base === timecodeBase(rate);
  return base === timecodeBase(rate) || base === Math.ceil(value) || countsPairs;
}

/** A timecode track's edit units are pictures, or pairs of them. */
export function rateFitsPicture(rate: Rational, pictureRate: Rational): boolean {
  const doubled = { numerator: 2 * rate.numerator, denominator: rate.denominator };
  return sameRatio(rate, pictureRate) || sameRatio(doubled, pictureRate);
}
