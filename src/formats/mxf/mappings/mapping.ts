import type { Rational } from '../../../core/rational.js';
import type { TrackType } from '../../../media/packet.js';
import { containerLabel } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';

/** Byte 16 of an MPEG container label (ST 381-1 Table 6). */
export const WRAPPING_BYTES = {
  frame: 0x01,
  clip: 0x02,
  stripe: 0x03,
  pes: 0x04,
  'fixed-audio': 0x05,
  splice: 0x06,
  'closed-gop': 0x07,
  slave: 0x08,
  unconstrained: 0x7f,
} as const;

/** Where one content package ends and the next begins. docs/wrappings.md describes each. */
export type Wrapping = keyof typeof WRAPPING_BYTES;

/** Byte 14 of a container label. */
export const MAPPING_BYTES = {
  d10: 0x01,
  es: 0x04,
  wave: 0x06,
  pes: 0x07,
  ps: 0x08,
  ts: 0x09,
  alaw: 0x0a,
  nal: 0x0f,
  avc: 0x10,
};

export function isMpegMapping(mapping: number): boolean {
  const { es, pes, nal, avc } = MAPPING_BYTES;
  return isWholeMultiplex(mapping) || [es, pes, nal, avc].includes(mapping);
}

export function isWholeMultiplex(mapping: number): boolean {
  return mapping === MAPPING_BYTES.ps || mapping === MAPPING_BYTES.ts;
}

export interface DescriptorContext {
  editRate: Rational;
  wrapping: Wrapping;
  /** Every unit has been seen, so the descriptor may speak of the whole stream. */
  isFinal: boolean;
}

/** How one stream appears in a file. */
export interface Mapping {
  readonly type: TrackType;
  readonly codec: string;
  name?: string;
  /** Byte 15 of the element key. */
  elementType(wrapping: Wrapping): number;
  /** Its file descriptor, with the container label. */
  buildDescriptor(file: DescriptorContext): MetadataSet;
}

/** ST 381-2 Tables 1 to 3. */
export function mpegElementType(wrapping: Wrapping): number {
  return wrapping === 'frame' ? 0x05 : wrapping === 'clip' ? 0x06 : 0x07;
}

/** ST 381-2 Table 4. `streamId` is what the stream has, or would have, in PES packets. */
export function mpegContainer(mapping: number, streamId: number, wrapping: Wrapping): string {
  return containerLabel(
    mapping === MAPPING_BYTES.avc ? 0x0a : 0x02,
    mapping,
    streamId & 0x7f,
    WRAPPING_BYTES[wrapping],
  );
}
