import { toByteStream } from '../../../codecs/nal/length-prefixed.js';
import { unpackD10Sound } from '../../../codecs/pcm/d10.js';
import { PesStripper } from '../../../codecs/pes/stripper.js';
import { concat } from '../../../core/bytes.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { Arena, BlockSlice } from '../../../kernel/shared-block.js';
import { readKlv } from '../klv/klv.js';
import { isNalUnitStream, MAPPING_BYTES } from '../mappings/mapping.js';
import { flattened } from '../mappings/track-info.js';
import type { EssenceTrack } from './packages.js';

/** The NAL unit stream mappings put a length of this many bytes before each unit. */
const NAL_LENGTH_SIZE = 4;

/** Takes off whatever a mapping puts around a stream's own bytes. `isStart` says that the bytes begin an element. */
export type Unpacker = (bytes: Uint8Array, isStart: boolean) => Uint8Array[];

/** The same for bytes in a heap. The results are parts of the slice, or else copies in an arena. */
export type SliceUnpacker = (value: BlockSlice, isStart: boolean) => BlockSlice[];

/** For pictures and compressed sound. The PCM of D-10 is unpacked only as slices, by the kernel. */
export function createUnpacker(track: EssenceTrack): Unpacker {
  return unpackerOfMapping(track) ?? ((bytes) => [bytes]);
}

export function createSliceUnpacker(track: EssenceTrack, arena: Arena, kernel: Kernel): SliceUnpacker {
  const { mapping, pcm } = track;
  if (mapping === MAPPING_BYTES.d10 && pcm) return (value) => [unpackD10Sound(value, pcm, kernel, arena)];
  const unpack = unpackerOfMapping(track);
  if (!unpack) return (value) => [value];
  return (value, isStart) => {
    const { bytes } = value;
    return unpack(bytes, isStart).map((part) => {
      // An unpacker returns either views of its argument or one new array, so storing that detaches no other part.
      if (part.buffer !== bytes.buffer) return arena.store(part);
      const from = part.byteOffset - bytes.byteOffset;
      return value.subslice(from, from + part.length);
    });
  };
}

/** Undefined where the elements hold the stream as it is. */
function unpackerOfMapping({ mapping, type, pcm, wrapping }: EssenceTrack): Unpacker | undefined {
  if (mapping === MAPPING_BYTES.pes && type !== 'data') {
    const stripper = new PesStripper();
    return (bytes, isStart) => stripper.strip(bytes, isStart);
  }
  if (mapping === MAPPING_BYTES.d10 && !pcm) return (bytes) => [withoutStrayKey(bytes)];
  if (isNalUnitStream(mapping) && wrapping === 'frame') {
    return (bytes) => [toByteStream(bytes, NAL_LENGTH_SIZE) ?? bytes];
  }
  return undefined;
}

/** D-10 that came through QuickTime has a second key and length inside each element. This is their size, or 0. */
export function strayKeySize(bytes: Uint8Array): number {
  const klv = readKlv(bytes, 0, bytes.length, 0);
  return typeof klv === 'string' ? 0 : klv.valueOffset;
}

export function withoutStrayKey(bytes: Uint8Array): Uint8Array {
  const size = strayKeySize(bytes);
  return size === 0 ? bytes : bytes.subarray(size);
}

export function joined(parts: Uint8Array[]): Uint8Array {
  return parts.length === 1 ? parts[0] : concat(parts);
}

/** Sony's MPEG-4 proxies keep their headers in the descriptor alone. */
export function descriptorHeaders({ descriptor }: EssenceTrack): Uint8Array | undefined {
  return flattened(descriptor).SonyDecoderConfiguration;
}
