import type { Parser } from '../../codecs/parser.js';
import type { PesHeader } from '../../codecs/pes/header.js';
import type { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Heap } from '../../kernel/heap.js';
import { ASSEMBLER_COUNTER, ASSEMBLER_CURSOR, ASSEMBLER_REMAINING } from '../../kernel/tables.js';
import type { Timestamp } from '../../media/packet.js';
import type { ProgramClock, StreamClock } from './clock.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';

const UNBOUNDED = 2 ** 31 - 1;

/** Where one stream of a multiplex goes: its payload to a framer, its whole packets to a collector, or both. */
export interface TrackOutput {
  stream: ElementaryStreamInfo;
  reporter: Reporter;
  clock: StreamClock;
  payload?: Parser;
  pesPackets?: PesParser;
}

/** Which streams of a program are wanted, where each goes, and the clock that they share. */
export interface Routing {
  program: ProgramInfo;
  outputs: TrackOutput[];
  clock: ProgramClock;
}

/** Carries one stream's bytes to its destination. Its state lies in kernel memory, where the kernel moves it on too. */
export class PesAssembler {
  /** The address of its three words. */
  readonly address: number;
  /** Whether the last packet stated its length. */
  isBounded = false;
  private readonly row: number;
  private start = 0;
  private hasLost = false;

  constructor(
    private readonly heap: Heap,
    readonly output: TrackOutput,
  ) {
    this.address = heap.allocate(12).address;
    this.row = this.address >> 2;
    this.remaining = 0;
    this.counter = -1;
  }

  /** The continuity counter that is due, or -1 for any. */
  get counter(): number {
    return this.heap.words[this.row + ASSEMBLER_COUNTER];
  }

  set counter(value: number) {
    this.heap.words[this.row + ASSEMBLER_COUNTER] = value;
  }

  get remaining(): number {
    return this.heap.words[this.row + ASSEMBLER_REMAINING];
  }

  set remaining(value: number) {
    this.heap.words[this.row + ASSEMBLER_REMAINING] = value;
  }

  /** Makes room for up to `size` bytes of payload, which reach the framer together at `commit`. */
  open(size: number): void {
    this.start = this.output.payload?.reserve(size) ?? 0;
    this.heap.words[this.row + ASSEMBLER_CURSOR] = this.start;
    // One fill takes the memory back from the core that wrote it out, faster than many small stores would.
    if (this.start > 0 && this.output.stream.type === 'video') this.heap.bytes.fill(0, this.start, this.start + size);
  }

  commit(): void {
    if (this.written > 0) this.output.payload?.advance(this.written);
  }

  begin(header: PesHeader, headerBytes: Uint8Array, sourceOffset: number): void {
    const { clock, pesPackets } = this.output;
    const timestamp = clock(header, sourceOffset);
    const followsLoss = this.hasLost;
    this.mark(sourceOffset, timestamp);
    this.hasLost = false;
    this.isBounded = header.packetSize !== Infinity;
    this.remaining = this.isBounded ? header.packetSize - header.size : UNBOUNDED;
    if (!pesPackets) return;
    // A copy, because the collector may grow the memory that the view is of.
    const bytes = headerBytes.slice();
    pesPackets.begin({ sourceOffset, timestamp, followsLoss }, header);
    pesPackets.push(bytes);
  }

  write(address: number, size: number): void {
    const { payload, pesPackets } = this.output;
    size = Math.min(size, this.remaining);
    this.remaining -= size;
    if (payload) {
      this.heap.bytes.copyWithin(this.start + this.written, address, address + size);
      this.heap.words[this.row + ASSEMBLER_CURSOR] += size;
    }
    if (!pesPackets || size === 0) return;
    const to = pesPackets.reserve(size);
    this.heap.bytes.copyWithin(to, address, address + size);
    pesPackets.advance(size);
  }

  /** A decoder can use the rest of a damaged picture. The rest of any other packet has lost its place in time. */
  lose(sourceOffset: number): void {
    this.hasLost = true;
    if (this.output.stream.type === 'video') this.mark(sourceOffset, undefined);
    else this.remaining = 0;
  }

  end(): void {
    this.output.payload?.end();
    this.output.pesPackets?.end();
  }

  private mark(sourceOffset: number, timestamp: Timestamp | undefined): void {
    const { payload } = this.output;
    payload?.pendingTimestamps.push({
      offset: payload.buffer.length + this.written,
      sourceOffset,
      timestamp,
      followsLoss: this.hasLost,
    });
  }

  private get written(): number {
    return this.heap.words[this.row + ASSEMBLER_CURSOR] - this.start;
  }
}
