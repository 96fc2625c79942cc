import { wordAt } from '../../../core/bytes.js';
import { boxTypeOf, type Box } from '../boxes/box.js';
import { fragmentsUpTo, RANDOM_ACCESS_TRAILER_SIZE } from '../boxes/random-access.js';
import { subsegmentsUpTo } from '../boxes/segment-index.js';
import type { MovieTrack } from '../boxes/track.js';
import type { MovieFile } from './movie-file.js';
import type { MovieSource } from './movie-source.js';

const MAX_INDEX_SIZE = 2 ** 26;
/** The fields of a segment index of version 1, up to its references. */
const MIN_SEGMENT_INDEX_SIZE = 40;
/** A seek goes back so far, to have a choice of key frames, and the sound that is stored ahead of them. */
const FRAGMENTS_BEFORE = 4;
/** The boxes that a fragment, or a subsegment, may begin with. */
const FRAGMENT_START_TYPES = ['moof', 'styp', 'emsg', 'prft'];

/** Where a fragment lies that is some sync samples before a track's time. Undefined where no index tells. */
export async function findIndexedFragment(
  file: MovieFile,
  track: MovieTrack,
  time: number,
): Promise<number | undefined> {
  const { source, fragments } = file;
  if (!fragments || source.size === Infinity) return undefined;
  const sidx = await loadIndex(source, fragments.movieBoxEnd, 'sidx');
  const isUsable = sidx !== undefined && sidx.body.length >= MIN_SEGMENT_INDEX_SIZE;
  let offsets = isUsable ? subsegmentsUpTo(sidx, time / track.timescale, FRAGMENTS_BEFORE) : [];
  if (offsets.length < FRAGMENTS_BEFORE) {
    const mfra = await loadRandomAccessBox(source);
    offsets = mfra ? fragmentsUpTo(mfra, track.id, time, FRAGMENTS_BEFORE) : [];
  }
  if (offsets.length < FRAGMENTS_BEFORE) return undefined;
  // An index is only a hint, as it is stale in a file that has been edited.
  const box = await source.boxAt(offsets[0]);
  return typeof box !== 'string' && FRAGMENT_START_TYPES.includes(box.type) ? box.start : undefined;
}

async function loadRandomAccessBox(source: MovieSource): Promise<Box | undefined> {
  const trailer = new Uint8Array(RANDOM_ACCESS_TRAILER_SIZE);
  await source.read(trailer, source.size - trailer.length);
  const start = source.size - wordAt(trailer, trailer.length - 4);
  return boxTypeOf(trailer) === 'mfro' && start >= 0 ? loadIndex(source, start, 'mfra') : undefined;
}

/** Undefined unless a whole box of this type lies at `start`. */
async function loadIndex(source: MovieSource, start: number, type: string): Promise<Box | undefined> {
  const header = await source.boxAt(start);
  if (typeof header === 'string' || header.type !== type || header.size > MAX_INDEX_SIZE) return undefined;
  return source.load(header, MAX_INDEX_SIZE);
}
