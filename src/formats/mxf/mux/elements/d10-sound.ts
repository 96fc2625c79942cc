import { d10SoundHeader, d10SoundSize } from '../../../../codecs/pcm/d10.js';
import { commonValue } from '../../../../core/lists.js';
import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../../../core/rational.js';
import type { GatherWriter } from '../../../../kernel/gather-writer.js';
import { AES3_CHANNELS } from '../../../../kernel/tables.js';
import type { ChannelLayout } from '../../../../media/channels.js';
import { blockAlign, type PcmFormat } from '../../../../media/pcm-format.js';
import type { TimedStream } from '../../../../media/timed.js';
import type { PcmTrack } from '../../../../media/track.js';
import { SILENCE } from '../../../pcm-cursor.js';
import { carriedPcm } from '../../mappings/carried-sound.js';
import { D10SoundMapping } from '../../mappings/d10.js';
import { MAPPING_BYTES } from '../../mappings/mapping.js';
import { mxfMetadataOf } from '../../mappings/native.js';
import { Element, type HeapRange } from '../element.js';
import type { TrackConfig } from '../layout.js';
import type { BuildContext, DependentElementBuilder, EditUnitContext } from './element-builder.js';
import { PcmElementBuilder } from './pcm.js';

const SAMPLE_RATE = 48000;
/** The channels that a descriptor may state. The element has room for eight in any case. */
export const D10_CHANNEL_COUNTS = [4, AES3_CHANNELS];
const LEAST_BIT_DEPTH = 16;

/** One PCM stream, and the first of the element's channels that it takes. */
interface ChannelSource {
  readonly builder: PcmElementBuilder;
  readonly firstChannel: number;
}

/** Puts all of a program's PCM, or silence, into the one sound element of D-10 (ST 386, ST 331). */
export class D10SoundElementBuilder implements DependentElementBuilder {
  readonly tracks: TrackConfig[];
  readonly track: PcmTrack;
  private readonly sources: ChannelSource[] = [];
  private readonly validChannels: number = 0;
  private readonly samplesPerFrame: Rational;
  private readonly firstFrame: number;

  /** `picture` is the track whose container label the sound shares. */
  constructor(streams: readonly TimedStream[], picture: TrackConfig, context: BuildContext) {
    const { program, options } = context;
    const pcmTracks = streams.map(({ track }) => track as PcmTrack);
    for (const [index, track] of pcmTracks.entries()) {
      this.sources.push({
        builder: new PcmElementBuilder(streams[index], track, context),
        firstChannel: this.validChannels,
      });
      this.validChannels += track.format.channels;
    }
    this.samplesPerFrame = samplesPerEditUnit(SAMPLE_RATE, program.frameRate);
    this.firstFrame = program.firstFrame;

    const only = pcmTracks.length === 1 ? pcmTracks[0] : undefined;
    const source = only && mxfMetadataOf(only);
    const isD10Source = source?.mapping === MAPPING_BYTES.d10;
    const keepsCount = isD10Source && options.profile.keepsDescriptors;
    const channels = keepsCount ? this.validChannels : D10_CHANNEL_COUNTS.find((count) => count >= this.validChannels)!;
    const bitDepth = Math.max(LEAST_BIT_DEPTH, ...pcmTracks.map(({ format }) => format.bitDepth));
    const format = { sampleRate: SAMPLE_RATE, channels, bitDepth };
    const isWhole = only?.format.channels === channels;

    this.track = isWhole ? only : mergedTrackOf(pcmTracks, format);
    if (!isWhole || !isD10Source) this.reportMerging(streams, context);

    const carried = isD10Source && source.descriptor ? carriedPcm(source.descriptor, format, {}) : undefined;
    const pictureContext = { editRate: program.frameRate, wrapping: options.wrapping, isFinal: false };
    const container = picture.mapping.buildDescriptor(pictureContext).EssenceContainer!;
    const { name, language, channelLayout, native } = this.track;
    this.tracks = [
      {
        mapping: new D10SoundMapping(format, container, carried?.descriptor),
        name,
        language,
        channelLayout,
        native,
        source: source?.source,
        paddedSize: d10SoundSize(Math.ceil(ratioValue(this.samplesPerFrame))),
      },
    ];
  }

