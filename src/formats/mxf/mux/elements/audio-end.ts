import { ratioValue } from '../../../../core/rational.js';
import { formatSeconds, ticksAt, type TimedProgram, type TimedStream } from '../../../../media/timed.js';

// The diagnostics for audio that does not end where the picture does.

export function reportCut({ reporter, tickRate }: TimedStream, samples: number, isAllCounted: boolean): void {
  const length = `${formatSeconds(samples, ratioValue(tickRate))} (${samples} samples)`;
  const amount = isAllCounted ? `its last ${length}` : `at least ${length} at its end`;
  reporter.warn('sound-cut', `the sound is longer than the picture; left out ${amount}`);
}

/** Less than a frame of padding is routine. */
export function reportPadding(stream: TimedStream, samples: number, filler: string, program: TimedProgram): void {
  if (samples <= 0) return;
  const { reporter, tickRate } = stream;
  const length = `${formatSeconds(samples, ratioValue(tickRate))} (${samples} samples)`;
  const text = `the sound ends ${length} early, and is continued with ${filler}`;
  if (samples < ticksAt(1, tickRate, program.frameRate)) reporter.inform('sound-padded', text);
  else reporter.warn('sound-padded', text);
}
