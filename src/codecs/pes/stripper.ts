import { ByteWriter } from '../../core/byte-writer.js';
import { findStartCode } from '../start-code.js';
import {
  FIRST_VIDEO_STREAM,
  isAc3Substream,
  MAX_PES_HEADER_SIZE,
  PRIVATE_STREAM_1,
  readPesHeader,
  SUBSTREAM_HEADER_SIZE,
} from './header.js';

/** Takes the headers off a run of PES packets that arrives in pieces. */
export class PesStripper {
  private readonly header = new ByteWriter();
  private remaining = 0;
  private extraSize: number | undefined;

  /** Views of the payload in `bytes`, which is an element or a further piece of one. */
  strip(bytes: Uint8Array, startsElement: boolean): Uint8Array[] {
    const payloads: Uint8Array[] = [];
    if (startsElement && this.remaining === Infinity) this.remaining = 0;
    for (let at = 0; at < bytes.length;) {
      if (this.remaining === 0) {
        at = this.readHeader(bytes, at);
        continue;
      }
      const end =
        this.remaining === Infinity ? nextVideoPacket(bytes, at) : Math.min(bytes.length, at + this.remaining);
      payloads.push(bytes.subarray(at, end));
      this.remaining = end < bytes.length ? 0 : this.remaining - (end - at);
      at = end;
    }
    return payloads;
  }

  private readHeader(bytes: Uint8Array, at: number): number {
    const held = this.header.length;
    const { written } = this.header.bytes(bytes.subarray(at, at + MAX_PES_HEADER_SIZE + SUBSTREAM_HEADER_SIZE));
    const header = readPesHeader(written, 0, written.length);
    if (header === 'short') return bytes.length;
    this.header.drop(written.length);
    // What has no header where one is due continues the packet before it.
    if (header === 'invalid') {
      this.remaining = Infinity;
      return nextVideoPacket(bytes, at) === at ? at + 1 : at;
    }
    const isSubstream = header.streamId === PRIVATE_STREAM_1 && isAc3Substream(written[header.size]);
    const size = header.size + (this.extraSize ??= isSubstream ? SUBSTREAM_HEADER_SIZE : 0);
    this.remaining = Math.max(0, header.packetSize - size);
    return at + Math.max(1, size - held);
  }
}

/** Only video may leave its length open, and no video codec has these start codes. */
function nextVideoPacket(bytes: Uint8Array, from: number): number {
  const at = findStartCode(bytes, from, FIRST_VIDEO_STREAM, FIRST_VIDEO_STREAM + 15);
  return at < 0 ? bytes.length : at;
}
