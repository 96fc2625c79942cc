import { toByteStream } from '../../../codecs/nal/length-prefixed.js';
import { unpackD10Sound } from '../../../codecs/pcm/d10.js';
import { PesStripper } from '../../../codecs/pes/stripper.js';
import { concat } from '../../../core/bytes.js';
import { readKlv } from '../klv/klv.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { flattened } from '../mappings/track-info.js';
import type { EssenceTrack } from './packages.js';

/** Takes off whatever a mapping puts around a stream's own bytes. */
export type Unpacker = (bytes: Uint8Array, isStart: boolean) => Uint8Array[];

export function createUnpacker({ mapping, type, pcm, wrapping }: EssenceTrack): Unpacker {
  if (mapping === MAPPING_BYTES.pes && type !== 'data') {
    const stripper = new PesStripper();
    return (bytes, isStart) => stripper.strip(bytes, isStart);
  }
  if (mapping === MAPPING_BYTES.d10) return (bytes) => [pcm ? unpackD10Sound(bytes, pcm) : withoutStrayKey(bytes)];
  if (mapping === MAPPING_BYTES.nal && wrapping === 'frame') return (bytes) => [toByteStream(bytes, 4) ?? bytes];
  return (bytes) => [bytes];
}

/** D-10 that came through QuickTime has a second key and length inside each element. */
export function withoutStrayKey(bytes: Uint8Array): Uint8Array {
  const klv = readKlv(bytes, 0, bytes.length, 0);
  return typeof klv === 'string' ? bytes : bytes.subarray(klv.valueOffset);
}

export function joined(parts: Uint8Array[]): Uint8Array {
  return parts.length === 1 ? parts[0] : concat(parts);
}

/** Sony's MPEG-4 proxies keep their headers in the descriptor alone. */
export function descriptorHeaders({ descriptor }: EssenceTrack): Uint8Array | undefined {
  return flattened(descriptor).SonyDecoderConfiguration;
}
