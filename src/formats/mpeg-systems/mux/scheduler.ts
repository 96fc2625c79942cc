import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';
import { TS_PACKET_SIZE } from '../../../kernel/tables.js';
import { bytesPerTick, MILLISECOND, startDelayOf, type BufferLimits } from './buffer-limits.js';
import { DecoderBuffers, marginOf, type Interval } from './decoder-buffers.js';

/** A PCR comes at least this often, and with it a packet of a table. ETSI TR 101 290 allows 40 ms. */
export const PCR_INTERVAL = 30 * MILLISECOND;
/** At a constant rate, a PCR waits for the start of a packet. A lower rate could keep it waiting too long. */
export const MIN_MUX_RATE = 160000;
/** The PAT and PMT come this often, as ATSC asks, unless they have too many packets. TR 101 290 allows half a second. */
const TABLE_INTERVAL = 95 * MILLISECOND;
const SHORTEST_INTERVAL = 3 * MILLISECOND;
const ROUNDING_TICKS = 0.01;

/** What is to be scheduled. */
export interface MultiplexLayout {
  /** The buffer limits of each stream at its start. */
  readonly limits: readonly BufferLimits[];
  /** How many packets the PAT and PMT have. */
  readonly tablePacketCount: number;
  readonly ticksPerFrame: number;
}

/** The packets of one interval, besides the streams' quotas. The PCR comes first, and then the table. */
export interface IntervalPlan extends Interval {
  readonly hasPcr: boolean;
  /** Which packet of the tables to send, if any. */
  readonly tablePacket: number | undefined;
  readonly nullCount: number;
}

/** `late` says that the rate leaves no room for packets that are due. */
export type SchedulerStop = 'needs-input' | 'done' | 'late';

/**
 * Decides when each packet is sent, and touches no bytes. Every stream sends as early as its buffers allow, which leaves
 * the most time for what follows. Where a constant rate has too few slots for that, a stream that could not
 * catch up later goes first, and then the earliest deadline.
 */
export class TransportScheduler {
  readonly streams: readonly DecoderBuffers[];
  /** The most bits a second that any interval has had, without its null packets. */
  peakRate = 0;
  /** The length of an interval, as a rule a whole part of a frame. */
  private readonly step: number;
  private readonly intervalsPerPcr: number;
  private readonly tablePacketCount: number;
  /** The tables come once in this many PCR intervals. */
  private readonly tableCycle: number;
  private startTime: number | undefined;
  /** The number of the next interval. */
  private index = 0;
  private usedCount = 0;

  /** `muxRate` is in bits a second. Without it the rate varies, and a PCR begins each interval to say how. */
  constructor(
    { limits, tablePacketCount, ticksPerFrame }: MultiplexLayout,
    readonly muxRate: number | undefined,
  ) {
    const longest = Math.min(PCR_INTERVAL, ...limits.map(({ maxInterval }) => maxInterval));
    const partOfFrame = ticksPerFrame / Math.ceil(ticksPerFrame / Math.max(SHORTEST_INTERVAL, longest));
    // At a low constant rate, every interval must still have a slot for the PCR, and one for a table.
    this.step = Math.min(PCR_INTERVAL, Math.max(partOfFrame, 2 * this.slotTime + 1));
    this.intervalsPerPcr = Math.floor(PCR_INTERVAL / this.step);
    this.tablePacketCount = tablePacketCount;
    this.tableCycle = Math.max(tablePacketCount, Math.floor(TABLE_INTERVAL / (this.intervalsPerPcr * this.step)));
    this.streams = limits.map((first) => new DecoderBuffers(first));
  }

  /** The time up to which it has planned. */
  get time(): number {
    return this.timeOf(this.index);
  }

  /** The bits a second so far, without null packets. */
  get meanRate(): number {
    return bitRateOf(this.usedCount, this.time - this.timeOf(0)) || 0;
  }

  get hasViolations(): boolean {
    return this.streams.some(({ violatedAt }) => violatedAt !== undefined);
  }

  /** How long a packet lasts at the constant rate. */
  private get slotTime(): number {
    return TS_PACKET_SIZE / bytesPerTick(this.muxRate ?? Infinity);
  }

