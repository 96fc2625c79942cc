import { detectAudio } from '../../codecs/detect-audio.js';
import { sameBytes } from '../../core/bytes.js';
import { TS_HEADER_SIZE, TS_PACKET_SIZE, TS_SYNC_BYTE } from '../../kernel/tables.js';
import { isPlausibleHeaderAt, NULL_PID, pidAt, TransportHeader } from './transport-header.js';

/** M2TS puts an arrival time of this size before each packet. */
const ARRIVAL_TIME_SIZE = 4;
/** DVB may put this much error correction after each packet. */
const ERROR_CORRECTION_SIZE = 16;
export const M2TS_STRIDE = TS_PACKET_SIZE + ARRIVAL_TIME_SIZE;
export const MAX_STRIDE = TS_PACKET_SIZE + ERROR_CORRECTION_SIZE;
/** The distances from one packet to the next that are in use. */
const STRIDES = [TS_PACKET_SIZE, M2TS_STRIDE, MAX_STRIDE];
/** How many packets in a row identify a transport stream, and how many will do for a file that is too short. */
const RUN_TO_DETECT = 8;
const MIN_RUN_TO_DETECT = 2;
/** How far apart two packets of one PID may lie, and still count as following each other. */
const MAX_PACKET_DISTANCE = 2 ** 13;
const SOUND_SEARCH_SIZE = 2 ** 14;

/** Whether a sync byte lies at `from` and at every `stride` bytes after it, up to `to`. */
export function isSyncRun(bytes: Uint8Array, from: number, to: number, stride: number): boolean {
  for (let at = from; at < to; at += stride) {
    if (bytes[at] !== TS_SYNC_BYTE) return false;
  }
  return true;
}

/** Whether the continuity counters of a sync run count on, as they do not in bytes that only look like packets. */
export function isCountingRun(bytes: Uint8Array, from: number, to: number, stride: number): boolean {
  const nextCounters = new Map<number, number>();
  const header = new TransportHeader();
  let hasCounted = false;
  for (let at = from; at < to && at + TS_HEADER_SIZE <= bytes.length; at += stride) {
    header.read(bytes, at);
    if (header.pid === NULL_PID) return true;
    if (!header.hasPayload) continue;
    const expected = nextCounters.get(header.pid);
    if (expected !== undefined && expected !== header.continuityCounter) return false;
    hasCounted ||= expected !== undefined;
    nextCounters.set(header.pid, header.nextCounter);
  }
  return hasCounted;
}

/** The distance between the packets of the transport stream in `bytes`, if there is one. */
export function detectTransport(bytes: Uint8Array, isWhole: boolean): number | undefined {
  const run = findSyncRun(bytes, isWhole);
  if (!run) return strideOfCounterRun(bytes);
  const { from, to, stride } = run;
  if (isCountingRun(bytes, from, to, stride) || strideOfCounterRun(bytes)) return stride;
  // Steady sound in frames of 192 bytes may have a sync byte in each.
  const isSound = detectAudio(bytes.subarray(0, SOUND_SEARCH_SIZE), RUN_TO_DETECT, false) !== undefined;
  return isSound ? undefined : stride;
}

function findSyncRun(bytes: Uint8Array, isWhole: boolean): { from: number; to: number; stride: number } | undefined {
  const packetCount = Math.floor(bytes.length / MAX_STRIDE);
  const runOfWholeFile = Math.max(MIN_RUN_TO_DETECT, Math.min(RUN_TO_DETECT, packetCount));
  for (const from of plausibleHeadersIn(bytes)) {
    const startsWholeFile = isWhole && from <= ARRIVAL_TIME_SIZE;
    const followsCut = isWhole && from < MAX_STRIDE && runOfWholeFile > MIN_RUN_TO_DETECT;
    const runLength = startsWholeFile || followsCut ? runOfWholeFile : RUN_TO_DETECT;
    for (const stride of STRIDES) {
      const to = from + (runLength - 1) * stride + 1;
      if (to > bytes.length || !isSyncRun(bytes, from, to, stride)) continue;
      if (!repeatsHeader(bytes, from, to, stride)) return { from, to, stride };
    }
  }
  return undefined;
}

/** Frames of silence or of a still picture may repeat at a packet's distance. Of true packets only null packets do. */
function repeatsHeader(bytes: Uint8Array, from: number, to: number, stride: number): boolean {
  if (pidAt(bytes, from) === NULL_PID) return false;
  const header = bytes.subarray(from, from + TS_HEADER_SIZE);
  for (let at = from + stride; at < to; at += stride) {
    if (!sameBytes(header, bytes.subarray(at, at + TS_HEADER_SIZE))) return false;
  }
  return true;
}

/** Packets of one PID whose continuity counters follow on from each other. */
interface CounterRun {
  /** The distance from each packet to the next. */
  readonly distances: number[];
  readonly lastStart: number;
  readonly nextCounter: number;
}

/** Stray bytes between packets, such as RTP headers, break every sync run. The continuity counters still run on. */
function strideOfCounterRun(bytes: Uint8Array): number | undefined {
  const runs = new Map<number, CounterRun>();
  const header = new TransportHeader();
  for (const at of plausibleHeadersIn(bytes)) {
    header.read(bytes, at);
    if (!header.hasPayload) continue;
    const { pid, nextCounter } = header;
    const run = runs.get(pid);
    const distance = run ? at - run.lastStart : Infinity;
    if (distance < TS_PACKET_SIZE) continue;
    const continuesRun = run?.nextCounter === header.continuityCounter && distance <= MAX_PACKET_DISTANCE;
    const distances = continuesRun ? [...run.distances, distance] : [];
    if (distances.length === RUN_TO_DETECT) {
      return STRIDES.find((stride) => distances.includes(stride)) ?? TS_PACKET_SIZE;
    }
    runs.set(pid, { distances, lastStart: at, nextCounter });
  }
  return undefined;
}

function* plausibleHeadersIn(bytes: Uint8Array): Generator<number> {
  for (let at = bytes.indexOf(TS_SYNC_BYTE); at !== -1; at = bytes.indexOf(TS_SYNC_BYTE, at + 1)) {
    if (isPlausibleHeaderAt(bytes, at)) yield at;
  }
}
