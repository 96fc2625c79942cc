import { roundUp } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { Queue } from '../../../core/queue.js';
import { sleep } from '../../../io/scheduler.js';
import type { Target } from '../../../io/target.js';
import { TS_PACKET_SIZE } from '../../../kernel/tables.js';
import { MILLISECOND } from './buffer-limits.js';
import { PcrScanner, type ClockPoint } from './pcr-scanner.js';

/** A write is a whole number of datagrams, each of this many transport packets. */
const DATAGRAM_PACKETS = 7;
/** A write holds about this much of the stream's time, up to the number of datagrams below. */
const WRITE_MS = 4;
const MAX_WRITE_DATAGRAMS = 12;
/** The job runs this far ahead of the output, so that a slow read does not show. */
const READ_AHEAD_MS = 1000;
const MAX_QUEUED_BYTES = 2 ** 23;
/** The output starts once this share of either limit is queued. */
const STARTING_SHARE = 1 / 2;
/** A wait for a write's time is cut into steps of this length, so that `stop` is noticed. */
const MAX_SLEEP_MS = 100;
/** An output that is no later than this catches up. One that is later goes on from where it is. */
const MAX_CATCH_UP_MS = 1000;

/** The bytes of one write. */
interface PacedWrite {
  readonly buffer: Uint8Array;
  size: number;
  /** The offset in the stream at which it ends. */
  end: number;
  /** When its last byte is due, in milliseconds of the stream's clock. */
  dueAt: number;
}

export interface PacingOptions {
  /** Ends the pacing with the job. */
  readonly signal: AbortSignal | undefined;
  /** Once this fires, what is left is written without pacing. */
  readonly stop: AbortSignal | undefined;
  readonly reporter: Reporter;
  /** The distance between packets. */
  readonly stride?: number;
}

/** Passes a transport stream on at the pace of its own PCRs, in small writes. Call `drain` after the last write. */
export class PacedTarget implements Target {
  private readonly scanner: PcrScanner;
  private readonly datagramSize: number;
  private readonly spareBuffers: Uint8Array[] = [];
  private filling: PacedWrite | undefined;
  private writeSize: number;
  /** The writes that wait for the next PCR to give them their times, and those that wait for those times. */
  private readonly untimed = new Queue<PacedWrite>();
  private readonly timed = new Queue<PacedWrite>();
  private position = 0;
  private writtenPosition = 0;
  private lastPoint: ClockPoint | undefined;
  /** The time of the system's clock at which the stream's was zero. Undefined while the output waits to be fed. */
  private origin: number | undefined;
  private sending: Promise<void> | undefined;
  private isSending = false;
  private isDraining = false;

  constructor(
    private readonly target: Target,
    private readonly options: PacingOptions,
  ) {
    const { stride = TS_PACKET_SIZE } = options;
    this.scanner = new PcrScanner(stride, (point) => this.timeUpTo(point));
    this.datagramSize = DATAGRAM_PACKETS * stride;
    this.writeSize = this.datagramSize;
  }

  async write(chunks: readonly Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) {
        at += this.append(chunk.subarray(at));
        if (this.isFull(STARTING_SHARE)) await this.keepSending();
      }
    }
  }

  async drain(): Promise<void> {
    this.isDraining = true;
    this.endWrite();
    this.timeRest();
    if (!this.isSending) await this.startSending();
    await this.sending;
  }

  private get clock(): number {
    return (this.lastPoint?.time ?? 0) / MILLISECOND;
  }

  private isFull(share: number): boolean {
    const queuedMs = this.timed.length > 0 ? this.clock - this.timed.at(0)!.dueAt : 0;
    return queuedMs >= share * READ_AHEAD_MS || this.position - this.writtenPosition >= share * MAX_QUEUED_BYTES;
  }

  /** Starts the output if it stands still, and waits while the queue is full. */
  private async keepSending(): Promise<void> {
    if (this.timed.length === 0) {
      this.options.reporter.warn('clock-missing', 'the multiplex has no PCR here, so it is written without pacing');
      this.timeRest();
    }
    if (!this.isSending) await this.startSending();
    while (this.isSending && this.isFull(1)) {
      await sleep(this.options.stop?.aborted ? 0 : WRITE_MS, this.options.signal);
    }
  }

  private async startSending(): Promise<void> {
    // The failure of an earlier write is thrown here.
    await this.sending;
    this.isSending = true;
    this.sending = this.send().finally(() => {
      this.isSending = false;
    });
    this.sending.catch(() => undefined);
  }

  private async send(): Promise<void> {
    const { signal, stop, reporter } = this.options;
    for (let pacedWrite = this.timed.at(0); pacedWrite; pacedWrite = this.timed.at(0)) {
      const now = performance.now();
      const lateMs = this.origin === undefined ? Infinity : now - this.origin - pacedWrite.dueAt;
      if (lateMs > MAX_CATCH_UP_MS) {
        if (this.origin !== undefined) {
          reporter.warn('output-late', 'the output was not read in time, so it has paused');
        }
        this.origin = now - pacedWrite.dueAt;
      } else if (lateMs < 0 && !stop?.aborted) {
        await sleep(Math.min(Math.ceil(-lateMs), MAX_SLEEP_MS), signal);
        continue;
      }
      await this.target.write([pacedWrite.buffer.subarray(0, pacedWrite.size)]);
      this.timed.shift();
      this.writtenPosition = pacedWrite.end;
      this.spareBuffers.push(pacedWrite.buffer);
    }
    if (this.isDraining || stop?.aborted) return;
    reporter.warn('output-late', 'the input did not come in time, so the output has paused');
    this.origin = undefined;
  }

  /** Returns how many of the bytes it has taken. */
  private append(bytes: Uint8Array): number {
    this.filling ??= {
      buffer: this.spareBuffers.pop() ?? new Uint8Array(MAX_WRITE_DATAGRAMS * this.datagramSize),
      size: 0,
      end: 0,
      dueAt: 0,
    };
    const pacedWrite = this.filling;
    const size = Math.max(this.writeSize, roundUp(pacedWrite.size + 1, this.datagramSize));
    const taken = bytes.subarray(0, size - pacedWrite.size);
    pacedWrite.buffer.set(taken, pacedWrite.size);
    pacedWrite.size += taken.length;
    this.position += taken.length;
    if (pacedWrite.size === size) this.endWrite();
    this.scanner.push(taken);
    return taken.length;
  }

  private endWrite(): void {
    if (!this.filling) return;
    this.filling.end = this.position;
    this.untimed.push(this.filling);
    this.filling = undefined;
  }

  /** Between two PCRs, bytes come at an even rate. */
  private timeUpTo(point: ClockPoint): void {
    const { untimed, lastPoint = { position: 0, time: point.time } } = this;
    const msPerByte = (point.time - lastPoint.time) / MILLISECOND / (point.position - lastPoint.position);
    this.lastPoint = point;
    while (untimed.length > 0 && untimed.at(0)!.end <= point.position) {
      const pacedWrite = untimed.shift()!;
      pacedWrite.dueAt = this.clock - (point.position - pacedWrite.end) * msPerByte;
      this.timed.push(pacedWrite);
    }
    const datagrams = msPerByte > 0 ? Math.floor(WRITE_MS / msPerByte / this.datagramSize) : 1;
    this.writeSize = this.datagramSize * Math.min(MAX_WRITE_DATAGRAMS, Math.max(1, datagrams));
  }

  /** What follows the last PCR goes with it. */
  private timeRest(): void {
    while (this.untimed.length > 0) this.timed.push({ ...this.untimed.shift()!, dueAt: this.clock });
  }
}
