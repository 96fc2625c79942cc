import type { Parser } from '../../codecs/parser.js';
import type { PesHeader } from '../../codecs/pes/header.js';
import type { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Heap } from '../../kernel/heap.js';
import {
  ASSEMBLER_COUNTER,
  ASSEMBLER_CURSOR,
  ASSEMBLER_REMAINING,
  ASSEMBLER_WORDS,
  WORD_SIZE,
} from '../../kernel/tables.js';
import type { Timestamp } from '../../media/packet.js';
import type { FormatChange } from '../../media/stream.js';
import type { ProgramClock, StreamClock } from './clock.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { UNMAPPED_ESSENCE } from './stream-types.js';

/** The value of `remaining` for a PES packet that does not state its length. */
const UNBOUNDED = 2 ** 31 - 1;
/** The value of `expectedCounter` while any continuity counter is acceptable. */
export const ANY_COUNTER = -1;

/** Where one stream of a multiplex goes. With neither parser, only its clock sees it. */
export interface TrackOutput {
  stream: ElementaryStreamInfo;
  reporter: Reporter;
  clock: StreamClock;
  /** Takes the elementary stream, without PES headers. */
  payload?: Parser;
  /** Takes whole PES packets. */
  pesPackets?: PesParser;
  /** Where the multiplex comes in several inputs, the index of the one that a byte lies in. */
  partAt?: (offset: number) => number;
  /** The stream_id of its first PES packet, once that has come. */
  streamId?: number;
}

/** Where the video goes that takes another codec's place, and how its consumer comes by it. */
export interface CodecSuccessor {
  readonly output: TrackOutput;
  readonly open: NonNullable<FormatChange['openSuccessor']>;
}

/** Which streams of a program are wanted, where each goes, and the clock that they share. */
export interface Routing {
  program: ProgramInfo;
  outputs: TrackOutput[];
  clock: ProgramClock;
  /** Set where the video is to be read on after a change of its codec. */
  successors?: { create(previous: TrackOutput, stream: ElementaryStreamInfo): CodecSuccessor | undefined };
}

/**
 * Passes one stream's PES packets to its track output. Part of its state is a record in the heap, so that the kernel
 * can append the payloads of ordinary transport packets without calling back.
 */
export class PesAssembler {
  /** The address of its record, which kernel/tables.ts lays out. */
  readonly address: number;
  /** Whether the current PES packet states its length. */
  isBounded = false;
  /** The index of its record in `heap.words`. */
  private readonly record: number;
  /** The address of the space that `open` reserved. */
  private blockStart = 0;
  private followsLoss = false;
  /** Why the stream ends with the present block, before its multiplex does. */
  private codecChange: Pick<FormatChange, 'error' | 'openSuccessor'> | undefined;
  private hasEnded = false;

  constructor(
    protected readonly heap: Heap,
    readonly output: TrackOutput,
  ) {
    this.address = heap.allocate(ASSEMBLER_WORDS * WORD_SIZE).address;
    this.record = this.address >> 2;
    this.remaining = 0;
    this.expectedCounter = ANY_COUNTER;
  }

  /** The continuity counter that the next transport packet should have. */
  get expectedCounter(): number {
    return this.heap.words[this.record + ASSEMBLER_COUNTER];
  }

  set expectedCounter(value: number) {
    this.heap.words[this.record + ASSEMBLER_COUNTER] = value;
  }

  /** How many more payload bytes the current PES packet may have. Bytes beyond that are dropped. */
  protected get remaining(): number {
    return this.heap.words[this.record + ASSEMBLER_REMAINING];
  }

  protected set remaining(value: number) {
    this.heap.words[this.record + ASSEMBLER_REMAINING] = value;
  }

  /** The address at which the next payload byte goes. */
  private get cursor(): number {
    return this.heap.words[this.record + ASSEMBLER_CURSOR];
  }

  private set cursor(value: number) {
    this.heap.words[this.record + ASSEMBLER_CURSOR] = value;
  }

  private get uncommittedSize(): number {
    return this.cursor - this.blockStart;
  }

  /** Reserves space for up to `size` bytes of payload, which reach the parser together at `commit`. */
  open(size: number): void {
    if (this.hasEnded) return;
    const { payload } = this.output;
    this.blockStart = payload ? payload.reserve(size) : 0;
    this.cursor = this.blockStart;
  }

  commit(): void {
    if (this.hasEnded) return;
    const { payload } = this.output;
    if (this.uncommittedSize > 0) payload?.advance(this.uncommittedSize);
    if (!this.codecChange) return;
    this.end();
    payload?.changeFormat({ ...this.codecChange, offset: payload.buffer.length, isImpassable: true });
  }

