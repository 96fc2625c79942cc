import { PARAMETRIC_STEREO, SBR } from '../../../codecs/aac/config.js';
import { endsInSbr } from '../../../codecs/aac/sbr.js';
import { FIRST_AUDIO_STREAM, PRIVATE_STREAM_1 } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { rational } from '../../../core/rational.js';
import type { Heap } from '../../../kernel/heap.js';
import type { AudioCodec, AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import type { AudioFrame } from '../../../media/packet.js';
import { label } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { MAPPING_BYTES, mpegContainer, mpegElementType, type DescriptorContext, type Mapping } from './mapping.js';

/** How many ADTS frames are searched for SBR data, which only doubles rates up to this one. */
const SBR_SAMPLE = 32;
const MAX_SBR_CORE_RATE = 24000;
const CHANNEL_ASSIGNMENTS = [undefined, '0b04020210010101', '0b04020210010201'];

/** The stream_id that sound of this codec has in PES packets. */
export function audioStreamId(codec: AudioCodec): number {
  return codec.endsWith('ac3') ? PRIVATE_STREAM_1 : FIRST_AUDIO_STREAM;
}

/** MPEG audio and AAC under the MPEG Audio Descriptor (ST 381-2 10.4), and AC-3 under the generic one. */
export class CodedAudioMapping implements Mapping {
  readonly type = 'audio';
  readonly elementType = mpegElementType;
  name?: string;
  private latest: AudioFormat | undefined;
  private hasOneBitRate = true;
  private hasOneLayout = true;
  private channels: number;
  private searched = 0;
  private withSbr = 0;

  /** `format` stands until the first frame comes. `pesStreamId` is given where the elements keep their PES headers. */
  constructor(
    private format: AudioFormat,
    private readonly heap: Heap,
    private readonly reporter: Reporter,
    private readonly pesStreamId?: number,
  ) {
    this.channels = format.channels;
  }

  get codec(): AudioCodec {
    return this.format.codec;
  }

  observe(frame: AudioFrame): void {
    const { format, address, size, sourceOffset } = frame as CodedAudioFrame;
    if (format.aac?.isLatm === false && format.sampleRate <= MAX_SBR_CORE_RATE && this.searched < SBR_SAMPLE) {
      this.searched++;
      if (endsInSbr(this.heap.view(address, size))) this.withSbr++;
    }
    const { latest } = this;
    if (format === latest) return;
    this.latest = format;
    if (!latest || format.codec === 'eac3') this.format = format;
    this.channels = Math.max(format.channels, latest ? this.channels : 0);
    if (!latest) return;
    this.hasOneBitRate &&= format.bitRate === latest.bitRate;
    this.hasOneLayout &&= format.channels === latest.channels && format.isDualMono === latest.isDualMono;
    if (format.channels === latest.channels) return;
    const text = `the sound changes from ${latest.channels} to ${format.channels} channels; the descriptor gives the most`;
    this.reporter.warn('format-varies', text, sourceOffset);
  }

  buildDescriptor({ editRate, wrapping, isFinal }: DescriptorContext): MetadataSet {
    const { format, pesStreamId, channels } = this;
    const hasSbr = 2 * this.withSbr > this.searched;
    const mapping = pesStreamId ? MAPPING_BYTES.pes : MAPPING_BYTES.es;
    const sound: MetadataSet = {
      kind: 'SoundDescriptor',
      SampleRate: editRate,
      EssenceContainer: mpegContainer(mapping, pesStreamId ?? audioStreamId(format.codec), wrapping),
      AudioSamplingRate: rational(format.aac?.outputRate ?? format.sampleRate * (hasSbr ? 2 : 1)),
      ChannelCount: channels,
      QuantizationBits: 16,
      SoundEssenceCoding: label(codingOf(format, hasSbr)),
    };
    if (format.codec.endsWith('ac3')) return sound;
    const assignment = this.hasOneLayout && !format.isDualMono ? CHANNEL_ASSIGNMENTS[channels] : undefined;
    return {
      ...sound,
      kind: 'MPEGAudioDescriptor',
      MPEGAudioBitRate: isFinal && this.hasOneBitRate && format.bitRate ? Math.round(format.bitRate / 1000) : undefined,
      MPEGAudioChannelAssignment: assignment && label(assignment),
    };
  }
}

function codingOf({ codec, sampleRate, aac }: AudioFormat, hasSbr: boolean): string {
  if (codec === 'mp1') return sampleRate < 32000 ? '0104020202030206' : '0104020202030204';
  if (codec === 'mp2' || codec === 'mp3') return '0104020202030205';
  if (!aac) return '0104020202030201';
  if (aac.objectType === PARAMETRIC_STEREO) return '0d04020202040403';
  if (aac.objectType === SBR || hasSbr) return '0d04020202040402';
  return aac.isLatm ? '0d04020202040401' : '0304020202030301';
}
