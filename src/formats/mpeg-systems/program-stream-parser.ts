import { Parser } from '../../codecs/parser.js';
import {
  isAc3Substream,
  isVideoStreamId,
  PES_PREFIX_SIZE,
  PRIVATE_STREAM_1,
  readPesHeader,
  SUBSTREAM_HEADER_SIZE,
  type PesHeader,
} from '../../codecs/pes/header.js';
import { findStartCode, START_CODE_PREFIX_SIZE, START_CODE_SIZE } from '../../codecs/start-code.js';
import { latin1 } from '../../core/bytes.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { isDvdSubstream } from './stream-types.js';

// In this file an item is whatever a start code of the system layer begins: a pack header, a packet or the end code.

// Start codes, ISO/IEC 13818-1 2.5.3 and Table 2-22.
const PROGRAM_END = 0xb9;
const PACK_START = 0xba;
const SYSTEM_HEADER = 0xbb;
const PROGRAM_STREAM_MAP = 0xbc;
const PADDING_STREAM = 0xbe;
/** DVD-Video puts its navigation packets here. */
const PRIVATE_STREAM_2 = 0xbf;
const PROGRAM_STREAM_DIRECTORY = 0xff;
/** All lower start codes belong to video. */
const FIRST_SYSTEM_CODE = PROGRAM_END;
const CODES_WITHOUT_ESSENCE = [
  PROGRAM_END,
  PACK_START,
  SYSTEM_HEADER,
  PROGRAM_STREAM_MAP,
  PADDING_STREAM,
  PRIVATE_STREAM_2,
  PROGRAM_STREAM_DIRECTORY,
];

const MPEG1_PACK_HEADER_SIZE = 12;
const MPEG2_PACK_HEADER_SIZE = 14;

const BLOCK_SIZE = 2 ** 21;
/** How many bytes `itemSize` may read. */
const LOOKAHEAD = MPEG2_PACK_HEADER_SIZE;
/** A packet that does not state its length is ended here, so that damage cannot take all memory. */
const MAX_UNBOUNDED_PACKET_SIZE = 2 ** 25;
/** More than the sector headers and checks that lie between two packs of a video CD. */
const VIDEO_CD_OVERHEAD = 2 ** 14;

/** The value of the system layer's start code at `at`, if there is one. */
function systemCodeAt(bytes: Uint8Array, at: number): number | undefined {
  if (at + START_CODE_SIZE > bytes.length) return undefined;
  const hasPrefix = bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1;
  const code = bytes[at + 3];
  return hasPrefix && code >= FIRST_SYSTEM_CODE ? code : undefined;
}

/** The size of the item at `at`, or 0 if there is none. A video packet that does not state its length gives Infinity. */
function itemSize(bytes: Uint8Array, at: number): number {
  const code = systemCodeAt(bytes, at);
  if (code === undefined) return 0;
  if (code === PROGRAM_END) return START_CODE_SIZE;
  if (code === PACK_START) return packHeaderSize(bytes, at);
  const packetLength = (bytes[at + 4] << 8) | bytes[at + 5];
  return packetLength === 0 && isVideoStreamId(code) ? Infinity : PES_PREFIX_SIZE + packetLength;
}

/** The fixed bits and the marker bit around the top of the clock reference tell the two syntaxes apart. */
function packHeaderSize(bytes: Uint8Array, at: number): number {
  const firstByte = bytes[at + START_CODE_SIZE];
  const isMpeg1 = (firstByte & 0b1111_0001) === 0b0010_0001;
  const isMpeg2 = (firstByte & 0b1100_0100) === 0b0100_0100;
  if (isMpeg1) return MPEG1_PACK_HEADER_SIZE;
  if (!isMpeg2) return 0;
  const packStuffingLength = bytes[at + MPEG2_PACK_HEADER_SIZE - 1] & 0b111;
  return MPEG2_PACK_HEADER_SIZE + packStuffingLength;
}

function isVideoCd(head: Uint8Array): boolean {
  return latin1(head, 0, 4) === 'RIFF' && latin1(head, 8, 4) === 'CDXA';
}

