import { blockAlign, type PcmFormat } from '../media/pcm-format.js';
import type { TimedPacket, TimedProgram, TimedStream } from '../media/timed.js';
import { reportCut, reportPadding } from './audio-end.js';

/** The address of a run of zeros. */
export const SILENCE = -1;

/** Whole samples in the heap, or silence. */
export interface SampleRange {
  readonly address: number;
  readonly size: number;
}

/** Takes a stream of PCM in pieces of any length, with silence wherever the stream has nothing. */
export class PcmCursor {
  /** The sample after the last one taken. */
  position: number;
  /** The offset in the stream up to which it may be released, once what was taken is queued for writing. */
  takenOffset = 0;
  /** The sample after the last one taken from the stream, and not filled in as silence. */
  private soundEnd: number;
  private readonly blockAlign: number;

  constructor(
    private readonly stream: TimedStream,
    format: PcmFormat,
    firstSample: number,
  ) {
    this.blockAlign = blockAlign(format);
    this.position = firstSample;
    this.soundEnd = firstSample;
  }

  /** The sample after the last one that the stream has given so far. */
  get queuedEnd(): number {
    const { last } = this.stream.packets;
    return last ? last.pts + last.duration : this.soundEnd;
  }

  /** The samples from `position` to `end`. The timeline must be ready that far. */
  takeUntil(end: number): SampleRange[] {
    const { packets } = this.stream;
    const ranges: SampleRange[] = [];
    while (this.position < end) {
      const run = packets.at(0);
      if (!run || run.pts > this.position) ranges.push(this.takeSilence(Math.min(end, run?.pts ?? end)));
      else if (run.pts + run.duration <= this.position) packets.shift();
      else ranges.push(this.takeFrom(run, end));
    }
    return ranges;
  }

  /** Reports the sound that was cut, or the silence that was added. Call it once, when the output has ended. */
  async reportEnd(program: TimedProgram): Promise<void> {
    const { stream, position } = this;
    const takenOfHead = Math.max(0, position - (stream.packets.at(0)?.pts ?? position));
    const trailing = await stream.discardTrailing(!program.isTrimmedAtEnd);
    const cutSamples = trailing.duration - takenOfHead;
    if (cutSamples === 0) reportPadding(stream, position - this.soundEnd, 'silence', program);
    else if (!program.isTrimmedAtEnd) reportCut(stream, cutSamples, trailing.isAll);
  }

  private takeSilence(end: number): SampleRange {
    const size = (end - this.position) * this.blockAlign;
    this.position = end;
    return { address: SILENCE, size };
  }

  private takeFrom({ packet, pts, duration }: TimedPacket, end: number): SampleRange {
    const from = (this.position - pts) * this.blockAlign;
    this.position = Math.min(end, pts + duration);
    const to = (this.position - pts) * this.blockAlign;
    this.soundEnd = this.position;
    this.takenOffset = packet.offset + to;
    if (this.position === pts + duration) this.stream.packets.shift();
    return { address: packet.address + from, size: to - from };
  }
}
