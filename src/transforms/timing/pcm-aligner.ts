import { scale } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import type { MediaPacket } from '../../media/packet.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';
import type { FormatChange, PacketStream } from '../../media/stream.js';
import { PCM_CADENCE_MARGIN } from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import type { FrameContext } from './aligner.js';
import { AudioAligner } from './audio-aligner.js';
import { AudioClock } from './audio-clock.js';
import type { Placement } from './dependent-aligner.js';

/** A timestamp this near to where the samples have got to is taken as rounded. */
const TOLERANCE_SECONDS = 0.0009;

/** Places runs of PCM to the sample. It cuts off what would overlap, and leaves gaps for the muxer to fill. */
export class PcmAligner extends AudioAligner<MediaPacket> {
  protected clock: AudioClock;
  private blockAlign: number;
  /** The sample after the latest run, by that run's own time. */
  private inputEnd: number | undefined;
  /** The sample after the last one queued. */
  private queuedEnd = -Infinity;
  /** After a seek, the runs that come with this frame may lie before it, and are not late for that. */
  private firstAlignedFrame: number | undefined;

  constructor(input: PacketStream, placement: Placement, job: Job, format: PcmFormat) {
    super(input, placement, job);
    this.clock = this.createClock(format.sampleRate);
    this.blockAlign = blockAlign(format);
  }

  get bufferedSeconds(): number {
    return this.input.bufferedBytes / this.blockAlign / this.clock.sampleRate;
  }

  align({ frame }: FrameContext): boolean {
    const { input } = this;
    this.firstAlignedFrame ??= frame;
    // A sample beyond the frame shows that the stream does not end with it.
    while (this.inputEnd === undefined || this.inputEnd <= scale(frame + 1, this.clock.samplesPerFrame)) {
      const packet = input.packets.at(0);
      if (!packet) return input.ended;
      const change = this.changeBefore(packet);
      if (change && this.tryFormatChange(change, packet, this.inputEnd)) continue;
      if (change && this.placement.followsChanges) return this.handOver(change, packet);
      const start = this.clock.timeOf(packet.timestamp, this.inputEnd);
      if (change) return this.endAtFormatChange(change, start, frame);
      if (typeof start === 'string') return start === 'later';
      input.packets.shift();
      this.place(packet, start, frame);
    }
    return true;
  }

  protected adoptFormat({ pcm }: FormatChange): void {
    const format = pcm!;
    this.inputEnd &&= Math.round((this.inputEnd * format.sampleRate) / this.clock.sampleRate);
    this.queuedEnd = -Infinity;
    this.track = { ...this.track, kind: 'pcm', type: 'audio', format };
    this.clock = this.createClock(format.sampleRate);
    this.blockAlign = blockAlign(format);
  }

  protected createClock(sampleRate: number): AudioClock {
    return new AudioClock(sampleRate, this.placement, TOLERANCE_SECONDS, this.reporter);
  }

  protected moveTimesBy(samples: number): void {
    if (this.inputEnd !== undefined) this.inputEnd += samples;
    this.queuedEnd += samples;
  }

  protected fork(): PcmAligner {
    const fork = new PcmAligner(this.input, this.placement, this.job, (this.track as PcmTrack).format);
    fork.inputEnd = this.inputEnd;
    return fork;
  }

  protected durationOf({ size }: MediaPacket): number {
    return size / this.blockAlign;
  }

  private place(packet: MediaPacket, start: number, frame: number): void {
    const { clock, inputEnd } = this;
    const samples = this.durationOf(packet);
    this.isIdle = false;
    const firstKept = clock.start - clock.earlySamples;
    if (start < firstKept) clock.countBeforeVideo(Math.min(samples, firstKept - start), packet.timestamp);
    if (start === -Infinity) return;

    const frameStart = scale(frame, clock.samplesPerFrame);
    const earliestUsable = frameStart - PCM_CADENCE_MARGIN - (frameStart === clock.start ? clock.earlySamples : 0);
    const isLate = start >= clock.start && start < earliestUsable && frame !== this.firstAlignedFrame;
    if (inputEnd !== undefined && start !== inputEnd) {
      clock.reportStep(start - inputEnd, packet.sourceOffset);
    } else if (inputEnd !== undefined && isLate) {
      const text = 'sound came after its pictures were written, and is left out';
      this.reporter.warn('sound-late', text, packet.sourceOffset);
    }
    this.inputEnd = start + samples;

    const pts = Math.max(start, earliestUsable, this.queuedEnd);
    const duration = this.inputEnd - pts;
    if (duration <= 0) return;
    const usable = pts === start ? packet : withoutFirstBytes(packet, (pts - start) * this.blockAlign);
    this.packets.push({ packet: usable, pts, dts: pts, duration, followsGap: pts > this.queuedEnd });
    this.queuedEnd = this.inputEnd;
  }
}

function withoutFirstBytes({ address, size, offset, sourceOffset }: MediaPacket, count: number): MediaPacket {
  return { address: address + count, size: size - count, offset: offset + count, sourceOffset, timestamp: undefined };
}
