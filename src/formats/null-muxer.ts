import { MAX_SYNCHRONOUS_STEPS, type Muxer, type MuxerStatus } from '../media/muxer.js';
import { skipQueuedPackets, type TimedProgram } from '../media/timed.js';

/** Runs through a program that has video, and drops every packet. It is for a pass that only looks. */
export class NullMuxer implements Muxer {
  constructor(private readonly program: TimedProgram) {}

  get editUnits(): number {
    return this.program.readyUntil - this.program.firstFrame;
  }

  advance(): MuxerStatus {
    const { program } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      if (program.readyUntil >= program.endFrame) return 'done';
      const pending = program.advance();
      program.video.forEach(skipQueuedPackets);
      program.dependent.forEach(skipQueuedPackets);
      if (pending) return pending;
    }
    return 'batch-full';
  }
}
