import { Parser } from '../../codecs/parser.js';
import {
  isAc3Substream,
  PES_PREFIX_SIZE,
  PRIVATE_STREAM_1,
  readPesHeader,
  SUBSTREAM_HEADER_SIZE,
  type PesHeader,
} from '../../codecs/pes/header.js';
import { findStartCode } from '../../codecs/start-code.js';
import { latin1 } from '../../core/bytes.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';

// Start codes, ISO/IEC 13818-1 2.5.3 and Table 2-22.
const END = 0xb9;
const PACK = 0xba;
const SYSTEM_HEADER = 0xbb;
const STREAM_MAP = 0xbc;
const PADDING = 0xbe;
const NAVIGATION = 0xbf;
const DIRECTORY = 0xff;

const BLOCK_SIZE = 2 ** 21;
const PACK_REACH = 14;
/** More than the sector headers and checks that lie between two packs of a video CD. */
const VIDEO_CD_OVERHEAD = 2 ** 14;

function codeAt(bytes: Uint8Array, at: number): number {
  return bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1 ? bytes[at + 3] : 0;
}

/** The length of the pack header or packet at `at`, or 0. A video packet of open length gives Infinity. */
function itemSize(bytes: Uint8Array, at: number): number {
  const code = codeAt(bytes, at);
  if (!(code >= END)) return 0;
  if (code === END) return 4;
  if (code === PACK)
    return (bytes[at + 4] & 0xc4) === 0x44 ? 14 + (bytes[at + 13] & 7) : (bytes[at + 4] & 0xf1) === 0x21 ? 12 : 0;
  const length = (bytes[at + 4] << 8) | bytes[at + 5];
  return length === 0 && code >> 4 === 0xe ? Infinity : PES_PREFIX_SIZE + length;
}

function isVideoCd(head: Uint8Array): boolean {
  return latin1(head, 0, 4) === 'RIFF' && latin1(head, 8, 4) === 'CDXA';
}

/** Whether `bytes` hold a program stream, an MPEG-1 system stream or bare PES packets. */
export function detectProgramStream(bytes: Uint8Array, isWhole: boolean): 'ps' | 'pes' | undefined {
  if (isVideoCd(bytes)) return 'ps';
  for (let at = findStartCode(bytes, 0, PACK); at >= 0; at = findStartCode(bytes, at + 3, PACK)) {
    const size = itemSize(bytes, at);
    if (size === 0) continue;
    const isFollowed = itemSize(bytes, at + size) > 0;
    if (bytes[at + 3] === PACK && isFollowed) return 'ps';
    const isAlone = at === 0 && (size === Infinity || (isWhole && size === bytes.length));
    if ((isFollowed || isAlone) && typeof readPesHeader(bytes, at, bytes.length) === 'object') {
      return codeAt(bytes, at + size) === PACK ? 'ps' : 'pes';
    }
  }
  return undefined;
}

/** Finds the packets of a program stream (ISO/IEC 13818-1 2.5, ISO/IEC 11172-1), and finds them again after damage. */
export abstract class ProgramStreamParser extends Parser {
  private position = 0;
  private searched = 0;
  private isVideoCd = false;
  private hasPacks = false;
  private junk: { from: number; nonZero: number } | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  /** `id` is the stream_id, or a DVD substream's. `packet` is a view of kernel memory. */
  protected abstract takePacket(id: number, header: PesHeader, packet: Uint8Array, offset: number): void;

  protected takeLoss?(offset: number): void;

  /** How many bytes have come that are not yet parsed. */
  protected get backlog(): number {
    return this.buffer.length - this.position;
  }

  protected keepFrom(): number {
    return this.position;
  }

  protected parse(isFinal: boolean): void {
    const { buffer } = this;
    const end = buffer.addressOf(buffer.length);
    while (this.backlog >= (isFinal ? 1 : PACK_REACH)) {
      const { bytes } = this.kernel.heap;
      const at = buffer.addressOf(this.position);
      if (this.position === 0) this.isVideoCd = isVideoCd(bytes.subarray(at, end));
      // Bytes that look like a packet lie about in damaged data; a pack header's markers are surer.
      const isTrusted = !this.junk?.nonZero || !this.hasPacks || codeAt(bytes, at) === PACK;
      let size = isTrusted ? itemSize(bytes, at) : 0;
      if (size === Infinity) size = this.openPacketSize(at, end, isFinal);
      if (size === 0) {
        (this.junk ??= { from: this.position, nonZero: 0 }).nonZero += bytes[at] === 0 ? 0 : 1;
        this.position++;
        continue;
      }
      if (at + size > end && !isFinal) return;
      if (at + size > end) this.warn('input-truncated', 'it ends in the middle of a packet', this.position);
      this.endJunk();
      this.takeItem(bytes.subarray(at, Math.min(end, at + size)));
      this.position = Math.min(buffer.length, this.position + size);
    }
    if (isFinal) this.endJunk();
  }

  /** A packet of open length runs to the next start code of the system layer. */
  private openPacketSize(at: number, end: number, isFinal: boolean): number {
    const bytes = this.kernel.heap.bytes.subarray(at, end);
    const from = Math.max(PES_PREFIX_SIZE, this.searched - this.position - 3);
    const next = findStartCode(bytes, from, END);
    if (next >= 0) return next;
    this.searched = this.buffer.length;
    return isFinal || bytes.length > 2 ** 25 ? bytes.length : Infinity;
  }

  private takeItem(item: Uint8Array): void {
    const code = item[3];
    this.hasPacks ||= code === PACK;
    if (code === NAVIGATION)
      this.reporter.inform('stream-not-carried', 'navigation packets (private stream 2) are not carried');
    if ([END, PACK, SYSTEM_HEADER, STREAM_MAP, PADDING, NAVIGATION, DIRECTORY].includes(code)) return;
    const header = readPesHeader(item, 0, item.length);
    if (typeof header === 'string') {
      this.warn('packets-damaged', 'left out a packet whose header is damaged', this.position);
      return this.takeLoss?.(this.position);
    }
    const substream = item[header.size];
    const isSubstream = code === PRIVATE_STREAM_1 && this.hasPacks && substream >= 0x20 && substream < 0xb0;
    if (isSubstream && isAc3Substream(substream))
      header.size = Math.min(item.length, header.size + SUBSTREAM_HEADER_SIZE);
    this.takePacket(isSubstream ? substream : code, header, item, this.position);
  }

  private endJunk(): void {
    const { junk, position } = this;
    this.junk = undefined;
    if (!junk || junk.nonZero <= (!this.isVideoCd ? 0 : junk.from === 0 ? Infinity : VIDEO_CD_OVERHEAD)) return;
    const text = `left out ${counted(position - junk.from, 'byte')} to find the next packet`;
    this.warn(junk.from === 0 ? 'bytes-skipped' : 'sync-lost', text, junk.from);
    this.takeLoss?.(position);
  }
}
