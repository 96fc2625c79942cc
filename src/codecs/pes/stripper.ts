import { ByteWriter } from '../../core/byte-writer.js';
import { findStartCode } from '../start-code.js';
import {
  FIRST_VIDEO_STREAM,
  isAc3Substream,
  LAST_VIDEO_STREAM,
  MAX_PES_HEADER_SIZE,
  PRIVATE_STREAM_1,
  readPesHeader,
  SUBSTREAM_HEADER_SIZE,
} from './header.js';

/** Takes the headers off a run of PES packets that arrives in chunks. */
export class PesStripper {
  /** The start of a header that the last chunk ended in. */
  private readonly partialHeader = new ByteWriter();
  /** The payload bytes left in the current packet. Infinity for one of unbounded length, and 0 where a header is due. */
  private remaining = 0;
  /** The size of the DVD substream header that follows each PES header. The first packet decides it. */
  private substreamHeaderSize: number | undefined;

  /** Returns views of the payload in `bytes`, which is an element or a further chunk of one. */
  strip(bytes: Uint8Array, startsElement: boolean): Uint8Array[] {
    // A packet of unbounded length ends with its element.
    if (startsElement && this.remaining === Infinity) this.remaining = 0;
    const payloads: Uint8Array[] = [];
    let at = 0;
    while (at < bytes.length) {
      if (this.remaining === 0) {
        at = this.skipHeader(bytes, at);
        continue;
      }
      const end = this.payloadEnd(bytes, at);
      payloads.push(bytes.subarray(at, end));
      const isPacketComplete = end < bytes.length;
      this.remaining = isPacketComplete ? 0 : this.remaining - (end - at);
      at = end;
    }
    return payloads;
  }

  private payloadEnd(bytes: Uint8Array, at: number): number {
    if (this.remaining === Infinity) return nextVideoPacket(bytes, at);
    return Math.min(bytes.length, at + this.remaining);
  }

  /** Reads the header that starts or continues at `at`, and returns the offset after it. */
  private skipHeader(bytes: Uint8Array, at: number): number {
    const sizeInEarlierChunks = this.partialHeader.length;
    this.partialHeader.bytes(bytes.subarray(at, at + MAX_PES_HEADER_SIZE + SUBSTREAM_HEADER_SIZE));
    const headerBytes = this.partialHeader.written;
    const header = readPesHeader(headerBytes, 0, headerBytes.length);
    if (header === 'short') return bytes.length;
    this.partialHeader.drop(headerBytes.length);

    if (header === 'invalid') {
      // Bytes that have no header where one is due continue the packet before them.
      this.remaining = Infinity;
      // A video start code must be passed, or the same damaged header would be found again.
      return nextVideoPacket(bytes, at) === at ? at + 1 : at;
    }
    const isSubstream = header.streamId === PRIVATE_STREAM_1 && isAc3Substream(headerBytes[header.size]);
    this.substreamHeaderSize ??= isSubstream ? SUBSTREAM_HEADER_SIZE : 0;
    const size = header.size + this.substreamHeaderSize;
    this.remaining = Math.max(0, header.packetSize - size);
    return at + Math.max(1, size - sizeInEarlierChunks);
  }
}

/** Only video packets may be of unbounded length, and no video codec uses their start codes. */
function nextVideoPacket(bytes: Uint8Array, from: number): number {
  const at = findStartCode(bytes, from, FIRST_VIDEO_STREAM, LAST_VIDEO_STREAM);
  return at === -1 ? bytes.length : at;
}
