import { audioChangedError } from '../../codecs/audio-syntax.js';
import { readInfoFrame } from '../../codecs/mpeg-audio/info-frame.js';
import { counted } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { ratioValue } from '../../core/rational.js';
import type { AudioFormat, CodedAudioFrame } from '../../media/audio-format.js';
import type { Job } from '../../media/job.js';
import type { AudioFrame } from '../../media/packet.js';
import type { FormatChange, PacketStream } from '../../media/stream.js';
import {
  DECODER_PRE_ROLL_SECONDS,
  endOf,
  movedBy,
  ticksAt,
  type TimedPacket,
  type TrailingPackets,
} from '../../media/timed.js';
import type { CodedAudioTrack } from '../../media/track.js';
import type { FrameContext } from './aligner.js';
import { AudioAligner } from './audio-aligner.js';
import { AudioClock } from './audio-clock.js';
import type { Placement } from './dependent-aligner.js';

/** A timestamp this near to where the samples have got to is taken as rounded. */
const TOLERANCE_SECONDS = 0.0006;
/** In decoded sound a step is heard as a click, so timestamps may stray nearly a millisecond before one is made. */
const DECODED_TOLERANCE_SECONDS = 0.0009;
/** The most that the twelve bits of an MP3 file's padding can count. */
const MAX_PADDING_SAMPLES = 0xfff;
/** So many frames in a row show that the number of channels has changed. One or two that differ are damage. */
const CHANGED_RUN_FRAMES = 4;

/** Gives each frame of compressed audio its exact time. Frames stay whole, so one that is all overlap is left out. */
export class CodedAudioAligner extends AudioAligner<AudioFrame> {
  protected clock: AudioClock;
  /** Where the frames of the format before ended, in samples of the present one. */
  private oldFormatEnd: number | undefined;
  /** The latest frame that had a time, whether it was kept or not. */
  private latest: TimedPacket<AudioFrame> | undefined;
  private latestKept: TimedPacket<AudioFrame> | undefined;
  /** The stream's count of samples at the latest frame that was the first to start in a PES packet. */
  private pesFirstSample = 0;
  /** The time at which the encoder's padding begins, where the stream says and is to be decoded. */
  private paddingStart = Infinity;
  /** What lies before the start is the encoder's delay, and no loss. */
  private hasEncoderDelay = false;
  /** The number of channels that the stream began with. It is kept only where changes are followed. */
  private channels: number | undefined;
  /** In the source's order, the frames that wait for the picture that they were sent with. */
  private readonly waiting = new Queue<TimedPacket>();

  constructor(input: PacketStream<AudioFrame>, placement: Placement, job: Job, { sampleRate }: AudioFormat) {
    super(input, placement, job);
    this.clock = this.createClock(sampleRate);
  }

  override get ended(): boolean {
    return super.ended && this.waiting.length === 0;
  }

  get bufferedSeconds(): number {
    const { packets } = this.input;
    return (packets.length * (packets.last?.samples ?? 0)) / this.clock.sampleRate;
  }

  align(context: FrameContext): boolean {
    const { input } = this;
    while (!this.latestKept || !this.isBeyond(this.latestKept, context)) {
      const frame = input.packets.at(0);
      if (!frame) return input.ended;
      const change = this.changeBefore(frame) ?? this.channelChangeAt(frame as CodedAudioFrame);
      if (change === 'needs-input') return false;
      if (change && this.tryFormatChange(change, frame, this.latestEnd)) continue;
      if (change && this.placement.followsChanges) return this.handOver(change, frame);
      // A track that starts late has a sample rate that was only guessed.
      if (!change && frame.sampleRate !== this.clock.sampleRate) this.setSampleRate(frame.sampleRate);
      const { latest } = this;
      const expected = latest ? latest.pts + frame.firstSample - latest.packet.firstSample : this.oldFormatEnd;
      const start = this.clock.timeOf(frame.timestamp, expected);
      if (change) return this.endAtFormatChange(change, start, context.frame);
      if (typeof start === 'string') return start === 'later';
      input.packets.shift();
      if (!this.passInfoFrame(frame as CodedAudioFrame, start)) this.place(frame, start);
    }
    return true;
  }

  override endFrame(context: FrameContext): void {
    const { waiting } = this;
    while (waiting.length > 0 && (context.isLast || !this.isBeyond(waiting.at(0)!, context))) {
      this.packets.push({ ...waiting.shift()!, dts: this.samplesAt(context.frame) });
    }
  }

