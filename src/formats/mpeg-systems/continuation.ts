import {
  isAudioStreamId,
  isVideoStreamId,
  PRIVATE_STREAM_1,
  readPesHeader,
  TICKS_PER_SECOND,
} from '../../codecs/pes/header.js';
import { findStartCode } from '../../codecs/start-code.js';
import { readFully, type Source } from '../../io/source.js';
import type { ContinuationTest } from '../../media/demuxer.js';
import { MAX_GAP, MAX_REORDERING } from './clock.js';
import { ticksBetween } from './timestamp-spans.js';

/** How much on each side of a joint is searched for timestamps. The next size is tried where they have no stream in common. */
const SEARCH_SIZES = [2 ** 15, 2 ** 18, 2 ** 21];
/** The streams of one multiplex are as a rule sent within this time of each other. */
const MAX_INTERLEAVE = 2 * TICKS_PER_SECOND;

/** The decode times in some bytes, in order, by stream id. */
type DecodeTimes = Map<number, number[]>;

/** A multiplex has no header, so only its timestamps tell the next part of it from another recording. */
export function followMultiplex(soFar: Source): ContinuationTest {
  const buffer = new Uint8Array(SEARCH_SIZES[0]);
  const timesIn = async (source: Source, position: number, size: number): Promise<DecodeTimes> => {
    const bytes = size > buffer.length ? new Uint8Array(size) : buffer;
    source.expect?.(position, position + size);
    return decodeTimesIn(bytes.subarray(0, await readFully(source, bytes, position)));
  };
  return async (next) => {
    if (!soFar.seekable) return true;
    let isNear = true;
    for (const size of SEARCH_SIZES) {
      const before = await timesIn(soFar, Math.max(0, soFar.size! - size), size);
      const after = await timesIn(next, 0, size);
      const commonIds = [...after.keys()].filter((id) => before.has(id));
      if (commonIds.length > 0) return commonIds.some((id) => runsOn(before.get(id)!, after.get(id)!));
      isNear = areNear([...before.values()].flat(), [...after.values()].flat());
    }
    return isNear;
  };
}

/** A PES header seldom straddles two transport packets, so the one search serves both kinds of multiplex. */
function decodeTimesIn(bytes: Uint8Array): DecodeTimes {
  const times: DecodeTimes = new Map();
  for (
    let at = findStartCode(bytes, 0, PRIVATE_STREAM_1);
    at !== -1;
    at = findStartCode(bytes, at + 1, PRIVATE_STREAM_1)
  ) {
    const header = readPesHeader(bytes, at, bytes.length);
    if (typeof header === 'string' || header.dts === undefined) continue;
    const { streamId, dts } = header;
    const carriesEssence = isVideoStreamId(streamId) || isAudioStreamId(streamId) || streamId === PRIVATE_STREAM_1;
    if (!carriesEssence) continue;
    if (!times.has(streamId)) times.set(streamId, []);
    times.get(streamId)!.push(dts);
  }
  return times;
}

/** Several programmes may share a stream id and not a clock, so any time before may be the one that is followed. */
function runsOn(before: number[], [first]: number[]): boolean {
  const steps = before.map((time) => ticksBetween(time, first)).filter((step) => Math.abs(step) <= MAX_GAP);
  const startsAgain = steps.length === 0 || steps[0] <= 0 || steps.at(-1)! < -MAX_REORDERING;
  return !startsAgain;
}

/** A part that is too short to have a timestamp can only belong to the stream around it. */
function areNear(before: number[], after: number[]): boolean {
  if (before.length === 0 || after.length === 0) return true;
  return Math.abs(ticksBetween(before.at(-1)!, after[0])) <= MAX_INTERLEAVE;
}
