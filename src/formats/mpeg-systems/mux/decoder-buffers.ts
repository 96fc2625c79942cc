import { Queue } from '../../../core/queue.js';
import { TS_PACKET_SIZE } from '../../../kernel/tables.js';
import {
  MILLISECOND,
  TRANSPORT_BUFFER_SIZE,
  TRANSPORT_RATE_SHARE,
  TS_PAYLOAD_SIZE,
  type BufferLimits,
} from './buffer-limits.js';
import type { AccessUnit } from './pes-stream.js';

/** A unit is due this long before its deadline, besides the time that its last packets take to leak. */
const DEADLINE_MARGIN = MILLISECOND / 4;
/** Sums of fractional rates may fall short of a whole byte by rounding. */
const ROUNDING_BYTES = 0.5;

/** The stretch of time for which the scheduler plans at once. Within it, each stream's packets are evenly spread. */
export interface Interval {
  readonly start: number;
  readonly end: number;
}

/** The T-STD's buffers for one stream, and the units that are on their way through them. */
export class DecoderBuffers {
  /** How many packets the stream is to send in the interval that is being planned. */
  quota = 0;
  /** How many it could send without overflowing a buffer. */
  allowance = 0;
  /** How many it should send, since its transport buffer could not take them in time later. */
  private urgentCount = 0;
  /** The time at which a buffer first overflowed or ran short. */
  violatedAt: number | undefined;
  private readonly unsent = new Queue<AccessUnit>();
  private readonly undecoded = new Queue<AccessUnit>();
  /** How many packets of the first unsent unit have gone, and how many of all the units have not. */
  private headSent = 0;
  private unsentCount = 0;
  // These count bytes from the stream's start.
  private wholeUnitsSent = 0;
  private leaked = 0;
  private removed = 0;
  /** How many packets the transport buffer can take in this interval, with the fraction that earlier ones left. */
  private credit = 0;

  constructor(private limits: BufferLimits) {}

  get first(): AccessUnit | undefined {
    return this.unsent.at(0);
  }

  /** The deadline of the first packet beyond the quota. Infinity where the allowance has none. */
  get nextDeadline(): number {
    return this.quota < this.allowance ? this.unitAfterQuota().unit.deadline : Infinity;
  }

  private get sent(): number {
    return this.wholeUnitsSent + Math.min(this.first?.size ?? 0, this.headSent * TS_PAYLOAD_SIZE);
  }

  add(unit: AccessUnit): void {
    this.unsent.push(unit);
    this.undecoded.push(unit);
    this.unsentCount += unit.packetCount;
  }

  /** Whether it has all the units that bear on an interval. Those to come have deadlines from `horizon` on. */
  isReady({ start, end }: Interval, nextEnd: number, horizon: number): boolean {
    const limits = this.first?.limits ?? this.limits;
    if (horizon <= nextEnd + marginOf(limits)) return false;
    const mostPackets = (limits.transportRate * (end - start)) / TS_PACKET_SIZE;
    return this.unsentCount > mostPackets + 1 || this.isIdleAt(start, horizon);
  }

  /** Whether none of the units to come may be sent by a time. */
  isIdleAt(time: number, horizon: number): boolean {
    return horizon - (this.first?.limits ?? this.limits).maxDelay > time;
  }

  /** Starts the quota with the packets that must go now, since the next interval would end too late for them. */
  beginInterval({ start, end }: Interval, nextEnd: number): void {
    this.limits = this.first?.limits ?? this.limits;
    const { limits, unsent } = this;
    const length = end - start;
    const packetsPerTick = (TRANSPORT_RATE_SHARE * limits.transportRate) / TS_PACKET_SIZE;
    const earlierCredit = Number.isFinite(this.credit) ? this.credit % 1 : 0;
    this.credit = earlierCredit + packetsPerTick * length;
    this.allowance = Math.min(Math.floor(this.credit), this.packetsThatFit(start, length));

    const margin = marginOf(limits);
    let count = -this.headSent;
    this.quota = 0;
    this.urgentCount = 0;
    for (let index = 0; index < unsent.length; index++) {
      const { deadline, packetCount } = unsent.at(index)!;
      if (deadline > nextEnd + limits.maxDelay) break;
      count += packetCount;
      // A unit must be whole by the end of an interval, which may come nearly an interval before it is due.
      const timeLeft = deadline - margin - nextEnd;
      if (timeLeft < 0) this.quota = count;
      const laterCount = timeLeft > 0 ? Math.floor(packetsPerTick * timeLeft) : 0;
      this.urgentCount = Math.max(this.urgentCount, count - laterCount);
    }
  }