  override async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    while (this.waiting.length > 0) this.packets.push(this.waiting.shift()!);
    return super.discardTrailing(readsOn);
  }

  protected durationOf({ samples }: AudioFrame): number {
    return samples;
  }

  protected adoptFormat(_: FormatChange, first: AudioFrame): void {
    const { format } = first as CodedAudioFrame;
    const { latestEnd } = this;
    this.oldFormatEnd = latestEnd && Math.round((latestEnd * format.sampleRate) / this.clock.sampleRate);
    this.latest = undefined;
    this.latestKept = undefined;
    this.channels = undefined;
    this.track = { ...this.track, kind: 'coded-audio', type: 'audio', codec: format.codec, format };
    this.setSampleRate(format.sampleRate);
  }

  protected createClock(sampleRate: number): AudioClock {
    const tolerance = this.placement.decodesAudio ? DECODED_TOLERANCE_SECONDS : TOLERANCE_SECONDS;
    return new AudioClock(sampleRate, this.placement, tolerance, this.reporter);
  }

  protected moveTimesBy(samples: number): void {
    this.latest &&= movedBy(this.latest, samples);
    this.latestKept &&= movedBy(this.latestKept, samples);
    if (this.oldFormatEnd !== undefined) this.oldFormatEnd += samples;
    this.paddingStart += samples;
  }

  protected fork(): CodedAudioAligner {
    const fork = new CodedAudioAligner(this.input, this.placement, this.job, (this.track as CodedAudioTrack).format);
    fork.clock = this.clock;
    fork.latest = this.latest;
    return fork;
  }

  /** One track can hold frames of any number of channels, so this is a change of format only for a split. */
  private channelChangeAt({ format, offset, sourceOffset }: CodedAudioFrame): FormatChange | 'needs-input' | undefined {
    if (!this.placement.followsChanges) return undefined;
    this.channels ??= format.channels;
    if (format.channels === this.channels) return undefined;
    const { packets, ended } = this.input;
    const run = packets.toArray(CHANGED_RUN_FRAMES) as CodedAudioFrame[];
    if (run.some((frame) => frame.format.channels !== format.channels)) return undefined;
    if (run.length < CHANGED_RUN_FRAMES) return ended ? undefined : 'needs-input';
    const before = counted(this.channels, 'channel');
    return { offset, error: audioChangedError(this.reporter, before, `${format.channels}`, sourceOffset) };
  }

  private get latestEnd(): number | undefined {
    return this.latest && endOf(this.latest);
  }

  private setSampleRate(sampleRate: number): void {
    this.clock = this.createClock(sampleRate);
  }

  /**
   * An MP3 file has no timestamps to allow for its encoder's delay, and may state that in a first frame which is not
   * sound. Where the sound is to be decoded, this moves the stream earlier by as much. It returns whether it did.
   */
  private passInfoFrame(frame: CodedAudioFrame, start: number): boolean {
    const beginsUntimedFile = frame.firstSample === 0 && !frame.timestamp && start > -Infinity;
    if (!this.placement.decodesAudio || !beginsUntimedFile) return false;
    const { address, size, format, samples } = frame;
    const info = readInfoFrame(this.job.kernel.heap.view(address, size), format, samples);
    if (!info) return false;
    const pts = start - info.delay - samples;
    this.latest = { packet: frame, pts, dts: pts, duration: samples, followsGap: false };
    this.hasEncoderDelay = true;
    this.paddingStart = start + (info.length ?? Infinity);
    return true;
  }

  /** A frame's length without the encoder's padding. Files get joined, so it is padding only if the stream ends with it. */
  private lengthOfSound(frame: AudioFrame, pts: number): number {
    const { input, paddingStart } = this;
    const streamEnd = pts + (input.packets.length + 1) * frame.samples;
    const endsInPadding = input.ended && streamEnd - paddingStart <= MAX_PADDING_SAMPLES;
    return endsInPadding ? Math.max(0, Math.min(frame.samples, paddingStart - pts)) : frame.samples;
  }

  private samplesAt(frame: number): number {
    return ticksAt(frame, this.tickRate, this.placement.frameRate);
  }

  private isBeyond({ packet, pts }: TimedPacket, { frame, isLast, nextSourceOffset }: FrameContext): boolean {
    if (this.placement.keepsSourceOrder && !isLast) return packet.sourceOffset >= nextSourceOffset;
    return pts >= this.samplesAt(frame + 1);
  }

  private place(frame: AudioFrame, pts: number): void {
    const { latest, latestKept, clock } = this;
    const { decodesAudio } = this.placement;
    const duration = Math.min(this.lengthOfSound(frame, pts), decodesAudio ? presentedSamplesOf(frame) : Infinity);
    if (duration === 0) return;
    const end = pts + duration;
    const step = latest ? pts - endOf(latest) : 0;
    // A step of less than half a frame is no loss and no repeat, unless the samples are to be placed one by one.
    const isDiscontinuous = decodesAudio ? step !== 0 : 2 * Math.abs(step) >= duration;
    if (frame.timestamp) this.pesFirstSample = frame.firstSample;
    const samplesIntoPes = frame.firstSample - this.pesFirstSample;
    const timed = { packet: frame, pts, dts: pts, duration, followsGap: isDiscontinuous && step > 0, samplesIntoPes };
    this.isIdle = false;
    if (pts > -Infinity) this.latest = timed;
    if (end <= clock.start - clock.earlySamples && !this.hasEncoderDelay) {
      clock.countBeforeVideo(duration, frame.timestamp);
    }
    const firstSample = Math.max(0, clock.start);
    const preRoll = decodesAudio ? DECODER_PRE_ROLL_SECONDS * clock.sampleRate : 0;
    if (end <= firstSample - Math.max(preRoll, clock.earlySamples)) return;

    if (isDiscontinuous && end > firstSample) clock.reportStep(step, frame.sourceOffset);
    // Where files are joined, a writer may move a frame on by a tick so that no two have one time.
    const newSamples = latestKept ? end - endOf(latestKept) : Infinity;
    const isAllOverlap = newSamples < Math.min(duration, TOLERANCE_SECONDS * clock.sampleRate);
    if (isAllOverlap) return;
    this.latestKept = timed;
    if (this.placement.keepsSourceOrder) this.waiting.push(timed);
    else this.packets.push(timed);
  }
}

/** How many samples lie between a frame's start and the end of what its input presents. */
function presentedSamplesOf({ timestamp, sampleRate }: AudioFrame): number {
  if (timestamp?.segment.presentedUntil === undefined) return Infinity;
  const ticks = timestamp.segment.presentedUntil - timestamp.time;
  return Math.max(0, Math.round((ticks * sampleRate) / ratioValue(timestamp.segment.rate)));
}
