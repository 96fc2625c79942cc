import { FIRST_VIDEO_STREAM, PRIVATE_STREAM_1 } from '../../codecs/pes/header.js';
import type { Rational } from '../../core/rational.js';
import { audioStreamId, CodedAudioMapping } from '../../formats/mxf/mappings/coded-audio.js';
import { packetMapping } from '../../formats/mxf/mappings/data.js';
import type { Mapping } from '../../formats/mxf/mappings/mapping.js';
import { PcmMapping } from '../../formats/mxf/mappings/pcm.js';
import { VideoMapping } from '../../formats/mxf/mappings/video.js';
import { ITEM_TYPES } from '../../formats/mxf/metadata/labels.js';
import type { Heap } from '../../kernel/heap.js';
import type { AudioCodec, AudioFormat } from '../../media/audio-format.js';
import { blockAlign } from '../../media/pcm-format.js';
import { CodedFeed } from '../../writer/feeds/coded-feed.js';
import { DataFeed } from '../../writer/feeds/data-feed.js';
import type { Carrier, Feed } from '../../writer/feeds/feed.js';
import { PcmFeed } from '../../writer/feeds/pcm-feed.js';
import { PictureFeed } from '../../writer/feeds/picture-feed.js';
import type { Placement } from '../../writer/feeds/sound-clock.js';
import { Timeline } from '../../writer/timeline.js';
import { ofType, typeOf, type InputTrack, type OpenInput } from '../inputs/input.js';
import { keptPackets, newPackets, strictFlags, stripes } from './carriers.js';
import type { Settings } from './options.js';

/**
 * The longest gap in a picture's time stamps that is kept, in seconds. A multiplex's clock has joined up its own jumps,
 * so a gap that is left had sound running through it.
 */
const MAX_GAPS: Record<OpenInput['kind'], number> = { elementary: 10, multiplex: 60, packets: 10, mxf: Infinity };

/** The edit rate, and how pictures are counted against it. */
export interface Pace {
  editRate: Rational;
  /** Repeated fields take time of their own. */
  countsFields: boolean;
  /** The rate is the caller's and not the stream's, so the stream's own times mean nothing. */
  isImposed: boolean;
}

/** The input that the others are lined up with: the first that has a picture. */
export function masterOf(inputs: OpenInput[]): OpenInput {
  return inputs.find(({ tracks }) => ofType('video', tracks).length > 0) ?? inputs[0];
}

/** Makes a timeline of primed inputs. */
export function assemble(inputs: OpenInput[], settings: Settings, pace: Pace, heap: Heap): Timeline {
  const master = masterOf(inputs);
  const assembler = new Assembler(settings, pace, heap, master);
  for (const type of Object.keys(ITEM_TYPES)) {
    for (const input of inputs)
      for (const track of input.tracks) if (typeOf(track) === type) assembler.add(track, input);
  }
  const { pictures, feeds, carriers } = assembler;
  const span = { ...settings.span, declared: master.declared };
  return new Timeline({
    editRate: pace.editRate,
    pictures,
    feeds,
    carriers,
    span,
    firstPosition: master.firstPosition ?? 0,
  });
}

class Assembler {
  readonly pictures: PictureFeed[] = [];
  readonly feeds: Feed[] = [];
  readonly carriers: (Carrier | undefined)[] = [];
  private readonly leaders = new Map<OpenInput, PictureFeed | InputTrack>();

  constructor(
    private readonly settings: Settings,
    private readonly pace: Pace,
    private readonly heap: Heap,
    private readonly master: OpenInput,
  ) {}

  add(track: InputTrack, input: OpenInput): void {
    if (typeOf(track) === 'video') return this.addPicture(track as InputTrack & { kind: 'video' | 'copied' }, input);
    if (!this.leaders.has(input)) this.leaders.set(input, track);
    const feed = this.feedOf(track, this.placementOf(track, input));
    for (const plan of feed.plans) {
      plan.mapping.name = track.name;
      plan.language = track.language;
      this.carriers.push(
        track.kind === 'sound' ? this.pesCarrier(track, audioStreamId(plan.mapping.codec as AudioCodec)) : undefined,
      );
    }
    this.feeds.push(feed);
  }

