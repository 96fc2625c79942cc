import { Queue } from '../../../core/queue.js';
import type { AccessUnit } from './pes-stream.js';
import { MIN_MUX_RATE, TransportScheduler, type MultiplexLayout } from './scheduler.js';

/** So many rates are tried at once, in one pass over the input. */
const RATES_PER_PASS = 16;
/** While no rate is known to work, those tried reach this many times higher than the last that failed. */
const SEARCH_SPAN = 4;
/** The search ends when the rate that works is no more than this times one that does not. */
const PRECISION = 1.02;
const SIGNIFICANT_DIGITS = 3;

/** A rate of more than this many times the peak of a variable one is not the cause of a buffer's failure. */
const AMPLE_RATE_FACTOR = 2;

/** Schedules one multiplex at several constant rates, and writes nothing. */
export class RateTrials {
  /** A variable rate shows whether the streams can keep to their buffers at all. */
  private readonly variable: TransportScheduler;
  /** The schedulers that have sent everything in time so far. */
  private schedulers: TransportScheduler[];

  constructor(
    layout: MultiplexLayout,
    readonly rates: readonly number[],
  ) {
    this.variable = new TransportScheduler(layout, undefined);
    this.schedulers = [this.variable, ...rates.map((rate) => new TransportScheduler(layout, rate))];
  }

  get meanRate(): number {
    return this.variable.meanRate;
  }

  /** A rate is not blamed for a buffer that fails at any rate, or where it is far above all that is ever needed. */
  get workingRates(): number[] {
    const { hasViolations: alwaysViolates, peakRate } = this.variable;
    return this.schedulers.flatMap(({ muxRate, hasViolations }) => {
      if (muxRate === undefined) return [];
      const isExcused = alwaysViolates || muxRate > AMPLE_RATE_FACTOR * peakRate;
      return !hasViolations || isExcused ? [muxRate] : [];
    });
  }

  add(stream: number, unit: AccessUnit): void {
    for (const { streams } of this.schedulers) streams[stream].add(unit);
  }

  /** Schedules as far as the units so far allow. */
  run(horizons: readonly number[]): void {
    this.schedulers = this.schedulers.filter((scheduler) => {
      let step = scheduler.next(horizons);
      while (typeof step !== 'string') step = scheduler.next(horizons);
      return step !== 'late';
    });
  }
}

/** Narrows down the lowest rate that works, from one that does not. Its result has been tried, and is a round figure. */
export class RateSearch {
  private working: number | undefined;

  constructor(private failing: number) {}

  /** The rate that is needed, once that is known. */
  get result(): number | undefined {
    const { working, failing } = this;
    return working !== undefined && working <= PRECISION * Math.max(failing, MIN_MUX_RATE) ? working : undefined;
  }

  /** The rates to try next, in ascending order. */
  get rates(): number[] {
    const low = Math.max(this.failing, MIN_MUX_RATE / PRECISION);
    const high = this.working ?? SEARCH_SPAN * low;
    const step = (high / low) ** (1 / RATES_PER_PASS);
    const rates = Array.from({ length: RATES_PER_PASS }, (_, index) => roundRate(low * step ** (index + 1)));
    return [...new Set(rates)];
  }

  /** A user will round the rate up, so the one named is one above which none has failed. */
  record({ rates, workingRates }: RateTrials): void {
    const isBelowWorking = (rate: number): boolean => rate < (this.working ?? Infinity);
    const failed = rates.filter((rate) => isBelowWorking(rate) && !workingRates.includes(rate));
    this.failing = Math.max(this.failing, ...failed);
    this.working = workingRates.find((rate) => rate > this.failing && isBelowWorking(rate)) ?? this.working;
  }
}

function roundRate(rate: number): number {
  return Number(rate.toPrecision(SIGNIFICANT_DIGITS));
}

/** A rate as `muxRate` takes it: `20M` or `850k`. */
export function formatMuxRate(rate: number): string {
  return rate >= 1e6 ? `${rate / 1e6}M` : `${rate / 1e3}k`;
}

/** Keeps the units of the last few seconds, so that a rate can be found for an input that cannot be read again. */
export class RecentUnits {
  private readonly units = new Queue<{ stream: number; unit: AccessUnit }>();

  constructor(private readonly layout: MultiplexLayout) {}

  add(stream: number, unit: AccessUnit): void {
    this.units.push({ stream, unit });
  }

  forgetBefore(time: number): void {
    const { units } = this;
    while (units.length > 0 && units.at(0)!.unit.deadline < time) units.shift();
  }

  /** The lowest rate above `failing` at which these units alone could be sent. */
  neededRate(failing: number): number {
    const { layout } = this;
    const search = new RateSearch(failing);
    while (search.result === undefined) {
      const trials = new RateTrials(layout, search.rates);
      for (const { stream, unit } of this.units.toArray()) trials.add(stream, unit);
      trials.run(layout.limits.map(() => Infinity));
      search.record(trials);
    }
    return search.result;
  }
}
