import { invalidArgument } from './errors.js';

/** An exact ratio, such as the frame rate 30000/1001. */
export interface Rational {
  readonly numerator: number;
  readonly denominator: number;
}

/** A frame rate: `25`, `'29.97'`, `'30000/1001'`, `'25p'`, `'50i'` or a {@link Rational}. */
export type RateLike = Rational | number | string;

/** The edit rate where nothing has a frame rate, as with audio alone. Results expose the object, so it is frozen. */
export const DEFAULT_RATE: Rational = /* @__PURE__ */ Object.freeze({ numerator: 25, denominator: 1 });

const MAX_TERM = 2 ** 31 - 1;
const MAX_RATE = 65535;

/** How far a decimal may be from an NTSC rate and still name it. The furthest in use, 23.98, is 0.004 away. */
const NTSC_TOLERANCE = 0.0065;

const FRACTION = /^(\d{1,10})\s*[/:]\s*(\d{1,10})$/;
const DECIMAL = /^\d{1,6}([.,]\d+)?$/;
/** What people write after a rate. `i` is for interlaced. */
const RATE_SUFFIX = /\s*(fps|hz|psf|p|i)$/i;

/** NTSC rates as they are written without a point, as in file names. Nothing runs at the literal rate. */
const RATES_WITHOUT_POINT = new Map([
  ['2397', '23.976'],
  ['2398', '23.976'],
  ['23976', '23.976'],
  ['2997', '29.97'],
  ['29970', '29.97'],
  ['4795', '47.952'],
  ['47952', '47.952'],
  ['5994', '59.94'],
  ['59940', '59.94'],
  ['11988', '119.88'],
]);

/** `50i` counts fields and `25i` counts frames, and both mean the same. No interlaced system has a rate near this. */
const MAX_INTERLACED_FRAME_RATE = 40;

/** Whether a value is a whole number from `min` to `max`. */
export function isCount(value: unknown, min: number, max = Infinity): boolean {
  if (typeof value !== 'number' || !Number.isInteger(value)) return false;
  return value >= min && value <= max;
}

/** A ratio in its lowest terms. */
export function rational(numerator: number, denominator = 1): Rational {
  // A file may state 0/0, which stays as it is.
  const divisor = greatestCommonDivisor(Math.abs(numerator), Math.abs(denominator)) || 1;
  return { numerator: numerator / divisor, denominator: denominator / divisor };
}

function greatestCommonDivisor(a: number, b: number): number {
  return b > 0 ? greatestCommonDivisor(b, a % b) : a;
}

export function sameRatio(a: Rational, b: Rational): boolean {
  return a.numerator * b.denominator === b.numerator * a.denominator;
}

export function ratioValue({ numerator, denominator }: Rational): number {
  return numerator / denominator;
}

export function formatRatio({ numerator, denominator }: Rational): string {
  return denominator === 1 ? `${numerator}` : `${numerator}/${denominator}`;
}

/** Whether MXF can hold this as an edit rate: two Int32 terms, and a timecode base that fits 16 bits. */
export function isUsableRate(rate: Rational): boolean {
  return isCount(rate.numerator, 1, MAX_TERM) && isCount(rate.denominator, 1, MAX_TERM) && ratioValue(rate) <= MAX_RATE;
}

/** `count * ratio` to the nearest whole number, exact even where the plain product would pass 2^53. */
export function scale(count: number, { numerator, denominator }: Rational): number {
  const cycles = Math.floor(count / denominator);
  const remainder = count - cycles * denominator;
  return cycles * numerator + Math.round((remainder * numerator) / denominator);
}

/** How many samples one edit unit lasts. Scaling by it gives the cadences of ST 382, such as 1602, 1601, 1602... */
export function samplesPerEditUnit(sampleRate: number, editRate: Rational): Rational {
  return rational(sampleRate * editRate.denominator, editRate.numerator);
}

/** The rate that a decimal stands for: 23.98 and 29.97 are names of 24000/1001 and 30000/1001. */
function rateFromDecimal(value: number): Rational {
  const nominalRate = Math.round(value * 1.001);
  // The rates that have an NTSC variant (24, 30, 48, 60 and so on) are multiples of 6.
  const isNearNtscRate = nominalRate % 6 === 0 && Math.abs(nominalRate / 1.001 - value) < NTSC_TOLERANCE;
  if (isNearNtscRate && !Number.isInteger(value)) return rational(nominalRate * 1000, 1001);
  return rational(Math.round(value * 1000), 1000);
}

function rateFromText(text: string): Rational | undefined {
  const figure = text.replace(RATE_SUFFIX, '');
  const rate = rateFromFigure(RATES_WITHOUT_POINT.get(figure) ?? figure);
  if (!rate) return undefined;
  const countsFields = /i$/i.test(text) && ratioValue(rate) > MAX_INTERLACED_FRAME_RATE;
  return countsFields ? rational(rate.numerator, 2 * rate.denominator) : rate;
}

function rateFromFigure(text: string): Rational | undefined {
  const fraction = FRACTION.exec(text);
  if (fraction) return rational(Number(fraction[1]), Number(fraction[2]));
  return DECIMAL.test(text) ? rateFromDecimal(Number(text.replace(',', '.'))) : undefined;
}

export function parseRate(rate: RateLike): Rational {
  // An object goes through text too, which checks its terms. A JavaScript caller may pass null.
  const text = typeof rate === 'object' ? `${rate?.numerator}/${rate?.denominator}` : String(rate).trim();
  const parsed = rateFromText(text);
  if (parsed && isUsableRate(parsed)) return parsed;
  throw invalidArgument(`"${text}" is not a frame rate. Write it as 25, 29.97 or 30000/1001.`);
}

/** Any positive rate will do, because audio may count in samples, at rates that video could not have. */
export function isValidRate(rate: Rational | undefined): rate is Rational {
  return rate !== undefined && rate.numerator > 0 && rate.denominator > 0;
}
