import { rational } from '../../../core/rational.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import type { BurstData, TrackLabels } from '../../../media/track.js';
import { containerLabel } from '../metadata/labels.js';
import type { MetadataSet, Properties, PropertyName } from '../metadata/model.js';
import { burstProperties } from './burst-data.js';
import { carriedPcm, type CarriedSound, type PcmExcerpt } from './carried-sound.js';
import { MAPPING_BYTES, type DescriptorContext, type Mapping, type Wrapping } from './mapping.js';
import { mxfMetadataOf } from './native.js';

export type PcmMappingKind = 'wave' | 'aes3';
/** ST 382 has one code for all the custom wrappings, so they all count as unconstrained. */
type PcmWrapping = Extract<Wrapping, 'frame' | 'clip' | 'unconstrained'>;

/** Byte 15 of the container label (ST 382 Table 6) and of the element key (Table 1). */
const PCM_BYTES: Record<PcmMappingKind, Record<PcmWrapping, { label: number; element: number }>> = {
  wave: {
    frame: { label: 0x01, element: 0x01 },
    clip: { label: 0x02, element: 0x02 },
    unconstrained: { label: 0x08, element: 0x0b },
  },
  aes3: {
    frame: { label: 0x03, element: 0x03 },
    clip: { label: 0x04, element: 0x04 },
    unconstrained: { label: 0x09, element: 0x0c },
  },
};

// The versions of the register in which the container labels first appeared.
const LABEL_VERSION = 0x01;
const CUSTOM_LABEL_VERSION = 0x05;
/** SequenceOffset is one byte. */
const MAX_SEQUENCE_OFFSET = 0xff;

/** The wrapping that byte 15 of a PCM container label, or of an element key, stands for. */
export function pcmWrappingOf(field: 'label' | 'element', byte: number): PcmWrapping | undefined {
  const rows = Object.values(PCM_BYTES).flatMap((byWrapping) => Object.entries(byWrapping));
  return rows.find(([, bytes]) => bytes[field] === byte)?.[0] as PcmWrapping | undefined;
}

/** Byte 15 of the element key that goes with byte 15 of a PCM container label. */
export function pcmElementTypeOf(labelByte: number): number | undefined {
  const rows = Object.values(PCM_BYTES).flatMap((byWrapping) => Object.values(byWrapping));
  return rows.find(({ label }) => label === labelByte)?.element;
}

/** The mapping that byte 15 of an element key stands for. */
export function pcmKindOf(elementType: number): PcmMappingKind {
  return Object.values(PCM_BYTES.aes3).some(({ element }) => element === elementType) ? 'aes3' : 'wave';
}

/** What a PCM descriptor is made from, besides the format. */
export interface PcmDescription extends Pick<TrackLabels, 'burstData' | 'native'>, PcmExcerpt {
  /** What a profile asks for. Without it, a track from an MXF file stays as it was, and other sound is Wave. */
  kind?: PcmMappingKind;
  /** A profile's own descriptor values. */
  properties?: Properties;
  /** The values that a profile demands of sound, in place of the source's. */
  required?: Properties;
  /** How many edit units into its cadence, such as 1602, 1601, 1602, 1601, 1602, the first element is. */
  sequenceOffset?: number;
}

/** PCM as Broadcast Wave or AES3 elements (ST 382). */
export class PcmMapping implements Mapping {
  readonly type = 'audio';
  readonly codec = 'pcm';
  private readonly kind: PcmMappingKind;
  private readonly carried: CarriedSound | undefined;
  /** Set where the track carries bursts, and no descriptor that is carried over decides how that is said. */
  private readonly burstData: BurstData | undefined;

  constructor(
    readonly format: PcmFormat,
    private readonly description: PcmDescription = {},
  ) {
    const source = mxfMetadataOf(description)?.descriptor;
    this.carried = source && carriedPcm(source, format, description);
    const isAsItWas = this.carried !== undefined && source?.ChannelCount === format.channels;
    this.burstData = isAsItWas ? undefined : description.burstData;
    // Only the AES3 descriptor has channel status. D-10 sound is AES3 too, in a packing of its own.
    const isAes3 = source?.kind === 'AES3AudioDescriptor' || mxfMetadataOf(description)?.mapping === MAPPING_BYTES.d10;
    const needsAes3 = (this.carried !== undefined && isAes3) || this.burstData !== undefined;
    this.kind = description.kind ?? (needsAes3 ? 'aes3' : 'wave');
  }

  /** What the source's descriptor has and this one cannot, in words. */
  get dropped(): string[] {
    return this.carried?.changes ?? [];
  }

  elementType(wrapping: Wrapping): number {
    return PCM_BYTES[this.kind][simplified(wrapping)].element;
  }

  buildDescriptor(context: DescriptorContext): MetadataSet {
    const { format, kind, burstData } = this;
    const carried = this.carried?.descriptor;
    const wrapping = simplified(context.wrapping);
    const version = wrapping === 'unconstrained' ? CUSTOM_LABEL_VERSION : LABEL_VERSION;
    const burstMarks = burstData ? burstProperties(burstData, format) : {};
    const statedBits = carried?.QuantizationBits ?? 0;
    const descriptor: MetadataSet = {
      ...carried,
      kind: kind === 'wave' ? 'WaveAudioDescriptor' : 'AES3AudioDescriptor',
      SampleRate: context.editRate,
      EssenceContainer: containerLabel(version, MAPPING_BYTES.wave, PCM_BYTES[kind][wrapping].label, 0),
      AudioSamplingRate: rational(format.sampleRate),
      Locked: carried && !this.description.kind ? carried.Locked : true,
      ...this.profileProperties(),
      ChannelCount: format.channels,
      // A sample of 20 bits is stored in 24.
      QuantizationBits: Math.ceil(statedBits / 8) === format.bitDepth / 8 ? statedBits : format.bitDepth,
      BlockAlign: blockAlign(format),
      AverageBytesPerSecond: blockAlign(format) * format.sampleRate,
      ...burstMarks,
    };
    const { sequenceOffset = 0 } = this.description;
    if (sequenceOffset > 0 && sequenceOffset <= MAX_SEQUENCE_OFFSET) descriptor.SequenceOffset = sequenceOffset;
    return descriptor;
  }

  /** Only the values that a profile requires replace those of the source. Its reference level, for one, does not. */
  private profileProperties(): Properties {
    const { properties, required, burstData } = this.description;
    const carried: Properties = { ...this.carried?.descriptor, SampleRate: undefined };
    const offered = { ...properties };
    // A profile's channel status is that of sound, and is no part of another's.
    if (burstData || carried.ChannelStatusMode || carried.FixedChannelStatusData) {
      delete offered.ChannelStatusMode;
      delete offered.FixedChannelStatusData;
    }
    const entries = Object.entries(offered).filter(([name]) => carried[name as PropertyName] === undefined);
    return { ...Object.fromEntries(entries), ...(burstData ? {} : required) };
  }
}

function simplified(wrapping: Wrapping): PcmWrapping {
  return wrapping === 'frame' || wrapping === 'clip' ? wrapping : 'unconstrained';
}
