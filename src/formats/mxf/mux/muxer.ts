import type { OutputQueue } from '../../../kernel/output-queue.js';
import { MAX_SYNCHRONOUS_STEPS, type MuxerStatus, type PassMuxer } from '../../../media/muxer.js';
import type { EditUnitBuilder } from './edit-unit-builder.js';
import type { EditUnit } from './element.js';

/** Takes the edit units of one pass. */
export interface EditUnitSink {
  add(unit: EditUnit): void;
}

/** Moves edit units from their builder to the files, for one pass. */
export class MxfMuxer implements PassMuxer {
  constructor(
    private readonly builder: EditUnitBuilder,
    private readonly sink: EditUnitSink,
    private readonly outputs: OutputQueue,
  ) {}

  get editUnits(): number {
    return this.builder.count;
  }

  get presentedEnd(): number {
    return this.builder.presentedEnd;
  }

  advance(): MuxerStatus {
    const { builder } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      const unit = builder.take();
      if (unit) this.sink.add(unit);
      if (builder.isFinished) return 'done';
      if (unit && this.outputs.isBatchFull) break;
      const pending = builder.advance();
      if (pending) return pending;
    }
    return 'batch-full';
  }

  reportEnd(): Promise<void> {
    return this.builder.reportEnd();
  }
}
