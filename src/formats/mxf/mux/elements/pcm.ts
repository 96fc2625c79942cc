import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../../../core/rational.js';
import { layoutOfSpeakers, SOUNDFIELDS, type ChannelLayout } from '../../../../media/channels.js';
import { blockAlign, type PcmFormat } from '../../../../media/pcm-format.js';
import type { TimedProgram, TimedStream } from '../../../../media/timed.js';
import type { PcmTrack } from '../../../../media/track.js';
import { PcmCursor, SILENCE } from '../../../pcm-cursor.js';
import { MAPPING_BYTES } from '../../mappings/mapping.js';
import { mxfMetadataOf } from '../../mappings/native.js';
import { PcmMapping } from '../../mappings/pcm.js';
import { hasD10Sound, type Profile } from '../../profile.js';
import { Element, type HeapRange } from '../element.js';
import type { TrackConfig } from '../layout.js';
import type { BuildContext, DependentElementBuilder, EditUnitContext } from './element-builder.js';

/** A frame at which the cadence begins, and its first sample. */
interface CadenceStart {
  readonly frame: number;
  readonly sample: number;
}

/** Cuts PCM at the cadence of ST 382, with silence wherever the stream has nothing. */
export class PcmElementBuilder implements DependentElementBuilder {
  readonly tracks: TrackConfig[];
  private readonly program: TimedProgram;
  private readonly samplesPerFrame: Rational;
  /** Where one track's samples lie in the stream's. */
  private readonly channel: NonNullable<HeapRange['channel']>;
  /** Every content package has the same number of samples (ST 381-1 Table 1, fixed audio size). */
  private readonly hasFixedBlocks: boolean;
  private readonly blockSamples: number;
  private readonly cadenceStart: CadenceStart;
  private readonly firstSample: number;
  private readonly cursor: PcmCursor;

  constructor(
    private readonly stream: TimedStream,
    readonly track: PcmTrack,
    { program, options }: BuildContext,
  ) {
    const { format } = track;
    const { profile } = options;
    const trackFormat = profile.pcm.hasMonoTracks ? { ...format, channels: 1 } : format;
    this.program = program;
    this.samplesPerFrame = samplesPerEditUnit(format.sampleRate, program.frameRate);
    this.channel = { sampleSize: blockAlign(trackFormat), stride: blockAlign(format) };
    this.hasFixedBlocks = options.wrapping === 'fixed-audio';
    this.blockSamples = Math.ceil(ratioValue(this.samplesPerFrame));

    this.cadenceStart = cadenceStartOf(program, this.samplesPerFrame);
    this.firstSample = this.startOf(program.firstFrame);
    this.cursor = new PcmCursor(stream, format, this.firstSample);

    const mappings = this.createMappings(trackFormat, profile);
    // `D10SoundElementBuilder` takes only the samples, and reports for itself.
    if (!hasD10Sound(profile)) this.reportChanges(mappings[0]);
    this.tracks = this.configsOf(mappings, profile);
  }

  /** The restarted cadence, or a fixed block, may reach into the next frame. */
  isReady(context: EditUnitContext): boolean {
    const needed = this.endOf(context);
    if (scale(this.program.readyUntil, this.samplesPerFrame) >= needed) return true;
    return this.stream.ended || this.cursor.queuedEnd > needed;
  }

  build(context: EditUnitContext, into: Element[]): void {
    const { tracks, samplesPerFrame } = this;
    const start = { samples: this.cursor.position, samplesPerFrame, firstFrame: this.program.firstFrame };
    const ranges = this.cursor.takeUntil(this.endOf(context));
    const beginsBlock = this.hasFixedBlocks && this.blockOf(context.frame) > this.blockOf(context.frame - 1);
    for (let index = 0; index < tracks.length; index++) {
      const element = new Element(this.stream, this.cursor.takenOffset);
      for (const range of ranges) element.add(tracks.length === 1 ? range : this.channelOf(range, index));
      element.start = start;
      if (beginsBlock) element.blockSize = this.blockSamples * this.channel.sampleSize;
      into.push(element);
    }
  }

  isDrainedAt(frame: number): boolean {
    return this.stream.ended && this.cursor.queuedEnd <= this.startOf(frame);
  }

  reportEnd(): Promise<void> {
    return this.cursor.reportEnd(this.program);
  }

