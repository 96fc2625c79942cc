import { isUsableRate, rational, ratioValue, type Rational } from '../../../core/rational.js';

/** The rates that a variable one may be wrapped at, rising. */
const USUAL_RATES = /* @__PURE__ */ [1, 2, 5, 10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 100, 120, 240].flatMap((rate) => {
  const hasFractionalForm = rate >= 24 && rate <= 120 && rate % 6 === 0;
  return hasFractionalForm ? [rational(1000 * rate, 1001), rational(rate)] : [rational(rate)];
});
/** Times this near to their frames are even. A coarser timescale is allowed one tick. */
const EVEN_SECONDS = 0.001;
/** Steps of fewer ticks than this are whole frames, and not times that a coarse clock has rounded. */
const MIN_ROUNDED_STEP = 10;
/** A rate this near to a usual one is a name for it, as 2997/100 is for 30000/1001. */
const NAMING_TOLERANCE = 2e-5;
/** A usual rate further than this from the typical one would hit even times only by leaving frames empty. */
const MAX_EVEN_DIFFERENCE = 0.02;
/** A step that is this many times the median, or that much less, is not typical. */
const TYPICAL_SPREAD = 1.75;
/** No codec reorders its pictures further than this. */
const REORDER_WINDOW = 32;
/** As in the timing stage, a picture that is exactly half a frame late keeps its frame. */
const ROUNDING_MARGIN = 1e-3;

/** Calls `visit` with the composition time of each picture, in decode order. It may be called again. */
export type TimeList = (visit: (time: number) => void) => void;

export interface TrackRate {
  readonly rate: Rational;
  readonly isConstant: boolean;
  /** How far from its time, in frames, any picture is shown. */
  readonly worstError: number;
}

/**
 * The rate to wrap a track at. A variable rate gets the usual rate nearest its typical step, or the next higher one that
 * shows every picture within a frame of its time, unless the `preferred` rate does. Undefined where the times do not
 * step at all.
 */
export function findTrackRate(times: TimeList, timescale: number, preferred?: Rational): TrackRate | undefined {
  const steps = countSteps(times);
  if (steps.size === 0) return undefined;
  const median = medianOf(steps);
  const typicalRate = timescale / typicalStep(steps, median);
  const errorOf = (rate: Rational): number => Math.abs(ratioValue(rate) / typicalRate - 1);
  const byNearness = [...USUAL_RATES].sort((a, b) => errorOf(a) - errorOf(b));
  const [nearest, nextNearest] = byNearness;
  const exact = rational(timescale, median);
  const isNamed = Math.abs(ratioValue(exact) / ratioValue(nearest) - 1) < NAMING_TOLERANCE;
  if (steps.size === 1 && isNamed) return { rate: nearest, isConstant: true, worstError: 0 };

  const mayBeRounded = median >= MIN_ROUNDED_STEP;
  const tolerance = mayBeRounded ? Math.max(EVEN_SECONDS, 1 / timescale) : EVEN_SECONDS;
  const usual = [nearest, nextNearest].filter((rate) => errorOf(rate) < MAX_EVEN_DIFFERENCE);
  for (const rate of [...usual, exact].filter(isUsableRate)) {
    const worstError = worstErrorAt(times, timescale, rate);
    if (worstError / ratioValue(rate) <= tolerance) return { rate, isConstant: true, worstError };
  }

  return findVariableRate(times, timescale, nearest, preferred);
}

/** The first rate that shows every picture within a frame of its time: `preferred`, or a usual one from `nearest` up. */
function findVariableRate(
  times: TimeList,
  timescale: number,
  nearest: Rational,
  preferred: Rational | undefined,
): TrackRate | undefined {
  const candidates = USUAL_RATES.slice(USUAL_RATES.indexOf(nearest));
  if (preferred) candidates.unshift(preferred);
  const secondsOf = ({ worstError, rate }: TrackRate): number => worstError / ratioValue(rate);
  let best: TrackRate | undefined;
  for (const rate of candidates) {
    const tried = { rate, isConstant: false, worstError: worstErrorAt(times, timescale, rate) };
    if (tried.worstError <= 1 + ROUNDING_MARGIN) return tried;
    // Pictures that share a time fit no rate. A higher one is then of use only while it is well over a frame nearer.
    if (!best || secondsOf(tried) < secondsOf(best) - 1 / ratioValue(nearest)) best = tried;
  }
  return best;
}

/** Gives each picture the frame nearest its time, or else the next free one, as the timing stage does. */
function worstErrorAt(times: TimeList, timescale: number, rate: Rational): number {
  const framesPerTick = ratioValue(rate) / timescale;
  let first: number | undefined;
  let frame = -1;
  let worstError = 0;
  inPresentationOrder(times, (time) => {
    first ??= time;
    const position = (time - first) * framesPerTick;
    frame = Math.max(frame + 1, Math.round(position - ROUNDING_MARGIN));
    worstError = Math.max(worstError, Math.abs(frame - position));
  });
  return worstError;
}

/** How often each step from one picture to the next occurs. */
function countSteps(times: TimeList): Map<number, number> {
  const counts = new Map<number, number>();
  let previous = Infinity;
  inPresentationOrder(times, (time) => {
    const step = time - previous;
    if (step > 0) counts.set(step, (counts.get(step) ?? 0) + 1);
    previous = time;
  });
  return counts;
}

function medianOf(counts: ReadonlyMap<number, number>): number {
  const steps = [...counts.keys()].sort((a, b) => a - b);
  let countLeft = [...counts.values()].reduce((sum, count) => sum + count, 0) / 2;
  for (const step of steps) {
    countLeft -= counts.get(step)!;
    if (countLeft <= 0) return step;
  }
  return steps[0];
}

function typicalStep(counts: ReadonlyMap<number, number>, median: number): number {
  let ticks = 0;
  let total = 0;
  for (const [step, count] of counts) {
    if (step >= TYPICAL_SPREAD * median || step <= median / TYPICAL_SPREAD) continue;
    ticks += step * count;
    total += count;
  }
  return ticks / total;
}

/** Sorts the times as they pass, holding only a few. */
function inPresentationOrder(times: TimeList, visit: (time: number) => void): void {
  const ring = new Float64Array(2 * REORDER_WINDOW);
  const mask = ring.length - 1;
  let start = 0;
  let end = 0;
  const visitEarliest = (): void => {
    visit(ring[start & mask]);
    start++;
  };
  times((time) => {
    // One step of an insertion sort.
    let at = end;
    while (at > start && ring[(at - 1) & mask] > time) {
      ring[at & mask] = ring[(at - 1) & mask];
      at--;
    }
    ring[at & mask] = time;
    end++;
    if (end - start > REORDER_WINDOW) visitEarliest();
  });
  while (start < end) visitEarliest();
}