  /**
   * Ends the stream where another codec takes its place, and leaves its parser's consumer to decide whether that is a
   * failure. Unless it has a successor, the new stream's packets go to the clock alone, since the other streams still
   * follow that.
   */
  endAtCodecChange(error: MxfError, successor?: CodecSuccessor): void {
    const { payload, pesPackets } = this.output;
    if (pesPackets && !payload) throw error;
    this.codecChange ??= { error, openSuccessor: successor?.open };
    this.remaining = 0;
    this.isBounded = false;
  }

  get hasChangedCodec(): boolean {
    return this.codecChange !== undefined;
  }

  /** Starts a PES packet, whose payload `write` then takes. */
  begin(header: PesHeader, headerBytes: Uint8Array, sourceOffset: number): void {
    this.output.streamId ??= header.streamId;
    const { clock, pesPackets } = this.output;
    const { followsLoss } = this;
    const timestamp = clock(header, sourceOffset);
    if (this.codecChange) return;
    this.queueTimestamp(timestamp, sourceOffset);
    this.followsLoss = false;
    this.isBounded = header.packetSize !== Infinity;
    this.remaining = this.isBounded ? header.packetSize - header.size : UNBOUNDED;
    if (!pesPackets) return;
    if (pesPackets.streamId === undefined) this.reportEssenceAsData();
    // The PES parser may grow the heap, which would detach a view of it.
    const headerCopy = headerBytes.slice();
    pesPackets.begin({ sourceOffset, timestamp, followsLoss }, header);
    pesPackets.push(headerCopy);
  }

  write(address: number, available: number): void {
    const { payload, pesPackets } = this.output;
    const size = Math.min(available, this.remaining);
    this.remaining -= size;
    if (payload) {
      this.heap.bytes.copyWithin(this.cursor, address, address + size);
      this.cursor += size;
    }
    if (pesPackets && size > 0) {
      const destination = pesPackets.reserve(size);
      this.heap.bytes.copyWithin(destination, address, address + size);
      pesPackets.advance(size);
    }
  }

  /**
   * Notes that bytes are missing here. A decoder can use the rest of a damaged picture, so video goes on. The rest of
   * any other PES packet has lost its place in time, and is dropped.
   */
  noteLoss(sourceOffset: number): void {
    this.followsLoss = true;
    if (this.output.stream.type === 'video') return this.queueTimestamp(undefined, sourceOffset);
    this.remaining = 0;
    this.isBounded = false;
  }

  end(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.output.payload?.end();
    this.output.pesPackets?.end();
  }

  /** Subtitles and the like are data by nature. Sound or pictures that become data would be missed. */
  private reportEssenceAsData(): void {
    const { stream, reporter } = this.output;
    const content = stream.type === 'data' ? UNMAPPED_ESSENCE[stream.codec] : undefined;
    if (!content) return;
    reporter.warn('carried-as-data', `${content} is carried as a data track of PES packets, which players do not play`);
  }

  private queueTimestamp(timestamp: Timestamp | undefined, sourceOffset: number): void {
    const { payload } = this.output;
    if (!payload || this.codecChange) return;
    const offset = payload.buffer.length + this.uncommittedSize;
    payload.pendingTimestamps.push({ offset, sourceOffset, timestamp, followsLoss: this.followsLoss });
  }
}

/** The PES assemblers of one program, which take each block of the multiplex together. */
export class AssemblerGroup<Assembler extends PesAssembler = PesAssembler> {
  /** The members that have been replaced during the present block. */
  private readonly replaced: Assembler[] = [];
  private blockSize = 0;

  constructor(
    readonly members: Assembler[],
    private readonly clock: ProgramClock,
  ) {}

  /** Has another assembler take a member's place, for the rest of the present block and from then on. */
  replace(member: Assembler, successor: Assembler): void {
    this.members[this.members.indexOf(member)] = successor;
    this.replaced.push(member);
    successor.open(this.blockSize);
  }

  /** Runs `demultiplex`, which hands out up to `size` bytes, and then lets each stream's parser read its share. */
  assembleBlock(size: number, isFinal: boolean, demultiplex: () => void): void {
    this.blockSize = size;
    for (const assembler of this.members) assembler.open(size);
    demultiplex();
    for (const assembler of this.replaced.splice(0)) assembler.commit();
    for (const assembler of this.members) assembler.commit();
    if (!isFinal) return;
    this.clock.end();
    for (const assembler of this.members) assembler.end();
  }
}
