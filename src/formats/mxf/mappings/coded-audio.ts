import { PARAMETRIC_STEREO, SBR } from '../../../codecs/aac/config.js';
import { endsInSbr, MAX_SBR_CORE_RATE } from '../../../codecs/aac/sbr.js';
import { AUDIO_CODECS } from '../../../codecs/codecs.js';
import { MultichannelSearch } from '../../../codecs/mpeg-audio/multichannel.js';
import { MIN_MPEG1_SAMPLE_RATE } from '../../../codecs/mpeg-audio/syntax.js';
import { FIRST_AUDIO_STREAM, isAudioStreamId, PRIVATE_STREAM_1 } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { rational } from '../../../core/rational.js';
import type { Heap } from '../../../kernel/heap.js';
import type { AudioCodec, AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import { speakersOfMask } from '../../../media/channel-mask.js';
import { layoutOfSpeakers, type SoundfieldName } from '../../../media/channels.js';
import type { AudioFrame } from '../../../media/packet.js';
import { SPLIT_ADVICE } from '../../../media/stream.js';
import type { CodedAudioTrack, ProgramMapEntry } from '../../../media/track.js';
import { label } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { carriedCodedAudio } from './carried-sound.js';
import { MAPPING_BYTES, mpegContainer, mpegElementType, type DescriptorContext, type Mapping } from './mapping.js';
import { withMultiplexProperties } from './multiplex-properties.js';
import { mxfMetadataOf } from './native.js';

/** How many ADTS frames are searched for SBR data, which their headers do not announce. */
const SBR_SEARCH_FRAMES = 32;
/** A sound descriptor must give QuantizationBits, though compressed audio has no fixed sample size. */
const NOMINAL_BIT_DEPTH = 16;

/** The sound essence coding labels, from byte 8 on. */
const CODINGS = {
  ac3: '0104020202030201',
  mpeg1Layer1: '0104020202030204',
  // This is the older of layer II's two labels, which every reader knows.
  mpeg1Layer2: '0104020202030205',
  mpeg1Layer3: '0d04020202040103',
  mpeg2Layer1: '0d04020202040201',
  mpeg2Layer2: '0d04020202040202',
  mpeg2Layer3: '0d04020202040203',
  mpeg2Aac: '0304020202030301',
  mpeg4Aac: '0d04020202040401',
  heAac: '0d04020202040402',
  heAacV2: '0d04020202040403',
};

/** The labels for mono and stereo, by channel count. */
const CHANNEL_ASSIGNMENTS: Record<number, string | undefined> = { 1: '0b04020210010101', 2: '0b04020210010201' };

/** Channel configurations 1 and 5 of ST 429-2, which are the register's labels for plain 5.1 and 7.1. */
const SURROUND_ASSIGNMENTS: Partial<Record<SoundfieldName, string>> = {
  '5.1': '0b04020210030101',
  '7.1': '0b04020210030105',
};

/** The stream_id that audio of this codec has in PES packets: the one that it came with, if that is for such audio. */
export function audioStreamId(codec: AudioCodec, sourceId?: number): number {
  if (AUDIO_CODECS[codec].isPrivateStream) return PRIVATE_STREAM_1;
  return sourceId !== undefined && isAudioStreamId(sourceId) ? sourceId : FIRST_AUDIO_STREAM;
}

/** The MPEG Audio Descriptor is for the codecs that travel in an MPEG audio stream, and not in a private one. */
export function usesMpegAudioDescriptor(codec: AudioCodec): boolean {
  return !AUDIO_CODECS[codec].isPrivateStream;
}

/** MPEG audio and AAC under the MPEG Audio Descriptor (ST 381-2 10.4), and AC-3 under the generic one. */
export class CodedAudioMapping implements Mapping {
  readonly type = 'audio';
  readonly elementType = mpegElementType;
  private readonly source: MetadataSet | undefined;
  private readonly sourceStreamId: number | undefined;
  private readonly programMapEntry: ProgramMapEntry | undefined;
  private readonly multichannel = new MultichannelSearch();
  private format: AudioFormat;
  private previousFormat: AudioFormat | undefined;
  private hasConstantBitRate = true;
  private hasConstantLayout = true;
  private maxChannels: number;
  private framesSearched = 0;
  private framesWithSbr = 0;

  /**
   * The descriptor describes the track's format until a frame has been observed. `pesStreamId` is given where the elements keep
   * their PES headers.
   */
  constructor(
    track: Pick<CodedAudioTrack, 'format' | 'native' | 'pesStreamId' | 'programMapEntry'>,
    private readonly heap: Heap,
    private readonly reporter: Reporter,
    private readonly pesStreamId?: number,
  ) {
    const { format } = track;
    const source = mxfMetadataOf(track)?.descriptor;
    // The descriptor that a repair makes for essence with no metadata has only a container label.
    this.source = source?.ChannelCount === undefined ? undefined : source;
    this.sourceStreamId = track.pesStreamId;
    this.programMapEntry = track.programMapEntry;
    this.format = format;
    this.maxChannels = format.channels;
  }

  get codec(): AudioCodec {
    return this.format.codec;
  }

  observe(frame: AudioFrame): void {
    const codedFrame = frame as CodedAudioFrame;
    const { format } = codedFrame;
    this.searchForSbr(codedFrame);
    if (!this.multichannel.isDone) this.multichannel.push(this.heap.view(frame.address, frame.size), format);
    if (format === this.previousFormat) return;
    if (this.previousFormat) {
      this.observeChange(this.previousFormat, codedFrame);
    } else {
      this.format = format;
      this.maxChannels = format.channels;
    }
    this.previousFormat = format;
  }

  buildDescriptor(context: DescriptorContext): MetadataSet {
    const made = this.describe(context);
    const descriptor = this.source ? carriedCodedAudio(this.source, made).descriptor : made;
    return withMultiplexProperties(descriptor, { programMapEntry: this.programMapEntry });
  }

  /** Reports what the source's descriptor said wrongly. Call it when all is observed. */
  reportEnd(context: DescriptorContext): void {
    const changes = this.source ? carriedCodedAudio(this.source, this.describe(context)).changes : [];
    if (changes.length === 0) return;
    this.reporter.warn('descriptor-corrected', `the descriptor now goes by the bitstream: ${changes.join('; ')}`);
  }

  /** The descriptor that the bitstream gives. */
  private describe({ editRate, wrapping, isFinal }: DescriptorContext): MetadataSet {
    const { format, pesStreamId } = this;
    const hasSbr = this.framesWithSbr > this.framesSearched / 2;
    const mapping = pesStreamId ? MAPPING_BYTES.pes : MAPPING_BYTES.es;
    const streamId = pesStreamId ?? audioStreamId(format.codec, this.sourceStreamId);
    const { extension } = this.multichannel;
    const outputRate = format.aac?.outputRate ?? format.sampleRate * (hasSbr ? 2 : 1);
    const descriptor: MetadataSet = {
      kind: 'SoundDescriptor',
      SampleRate: editRate,
      EssenceContainer: mpegContainer(mapping, streamId, wrapping),
      AudioSamplingRate: rational(outputRate),
      ChannelCount: this.maxChannels + (extension?.extraChannels ?? 0),
      QuantizationBits: NOMINAL_BIT_DEPTH,
      SoundEssenceCoding: label(codingOf(format, hasSbr, extension !== undefined)),
    };
    if (!usesMpegAudioDescriptor(format.codec)) return descriptor;
    return {
      ...descriptor,
      kind: 'MPEGAudioDescriptor',
      MPEGAudioBitRate: isFinal ? this.constantKilobitRate() : undefined,
      MPEGAudioChannelAssignment: this.channelAssignment(),
    };
  }

  private searchForSbr({ format, address, size }: CodedAudioFrame): void {
    const isAdts = format.aac !== undefined && !format.aac.isLatm;
    const mayHaveSbr = isAdts && format.sampleRate <= MAX_SBR_CORE_RATE;
    if (!mayHaveSbr || this.framesSearched >= SBR_SEARCH_FRAMES) return;
    this.framesSearched++;
    if (endsInSbr(this.heap.view(address, size))) this.framesWithSbr++;
  }

  private observeChange(previous: AudioFormat, { format, sourceOffset }: CodedAudioFrame): void {
    // A stream that mixes AC-3 and E-AC-3 frames is described as E-AC-3.
    if (format.codec === 'eac3') this.format = format;
    this.maxChannels = Math.max(this.maxChannels, format.channels);
    if (format.bitRate !== previous.bitRate) this.hasConstantBitRate = false;
    if (format.isDualMono !== previous.isDualMono || format.channelMask !== previous.channelMask) {
      this.hasConstantLayout = false;
    }
    if (format.channels === previous.channels) return;
    this.hasConstantLayout = false;
    const change = `the sound changes from ${previous.channels} to ${format.channels} channels`;
    this.reporter.warn('format-varies', `${change}; the descriptor gives the most. ${SPLIT_ADVICE}`, sourceOffset);
  }

  private constantKilobitRate(): number | undefined {
    const { bitRate } = this.format;
    return this.hasConstantBitRate && bitRate ? Math.round(bitRate / 1000) : undefined;
  }

  private channelAssignment(): string | undefined {
    if (!this.hasConstantLayout || this.format.isDualMono) return undefined;
    const isMonoOrStereo = this.maxChannels <= 2 && !this.multichannel.extension;
    const soundfield = this.surroundField();
    const assignment = isMonoOrStereo
      ? CHANNEL_ASSIGNMENTS[this.maxChannels]
      : soundfield && SURROUND_ASSIGNMENTS[soundfield];
    return assignment === undefined ? undefined : label(assignment);
  }

  private surroundField(): SoundfieldName | undefined {
    const { channels, channelMask } = this.format;
    if (channels === 2 && this.multichannel.extension?.makesFivePointOne) return '5.1';
    if (channelMask === undefined) return undefined;
    return layoutOfSpeakers(speakersOfMask(channelMask, channels))[0]?.soundfield?.name;
  }
}

function codingOf({ codec, sampleRate, aac }: AudioFormat, hasSbr: boolean, isMultichannel: boolean): string {
  const isMpeg2 = sampleRate < MIN_MPEG1_SAMPLE_RATE || isMultichannel;
  if (codec === 'mp1') return isMpeg2 ? CODINGS.mpeg2Layer1 : CODINGS.mpeg1Layer1;
  if (codec === 'mp2') return isMpeg2 ? CODINGS.mpeg2Layer2 : CODINGS.mpeg1Layer2;
  if (codec === 'mp3') return isMpeg2 ? CODINGS.mpeg2Layer3 : CODINGS.mpeg1Layer3;
  if (!aac) return CODINGS.ac3;
  if (aac.objectType === PARAMETRIC_STEREO) return CODINGS.heAacV2;
  if (aac.objectType === SBR || hasSbr) return CODINGS.heAac;
  // FFmpeg 5.1 takes sound under any label of MPEG-4 AAC for layer II, so plain ADTS keeps MPEG-2's, whatever its ID bit.
  return aac.isLatm ? CODINGS.mpeg4Aac : CODINGS.mpeg2Aac;
}
