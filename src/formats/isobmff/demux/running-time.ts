import { ratioValue } from '../../../core/rational.js';
import type { CarriedTrack } from './carried-tracks.js';
import { findIndexedFragment } from './fragment-index.js';
import type { MovieFile } from './movie-file.js';
import { mutedCursor } from './picture-times.js';
import type { Timeline } from './timeline.js';
import { movieTimeOf } from './track-edit.js';
import type { TrackStream } from './track-streams.js';

/** How long the picture is presented, or else the longest sound. Undefined where only reading on could tell. */
export async function runningTimeOf(
  streams: readonly TrackStream[],
  { pictureTimes, zero, origin, duration }: Timeline,
  file: MovieFile,
): Promise<number | undefined> {
  if (file.fragments && !file.source.isSeekable) return undefined;
  const tracks = streams.map(({ track }) => track);
  if (pictureTimes) {
    const rate = ratioValue(pictureTimes.rate);
    const video = tracks.find(({ type }) => type === 'video')!;
    const end = await endOfTrack(video, file);
    return Math.min(duration ?? Infinity, Math.round((end - zero) * rate) - origin) / rate;
  }
  let end = zero;
  for (const track of tracks) end = Math.max(end, await endOfTrack(track, file));
  return end - zero;
}

/** When a track's presentation ends, in seconds of the movie. */
async function endOfTrack(track: CarriedTrack, file: MovieFile): Promise<number> {
  const start = mutedCursor(track, file);
  const nearEnd = await findIndexedFragment(file, track, Infinity);
  const jumped = nearEnd === undefined ? undefined : await start.jumpedTo(nearEnd);
  const cursor = jumped ?? start;
  let latestTime = -Infinity;
  let lastDuration = 0;
  while (!cursor.isDone) {
    if (cursor.sample) {
      latestTime = Math.max(latestTime, cursor.sample.compositionTime);
      lastDuration = cursor.sample.duration;
      cursor.advance();
    } else {
      await cursor.loadFragment();
    }
  }
  return movieTimeOf(Math.min(latestTime + lastDuration, track.edit.mediaEnd), track.edit, track.timescale);
}
