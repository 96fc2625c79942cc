import { Queue } from '../../core/queue.js';
import { rational, type Rational } from '../../core/rational.js';
import type { AudioFormat } from '../../media/audio-format.js';
import type { Job } from '../../media/job.js';
import type { AudioFrame } from '../../media/packet.js';
import type { PacketStream } from '../../media/stream.js';
import { ticksAt, type TimedPacket, type TrailingPackets } from '../../media/timed.js';
import type { FrameContext } from './aligner.js';
import { AudioClock } from './audio-clock.js';
import { DependentAligner, type Placement } from './dependent-aligner.js';

const TOLERANCE_SECONDS = 0.0006;

/** Gives each frame of compressed audio its exact time. Frames stay whole, so one that is all overlap is left out. */
export class CodedAudioAligner extends DependentAligner<AudioFrame> {
  private clock: AudioClock;
  private rate: Rational;
  /** The latest frame that had a time, whether it was kept or not. */
  private latest: TimedPacket<AudioFrame> | undefined;
  private latestKept: TimedPacket<AudioFrame> | undefined;
  /** In the source's order, the frames that wait for the picture that they were sent with. */
  private readonly undue = new Queue<TimedPacket>();

  constructor(input: PacketStream<AudioFrame>, placement: Placement, job: Job, { sampleRate }: AudioFormat) {
    super(input, placement, job);
    this.clock = new AudioClock(sampleRate, placement, TOLERANCE_SECONDS, input.reporter);
    this.rate = rational(sampleRate);
  }

  get tickRate(): Rational {
    return this.rate;
  }

  override get ended(): boolean {
    return super.ended && this.undue.length === 0;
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
      if (frame.sampleRate !== this.clock.sampleRate) this.correctSampleRate(frame.sampleRate);
      const { latest } = this;
      const expected = latest && latest.pts + frame.firstSample - latest.packet.firstSample;
      const start = this.clock.timeOf(frame.timestamp, expected);
      if (typeof start === 'string') return start === 'later';
      input.packets.shift();
      this.place(frame, start);
    }
    return true;
  }

  override endFrame(context: FrameContext): void {
    const { undue } = this;
    while (undue.length > 0 && (context.isLast || !this.isBeyond(undue.at(0)!, context))) {
      this.packets.push({ ...undue.shift()!, dts: this.samplesAt(context.frame) });
    }
  }

  override async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    this.clock.reportBeforeVideo();
    while (this.undue.length > 0) this.packets.push(this.undue.shift()!);
    return super.discardTrailing(readsOn);
  }

  protected durationOf({ samples }: AudioFrame): number {
    return samples;
  }

  /** A track that starts late has a sample rate that was only guessed. */
  private correctSampleRate(sampleRate: number): void {
    this.clock = new AudioClock(sampleRate, this.placement, TOLERANCE_SECONDS, this.reporter);
    this.rate = rational(sampleRate);
  }

  private samplesAt(frame: number): number {
    return ticksAt(frame, this.rate, this.placement.frameRate);
  }

  private isBeyond({ packet, pts }: TimedPacket, { frame, isLast, nextSourceOffset }: FrameContext): boolean {
    if (this.placement.keepsSourceOrder && !isLast) return packet.sourceOffset >= nextSourceOffset;
    return pts >= this.samplesAt(frame + 1);
  }

  private place(frame: AudioFrame, pts: number): void {
    const { latest, latestKept, clock } = this;
    const duration = frame.samples;
    const end = pts + duration;
    const step = latest ? pts - (latest.pts + latest.duration) : 0;
    // A step of less than half a frame is no loss and no repeat.
    const isDiscontinuous = 2 * Math.abs(step) >= duration;
    const timed = { packet: frame, pts, dts: pts, duration, followsGap: isDiscontinuous && step > 0 };
    this.isIdle = false;
    if (pts > -Infinity) this.latest = timed;
    if (end <= clock.start) clock.countBeforeVideo(duration);
    if (end <= Math.max(0, clock.start)) return;

    if (isDiscontinuous) clock.reportStep(step, frame.sourceOffset);
    if (latestKept && end <= latestKept.pts + latestKept.duration) return;
    this.latestKept = timed;
    if (this.placement.keepsSourceOrder) this.undue.push(timed);
    else this.packets.push(timed);
  }
}
