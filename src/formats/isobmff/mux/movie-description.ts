import { rational, scale } from '../../../core/rational.js';
import type { TimedProgram } from '../../../media/timed.js';
import { withoutLanguage } from '../../../media/track.js';
import type { BoxPart } from '../boxes/box.js';
import type { EditListEntry } from '../boxes/edit-list.js';
import type { MovieDescription } from '../boxes/movie.js';
import type { TrackDescription } from '../boxes/track-encoder.js';
import type { MovieContext, OutputTrack } from './output-track.js';

/** A timescale has 32 bits, which some readers take as signed. */
const MAX_TIMESCALE = 2 ** 31 - 1;

/** What a layout has stored of one track. Its times are ticks of the track's timescale. */
export interface StoredTrack {
  readonly track: OutputTrack;
  /** The time on the timeline that is time 0 of its media. */
  readonly mediaOrigin: number;
  /** The part of the timeline in which it is presented. The end is undefined where it is not known. */
  readonly start: number;
  readonly end: number | undefined;
  readonly mediaDuration: number;
  readonly tables: BoxPart;
}

/** The part of the timeline in which a track is presented, in a movie that ends before frame `presentedEnd`. */
export function presentedEndTimeOf(track: OutputTrack, presentedEnd: number): number {
  return Math.min(track.ticksAt(presentedEnd), track.endTime ?? Infinity);
}

/** The tracks get their IDs by their places, from 1. */
export function describeMovie(
  stored: readonly StoredTrack[],
  context: MovieContext,
  comment?: string,
): MovieDescription {
  const { program, isQuickTime, isFragmented } = context;
  const timescale = movieTimescaleOf(stored, program);
  const timecodeTrackId = stored.findIndex(({ track }) => track.handler === 'tmcd') + 1;
  // The tracks of the first kind refer to the timecode track: the pictures, or the sound where there are none.
  const timedHandler = stored[0].track.handler;
  const alternatives = stored.filter(({ track }) => track.source?.kind === 'coded-audio');
  let duration = 0;
  const tracks = stored.map((each, index): TrackDescription => {
    const { track, mediaDuration, tables } = each;
    const edits = editsOf(each, timescale, program);
    const presented = edits.reduce((sum, edit) => sum + edit.duration, 0);
    const place = alternatives.length > 1 ? alternatives.indexOf(each) : -1;
    duration = Math.max(duration, presented);
    return {
      id: index + 1,
      handler: track.handler,
      name: withoutLanguage(track.source?.name),
      language: track.source?.language,
      display: track.display,
      alternative: alternativeAt(place),
      timecodeTrackId: track.handler === timedHandler && timecodeTrackId > 0 ? timecodeTrackId : undefined,
      edits,
      duration: isFragmented ? 0 : presented,
      timescale: track.timescale,
      mediaDuration,
      sampleEntries: track.sampleEntries(),
      tables,
    };
  });
  return { timescale, duration, name: program.name, comment, tracks, isQuickTime, isFragmented };
}

/** Tracks of compressed sound are whole mixes, such as one for each language. Those of PCM are played together. */
function alternativeAt(place: number): TrackDescription['alternative'] {
  if (place < 0) return undefined;
  return place === 0 ? 'default' : 'other';
}

/** One edit hides what is stored before and after the range. An empty one comes first where the track starts late. */
function editsOf(
  { track, mediaOrigin, start, end }: StoredTrack,
  timescale: number,
  program: TimedProgram,
): EditListEntry[] {
  const toMovieTicks = rational(timescale, track.timescale);
  const movieStart = track.ticksAt(program.edit.start);
  const delay = scale(start - movieStart, toMovieTicks);
  // Where fragments have no known end, a duration of zero stands for all of them (ISO/IEC 14496-12 8.6.6.1).
  const duration = end === undefined ? 0 : scale(end - movieStart, toMovieTicks) - delay;
  const edit = { duration, mediaTime: start - mediaOrigin, rate: 1 };
  return delay > 0 ? [{ duration: delay, mediaTime: undefined, rate: 1 }, edit] : [edit];
}

/** The lowest timescale in which every edit has a whole length, since a high one soon needs times of 64 bits. */
function movieTimescaleOf(stored: readonly StoredTrack[], program: TimedProgram): number {
  let timescale = stored[0].track.timescale;
  for (const { track, start, end = start } of stored) {
    for (const time of [start, end]) {
      const seconds = rational(time - track.ticksAt(program.edit.start), track.timescale);
      // This is the least factor that makes the timescale a multiple of the time's denominator.
      const factor = rational(timescale, seconds.denominator).denominator;
      if (timescale * factor <= MAX_TIMESCALE) timescale *= factor;
    }
  }
  return timescale;
}
