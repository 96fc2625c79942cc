import { counted } from '../core/diagnostics.js';
import type { TimedPacket, TimedProgram, TimedStream } from '../media/timed.js';

// What becomes of data that does not end where the picture does.

/** A packet for a time after the last picture is due with that picture, unless the caller ended the range there. */
export function isDataDue({ pts, dts }: TimedPacket, frame: number, program: TimedProgram): boolean {
  return dts <= frame && (pts <= frame || !program.isTrimmedAtEnd);
}

/** Call it once, when the output has ended. */
export async function reportCutData(stream: TimedStream, program: TimedProgram): Promise<void> {
  if (program.isTrimmedAtEnd) return;
  const { bytes } = await stream.discardTrailing(true);
  if (bytes === 0) return;
  stream.reporter.warn('data-cut', `left out ${counted(bytes, 'byte')} from after the last picture`);
}
