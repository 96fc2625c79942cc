import type { PcmFormat } from '../../media/pcm-format.js';

/** How the payload of one PES packet holds PCM, as its audio header says. */
export interface PcmPacking {
  /** The format of the unpacked samples. */
  format: PcmFormat;
  /** The size of the audio header, with which the payload begins. */
  headerSize: number;
  /** How many bytes lie between the header and the sample that the packet's PTS belongs to. */
  ptsOffset: number;
  /** The size of a group: the smallest run of bytes that can be unpacked alone. */
  groupSize: number;
  /** How many bytes of plain PCM a group gives. */
  unpackedGroupSize: number;
  unpackGroup(source: Uint8Array, sourceAt: number, target: Uint8Array, targetAt: number): void;
}

/** The bytes that an unpacked sample takes. Samples of 20 bits are widened to 24. */
export function unpackedSampleSize(bits: number): number {
  return Math.ceil(bits / 8);
}