  /**
   * Plans the next interval, and leaves each stream's share in its `quota`. `horizons` are as `PesStream` has them.
   * The clock runs on after the last packet until it has run for `minLength`.
   */
  next(horizons: readonly number[], minLength = 0): IntervalPlan | SchedulerStop {
    const { streams, index, muxRate } = this;
    const hasEnded = streams.every(({ first }, stream) => !first && horizons[stream] === Infinity);
    const hasRunLongEnough = index * this.step >= minLength - ROUNDING_TICKS;
    if (hasEnded && (this.startTime === undefined || hasRunLongEnough)) return 'done';
    if (muxRate !== undefined && muxRate < MIN_MUX_RATE) return 'late';
    this.startTime ??= this.findStart(horizons);
    if (this.startTime === undefined) return 'needs-input';

    const interval = { start: this.timeOf(index), end: this.timeOf(index + 1) };
    const nextEnd = this.timeOf(index + 2);
    if (!streams.every((buffers, stream) => buffers.isReady(interval, nextEnd, horizons[stream]))) return 'needs-input';

    const tablePacket = this.tablePacketOf(index);
    const hasPcr = muxRate === undefined || index % this.intervalsPerPcr === 0;
    const ownCount = Number(hasPcr) + Number(tablePacket !== undefined);
    const slotCount = muxRate === undefined ? Infinity : this.slotOf(index + 1) - this.slotOf(index);
    for (const buffers of streams) buffers.beginInterval(interval, nextEnd);
    const freeCount = slotCount - ownCount - this.quotaSum();
    if (freeCount < 0) return 'late';
    this.share(freeCount);

    const usedCount = ownCount + this.quotaSum();
    this.usedCount += usedCount;
    this.peakRate = Math.max(this.peakRate, bitRateOf(usedCount, interval.end - interval.start));
    for (const buffers of streams) buffers.endInterval(interval);
    this.index++;
    const nullCount = muxRate === undefined ? 0 : slotCount - usedCount;
    return { start: interval.start, end: interval.end, hasPcr, tablePacket, nullCount };
  }

  /** Undefined while a stream that has no unit yet may still need an earlier start. */
  private findStart(horizons: readonly number[]): number | undefined {
    const starts = this.streams.map(({ first }) => {
      if (!first) return Infinity;
      const startDelay = startDelayOf(first.limits, first.size, this.muxRate);
      return Math.max(first.earliest, first.deadline - startDelay);
    });
    const start = this.alignedStart(Math.min(...starts));
    const isKnown = this.streams.every((buffers, stream) => buffers.first ?? buffers.isIdleAt(start, horizons[stream]));
    return isKnown ? start : undefined;
  }

  /** Intervals end just when the pictures are due, so that none is due sooner for lying within one. */
  private alignedStart(latest: number): number {
    const { first } = this.streams[0];
    if (!first) return latest;
    const due = first.deadline - marginOf(first.limits) - this.slotTime - 1;
    return due - this.step * Math.ceil((due - latest) / this.step);
  }

  /** Hands the free slots of an interval out among the streams' quotas. */
  private share(freeCount: number): void {
    let left = freeCount;
    // Sound and data come last in the list, and have the least means to catch up.
    for (let stream = this.streams.length - 1; stream >= 0; stream--) left -= this.streams[stream].addUrgent(left);
    while (left > 0) {
      let chosen: DecoderBuffers | undefined;
      let earliest = Infinity;
      for (const buffers of this.streams) {
        const deadline = buffers.nextDeadline;
        if (deadline >= earliest) continue;
        chosen = buffers;
        earliest = deadline;
      }
      if (!chosen) return;
      left -= chosen.raiseQuota(left);
    }
  }

  private quotaSum(): number {
    return this.streams.reduce((sum, { quota }) => sum + quota, 0);
  }

  /** The tables have also been sent once before the first interval. */
  private tablePacketOf(index: number): number | undefined {
    if (index % this.intervalsPerPcr !== 0) return undefined;
    const packet = (index / this.intervalsPerPcr) % this.tableCycle;
    return packet < this.tablePacketCount ? packet : undefined;
  }

  /** At a constant rate, an interval begins with the first packet that starts in it. */
  private timeOf(index: number): number {
    const { muxRate, startTime = 0 } = this;
    if (muxRate === undefined) return startTime + index * this.step;
    return startTime + this.slotOf(index) * this.slotTime;
  }

  private slotOf(index: number): number {
    return Math.ceil((index * this.step) / this.slotTime);
  }
}

function bitRateOf(packetCount: number, ticks: number): number {
  return (8 * TS_PACKET_SIZE * packetCount * TICKS_PER_SECOND) / ticks;
}