  /** Adds the urgent packets to the quota, as far as is allowed and up to `most`. Returns how many that is. */
  addUrgent(most: number): number {
    const count = Math.max(0, Math.min(most, Math.min(this.urgentCount, this.allowance) - this.quota));
    this.quota += count;
    return count;
  }

  /** Adds the rest of one unit to the quota, or as much as is allowed and `most`. Returns how many packets that is. */
  raiseQuota(most: number): number {
    const count = Math.min(most, this.allowance - this.quota, this.unitAfterQuota().packetsLeft);
    this.quota += count;
    return count;
  }

  /** Sends the quota, and decodes the units whose time comes. */
  endInterval({ start, end }: Interval): void {
    const { undecoded } = this;
    if (this.quota > this.allowance) this.violatedAt ??= start;
    const sentBefore = this.sent;
    this.send(this.quota);
    const sendRate = (this.sent - sentBefore) / (end - start);

    let time = start;
    for (let unit = undecoded.at(0); unit && unit.removal <= end; unit = undecoded.at(0)) {
      const removal = Math.max(time, unit.removal);
      this.leak(removal - time, sentBefore + sendRate * (removal - start));
      time = removal;
      this.removed += unit.size;
      if (this.leaked < this.removed - ROUNDING_BYTES) this.violatedAt ??= time;
      this.leaked = Math.max(this.leaked, this.removed);
      undecoded.shift();
    }
    this.leak(end - time, this.sent);
  }

  /** Room that a unit leaves within the interval is not counted on, since packets may come before it does. */
  private packetsThatFit(start: number, length: number): number {
    const { limits, unsent } = this;
    const inMainBuffer = Math.min(this.removed + limits.size, this.leaked + limits.leakRate * length);
    let room = inMainBuffer + limits.multiplexSize - this.wholeUnitsSent;
    let count = -this.headSent;
    for (let index = 0; index < unsent.length && count < this.credit; index++) {
      const { earliest, size, packetCount } = unsent.at(index)!;
      if (earliest > start) break;
      if (size > room) return Math.max(0, count + Math.floor(room / TS_PAYLOAD_SIZE));
      count += packetCount;
      room -= size;
    }
    return Math.max(0, count);
  }

  private unitAfterQuota(): { unit: AccessUnit; packetsLeft: number } {
    let packetsLeft = -this.headSent - this.quota;
    for (let index = 0; ; index++) {
      const unit = this.unsent.at(index)!;
      packetsLeft += unit.packetCount;
      if (packetsLeft > 0) return { unit, packetsLeft };
    }
  }

  private send(count: number): void {
    this.unsentCount -= count;
    this.headSent += count;
    for (let unit = this.first; unit && unit.packetCount <= this.headSent; unit = this.first) {
      this.headSent -= unit.packetCount;
      this.wholeUnitsSent += unit.size;
      this.unsent.shift();
    }
  }

  /** Moves bytes from the multiplexing buffer to the main one, which stops while that is full. */
  private leak(time: number, arrived: number): void {
    const { leakRate, size } = this.limits;
    const leakable = leakRate === Infinity ? Infinity : this.leaked + leakRate * time;
    this.leaked = Math.min(leakable, arrived, this.removed + size);
  }
}

/** How long before its deadline a unit must have been sent. */
export function marginOf({ transportRate }: BufferLimits): number {
  return DEADLINE_MARGIN + TRANSPORT_BUFFER_SIZE / transportRate;
}
