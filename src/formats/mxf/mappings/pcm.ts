import { rational } from '../../../core/rational.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import { containerLabel } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { MAPPING_BYTES, type DescriptorContext, type Mapping, type Wrapping } from './mapping.js';

/** For frame, clip and custom wrapping: byte 15 of the label (ST 382 Table 6) and of the key (Table 1). */
const FORMS = {
  wave: { labels: [0x01, 0x02, 0x08], elements: [0x01, 0x02, 0x0b] },
  aes3: { labels: [0x03, 0x04, 0x09], elements: [0x03, 0x04, 0x0c] },
};

function columnOf(wrapping: Wrapping): number {
  return wrapping === 'frame' ? 0 : wrapping === 'clip' ? 1 : 2;
}

/** PCM as Broadcast Wave or AES3 elements (ST 382). */
export class PcmMapping implements Mapping {
  readonly type = 'audio';
  readonly codec = 'pcm';
  name?: string;

  constructor(
    readonly format: PcmFormat,
    private readonly form: keyof typeof FORMS = 'wave',
  ) {}

  elementType(wrapping: Wrapping): number {
    return FORMS[this.form].elements[columnOf(wrapping)];
  }

  buildDescriptor({ wrapping }: DescriptorContext): MetadataSet {
    const { format, form } = this;
    const column = columnOf(wrapping);
    return {
      kind: form === 'wave' ? 'WaveAudioDescriptor' : 'AES3AudioDescriptor',
      EssenceContainer: containerLabel(column === 2 ? 5 : 1, MAPPING_BYTES.wave, FORMS[form].labels[column], 0),
      // RDD 9 gives the sampling rate here, where other files give the edit rate.
      ...(form === 'aes3' && { SampleRate: rational(format.sampleRate) }),
      AudioSamplingRate: rational(format.sampleRate),
      Locked: true,
      AudioRefLevel: form === 'aes3' ? 0 : undefined,
      ChannelCount: format.channels,
      QuantizationBits: format.bitDepth,
      BlockAlign: blockAlign(format),
      AverageBytesPerSecond: blockAlign(format) * format.sampleRate,
    };
  }
}
