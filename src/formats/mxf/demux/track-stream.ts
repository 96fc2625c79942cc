import { avcIntraHeaderEnd, avcIntraHeaderOf } from '../../../codecs/avc/avc-intra.js';
import { isAudioCodec } from '../../../codecs/codecs.js';
import { ParsedAudioQueue } from '../../../codecs/parsed-audio.js';
import type { Parser } from '../../../codecs/parser.js';
import { PassthroughParser } from '../../../codecs/passthrough-parser.js';
import { ConvertingPcmParser } from '../../../codecs/pcm/converting-parser.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import { Arena, type BlockSlice } from '../../../kernel/shared-block.js';
import type { Job } from '../../../media/job.js';
import type { ClockSegment, Timestamp } from '../../../media/packet.js';
import type { Reader } from '../../../media/stream.js';
import {
  createALawParser,
  createTimedTrackParser,
  type TrackParser,
  type UnprobedStream,
} from '../../parser-stream.js';
import { soundContentsOf } from '../mappings/carried-sound.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { multiplexLabelsOf } from '../mappings/multiplex-properties.js';
import type { MxfTrackMetadata } from '../mappings/native.js';
import { parameterSetsOfCoding } from '../mappings/picture-coding.js';
import type { MetadataSet } from '../metadata/model.js';
import type { FileOutline } from '../profile.js';
import { isExpandableALaw } from './carried-tracks.js';
import { createHeaderParser } from './header-parser.js';
import type { EssenceTrack } from './packages.js';
import type { StoredPacket } from './packetizers/packetizer.js';
import { strayKeySize } from './payload.js';

/** The bounds of MPEG audio, AAC and AC-3, against which a descriptor's claims are checked. */
const MIN_CODED_SAMPLE_RATE = 7350;
const MAX_CODED_SAMPLE_RATE = 96_000;
const MAX_CODED_CHANNELS = 48;

/** The frames that an MXF input's packets are timed in. Every track has the same origin along them. */
export interface FrameGrid {
  frameRate: Rational;
  /** It lies in mid-frame where a file of field edit units starts with a second field. */
  origin: number;
  /** The frame at which reading starts. */
  firstFrame: number;
  /** A-law is cut between samples and given as PCM, and not copied an element to a frame. */
  expandsALaw?: boolean;
  /** AVC-Intra that has no parameter sets gets those of its label, and is not copied as it is. */
  needsParameterSets?: boolean;
}

/** A stream for each chosen track, in the same order, and the grid that they are timed on. */
export interface StartedStreams {
  readonly streams: UnprobedStream[];
  readonly grid: FrameGrid;
}

/** Makes one track's stored packets into a pipeline's, each with its time on the frame grid. No payload is copied. */
export class TrackStream {
  readonly parser: Parser;
  private readonly trackParser: TrackParser;
  private readonly segment: ClockSegment;
  private readonly framesPerEditUnit: number;
  /** The frame at which the track's first stored edit unit lies. */
  private readonly startFrame: number;
  /** The frame at which the latest packet ends, even an empty one. */
  private endFrame = 0;
  private hasBegun = false;
  /** It takes the place of each picture's own header, in AVC-Intra that is given parameter sets. */
  private readonly intraHeader: Uint8Array | undefined;
  private readonly arena: Arena;

  constructor(
    private readonly track: EssenceTrack,
    private readonly grid: FrameGrid,
    private readonly job: Job,
  ) {
    const trackJob = { ...job, reporter: job.reporter.about(`track ${track.number}`) };
    const isExpanded = grid.expandsALaw && isExpandableALaw(track);
    this.intraHeader = grid.needsParameterSets ? impliedHeaderOf(track) : undefined;
    this.arena = new Arena(job.kernel.heap);
    const isCopied = track.lacksParameterSets === true && !this.intraHeader;
    this.trackParser = isExpanded ? createALawParser(track.pcm!, trackJob) : createParser(track, isCopied, trackJob);
    this.parser = this.trackParser.parser;
    this.segment = { rate: grid.frameRate, timestampOffset: 0, isDecodeOrder: true };
    this.framesPerEditUnit = ratioValue(grid.frameRate) / ratioValue(track.editRate);
    this.startFrame = grid.origin - track.origin * this.framesPerEditUnit;
  }

  asUnprobed(reader: Reader, file: FileOutline): UnprobedStream {
    const { codec, name, number, language, presentation, channelLayout, burstData } = this.track;
    const { descriptor, mapping, trackNumber, stored } = this.track;
    const native: MxfTrackMetadata = {
      format: 'mxf',
      contents: this.track.pcm && soundContentsOf(descriptor!),
      descriptor,
      mapping,
      trackNumber,
      stored,
      channelLayout,
      language,
      file,
    };
    const holdsPesPackets = this.track.type === 'data' && mapping === MAPPING_BYTES.pes;
    const multiplexLabels = { ...multiplexLabelsOf(descriptor), holdsPesPackets };
    const labels = {
      codec,
      name,
      number,
      language,
      presentation,
      channelLayout,
      burstData,
      native,
      ...multiplexLabels,
    };
    if (this.parser instanceof ConvertingPcmParser) Object.assign(labels, { codec: 'pcm', native: undefined });
    const statedSound = statedSoundOf(descriptor);
    return { ...this.trackParser, labels, reader, statedSound, endPosition: () => this.endPosition() };
  }

