import type { Rational } from '../../../core/rational.js';
import type { Job } from '../../../media/job.js';
import type { PacketOwner } from '../../../media/stream.js';
import type { TimedProgram } from '../../../media/timed.js';
import type { Track } from '../../../media/track.js';
import type { EncodedBox } from '../boxes/box.js';
import type { HandlerType, TrackDisplay } from '../boxes/track-encoder.js';
import { Payload } from './payload.js';

/** What the tracks of one movie share. */
export interface MovieContext {
  readonly program: TimedProgram;
  readonly job: Job;
  readonly isQuickTime: boolean;
  readonly isFragmented: boolean;
}

/** One frame of the timeline, as the muxer takes it. */
export interface FrameStep {
  readonly frame: number;
  /** It is neither pre-charge nor roll-out. */
  readonly isPresented: boolean;
  readonly isLast: boolean;
}

/** A sample on its way into the tables. Its times are ticks of its track's timescale, from frame 0 of the timeline. */
export interface OutputSample {
  readonly decodeTime: number;
  readonly compositionOffset: number;
  /** How long it lasts if no sample follows it. */
  duration: number;
  readonly size: number;
  /** Decoding can start here. From a partial sync sample, the pictures that lead it are lost. */
  readonly sync: 'full' | 'partial' | 'none';
  /** Its byte in the `sdtp` box. */
  readonly dependency: number;
  /** Its sample entry, from 1. */
  readonly entryIndex: number;
  /** Of PCM: how many samples of sound it stands for, each one tick long. */
  readonly pcmSamples?: number;
}

/** The sample_depends_on of a sample that is decoded alone, at its place in the byte of the `sdtp` box. */
export const DEPENDS_ON_NONE = 0x20;

/** A sample that is decoded alone, and presented at once. */
export function independentSample(decodeTime: number, duration: number, size: number): OutputSample {
  return { decodeTime, compositionOffset: 0, duration, size, sync: 'full', dependency: DEPENDS_ON_NONE, entryIndex: 1 };
}

/** Samples that lie one after another in the file, and their bytes. */
export interface TakenSamples {
  readonly samples: readonly OutputSample[];
  readonly payload: Payload;
}

/** Makes one stream into samples, a frame of the timeline at a time, and keeps them until a layout takes them. */
export interface OutputTrack {
  readonly handler: HandlerType;
  /** The track of the timeline. A timecode track has none. */
  readonly source: Track | undefined;
  readonly timescale: number;
  readonly display?: TrackDisplay;
  /** Its name by RFC 6381, where it has one. */
  readonly codecString: string | undefined;
  /** Each sample needs the one before it decoded first, and the tables are to say so. */
  readonly hasRollGroup?: boolean;
  /** How many pictures of the pre-charge it has left out. */
  readonly leftOutCount?: number;
  /** The most that a second of it adds to the movie box as a rule, in bytes, apart from its chunks. */
  readonly tableBytesPerSecond: number;
  /** The tick at which a frame starts. */
  ticksAt(frame: number): number;
  /** The tick at which its samples stop, where they are not made to last as long as the movie. */
  readonly endTime?: number;
  take(step: FrameStep): void;
  /** The size of the samples that it has taken and not yet given up. */
  readonly waitingSize: number;
  /** Gives up the samples that it has taken. `nextFrame` is the first frame that it has not been given. */
  takeRun(nextFrame: number): TakenSamples;
  /** With no picture, the movie ends at the frame from which no track has anything. */
  isDrainedAt(frame: number): boolean;
  /** The entries of the sample description box, which describe all the samples so far. */
  sampleEntries(): EncodedBox[];
  reportEnd?(): Promise<void>;
}

/** Keeps the samples that a track has made, and their bytes, until a layout takes them. */
export abstract class SampleCollector {
  protected samples: OutputSample[] = [];
  protected payload: Payload;

  constructor(private readonly owner?: PacketOwner) {
    this.payload = new Payload(owner);
  }

  get waitingSize(): number {
    return this.payload.size;
  }

  takeRun(nextFrame: number): TakenSamples {
    const { samples, payload } = this;
    this.endRun?.(nextFrame);
    this.samples = [];
    this.payload = new Payload(this.owner);
    return { samples, payload };
  }

  /** Called before the samples are given up. */
  protected endRun?(nextFrame: number): void;
}

/** Players step through a picture track more finely than its frames, so it has at least so many ticks a second. */
const MIN_FRAME_TIMESCALE = 1000;
/** A frame rate with a lower numerator is multiplied by this. */
const TIMESCALE_FACTOR = 100;

/** The clock of the tracks that count frames: 2500 and 100 for 25 frames a second, or 30000 and 1001. */
export function frameClockOf({ numerator, denominator }: Rational): { timescale: number; frameDuration: number } {
  const factor = numerator < MIN_FRAME_TIMESCALE ? TIMESCALE_FACTOR : 1;
  return { timescale: factor * numerator, frameDuration: factor * denominator };
}
