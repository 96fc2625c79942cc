import type { Rational } from '../core/rational.js';
import type { Target } from '../io/target.js';
import type { OutputQueue } from '../kernel/output-queue.js';
import type { Job } from './job.js';
import type { VideoPacket } from './packet.js';
import type { Program } from './stream.js';
import type { TimedProgram } from './timed.js';
import type { Track } from './track.js';

/** Work that a stage must wait for before it can go on, such as a read. */
export interface Pending {
  /** Does one block of that work. */
  fill(): Promise<void>;
}

/** Why a muxer stopped: it has queued enough for one write, it has queued everything, or it must wait. */
export type MuxerStatus = 'batch-full' | 'done' | Pending;

/** The last stage of a pipeline. It pulls packets, and queues their bytes in its outputs' gather writers. */
export interface Muxer {
  /** How many edit units it has queued, for progress. */
  readonly editUnits: number;
  /**
   * Queues what it can, synchronously, and says why it stopped. The caller flushes the outputs before anything else
   * runs, so a muxer may release a packet as soon as it has queued it.
   */
  advance(): MuxerStatus;
}

/** What a job is about to write, as far as is known at its first frame. */
export interface OutputPlan {
  readonly inputs: readonly Program[];
  readonly tracks: readonly Track[];
  readonly frameRate: Rational;
  /** The first pictures of the first picture track, in decode order, where the format asks to see them. */
  readonly opening?: readonly VideoPacket[];
  /** The inputs can be opened again, for a further pass. */
  readonly isRepeatable: boolean;
  readonly target: Target;
  readonly outputs: OutputQueue;
}

/** The muxer of one pass over the inputs. */
export interface PassMuxer extends Muxer {
  /** The frame after the last one that the output presents. It is final once the pass is done. */
  readonly presentedEnd: number;
  /** Reports what fitting the streams to the output added or left out. It is called after the first pass alone. */
  reportEnd(): Promise<void>;
}

/** One output on its way. Most need one pass over the inputs; one that must know its end before it starts needs more. */
export interface Recording<Summary> {
  /** The count may fall once the first pass has begun. */
  readonly passCount: number;
  /** It keeps nothing of a pass in the heap, so the next pass may have the same memory. */
  readonly reusesHeap?: boolean;
  /** `inputs` are those that this pass has opened. */
  beginPass(program: TimedProgram, job: Job, inputs: readonly Program[]): Promise<PassMuxer>;
  /** Writes the index and footer, and patches the header where the target allows. The job closes the target. */
  finish(): Promise<Summary>;
  /** Called in place of `finish` when a pass fails, to make what it wrote usable. A failure of its own is ignored. */
  salvage?(): Promise<void> | undefined;
}

/** One row of the table of formats. */
export interface OutputFormat<Options, Summary> {
  readonly name: string;
  /** How many pictures `open` would see, as the plan's `opening`. */
  openingLength?(options: Options): number | undefined;
  /** Refuses what the format or its profile cannot hold, before a byte is written. */
  open(plan: OutputPlan, options: Options, job: Job): Recording<Summary>;
}

/** How many steps a stage may take before it lets the event loop run. */
export const MAX_SYNCHRONOUS_STEPS = 2 ** 10;

/** Repeats a synchronous step until `isDone`, waiting whenever it asks. This is for a stage's start, before the run. */
export async function stepUntil(isDone: () => boolean, step: () => Pending | undefined, job: Job): Promise<void> {
  for (let count = 1; !isDone(); count++) {
    const pending = step();
    if (pending || count % MAX_SYNCHRONOUS_STEPS === 0) await job.scheduler.yieldIfDue();
    if (pending) await pending.fill();
  }
}

/** The first pictures of a program, up to a gap. They stay in their queue, so the memory that they take limits `count`. */
export async function openingOf(program: TimedProgram, count: number, job: Job): Promise<VideoPacket[]> {
  const stream = program.video.at(0);
  if (!stream || count === 0) return [];
  await stepUntil(
    () => program.readyUntil >= Math.min(program.firstFrame + count, program.endFrame),
    () => program.advance(),
    job,
  );
  const pictures: VideoPacket[] = [];
  while (pictures.length < count) {
    const picture = stream.packets.at(pictures.length);
    if (picture?.dts !== program.firstFrame + pictures.length || picture.dts >= program.endFrame) break;
    pictures.push(picture.packet);
  }
  return pictures;
}