/** Whether `bytes` hold a program stream or MPEG-1 system stream (`ps`), or bare PES packets (`pes`). */
export function detectProgramStream(bytes: Uint8Array, isWhole: boolean): 'ps' | 'pes' | undefined {
  if (isVideoCd(bytes)) return 'ps';
  let hasPackets = false;
  let at = findStartCode(bytes, 0, PACK_START);
  while (at >= 0) {
    const format = formatOfItem(bytes, at, isWhole);
    // A stream that was cut inside a pack has packets before its first pack header.
    if (format === 'ps') return format;
    hasPackets ||= format === 'pes';
    at = findStartCode(bytes, at + START_CODE_PREFIX_SIZE, PACK_START);
  }
  return hasPackets ? 'pes' : undefined;
}

/** A start code may be chance, so an item counts only if another follows it, or if it is the last to be seen. */
function formatOfItem(bytes: Uint8Array, at: number, isWhole: boolean): 'ps' | 'pes' | undefined {
  const size = itemSize(bytes, at);
  if (size === 0) return undefined;
  const next = size === Infinity ? findStartCode(bytes, at + PES_PREFIX_SIZE, FIRST_SYSTEM_CODE) : at + size;
  const isFollowed = next !== -1 && itemSize(bytes, next) > 0;
  if (systemCodeAt(bytes, at) === PACK_START) return isFollowed ? 'ps' : undefined;

  const runsToEnd = size === Infinity || (isWhole && next === bytes.length);
  if (!isFollowed && !runsToEnd) return undefined;
  const header = readPesHeader(bytes, at, bytes.length);
  if (typeof header === 'string') return undefined;
  if (!isFollowed && at > 0 && header.pts === undefined) return undefined;
  return systemCodeAt(bytes, next) === PACK_START ? 'ps' : 'pes';
}

/** A run of bytes that belong to no item. Zeros among them are padding, and no sign of damage. */
interface SkippedBytes {
  readonly from: number;
  nonZeroCount: number;
}

/** Finds the packets of a program stream (ISO/IEC 13818-1 2.5, ISO/IEC 11172-1), and finds them again after damage. */
export abstract class ProgramStreamParser extends Parser {
  private position = 0;
  /** The stream offset up to which the end of an unbounded packet has been looked for. */
  private searchedEnd = 0;
  private isVideoCd = false;
  private hasPacks = false;
  private skipped: SkippedBytes | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  /** `id` is the stream_id, or a DVD substream number. `packet` is a view of the heap. */
  protected abstract takePacket(id: number, header: PesHeader, packet: Uint8Array, offset: number): void;

  /** Called with each program stream map. */
  protected takeMap?(packet: Uint8Array): void;

  /** Called where damaged bytes have been left out. */
  protected takeLoss?(offset: number): void;

  protected get unparsedSize(): number {
    return this.buffer.length - this.position;
  }

  protected keepFrom(): number {
    return this.position;
  }

  protected parse(isFinal: boolean): void {
    const sizeNeeded = isFinal ? 1 : LOOKAHEAD;
    while (this.unparsedSize >= sizeNeeded) {
      if (this.position === 0) this.isVideoCd = isVideoCd(this.bytesAt(0, this.buffer.length));
      const size = this.nextItemSize(isFinal);
      if (size === 0) {
        this.skipByte();
        continue;
      }
      if (size > this.unparsedSize) {
        if (!isFinal) return;
        this.warn('input-truncated', 'it ends in the middle of a packet', this.position);
      }
      this.endSkipping();
      const itemEnd = Math.min(this.position + size, this.buffer.length);
      this.takeItem(this.bytesAt(this.position, itemEnd));
      this.position = itemEnd;
    }
    if (isFinal) this.endSkipping();
  }