  isReady(context: EditUnitContext): boolean {
    return this.sources.every(({ builder }) => builder.isReady(context));
  }

  build(context: EditUnitContext, into: Element[]): void {
    const { samplesPerFrame, sources } = this;
    const position = context.frame - this.firstFrame;
    const sampleCount = scale(position + 1, samplesPerFrame) - scale(position, samplesPerFrame);
    // At 525 lines, the five frames of the cadence are numbered from 1.
    const cadenceLength = samplesPerFrame.denominator;
    const sequenceCount = cadenceLength > 1 ? 1 + (position % cadenceLength) : 0;
    const interleaved: Element[] = [];
    for (const { builder } of sources) builder.build(context, interleaved);
    const header = d10SoundHeader(sequenceCount, sampleCount, this.validChannels);
    into.push(new D10SoundElement(header, sampleCount, sources, interleaved));
  }

  isDrainedAt(frame: number): boolean {
    return this.sources.every(({ builder }) => builder.isDrainedAt(frame));
  }

  async reportEnd(): Promise<void> {
    for (const { builder } of this.sources) await builder.reportEnd();
  }

  private reportMerging(streams: readonly TimedStream[], { program }: BuildContext): void {
    const { track, validChannels } = this;
    const { reporter } = streams.at(0) ?? program.video[0];
    const silentCount = track.format.channels - validChannels;
    const silence = silentCount > 0 ? `, ${silentCount} of them silent` : '';
    reporter.inform('mapping-changed', `the sound is one D-10 element of ${track.format.channels} channels${silence}`);
    for (const stream of streams) {
      const { language, native } = stream.track;
      const dropped = [...(native?.contents ?? [])];
      if (language !== undefined && language !== track.language) dropped.push('the language');
      if (dropped.length === 0) continue;
      stream.reporter.warn(
        'metadata-not-carried',
        `not carried over into D-10's one sound track: ${dropped.join(', ')}`,
      );
    }
  }
}

function mergedTrackOf(tracks: readonly PcmTrack[], format: PcmFormat): PcmTrack {
  return {
    kind: 'pcm',
    type: 'audio',
    codec: 'pcm',
    format,
    language: commonValue(tracks.map(({ language }) => language)),
    channelLayout: joinedLayoutOf(tracks, format.channels),
  };
}

/** Each track's channel labels, at the place that its channels have in the element. */
function joinedLayoutOf(tracks: readonly PcmTrack[], channels: number): ChannelLayout | undefined {
  if (!tracks.some(({ channelLayout }) => channelLayout)) return undefined;
  const joined = tracks.flatMap(
    ({ format, channelLayout }) => channelLayout ?? Array.from({ length: format.channels }, () => undefined),
  );
  return Array.from({ length: channels }, (_, channel) => joined[channel]);
}

/** The kernel lays out silent subframes, and then puts each channel's samples into them from where they lie. */
export class D10SoundElement extends Element {
  constructor(
    private readonly header: Uint8Array,
    private readonly sampleCount: number,
    private readonly sources: readonly ChannelSource[],
    /** The interleaved samples of each source. */
    private readonly interleaved: readonly Element[],
  ) {
    super();
    this.size = d10SoundSize(sampleCount);
  }

  override queueIn(output: GatherWriter): void {
    output.literal(this.header);
    output.silentSubframes(this.sampleCount);
    for (const [index, { builder, firstChannel }] of this.sources.entries()) {
      const { format } = builder.track;
      const stride = blockAlign(format);
      const sampleSize = format.bitDepth / 8;
      let samplesLeft = this.sampleCount;
      for (const { address, size } of this.interleaved[index].parts as HeapRange[]) {
        const count = size / stride;
        for (let channel = 0; address !== SILENCE && channel < format.channels; channel++) {
          const samples = { address: address + channel * sampleSize, stride, encoding: sampleSize };
          output.intoSubframes(samples, count, firstChannel + channel, samplesLeft);
        }
        samplesLeft -= count;
      }
    }
  }

  override release(): void {
    for (const element of this.interleaved) element.release();
  }
}
