import type { MxfError } from '../core/errors.js';
import type { Rational } from '../core/rational.js';
import type { Pending } from '../media/muxer.js';
import type { Edit, TimedFormatChange, TimedProgram, TimedStream, TimedVideoStream } from '../media/timed.js';

/** A transform that replaces a program's audio or data streams, and leaves its video and its edit as they are. */
export abstract class DependentTransform implements TimedProgram {
  abstract readonly dependent: readonly TimedStream[];
  abstract readonly readyUntil: number;

  constructor(protected readonly input: TimedProgram) {}

  abstract advance(): Pending | undefined;

  get frameRate(): Rational {
    return this.input.frameRate;
  }

  get name(): string | undefined {
    return this.input.name;
  }

  get video(): readonly TimedVideoStream[] {
    return this.input.video;
  }

  get edit(): Edit {
    return this.input.edit;
  }

  get firstFrame(): number {
    return this.input.firstFrame;
  }

  get endFrame(): number {
    return this.input.endFrame;
  }

  get formatChange(): TimedFormatChange | undefined {
    return this.input.formatChange;
  }

  get isTrimmedAtEnd(): boolean {
    return this.input.isTrimmedAtEnd;
  }

  allowFormatChangesUntil(frame: number): void {
    this.input.allowFormatChangesUntil(frame);
  }

  free(): void {
    this.input.free?.();
  }

  startsTooLate(endFrame: number): MxfError {
    return this.input.startsTooLate(endFrame);
  }
}
