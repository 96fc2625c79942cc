import { AUDIO_CODECS } from '../../../../codecs/codecs.js';
import { ratioValue, samplesPerEditUnit } from '../../../../core/rational.js';
import type { CodedAudioFrame } from '../../../../media/audio-format.js';
import type { AudioFrame } from '../../../../media/packet.js';
import { ticksAt, type TimedPacket, type TimedProgram, type TimedStream } from '../../../../media/timed.js';
import type { CodedAudioTrack } from '../../../../media/track.js';
import { reportCut, reportPadding } from '../../../audio-end.js';
import { audioStreamId, CodedAudioMapping } from '../../mappings/coded-audio.js';
import { Element, type AudioStart, type ElementPart } from '../element.js';
import type { TrackConfig } from '../layout.js';
import type { BuildContext, DependentElementBuilder, EditUnitContext, ElementPacketizer } from './element-builder.js';
import { pesFramingOf } from './pes.js';

/** Shares frames of compressed audio out among the edit units, whole and each with its exact time. */
export class CodedAudioElementBuilder implements DependentElementBuilder {
  readonly tracks: TrackConfig[];
  readonly packetizer: ElementPacketizer | undefined;
  private readonly program: TimedProgram;
  private readonly mapping: CodedAudioMapping;
  /**
   * An element starts with the audio frame in which its edit unit begins (ST 381-1 5.1.2). Otherwise it has the frames
   * that are due in its edit unit (5.3).
   */
  private readonly coversStart: boolean;
  /** The sample after the last frame taken. */
  private soundEnd: number;
  private takenOffset = 0;
  private hasBegun = false;

  constructor(
    private readonly stream: TimedStream,
    readonly track: CodedAudioTrack,
    private readonly context: BuildContext,
  ) {
    const { wrapping, interleave } = context.options;
    const { format, name, language, channelLayout, native } = track;
    const pes = pesFramingOf(stream, audioStreamId(format.codec), context);
    this.program = context.program;
    this.mapping = new CodedAudioMapping(track, context.heap, stream.reporter, pes?.streamId);
    this.packetizer = pes?.packetizer;
    this.tracks = [{ mapping: this.mapping, name, language, channelLayout, native, hasPositions: true }];
    this.coversStart = interleave !== 'source' && (wrapping === 'frame' || wrapping === 'clip');
    this.soundEnd = this.samplesAt(this.program.firstFrame);
  }

  build(context: EditUnitContext, into: Element[]): void {
    const { packets } = this.stream;
    const element = new Element(this.stream);
    while (packets.length > 0 && this.belongsIn(context, packets.at(0)!, element.size === 0)) {
      const { packet, pts, duration, samplesIntoPes } = packets.shift()!;
      element.start ??= this.startAt(pts, samplesIntoPes);
      element.add(this.hasBegun ? packet : this.firstFrameOf(packet as CodedAudioFrame));
      this.hasBegun = true;
      this.mapping.observe(packet as AudioFrame);
      this.soundEnd = pts + duration;
      this.takenOffset = packet.offset + packet.size;
    }
    element.end = this.takenOffset;
    into.push(element);
  }

  isDrainedAt(frame: number): boolean {
    const { ended, packets } = this.stream;
    return ended && packets.length === 0 && this.soundEnd <= this.samplesAt(frame);
  }

  async reportEnd(endFrame: number): Promise<void> {
    this.mapping.reportEnd({
      editRate: this.program.frameRate,
      wrapping: this.context.options.wrapping,
      isFinal: true,
    });
    const { stream, program } = this;
    const trailing = await stream.discardTrailing(!program.isTrimmedAtEnd);
    if (trailing.duration > 0) {
      if (!program.isTrimmedAtEnd) reportCut(stream, trailing.duration, trailing.isAll);
      return;
    }
    // Whole audio frames seldom end just where the picture does, so less than an edit unit is not reported.
    const shortfall = Math.floor(this.samplesAt(endFrame) - this.soundEnd);
    if (shortfall >= this.samplesAt(1)) reportPadding(stream, shortfall, 'empty elements', program);
  }

  /** The first frame in the file must have the configuration that a decoder starts from. */
  private firstFrameOf(frame: CodedAudioFrame): ElementPart {
    const { address, size, format, sourceOffset } = frame;
    const { pes, reporter } = this.stream;
    const configured = AUDIO_CODECS[format.codec].withConfiguration?.(this.context.heap.view(address, size), format);
    if (!configured) return frame;
    if (pes) {
      const text =
        'the first sound frame stored has no configuration, and its PES packet is kept as it is, so the sound ' +
        "decodes only once the configuration is repeated; `mapping: 'es'` puts it in";
      reporter.warn('headers-missing', text, sourceOffset);
      return frame;
    }
    const text = 'the first sound frame stored has no configuration, so the one in force is put into it';
    reporter.inform('headers-repeated', text, sourceOffset);
    return configured;
  }

  private samplesAt(frame: number): number {
    return ticksAt(frame, this.stream.tickRate, this.program.frameRate);
  }

  private startAt(samples: number, samplesIntoPes = 0): AudioStart {
    const { frameRate, firstFrame } = this.program;
    const samplesPerFrame = samplesPerEditUnit(ratioValue(this.stream.tickRate), frameRate);
    return { samples, samplesPerFrame, firstFrame, samplesIntoPes };
  }

  private belongsIn({ frame, isLast }: EditUnitContext, next: TimedPacket, isFirst: boolean): boolean {
    const frameEnd = this.samplesAt(frame + 1);
    const dueAt = isLast ? next.pts : next.dts;
    if (dueAt >= frameEnd) return false;
    // The index gives the time of an element's first frame alone, so a frame after a gap must start an element.
    if (next.followsGap && !isFirst) return false;
    if (!this.coversStart || isLast) return true;
    return isFirst ? next.pts <= this.samplesAt(frame) : next.pts + next.duration <= frameEnd;
  }
}
