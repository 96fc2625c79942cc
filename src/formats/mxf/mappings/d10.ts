import { hexByte } from '../../../core/bytes.js';
import { rational } from '../../../core/rational.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import { byteOf, CONTAINER_ITEM, containerLabel, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { MAPPING_BYTES, type DescriptorContext, type Mapping } from './mapping.js';

// The D-10 mapping (ST 386): an MPEG-2 picture of constant size, and one element with eight channels of AES3 (ST 331).

// Bytes 13 and 15 of the element keys. They are those of SDTI-CP items.
export const CP_PICTURE_ITEM = 0x05;
export const D10_PICTURE_ELEMENT = 0x01;
const CP_SOUND_ITEM = 0x06;
const AES3_ELEMENT = 0x10;

/** Byte 16 of the container label. */
const DEFINED_TEMPLATE = 0x01;

/** The container label that goes with a coding label. Both number the bit rates and line standards alike. */
export function d10ContainerOf(coding: string): string {
  return containerLabel(1, MAPPING_BYTES.d10, byteOf(coding, 16), DEFINED_TEMPLATE);
}

export function isD10Container(container: string | undefined): boolean {
  return itemOf(container).startsWith(CONTAINER_ITEM + hexByte(MAPPING_BYTES.d10));
}

/** The sound element of D-10, under a generic sound descriptor. */
export class D10SoundMapping implements Mapping {
  readonly type = 'audio';
  readonly codec = 'pcm';

  /** `container` is the picture's label, which stands for both. `carried` is what is kept of a source's descriptor. */
  constructor(
    private readonly format: PcmFormat,
    private readonly container: string,
    private readonly carried: MetadataSet | undefined,
  ) {}

  elementType(): number {
    return AES3_ELEMENT;
  }

  itemType(): number {
    return CP_SOUND_ITEM;
  }

  buildDescriptor({ editRate }: DescriptorContext): MetadataSet {
    const { format, carried } = this;
    return {
      ...carried,
      kind: 'SoundDescriptor',
      SampleRate: editRate,
      EssenceContainer: this.container,
      AudioSamplingRate: rational(format.sampleRate),
      Locked: carried ? carried.Locked : true,
      ChannelCount: format.channels,
      QuantizationBits: carried?.QuantizationBits ?? format.bitDepth,
    };
  }
}
