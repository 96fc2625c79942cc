import type { OutputQueue } from '../../../kernel/output-queue.js';
import { MAX_SYNCHRONOUS_STEPS, type MuxerStatus, type PassMuxer } from '../../../media/muxer.js';
import { presentedEndOf, type TimedProgram } from '../../../media/timed.js';
import type { MovieLayout } from './layout.js';

/** Moves along the timeline a frame at a time. The tracks make samples of each, and the layout places those. */
export class MovieMuxer implements PassMuxer {
  /** The first frame that the tracks have not been given. */
  nextFrame: number;

  constructor(
    private readonly program: TimedProgram,
    private readonly layout: MovieLayout,
    private readonly outputs: OutputQueue,
  ) {
    this.nextFrame = program.firstFrame;
  }

  get editUnits(): number {
    return this.nextFrame - this.program.firstFrame;
  }

  get presentedEnd(): number {
    return presentedEndOf(this.program, this.nextFrame);
  }

  advance(): MuxerStatus {
    const { program } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      if (program.readyUntil <= this.nextFrame) {
        const pending = program.advance();
        if (pending) return pending;
        continue;
      }
      const isLast = this.takeFrame();
      if (isLast) return this.end();
      if (this.outputs.isBatchFull) break;
    }
    return 'batch-full';
  }

  async reportEnd(): Promise<void> {
    for (const track of this.layout.tracks) await track.reportEnd?.();
  }

  /** Returns whether the frame was the last. */
  private takeFrame(): boolean {
    const { program, layout, nextFrame: frame } = this;
    const isLast = frame + 1 >= program.endFrame;
    const isPresented = frame >= program.edit.start && frame < presentedEndOf(program, frame + 1);
    const step = { frame, isPresented, isLast };
    layout.beforeFrame(frame);
    for (const track of layout.tracks) track.take(step);
    this.nextFrame++;
    return isLast || layout.tracks.every((track) => track.isDrainedAt(frame + 1));
  }

  private end(): MuxerStatus {
    const { program, nextFrame } = this;
    if (this.presentedEnd <= program.edit.start) throw program.startsTooLate(nextFrame);
    this.layout.queueAll(nextFrame);
    return 'done';
  }
}
