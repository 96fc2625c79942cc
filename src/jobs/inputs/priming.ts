import { bufferedBytes } from '../../codecs/parser.js';
import type { Scheduler } from '../../io/scheduler.js';
import { typeOf, type InputSupply, type InputTrack, type OpenInput } from './input.js';

/** How many pictures are looked at to tell the rate from time stamps, and how many for repeated fields. */
export const RATE_SAMPLE = 24;
export const CADENCE_SAMPLE = 4;
/** A multiplex is not read further than this for a stream that has yet to start: its other streams pile up meanwhile. */
const MAX_WAIT_BYTES = 24 * 2 ** 20;
const MAX_WAIT_PICTURES = 250;
const MAX_LIVE_WAIT_PICTURES = 40;
const MAX_PICTURE_WAIT_BYTES = 2 ** 25;

/** Reads until every track's format is known, and takes out those that turn out to hold nothing. */
export async function prime(input: OpenInput, scheduler: Scheduler): Promise<void> {
  for (const track of input.tracks) {
    while (!isPrimed(track) && !track.supply.ended && !track.stream.ended && !isGivenUp(track, input.tracks)) {
      await track.supply.pull();
      await scheduler.yieldIfDue();
    }
  }
  input.tracks = input.tracks.filter((track) => isKept(track, input));
  if (input.tracks.length === 0)
    throw input.reporter.error(
      'no-start-point',
      'it holds no whole picture or sound frame',
      'Use a longer or undamaged piece of the stream',
    );
}

function isPrimed(track: InputTrack): boolean {
  const { packets } = track.stream;
  if (track.kind !== 'video') return packets.length > 0 || typeOf(track) === 'data';
  const first = track.stream.packets.at(0);
  const needsSample =
    first?.timestamp !== undefined &&
    !(first.format.rate && first.format.isRateFixed) &&
    bufferedBytes(track.stream) < MAX_WAIT_BYTES;
  return packets.length >= (needsSample ? RATE_SAMPLE : CADENCE_SAMPLE);
}

function isGivenUp(late: InputTrack, tracks: InputTrack[]): boolean {
  const siblings = tracks.filter((track) => track !== late && track.supply === late.supply);
  const waiting = siblings.reduce((sum, track) => sum + bufferedBytes(track.stream), 0);
  if (typeOf(late) === 'video') return waiting > MAX_PICTURE_WAIT_BYTES;
  const most = late.supply.isFinite ? MAX_WAIT_PICTURES : MAX_LIVE_WAIT_PICTURES;
  return (
    waiting > MAX_WAIT_BYTES || siblings.some((track) => track.kind === 'video' && track.stream.packets.length > most)
  );
}

function isKept(track: InputTrack, input: OpenInput): boolean {
  const { stream, supply, kind } = track;
  if (stream.packets.length > 0 || typeOf(track) === 'data') return true;
  if (typeOf(track) === 'video') {
    throw stream.reporter.error(
      'no-start-point',
      'it has no picture to start decoding from',
      'Use a longer piece, or choose other streams with --streams',
    );
  }
  if (input.kind === 'elementary')
    throw stream.reporter.error('empty-input', 'it holds no sound', 'Check how it was made or copied');
  // Compressed sound that starts later can have its descriptor put right at the end. PCM cannot: its silence needs a size.
  if (kind === 'sound' ? !supply.ended : track.kind === 'pcm' && track.stream.format) return true;
  stream.reporter.warn(
    'stream-not-carried',
    `it has no sound ${supply.ended ? 'in it' : 'when the file begins'}, and is not carried`,
  );
  ignore(track, supply);
  return false;
}

function ignore({ stream, pesPackets }: InputTrack, supply: InputSupply): void {
  const pull = supply.pull.bind(supply);
  supply.pull = () => {
    for (const { packets, buffer } of pesPackets ? [stream, pesPackets] : [stream]) {
      while (packets.shift());
      buffer.releasedEnd = buffer.parsedEnd;
    }
    return pull();
  };
}
