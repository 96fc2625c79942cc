import type { Rational } from '../../../core/rational.js';
import { framesPerCount } from '../../../core/time-address.js';
import { addFrames, allowsDropFrame, countFrames, timecodeBase, type Timecode } from '../../../core/timecode.js';
import { decodeSystemPack } from '../klv/system-item.js';

/** No more breaks than this are kept. A timecode that stands still has one at every frame. */
const MAX_BREAKS = 100;

/** Content packages whose timecode counts on from that of the first. */
export interface TimecodeRun {
  /** The stored position of the first. */
  readonly position: number;
  readonly timecode: Timecode;
  readonly rate: Rational;
}

/** The timecodes of the system items that have been read, as runs. */
export class SystemTimecodes {
  readonly runs: TimecodeRun[] = [];
  /** Every system item has been added, and every break kept. */
  isExhaustive = false;

  constructor(private readonly editRate: Rational) {}

  get isFull(): boolean {
    return this.runs.length > MAX_BREAKS;
  }

  /** Undefined for a system metadata pack that has no valid timecode. */
  runOf(position: number, pack: Uint8Array): TimecodeRun | undefined {
    const { rate = this.editRate, timecode: fields } = decodeSystemPack(pack);
    const base = timecodeBase(rate);
    const timecode = fields && countFrames(fields, base, fields.dropFrame && allowsDropFrame(base));
    return timecode && { position, timecode, rate };
  }

  /** Takes content packages in order. Any may be left out. */
  add(run: TimecodeRun | undefined): void {
    const last = this.runs.at(-1);
    if (!run || this.isFull || (last && this.continues(last, run))) return;
    this.runs.push(run);
  }

  continues(earlier: TimecodeRun, { position, timecode }: TimecodeRun): boolean {
    // Some writers do not flag the second frame of a pair.
    const countsPairs = framesPerCount(timecode.base) > 1;
    const tolerance = countsPairs ? 1 : 0;
    return Math.abs(this.timecodeAt(earlier, position).count - timecode.count) <= tolerance;
  }

  timecodeAt(run: TimecodeRun, position: number): Timecode {
    const frames = ((position - run.position) * run.timecode.base) / timecodeBase(this.editRate);
    return addFrames(run.timecode, Math.floor(frames));
  }
}