  /** A mapping for each track that the stream is stored as: one in all, or one for each channel. */
  private createMappings(trackFormat: PcmFormat, { pcm: rules, keepsDescriptors }: Profile): PcmMapping[] {
    const { track } = this;
    const dropsLabel = rules.dropsCodingLabel && !keepsDescriptors;
    const description = {
      kind: rules.mapping,
      properties: rules.properties?.(trackFormat),
      required: dropsLabel ? { SoundEssenceCoding: undefined } : rules.required,
      burstData: track.burstData,
      native: track.native,
      firstSample: this.firstSample,
      sequenceOffset: (this.program.firstFrame - this.cadenceStart.frame) % this.samplesPerFrame.denominator,
    };
    const trackCount = track.format.channels / trackFormat.channels;
    // A transform may have taken some of the source's channels already, and they no longer count as they did there.
    const isSourceSplit = trackCount > 1 && mxfMetadataOf(track)?.descriptor?.ChannelCount === trackCount;
    return Array.from({ length: trackCount }, (_, index) => {
      return new PcmMapping(trackFormat, { ...description, sourceChannel: isSourceSplit ? index : undefined });
    });
  }

  private reportChanges({ dropped }: PcmMapping): void {
    const { reporter } = this.stream;
    if (dropped.length > 0) reporter.warn('metadata-not-carried', `not carried over: ${dropped.join(', ')}`);
    if (mxfMetadataOf(this.track)?.mapping === MAPPING_BYTES.d10) {
      reporter.inform('mapping-changed', 'the samples of its D-10 sound element are stored as AES3 by ST 382');
    }
  }

  private configsOf(mappings: readonly PcmMapping[], { pcm: rules }: Profile): TrackConfig[] {
    const { name, language, channelLayout, native } = this.track;
    const isSplit = mappings.length > 1;
    const layout = channelLayout ?? (isSplit ? assumedLayoutOf(this.track) : undefined);
    const largestSize = this.blockSamples * this.channel.sampleSize;
    const hasCadence = this.samplesPerFrame.denominator > 1;
    return mappings.map((mapping, index) => ({
      mapping,
      name,
      language,
      channelLayout: isSplit ? layout?.slice(index, index + 1) : layout,
      sourceChannel: isSplit ? index : undefined,
      native,
      fixedSize: hasCadence ? undefined : largestSize,
      paddedSize: rules.padsElements ? largestSize : undefined,
    }));
  }

  private startOf(frame: number): number {
    return this.cadenceStart.sample + scale(frame - this.cadenceStart.frame, this.samplesPerFrame);
  }

  /** A picture goes into the content package whose start is nearest its own. */
  private blockOf(frame: number): number {
    return Math.round((this.startOf(frame) - this.firstSample) / this.blockSamples);
  }

  private endOf({ frame, isLast }: EditUnitContext): number {
    const frameEnd = this.startOf(frame + 1);
    if (!this.hasFixedBlocks) return frameEnd;
    let blocks = this.blockOf(frame) + 1;
    if (isLast) blocks = Math.max(blocks, Math.ceil((frameEnd - this.firstSample) / this.blockSamples));
    return this.firstSample + blocks * this.blockSamples;
  }

  private channelOf({ address, size }: HeapRange, index: number): HeapRange {
    const { channel } = this;
    const channelAddress = address === SILENCE ? SILENCE : address + index * channel.sampleSize;
    return { address: channelAddress, size: (size / channel.stride) * channel.sampleSize, channel };
  }
}

/**
 * The cadence restarts with the file, and the first frame presented keeps its own first sample. Through the files of a
 * split it runs on, since a restart would lose a sample or repeat one.
 */
function cadenceStartOf(program: TimedProgram, samplesPerFrame: Rational): CadenceStart {
  const { edit } = program;
  const { firstFrame, start } = edit.firstPart ?? { firstFrame: program.firstFrame, start: edit.start };
  const preChargeSamples = scale(start - firstFrame, samplesPerFrame);
  return { frame: firstFrame, sample: scale(start, samplesPerFrame) - preChargeSamples };
}

/** A language needs labels, and those of a pair that is split must not call left and right two centres. */
function assumedLayoutOf({ format, language, burstData }: PcmTrack): ChannelLayout | undefined {
  const isStereo = format.channels === SOUNDFIELDS.stereo.length && !burstData;
  return isStereo && language !== undefined ? layoutOfSpeakers(SOUNDFIELDS.stereo) : undefined;
}
