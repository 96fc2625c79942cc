import { fromHex, viewOf } from '../../core/bytes.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';

const MAX_SIZE = 2 ** 32 - 1;
const INTEGER = 1;
const A_LAW = 6;
const EXTENSIBLE = 0xfffe;
const SUBFORMAT_TAIL = '000000001000800000aa00389b71';
const DS64_SIZE = 28;

/**
 * What comes before `size` bytes of samples; with no size, as for a pipe, it says "to the end". Its length is the
 * same for any size, because a JUNK chunk keeps room for the ds64 chunk of RF64 (EBU Tech 3306).
 */
export function wavHeader(format: PcmFormat, isALaw: boolean, size?: number): Uint8Array {
  const { sampleRate, channels, bitDepth } = format;
  const isExtensible = channels > 2 && !isALaw;
  const formatSize = isExtensible ? 40 : isALaw ? 18 : 16;
  const bytes = new Uint8Array(36 + DS64_SIZE + formatSize);
  const view = viewOf(bytes);
  const riffSize = size === undefined ? MAX_SIZE : bytes.length - 8 + size + (size % 2);
  const isLarge = size !== undefined && riffSize >= MAX_SIZE;
  const chunk = (at: number, id: string, length: number): void => {
    bytes.set(new TextEncoder().encode(id), at);
    view.setUint32(at + 4, length, true);
  };
  chunk(0, isLarge ? 'RF64' : 'RIFF', isLarge ? MAX_SIZE : riffSize);
  chunk(8, 'WAVE', 0);
  chunk(12, isLarge ? 'ds64' : 'JUNK', DS64_SIZE);
  const counts = isLarge ? [riffSize, size, Math.floor(size / blockAlign(format))] : [];
  counts.forEach((count, index) => view.setBigUint64(20 + 8 * index, BigInt(count), true));

  const at = 28 + DS64_SIZE;
  chunk(at - 8, 'fmt ', formatSize);
  view.setUint16(at, isExtensible ? EXTENSIBLE : isALaw ? A_LAW : INTEGER, true);
  view.setUint16(at + 2, channels, true);
  view.setUint32(at + 4, sampleRate, true);
  view.setUint32(at + 8, sampleRate * blockAlign(format), true);
  view.setUint16(at + 12, blockAlign(format), true);
  view.setUint16(at + 14, bitDepth, true);
  // MXF does not say which loudspeaker a channel is for, so the channel mask stays 0.
  if (isExtensible) bytes.set([22, 0, bitDepth, 0, 0, 0, 0, 0, INTEGER, 0, ...fromHex(SUBFORMAT_TAIL)], at + 16);
  chunk(at + formatSize, 'data', isLarge ? MAX_SIZE : (size ?? MAX_SIZE));
  return bytes;
}
