import { ByteWriter } from '../../../core/byte-writer.js';
import { totalLength } from '../../../core/bytes.js';
import { BOX_HEADER_SIZE, encodeBox, encodeFullBox, timeFieldSize, type Box, type EncodedBox } from './box.js';

// The movie fragment random access box, `mfra`, with which a fragmented file may end (ISO/IEC 14496-12 8.8.9).

/** Its last child is an `mfro` box of this size, which ends with the size of the whole. */
export const RANDOM_ACCESS_TRAILER_SIZE = 16;

/** The offsets of the fragments that have a track's last few sync samples up to a time, earliest first. */
export function fragmentsUpTo(mfra: Box, trackId: number, time: number, count: number): number[] {
  const offsets: number[] = [];
  for (const tfra of mfra.children().filter(({ type }) => type === 'tfra')) {
    const fields = tfra.fields();
    const size = timeFieldSize(fields.versionAndFlags().version);
    if (fields.unsigned(4) !== trackId) continue;
    // Two bits each give the size, less one, of traf_number, trun_number and sample_number.
    const lengths = fields.unsigned(4);
    const numbersSize = ((lengths >> 4) & 3) + ((lengths >> 2) & 3) + (lengths & 3) + 3;
    const entryCount = Math.min(fields.unsigned(4), Math.floor(fields.bytesLeft / (2 * size + numbersSize)));
    for (let entry = 0; entry < entryCount && fields.unsigned(size) <= time; entry++) {
      const offset = fields.unsigned(size);
      fields.skip(numbersSize);
      if (offset !== offsets.at(-1)) offsets.push(offset);
      if (offsets.length > count) offsets.shift();
    }
  }
  return offsets;
}

/** Lists the fragments that begin with a sync sample of one track, which is the first track in each. */
export class RandomAccessIndex {
  private readonly entries = new ByteWriter();
  private count = 0;

  constructor(private readonly trackId: number) {}

  /** `time` is the sample's composition time. */
  add(time: number, fragmentOffset: number): void {
    this.entries.u64(time).u64(fragmentOffset).u8(1).u8(1).u8(1); // the first track fragment, run and sample
    this.count++;
  }

  encode(): EncodedBox {
    const header = new ByteWriter().u32(this.trackId).zeros(4).u32(this.count);
    const tfra = encodeFullBox('tfra', { version: 1 }, header, this.entries);
    const size = BOX_HEADER_SIZE + totalLength(tfra) + RANDOM_ACCESS_TRAILER_SIZE;
    return encodeBox('mfra', tfra, encodeFullBox('mfro', {}, new ByteWriter().u32(size)));
  }
}
