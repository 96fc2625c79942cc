import { rational } from '../../../core/rational.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import { containerLabel } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';
import { MAPPING_BYTES, type DescriptorContext, type Mapping, type Wrapping } from './mapping.js';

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

/** The wrapping that byte 15 of a PCM container label, or of an element key, stands for. */
export function pcmWrappingOf(field: 'label' | 'element', byte: number): PcmWrapping | undefined {
  const rows = Object.values(PCM_BYTES).flatMap((byWrapping) => Object.entries(byWrapping));
  return rows.find(([, bytes]) => bytes[field] === byte)?.[0] as PcmWrapping | undefined;
}

/** PCM as Broadcast Wave or AES3 elements (ST 382). */
export class PcmMapping implements Mapping {
  readonly type = 'audio';
  readonly codec = 'pcm';

  /** `properties` are a profile's own descriptor values. */
  constructor(
    readonly format: PcmFormat,
    private readonly kind: PcmMappingKind = 'wave',
    private readonly properties: Properties = {},
  ) {}

  elementType(wrapping: Wrapping): number {
    return PCM_BYTES[this.kind][simplified(wrapping)].element;
  }

  buildDescriptor(context: DescriptorContext): MetadataSet {
    const { format, kind } = this;
    const wrapping = simplified(context.wrapping);
    const version = wrapping === 'unconstrained' ? CUSTOM_LABEL_VERSION : LABEL_VERSION;
    return {
      kind: kind === 'wave' ? 'WaveAudioDescriptor' : 'AES3AudioDescriptor',
      EssenceContainer: containerLabel(version, MAPPING_BYTES.wave, PCM_BYTES[kind][wrapping].label, 0),
      AudioSamplingRate: rational(format.sampleRate),
      Locked: true,
      ...this.properties,
      ChannelCount: format.channels,
      QuantizationBits: format.bitDepth,
      BlockAlign: blockAlign(format),
      AverageBytesPerSecond: blockAlign(format) * format.sampleRate,
    };
  }
}

function simplified(wrapping: Wrapping): PcmWrapping {
  return wrapping === 'frame' || wrapping === 'clip' ? wrapping : 'unconstrained';
}