  private addPicture(track: InputTrack & { kind: 'video' | 'copied' }, input: OpenInput): void {
    const { settings, pace, heap } = this;
    const { stream, supply, endPosition } = track;
    const mapping: Mapping =
      track.kind === 'copied'
        ? track.mapping
        : new VideoMapping(track.stream.packets.at(0)!, stream.reporter, this.pesId(track, FIRST_VIDEO_STREAM));
    mapping.name = track.name;
    const isFirst = this.pictures.length === 0;
    const feed = new PictureFeed({
      ...{ stream, supply, mapping, endPosition, editRate: pace.editRate },
      firstPosition: this.master.firstPosition ?? 0,
      countsFields: pace.countsFields && input.kind !== 'mxf',
      maxGap:
        input.kind === 'elementary' && (pace.isImposed || !stream.packets.at(0)?.timestamp) ? 0 : MAX_GAPS[input.kind],
      isLeader: !this.leaders.has(input),
      needsShownAt: settings.mapping === 'pes' && !track.pesPackets,
      refineFlags: settings.prediction === 'strict' && isFirst ? strictFlags(heap, stream.reporter) : undefined,
    });
    if (!this.leaders.has(input)) this.leaders.set(input, feed);
    this.pictures.push(feed);
    this.carriers.push(
      settings.wrapping === 'stripe' && isFirst
        ? stripes(heap, stream.reporter)
        : this.pesCarrier(track, FIRST_VIDEO_STREAM),
    );
  }

  private placementOf(track: InputTrack, input: OpenInput): Placement {
    const leader = this.leaders.get(input);
    const originOf = ({ declared }: OpenInput): number => declared?.origin ?? 0;
    return {
      editRate: this.pace.editRate,
      shift: originOf(this.master) - originOf(input),
      isStamped: input.kind === 'multiplex',
      leads: () =>
        leader instanceof PictureFeed ? !leader.hasClock : leader === track || leader!.stream.packets.length === 0,
    };
  }

  private feedOf(track: InputTrack, placement: Placement): Feed {
    const { wrapping, interleave, profile } = this.settings;
    const { supply } = track;
    const followsSource = interleave === 'source';
    if (track.kind === 'pcm') {
      const format = track.stream.format!;
      const mappings =
        profile === 'rdd9'
          ? Array.from({ length: format.channels }, () => new PcmMapping({ ...format, channels: 1 }, 'aes3'))
          : [new PcmMapping(format)];
      const hasFixedBlocks = wrapping === 'fixed-audio';
      return new PcmFeed({
        stream: track.stream,
        supply,
        placement,
        mappings,
        hasFixedBlocks,
        sampleRate: format.sampleRate,
        blockAlign: blockAlign(format),
      });
    }
    if (track.kind === 'sound') {
      const { stream } = track;
      const format = stream.packets.at(0)?.format ?? guessedFormat(track.codec as AudioCodec);
      const mapping = new CodedAudioMapping(
        format,
        this.heap,
        stream.reporter,
        this.pesId(track, audioStreamId(format.codec)),
      );
      const rule = followsSource ? 'source' : wrapping === 'frame' || wrapping === 'clip' ? 'covering' : 'starting';
      return new CodedFeed({ stream, supply, placement, mapping, rule, sampleRate: format.sampleRate });
    }
    const mapping =
      track.kind === 'data'
        ? packetMapping(track.codec, () => track.stream.streamId ?? PRIVATE_STREAM_1)
        : (track as InputTrack & { kind: 'copied' }).mapping;
    return new DataFeed(track.stream, supply, placement, mapping, followsSource);
  }

  private pesId({ pesPackets }: InputTrack, usual: number): number | undefined {
    return this.settings.mapping === 'pes' ? (pesPackets?.streamId ?? usual) : undefined;
  }

  private pesCarrier({ pesPackets, kind }: InputTrack, streamId: number): Carrier | undefined {
    if (this.settings.mapping !== 'pes' || kind === 'copied') return undefined;
    return pesPackets
      ? keptPackets(pesPackets, () => pesPackets.ended, kind === 'sound')
      : newPackets(streamId, this.pace.editRate);
  }
}

/** For sound that a programme lists and has yet to send. */
function guessedFormat(codec: AudioCodec): AudioFormat {
  const aac = codec === 'aac' ? { isLatm: false, objectType: 2 } : undefined;
  return { codec, sampleRate: 48000, channels: 2, isDualMono: false, bitRate: undefined, aac };
}
