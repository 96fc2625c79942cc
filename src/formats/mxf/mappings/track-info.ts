import { rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { ScanType, TrackType } from '../../../media/packet.js';
import type { MetadataSet, Properties } from '../metadata/model.js';
import { burstDataOf } from './burst-data.js';
import { languageOf } from './language.js';
import {
  FIRST_FIELD_DOMINANT,
  FULL_FRAME,
  SECOND_FIELD_DOMINANT,
  SEGMENTED_FRAME,
  SEPARATE_FIELDS,
} from './picture-descriptor.js';

/** What a track holds. A field is absent where it does not apply or is not known. */
export interface TrackInfo {
  /** Its place among the file's essence tracks, from 1. */
  number: number;
  type: TrackType;
  /** Such as `mpeg2`, `avc`, `pcm` or `aac`; docs/api.md lists them. */
  codec: string;
  name?: string;
  language?: string;
  /** The size of the frame that is shown. */
  width?: number;
  height?: number;
  aspectRatio?: Rational;
  scan?: ScanType | 'interlaced';
  chroma?: string;
  /** Bits in a picture component or a PCM sample. */
  bitDepth?: number;
  sampleRate?: number;
  channels?: number;
  /** Bits a second, as the descriptor states it. */
  bitRate?: number;
  gop?: GopInfo;
  /** Of its essence, in hex, where the `checksum` option asks for it. */
  checksum?: string;
}

/** A long-GOP stream's structure, as far as its descriptor gives it. */
export interface GopInfo {
  maxLength?: number;
  maxBFrames?: number;
  closed?: boolean;
  identical?: boolean;
}

/** By horizontal and vertical subsampling. */
const CHROMAS: Record<string, string | undefined> = { '1,1': '4:4:4', '2,1': '4:2:2', '2,2': '4:2:0', '4,1': '4:1:1' };

export function trackInfo(
  number: number,
  { type, codec, name, language }: { type: TrackType; codec: string; name?: string; language?: string },
  descriptor?: MetadataSet,
): TrackInfo {
  const properties = flattened(descriptor);
  let details: Partial<TrackInfo> = {};
  if (type === 'video') details = videoDetails(properties);
  else if (type === 'audio') details = audioDetails(properties, codec);
  // Dolby E is stored and wrapped as PCM, but a caller who took it for that would play noise.
  const isDolbyE = codec === 'pcm' && descriptor !== undefined && burstDataOf(descriptor) === 'dolby-e';
  return withoutUndefined({
    number,
    type,
    codec: isDolbyE ? 'dolby-e' : codec,
    name: name || undefined,
    language: language ?? languageOf(name, descriptor),
    ...details,
  });
}

/** A descriptor's properties together with those of its sub-descriptors. */
export function flattened(descriptor: Properties | undefined): MetadataSet {
  return Object.assign({}, ...(descriptor?.SubDescriptors ?? []), descriptor) as MetadataSet;
}

/** How many times a descriptor's heights go into a frame's. */
export function fieldsPerHeight({ FrameLayout }: MetadataSet): number {
  return FrameLayout === SEPARATE_FIELDS || FrameLayout === SEGMENTED_FRAME ? 2 : 1;
}

/** A size or rate of 0 says nothing, so it gives way to the next property that could tell. */
function videoDetails(set: MetadataSet): Partial<TrackInfo> {
  const aspect = set.AspectRatio;
  const height = set.DisplayHeight || set.SampledHeight || set.StoredHeight;
  return {
    width: set.DisplayWidth || set.SampledWidth || set.StoredWidth,
    height: height && height * fieldsPerHeight(set),
    aspectRatio: aspect?.numerator && aspect.denominator ? rational(aspect.numerator, aspect.denominator) : undefined,
    scan: scanOf(set),
    chroma: CHROMAS[`${set.HorizontalSubsampling},${set.VerticalSubsampling ?? 1}`],
    bitDepth: set.ComponentDepth,
    bitRate: (set.BitRate ?? set.AVCMaxBitRate ?? set.HEVCMaxBitRate ?? set.MPEG4BitRate) || undefined,
    gop: gopInfoOf(set),
  };
}

export function scanOf({ FrameLayout, FieldDominance }: MetadataSet): TrackInfo['scan'] {
  if (FrameLayout === undefined) return undefined;
  if (FrameLayout === FULL_FRAME || FrameLayout === SEGMENTED_FRAME) return 'progressive';
  if (FieldDominance === FIRST_FIELD_DOMINANT) return 'top-field-first';
  if (FieldDominance === SECOND_FIELD_DOMINANT) return 'bottom-field-first';
  return 'interlaced';
}

function gopInfoOf(set: MetadataSet): GopInfo | undefined {
  const gop = withoutUndefined({
    maxLength: (set.MaxGOP ?? set.AVCMaxGOP ?? set.HEVCMaxGOP ?? set.MPEG4MaxGOV) || undefined,
    maxBFrames: set.MaxBPictureCount ?? set.AVCMaxBPictureCount ?? set.HEVCMaxBPictureCount ?? set.MPEG4BVOPCount,
    closed: set.ClosedGOP ?? set.AVCClosedGOP ?? set.HEVCClosedGOP ?? set.MPEG4ClosedGOV,
    identical: set.IdenticalGOP ?? set.AVCIdenticalGOP ?? set.HEVCIdenticalGOP ?? set.MPEG4IdenticalGOV,
  });
  return Object.keys(gop).length > 0 ? gop : undefined;
}

function audioDetails(set: MetadataSet, codec: string): Partial<TrackInfo> {
  const { AudioSamplingRate: samplingRate, MPEGAudioBitRate: kilobitRate } = set;
  return {
    sampleRate: samplingRate?.denominator ? Math.round(ratioValue(samplingRate)) : undefined,
    channels: set.ChannelCount,
    bitDepth: codec === 'pcm' || codec === 'alaw' ? set.QuantizationBits : undefined,
    bitRate: kilobitRate === undefined ? undefined : 1000 * kilobitRate,
  };
}

export function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
