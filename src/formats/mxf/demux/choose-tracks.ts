import { invalidArgument } from '../../../core/errors.js';
import type { TrackType } from '../../../media/packet.js';
import type { OpenFile, ResolvedTrack } from './open.js';

/** The tracks with these numbers, in the order asked for, or else every track whose essence was found. */
export function chooseTracks(file: OpenFile, numbers: readonly number[] | undefined): ResolvedTrack[] {
  if (!numbers) return file.resolved.filter(({ fileReader }) => fileReader);
  return [...new Set(numbers)].map((number) => {
    const resolved = file.resolved[number - 1];
    if (!resolved) {
      throw invalidArgument(`There is no track ${number}. The file has tracks 1 to ${file.resolved.length}.`);
    }
    if (resolved.fileReader) return resolved;
    const reason = `the essence of track ${number} is in another file, which was not found`;
    throw file.main.context.reporter.error('read-failed', reason, 'Put that file beside this one, or give a resolver');
  });
}

/** The tracks of these types. Where the file has none, it gives them all, so that a later stage can say what it lacks. */
export function tracksOfTypes(file: OpenFile, types: readonly TrackType[] | undefined): ResolvedTrack[] {
  const all = chooseTracks(file, undefined);
  const wanted = all.filter(({ track }) => types?.includes(track.type));
  return wanted.length > 0 ? wanted : all;
}
