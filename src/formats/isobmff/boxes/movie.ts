import { ByteWriter } from '../../../core/byte-writer.js';
import { latin1 } from '../../../core/bytes.js';
import {
  encodeBox,
  encodeFullBox,
  encodeTimes,
  encodeType,
  FIXED_POINT_ONE,
  timeFieldSize,
  versionForTimes,
  type Box,
  type EncodedBox,
} from './box.js';
import { decodeTrackDefaults, encodeMovieExtends, type SampleDefaults } from './fragment.js';
import { packLetters, UNDETERMINED } from './language.js';
import { encodeMatrix, encodeText, encodeTrack, FULL_VOLUME, type TrackDescription } from './track-encoder.js';
import { decodeTrack, type MovieTrack } from './track.js';

const MAX_TRACKS = 1024;
/** The date of the specification, March 2005, as QuickTime 7 writes it. */
const QUICKTIME_VERSION = 0x20050300;
/** The tag by which iTunes states an encoder's delay. Its value is hexadecimal numbers, of which that is the second. */
const GAPLESS_TAG = /iTunSMPB.{16} [\da-f]{8} ([\da-f]{8})/is;
/** Cover art may make the user data large, and comes after that tag. */
const GAPLESS_SEARCH_SIZE = 2 ** 13;

/** The movie box, `moov` (ISO/IEC 14496-12 8.2). */
export interface Movie {
  /** The ticks a second of the durations in edit lists. */
  readonly timescale: number;
  readonly tracks: readonly MovieTrack[];
  /** By track ID. Undefined unless fragments may follow. */
  readonly fragmentDefaults: ReadonlyMap<number, SampleDefaults> | undefined;
  /** In samples, where a tag states it. */
  readonly encoderDelay: number | undefined;
}

export function decodeMovie(moov: Box): Movie {
  const header = moov.requiredChild('mvhd').fields();
  header.skip(2 * timeFieldSize(header.versionAndFlags().version)); // creation_time, modification_time
  const trackBoxes = moov.children().filter(({ type }) => type === 'trak');
  if (trackBoxes.length > MAX_TRACKS) {
    const reason = `it has ${trackBoxes.length} tracks, and no more than ${MAX_TRACKS} are read`;
    throw moov.reporter.error('limit-exceeded', reason, 'Export it with fewer tracks', moov.offset);
  }
  const mvex = moov.child('mvex');
  return {
    timescale: header.unsigned(4),
    tracks: trackBoxes.map((trak, index) => decodeTrack(trak, index + 1)),
    fragmentDefaults: mvex && decodeTrackDefaults(mvex),
    encoderDelay: taggedEncoderDelay(moov.child('udta')),
  };
}

function taggedEncoderDelay(udta: Box | undefined): number | undefined {
  const match = udta && GAPLESS_TAG.exec(latin1(udta.body, 0, GAPLESS_SEARCH_SIZE));
  return match ? parseInt(match[1], 16) : undefined;
}

/** What a movie box is written from. */
export interface MovieDescription {
  readonly timescale: number;
  readonly duration: number;
  readonly name: string | undefined;
  readonly comment: string | undefined;
  readonly tracks: readonly TrackDescription[];
  readonly isQuickTime: boolean;
  /** The samples are in fragments. `duration` counts those, and is 0 where it is not known. */
  readonly isFragmented: boolean;
}

/** The times of creation are left at zero, so that the same input gives the same bytes. */
export function encodeMovie(movie: MovieDescription): EncodedBox {
  const { timescale, tracks, name, comment, isQuickTime, isFragmented } = movie;
  const duration = isFragmented ? 0 : movie.duration;
  const version = versionForTimes(duration);
  const trackIds = tracks.map(({ id }) => id);
  const header = [
    encodeTimes(version, 0, 0).u32(timescale),
    encodeTimes(version, duration).u32(FIXED_POINT_ONE).u16(FULL_VOLUME).zeros(10),
    encodeMatrix(undefined),
    new ByteWriter().zeros(24).u32(Math.max(...trackIds) + 1),
  ];
  const texts = [encodeUserText('©nam', name), encodeUserText('©cmt', comment)].filter(Boolean);
  return encodeBox(
    'moov',
    encodeFullBox('mvhd', { version }, header),
    tracks.map((track) => encodeTrack(track, isQuickTime)),
    isFragmented ? encodeMovieExtends(trackIds, movie.duration) : undefined,
    texts.length > 0 ? encodeBox('udta', texts) : undefined,
  );
}

/** With a packed language code, QuickTime's text is UTF-8. */
function encodeUserText(type: string, text: string | undefined): EncodedBox | undefined {
  if (!text) return undefined;
  const bytes = encodeText(text);
  return encodeBox(type, new ByteWriter().u16(bytes.length).u16(packLetters(UNDETERMINED)), bytes);
}

/** The file type box, `ftyp`. The first brand is the major one. */
export function encodeFileType(brands: readonly string[]): EncodedBox {
  const minorVersion = brands[0] === 'qt  ' ? QUICKTIME_VERSION : 0;
  return encodeBox('ftyp', encodeType(brands[0]), new ByteWriter().u32(minorVersion), brands.map(encodeType));
}
