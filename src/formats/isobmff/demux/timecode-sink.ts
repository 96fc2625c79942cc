import { ratioValue, type Rational } from '../../../core/rational.js';
import { addFrames, timecodeAt, timecodeBase, type Timecode } from '../../../core/timecode.js';
import type { BlockSlice } from '../../../kernel/shared-block.js';
import { decodeTimecodeSample, type StatedTimecode } from '../boxes/timecode-entry.js';
import type { MovieTrack } from '../boxes/track.js';
import type { SampleSink } from './sample-sink.js';
import type { Sample } from './samples.js';
import type { TrackEdit } from './track-edit.js';

/** Takes the first sample that a timecode track presents. */
export class TimecodeSink implements SampleSink {
  readonly isFull = false;
  readonly bufferedBytes = 0;
  hasSample = false;
  /** The sample that it has lasts until the edit starts, so no later one is wanted. */
  isSettled = false;
  private stated: StatedTimecode | undefined;
  /** How long after that sample's start the track's edit starts. */
  private secondsIntoSample = 0;

  constructor(
    private readonly track: MovieTrack,
    private readonly edit: TrackEdit,
  ) {}

  /** The timecode at which the edit starts. Undefined where no sample has given one that exists at this rate. */
  timecodeAt(frameRate: Rational): Timecode | undefined {
    if (!this.stated) return undefined;
    const base = timecodeBase(frameRate);
    const { fields, base: statedBase = base } = this.stated;
    const frames = Math.round((fields.frames * base) / statedBase);
    const timecode = timecodeAt({ ...fields, frames: Math.min(frames, base - 1) }, frameRate);
    return timecode && addFrames(timecode, Math.round(this.secondsIntoSample * ratioValue(frameRate)));
  }

  endsBefore({ compositionTime }: Sample): boolean {
    return this.isSettled || (this.hasSample && compositionTime > this.edit.mediaStart);
  }

  push(sample: Sample, bytes: BlockSlice): void {
    if (this.endsBefore(sample)) return;
    const { track, edit } = this;
    this.hasSample = true;
    this.isSettled = sample.compositionTime + sample.duration > edit.mediaStart;
    this.stated = decodeTimecodeSample(track.sampleEntries[sample.entryIndex], bytes.bytes);
    this.secondsIntoSample = Math.max(0, edit.mediaStart - sample.compositionTime) / track.timescale;
  }

  returnBlocks(): void {
    // It borrows none.
  }

  end(): void {
    // The demuxer asks for the timecode when it needs it.
  }
}