  /** Returns 0 where no item starts at `position`, and Infinity where the item's end has not come yet. */
  private nextItemSize(isFinal: boolean): number {
    const { bytes } = this.kernel.heap;
    const at = this.buffer.addressOf(this.position);
    // Damaged data is full of bytes that look like a packet. A pack header has marker bits, so it is surer.
    const isInDamage = this.skipped !== undefined && this.skipped.nonZeroCount > 0;
    const awaitsPack = isInDamage && this.hasPacks;
    if (awaitsPack && systemCodeAt(bytes, at) !== PACK_START) return 0;
    const size = itemSize(bytes, at);
    if (size === Infinity) return this.unboundedPacketSize(isFinal);
    if (size === 0 || this.hasPacks || systemCodeAt(bytes, at) === PACK_START) return size;
    // Until a pack header has come, what follows a packet is all that tells what the packet is.
    const isFirstOrDoubtful = this.position === 0 || this.skipped !== undefined;
    if (isFirstOrDoubtful && !isFinal && size + START_CODE_SIZE > this.unparsedSize) return Infinity;
    // Sound may hold bytes that look like a packet, so after a cut one counts only if an item follows it.
    const isConfirmed = size === this.unparsedSize || this.systemCodeAfter(size) !== undefined;
    return isInDamage && !isConfirmed ? 0 : size;
  }

  /** The system start code that follows an item of `size` bytes at `position`, if one has come. */
  private systemCodeAfter(size: number): number | undefined {
    if (size + START_CODE_SIZE > this.unparsedSize) return undefined;
    return systemCodeAt(this.kernel.heap.bytes, this.buffer.addressOf(this.position + size));
  }

  /** A packet that does not state its length runs to the next start code of the system layer. */
  private unboundedPacketSize(isFinal: boolean): number {
    const bytes = this.bytesAt(this.position, this.buffer.length);
    // A start code may straddle the end of the last search.
    const resumeAt = this.searchedEnd - this.position - START_CODE_PREFIX_SIZE;
    const nextItem = findStartCode(bytes, Math.max(PES_PREFIX_SIZE, resumeAt), FIRST_SYSTEM_CODE);
    if (nextItem >= 0) return nextItem;
    this.searchedEnd = this.buffer.length;
    return isFinal || bytes.length > MAX_UNBOUNDED_PACKET_SIZE ? bytes.length : Infinity;
  }

  private takeItem(item: Uint8Array): void {
    const code = item[START_CODE_PREFIX_SIZE];
    if (code === PACK_START) this.hasPacks = true;
    if (code === PROGRAM_STREAM_MAP) this.takeMap?.(item);
    if (code === PRIVATE_STREAM_2) {
      this.reporter.inform('stream-not-carried', 'navigation packets (private stream 2) are not carried');
    }
    if (CODES_WITHOUT_ESSENCE.includes(code)) return;

    const header = readPesHeader(item, 0, item.length);
    if (typeof header === 'string') {
      this.warn('packets-damaged', 'left out a packet whose header is damaged', this.position);
      this.takeLoss?.(this.position);
      return;
    }
    const id = this.substreamOf(header, item) ?? code;
    if (isAc3Substream(id)) header.size = Math.min(item.length, header.size + SUBSTREAM_HEADER_SIZE);
    this.takePacket(id, header, item, this.position);
  }

  /** DVD-Video divides private stream 1 by the first byte of each payload. Bare PES packets have no such byte. */
  private substreamOf(header: PesHeader, packet: Uint8Array): number | undefined {
    if (header.streamId !== PRIVATE_STREAM_1 || packet.length <= header.size) return undefined;
    if (!this.hasPacks && this.systemCodeAfter(packet.length) !== PACK_START) return undefined;
    const firstPayloadByte = packet[header.size];
    return isDvdSubstream(firstPayloadByte) ? firstPayloadByte : undefined;
  }

  private skipByte(): void {
    const byte = this.kernel.heap.bytes[this.buffer.addressOf(this.position)];
    this.skipped ??= { from: this.position, nonZeroCount: 0 };
    if (byte !== 0) this.skipped.nonZeroCount++;
    this.position++;
  }

  private endSkipping(): void {
    const { skipped, position } = this;
    this.skipped = undefined;
    if (!skipped || !this.isDamage(skipped)) return;
    const code = skipped.from === 0 ? 'bytes-skipped' : 'sync-lost';
    this.warn(code, `left out ${counted(position - skipped.from, 'byte')} to find the next packet`, skipped.from);
    this.takeLoss?.(position);
  }

  /** A video CD's file has a RIFF header before its first pack, and the overhead of sectors between the others. */
  private isDamage({ from, nonZeroCount }: SkippedBytes): boolean {
    if (!this.isVideoCd) return nonZeroCount > 0;
    return from > 0 && nonZeroCount > VIDEO_CD_OVERHEAD;
  }
}
