import { TICKS_PER_SECOND, TIMESTAMP_RANGE } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import { ProgramClock, type StreamClock } from './clock.js';
import type { Routing, TrackOutput } from './pes-assembler.js';
import type { ProgramInfo } from './program-info.js';

/** A stream whose timestamps lie further than this from the reference stream's is on another clock. */
const MAX_OFFSET_TICKS = 60 * TICKS_PER_SECOND;

/** The earliest and latest PTS of each stream in one part of a multiplex, by stream id. */
export type PtsSpans = Map<number, { first: number; last: number }>;

/** A routing that parses nothing, and notes the timestamps of a program's picture and sound in `spans`. */
export function spanRouting(program: ProgramInfo, spans: PtsSpans, reporter: Reporter): Routing {
  const timed = program.streams.filter(({ type, scrambled }) => !scrambled && (type === 'video' || type === 'audio'));
  const outputs = timed.map((stream): TrackOutput => ({ stream, reporter, clock: spanClock(spans, stream.id) }));
  return { program, outputs, clock: new ProgramClock(reporter) };
}

function spanClock(spans: PtsSpans, id: number): StreamClock {
  return ({ pts }) => {
    if (pts === undefined) return undefined;
    const span = spans.get(id) ?? { first: pts, last: pts };
    if (ticksBetween(span.first, pts) < 0) span.first = pts;
    if (ticksBetween(span.last, pts) > 0) span.last = pts;
    spans.set(id, span);
    return undefined;
  };
}

export function longestSeconds(spans: PtsSpans): number {
  const lengths = [...spans.values()].map(({ first, last }) => ticksBetween(first, last));
  return Math.max(0, ...lengths) / TICKS_PER_SECOND;
}

/** From the earliest timestamp at the start to the end of the latest packet at the end. */
export function secondsBetween(
  atStart: PtsSpans,
  atEnd: PtsSpans,
  packetSeconds: (id: number) => number,
): number | undefined {
  const referenceId = [...atStart.keys()].find((id) => atEnd.has(id));
  if (referenceId === undefined) return undefined;
  const { first: start } = atStart.get(referenceId)!;
  const { last: end } = atEnd.get(referenceId)!;
  const startOffsets = [...atStart.values()].map(({ first }) => ticksBetween(start, first));
  const endOffsets = [...atEnd].map(([id, { last }]) => ticksBetween(end, last) + TICKS_PER_SECOND * packetSeconds(id));
  const isNear = (offset: number): boolean => Math.abs(offset) <= MAX_OFFSET_TICKS;
  const earliestStart = Math.min(...startOffsets.filter(isNear));
  const latestEnd = Math.max(0, ...endOffsets.filter(isNear));
  const ticks = ticksBetween(start, end) + latestEnd - earliestStart;
  return ticks > 0 ? ticks / TICKS_PER_SECOND : undefined;
}

/** Timestamps wrap around, so the nearer way from one to the other is taken. */
export function ticksBetween(from: number, to: number): number {
  const forward = (to - from + TIMESTAMP_RANGE) % TIMESTAMP_RANGE;
  return forward < TIMESTAMP_RANGE / 2 ? forward : forward - TIMESTAMP_RANGE;
}
