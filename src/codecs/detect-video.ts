import type { VideoCodec } from '../media/video-format.js';
import { readSps } from './avc/parameter-sets.js';
import { isSequenceHeader } from './mpeg2/sequence.js';
import { readLayer } from './mpeg4/layer.js';
import { NalReader } from './nal/nal-reader.js';
import { findStartCode } from './start-code.js';

/** The codec whose opening headers come first in `bytes`. One header may be chance, so it takes two in a row. */
export function detectVideo(bytes: Uint8Array): VideoCodec | 'hevc' | undefined {
  for (let at = findStartCode(bytes, 0), next; at !== -1; at = next) {
    next = findStartCode(bytes, at + 3);
    if (next === -1) return undefined;
    const code = bytes[at + 3];
    const following = bytes[next + 3];
    const header = bytes.subarray(at, next);
    if (code === 0xb3 && isSequenceHeader(header, 0) && [0x00, 0xb2, 0xb5, 0xb8].includes(following)) {
      return following === 0xb5 ? 'mpeg2' : 'mpeg1';
    }
    if (code === 0x40 && bytes[at + 4] === 0x01 && following === 0x42 && bytes[next + 4] === 0x01) return 'hevc';
    const isNalNext = following < 0x80 && [6, 7, 8, 13, 15].includes(following & 0x1f);
    if ((code & 0x9f) === 7 && isNalNext && readSps(new NalReader(header, 4, header.length))) return 'avc';
    const isVopNext = [0xb2, 0xb3, 0xb6, 0xb8].includes(following) && next - at < 256;
    if (code >> 4 === 2 && isVopNext && readLayer({ layer: header })) return 'mpeg4';
  }
  return undefined;
}
