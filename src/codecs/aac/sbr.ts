import { BitReader } from '../../core/bit-reader.js';
import { ADTS_HEADER_SIZE } from './adts.js';

// Syntactic elements, Table 4.85.
const FILL = 6;
const END = 7;

/**
 * Whether an ADTS frame seems to end in SBR data, which its header never names. It looks backwards for a fill element
 * of the right length and kind, so about one plain frame in fifty passes too: go by the majority.
 */
export function endsInSbr(frame: Uint8Array): boolean {
  const reader = new BitReader(frame);
  const bitsAt = (position: number, count: number): number => ((reader.position = position), reader.bits(count));
  const last = frame[frame.length - 1];
  const end = 8 * frame.length - (31 - Math.clz32(last & -last)) - 3;
  const search = (to: number, mayBePadding: boolean): boolean => {
    for (let size = 1; size < 270; size++) {
      const payload = to - 8 * size;
      if (payload - 15 < 8 * ADTS_HEADER_SIZE) return false;
      const from = payload - (size < 15 ? 7 : 15);
      if (bitsAt(from, payload - from) !== (size < 15 ? (FILL << 4) | size : (FILL << 12) | 0xf00 | (size - 14)))
        continue;
      const kind = bitsAt(payload, 4);
      if (kind === 13 || kind === 14 || (kind <= 1 && mayBePadding && search(from, false))) return true;
    }
    return false;
  };
  return last !== 0 && bitsAt(end, 3) === END && search(end, true);
}
