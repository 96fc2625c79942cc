import { isVideoCodec } from '../codecs/codecs.js';
import type { Program } from '../media/stream.js';
import type { Track } from '../media/track.js';

/**
 * Refuses the first of the inputs' tracks that a format cannot hold, and names the option that would fix it. The tracks are
 * judged as the inputs have them, since a later stage may make tracks that have no number to be chosen by.
 */
export function refuseUnfitTrack(
  inputs: readonly Program[],
  isFit: (track: Track) => boolean,
  formatName: string,
): void {
  const streams = inputs.flatMap((input) => input.streams);
  const unfit = streams.find(({ track }) => !isFit(track));
  if (!unfit) return;
  const fitTracks = streams.map(({ track }) => track).filter(isFit);
  const reason = `${subjectOf(unfit.track)} cannot be written to ${formatName}`;
  throw unfit.reporter.error('cannot-wrap', reason, remedyFor(unfit.track, fitTracks));
}

function subjectOf({ codec }: Track): string {
  if (isVideoCodec(codec)) return `its ${codec} has no parameter sets, and so`;
  return codec === 'unknown' ? 'its essence is of an unknown kind, and' : `its ${codec}`;
}

function remedyFor({ codec }: Track, fitTracks: readonly Track[]): string {
  if (codec === 'alaw') return "Decode it with `audio: 'pcm'`";
  if (fitTracks.length === 0) return 'Take it out with `unwrap()`';
  const numbers = fitTracks.map(({ number, pid, pesStreamId }) => number ?? pid ?? pesStreamId);
  const option = numbers.includes(undefined) ? '`tracks`' : `\`tracks: [${numbers.join(', ')}]\``;
  return `Leave it out with ${option}`;
}
