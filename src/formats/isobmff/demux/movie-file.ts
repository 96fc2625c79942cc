import { latin1 } from '../../../core/bytes.js';
import type { MxfError } from '../../../core/errors.js';
import type { Head } from '../../../media/demuxer.js';
import { COPY_TO_MOV_COMMAND } from '../../conversion.js';
import { boxTypeOf } from '../boxes/box.js';
import { decodeMovie, type Movie } from '../boxes/movie.js';
import { FragmentChain } from './fragment-chain.js';
import type { MovieSource, TopLevelBox } from './movie-source.js';

/** Ten hours of pictures at 60 a second, with their sound, have tables of under 100 MB. */
const MAX_MOVIE_BOX_SIZE = 2 ** 29;
/** The boxes that a file may begin with. QuickTime files are older than `ftyp`. */
const FIRST_BOX_TYPES = /^(ftyp|styp|sidx|moof|moov|mdat|wide|free|skip|junk|pnot|uuid)$/;
/** The major brands of still pictures, which share the boxes. */
const STILL_PICTURE_BRANDS = /^(hei[cxms]|mif1|avif|crx )$/;

/** A file whose movie box has been read. */
export interface MovieFile {
  readonly source: MovieSource;
  readonly movie: Movie;
  readonly isQuickTime: boolean;
  /** Undefined where the movie is not fragmented. */
  readonly fragments: FragmentChain | undefined;
}

export function startsAsMovie(head: Uint8Array): boolean {
  return FIRST_BOX_TYPES.test(boxTypeOf(head));
}

/** The major brand. Undefined where the file has no `ftyp`. */
function brandOf(head: Uint8Array): string | undefined {
  return boxTypeOf(head) === 'ftyp' ? latin1(head, 8, 4) : undefined;
}

export function isQuickTimeFile(head: Uint8Array): boolean {
  return [undefined, 'qt  '].includes(brandOf(head));
}

export async function openMovieFile(source: MovieSource, { bytes: head }: Head): Promise<MovieFile> {
  const { reporter } = source;
  if (STILL_PICTURE_BRANDS.test(brandOf(head) ?? '')) {
    throw reporter.error('unsupported-format', 'it is a still picture', 'Give a file of video or sound');
  }
  const header = await findMovieBox(source);
  const moov = await source.load(header, MAX_MOVIE_BOX_SIZE);
  if (!moov) {
    const reason = "it is cut off inside its movie box ('moov'), which says where each picture and sound lies";
    throw reporter.error('damaged-input', reason, 'Copy or download the whole file again', header.start);
  }
  if (moov.child('cmov')) {
    const hint = `Copy its tracks into a new file first, for instance with: ${COPY_TO_MOV_COMMAND}`;
    throw reporter.error('unsupported-format', "its movie box is compressed ('cmov')", hint, header.start);
  }
  const movie = decodeMovie(moov);
  const fragments = movie.fragmentDefaults && (await FragmentChain.open(source, movie.fragmentDefaults, header.end));
  return { source, movie, isQuickTime: isQuickTimeFile(head), fragments };
}

async function findMovieBox(source: MovieSource): Promise<TopLevelBox> {
  let offset = 0;
  for (;;) {
    const box = await source.boxAt(offset);
    if (typeof box === 'string') throw missingMovieBox(source, Math.min(offset, source.size));
    if (box.type === 'moov') return box;
    if (box.type === 'moof') {
      const reason = "it is a segment of a fragmented MP4, without the movie box ('moov') that describes its tracks";
      throw source.reporter.error(
        'damaged-input',
        reason,
        'Give its initialisation segment and then the media segments, with `join: true`',
        offset,
      );
    }
    if (box.end === Infinity) throw missingMovieBox(source, offset);
    if (box.type === 'mdat' && box.size > box.headerSize && !source.isSeekable) {
      throw source.needsRandomAccess("its movie box ('moov') does not come before its pictures and sound", offset);
    }
    offset = box.end;
  }
}

function missingMovieBox({ reporter }: MovieSource, offset: number): MxfError {
  const reason =
    "it has no movie box ('moov'), which says where each picture and sound lies: it is cut off, or its recording " +
    'was never finished';
  const hint = 'Copy the whole file again, or have the camera or program that recorded it recover the recording';
  return reporter.error('damaged-input', reason, hint, offset);
}
