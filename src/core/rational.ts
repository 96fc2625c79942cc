import { invalidArgument } from './errors.js';

/** An exact ratio, such as the frame rate 30000/1001. */
export interface Rational {
  readonly numerator: number;
  readonly denominator: number;
}

/** A frame rate: `25`, `'29.97'`, `'29,97'`, `'30000/1001'` or a {@link Rational}. */
export type RateLike = Rational | number | string;

/** For what has no frame rate of its own, such as sound alone. Results hand it to the user. */
export const DEFAULT_RATE: Rational = /* @__PURE__ */ Object.freeze({ numerator: 25, denominator: 1 });

const MAX_TERM = 2 ** 31 - 1;
const MAX_RATE = 65535;

export function isCount(value: unknown, least: number, most = Infinity): boolean {
  return Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
}

export function rational(numerator: number, denominator = 1): Rational {
  let divisor = Math.abs(numerator);
  for (let rest = Math.abs(denominator); rest > 0;) [divisor, rest] = [rest, divisor % rest];
  divisor ||= 1;
  return { numerator: numerator / divisor, denominator: denominator / divisor };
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
  return cycles * numerator + Math.round(((count - cycles * denominator) * numerator) / denominator);
}

/** How many samples one edit unit lasts. Scaling by it gives the cadences of ST 382, such as 1602, 1601, 1602... */
export function samplesPerEditUnit(sampleRate: number, editRate: Rational): Rational {
  return rational(sampleRate * editRate.denominator, editRate.numerator);
}

/** The rate that a decimal stands for: 23.98 and 29.97 are names of 24000/1001 and 30000/1001. */
function rateFromDecimal(value: number): Rational {
  const base = Math.round(value * 1.001);
  const isThousandFirst = !Number.isInteger(value) && base % 6 === 0 && Math.abs(base / 1.001 - value) < 0.0065;
  return isThousandFirst ? rational(base * 1000, 1001) : rational(Math.round(value * 1000), 1000);
}

export function parseRate(rate: RateLike): Rational {
  const text = typeof rate === 'object' ? `${rate?.numerator}/${rate?.denominator}` : String(rate).trim();
  const fraction = /^(\d{1,10})\s*[/:]\s*(\d{1,10})$/.exec(text);
  const decimal = /^\d{1,6}([.,]\d+)?$/.test(text) ? rateFromDecimal(Number(text.replace(',', '.'))) : undefined;
  const parsed = fraction ? rational(Number(fraction[1]), Number(fraction[2])) : decimal;
  if (parsed && isUsableRate(parsed)) return parsed;
  throw invalidArgument(`"${text}" is not a frame rate. Write it as 25, 29.97 or 30000/1001.`);
}