  push(packet: StoredPacket): void {
    const { parser, grid } = this;
    const { sound, position, offset } = packet;
    const framesPerSample = sound ? ratioValue(grid.frameRate) / sound.sampleRate : 0;
    const time = this.startFrame + (sound ? sound.sample * framesPerSample : position * this.framesPerEditUnit);
    this.endFrame = time + (sound ? sound.samples * framesPerSample : Math.min(1, this.framesPerEditUnit));

    const payload = this.trackParser.kind === 'video' ? this.withoutStrayKey(packet) : packet.payload;
    // A restarted PCM cadence may want a sample from before the first frame.
    const firstWanted = this.track.pcm ? grid.firstFrame - 1 : grid.firstFrame;
    if (payload.size === 0 || this.endFrame <= firstWanted) return;

    const timestamp = { time, segment: this.segment };
    if (parser instanceof ParsedAudioQueue) {
      parser.pushFrame(packet, timestamp);
      return;
    }
    if (this.intraHeader) return this.pushWithHeader(this.intraHeader, payload, offset, timestamp);
    if (!this.hasBegun && this.trackParser.kind === 'video') this.supplyParameterSets(payload, offset);
    this.hasBegun = true;
    parser.beginContainerPacket(offset, timestamp);
    parser.pushSlice(payload);
  }

  /** A last field that has no second still takes a frame. */
  private endPosition(): number {
    return this.track.hasFieldUnits ? Math.ceil(this.endFrame) : this.endFrame;
  }

  private withoutStrayKey({ payload, offset }: StoredPacket): BlockSlice {
    const straySize = strayKeySize(payload.bytes);
    if (straySize === 0) return payload;
    this.parser.reporter.inform('bytes-skipped', 'left out a stray key and length before a picture', offset);
    return payload.subslice(straySize);
  }

  private pushWithHeader(header: Uint8Array, picture: BlockSlice, offset: number, timestamp: Timestamp): void {
    const { parser } = this;
    if (!this.hasBegun) {
      const text =
        'its pictures have no parameter sets, so those that their class of AVC-Intra fixes are put before them';
      parser.reporter.inform('headers-repeated', text, offset);
    }
    this.hasBegun = true;
    const headerEnd = avcIntraHeaderEnd(picture.bytes);
    parser.beginContainerPacket(offset, timestamp);
    parser.pushSlice(this.arena.store(header));
    parser.pushSlice(picture.subslice(headerEnd));
  }

  /** After a seek, the first key frame may lack the parameter sets that the file gave earlier. */
  private supplyParameterSets(firstPicture: BlockSlice, offset: number): void {
    const { kernel } = this.job;
    const { reporter } = this.parser;
    const headerParser = createHeaderParser(this.track, kernel, reporter.muted()).parser;
    const picture = headerParser.parseHeaders(firstPicture).at(0);
    if (!picture?.isKeyFrame || picture.hasParameterSets || picture.parameterSets.length === 0) return;
    const text = 'the first picture stored has no headers, so those in force are put before it';
    reporter.inform('headers-repeated', text, offset);
    this.parser.pushSlice(this.arena.store(picture.parameterSets));
  }
}

function impliedHeaderOf({ lacksParameterSets, descriptor }: EssenceTrack): Uint8Array | undefined {
  const parameterSets = lacksParameterSets ? parameterSetsOfCoding(descriptor?.PictureEssenceCoding) : undefined;
  return parameterSets && avcIntraHeaderOf(parameterSets);
}

function createParser({ codec, type, pcm }: EssenceTrack, isCopied: boolean, job: Job): TrackParser {
  const { kernel, reporter } = job;
  if (isAudioCodec(codec)) {
    return { kind: 'coded-audio', type: 'audio', parser: new ParsedAudioQueue(kernel, reporter) };
  }
  const parsed = isCopied ? undefined : createTimedTrackParser(codec, job, pcm);
  return parsed ?? { kind: 'passthrough', type, parser: new PassthroughParser(kernel, reporter) };
}

function statedSoundOf(descriptor: MetadataSet | undefined): UnprobedStream['statedSound'] {
  const { AudioSamplingRate, ChannelCount: channels = 0 }: Partial<MetadataSet> = descriptor ?? {};
  const sampleRate = AudioSamplingRate ? ratioValue(AudioSamplingRate) : 0;
  const isRatePlausible =
    Number.isInteger(sampleRate) && sampleRate >= MIN_CODED_SAMPLE_RATE && sampleRate <= MAX_CODED_SAMPLE_RATE;
  const isCountPlausible = channels > 0 && channels <= MAX_CODED_CHANNELS;
  return isRatePlausible && isCountPlausible ? { sampleRate, channels } : undefined;
}
