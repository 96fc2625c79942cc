import { counted } from '../core/diagnostics.js';
import { ratioValue } from '../core/rational.js';
import { formatSeconds, ticksAt, type TimedProgram, type TimedStream } from '../media/timed.js';

// The diagnostics for audio that does not end where the picture does.

export function reportCut({ reporter, tickRate }: TimedStream, samples: number, isAllCounted: boolean): void {
  const length = describeLength(samples, ratioValue(tickRate));
  const amount = isAllCounted ? `its last ${length}` : `at least ${length} at its end`;
  reporter.warn('sound-cut', `the sound is longer than the picture; left out ${amount}`);
}

/** Less than a frame of padding is routine, and what pads the roll-out is never heard. */
export function reportPadding(stream: TimedStream, padding: number, filler: string, program: TimedProgram): void {
  const { reporter, tickRate } = stream;
  const hasRollOut = program.endFrame > program.edit.end && program.endFrame < Infinity;
  const rollOut = hasRollOut ? program.endFrame - program.edit.end : 0;
  const samples = padding - Math.ceil(ticksAt(rollOut, tickRate, program.frameRate));
  if (samples <= 0) return;
  const length = describeLength(samples, ratioValue(tickRate));
  const text = `the sound ends ${length} early, and is continued with ${filler}`;
  if (samples < ticksAt(1, tickRate, program.frameRate)) reporter.inform('sound-padded', text);
  else reporter.warn('sound-padded', text);
}

function describeLength(samples: number, sampleRate: number): string {
  return `${formatSeconds(samples, sampleRate)} (${counted(samples, 'sample')})`;
}
