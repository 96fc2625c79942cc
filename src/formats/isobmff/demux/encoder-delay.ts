import { AAC_FRAME_SAMPLES } from '../../../codecs/aac/config.js';
import { decodeSampleTable, hasRollGroups } from '../boxes/sample-table.js';
import type { CarriedSound } from './carried-tracks.js';
import type { MovieFile } from './movie-file.js';
import type { TrackEdit } from './track-edit.js';

/** The delay that Apple's AAC encoders have, and its decoders take off where a file does not state one. */
const APPLE_AAC_DELAY = 2112;

/** A sound track's edit, moved on by an encoder delay that the edit itself does not skip. */
export function editOfSound(track: CarriedSound, file: MovieFile): TrackEdit {
  const { edit, codec, timescale, entries } = track;
  if (codec !== 'aac' || edit.mediaStart !== 0 || edit.unappliedCount > 0) return edit;
  const isOnlyTrack = file.movie.tracks.length === 1;
  const tagged = isOnlyTrack ? file.movie.encoderDelay : undefined;
  const samples = tagged ?? (hasImpliedDelay(track, file) ? APPLE_AAC_DELAY : 0);
  const ticks = Math.round((samples * timescale) / (entries[0].sampleRate || timescale));
  return { ...edit, mediaStart: ticks, mediaEnd: edit.mediaEnd + ticks };
}

/**
 * QuickTime's older way with AAC has no `roll` group, and counts the edit from the end of the delay. Other writers lack
 * the group too, so the sign of it is that the track has that much more sound than its edit presents.
 */
function hasImpliedDelay({ sampleTable, edit, timescale, entries }: CarriedSound, file: MovieFile): boolean {
  if (!file.isQuickTime || timescale !== entries[0].sampleRate || hasRollGroups(sampleTable)) return false;
  const spareSamples = decodeSampleTable(sampleTable).sampleCount * AAC_FRAME_SAMPLES - edit.mediaEnd;
  const movieTick = timescale / file.movie.timescale;
  return spareSamples + movieTick >= APPLE_AAC_DELAY;
}
