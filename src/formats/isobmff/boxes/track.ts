import { FIXED_POINT_ONE, timeFieldSize, type Box } from './box.js';
import { decodeEditList, type EditListEntry } from './edit-list.js';

export const TRACK_ENABLED = 1;
/** The flag of a data reference which says that the samples are in this file. */
export const SELF_CONTAINED = 1;
/** The version, flags and entry count before the entries of `stsd` and `dref`. */
const ENTRY_LIST_START = 8;
/** The reserved bytes and data_reference_index that every sample entry begins with. */
export const SAMPLE_ENTRY_HEADER_SIZE = 8;
export const MAX_TEXT_SIZE = 256;

/** The track box, `trak` (ISO/IEC 14496-12 8.3). Its tables and sample entries are decoded only if it is read. */
export interface MovieTrack extends TrackHeader {
  /** Its place in the movie, from 1. */
  readonly number: number;
  /** `vide`, `soun`, `tmcd` and so on. */
  readonly handler: string;
  /** The ticks a second of its samples' times. */
  readonly timescale: number;
  /** The language field of the media header. */
  readonly languageCode: number;
  /** The tag of BCP 47 in an `elng` box. */
  readonly extendedLanguage: string | undefined;
  readonly name: string | undefined;
  readonly edits: readonly EditListEntry[];
  /** The IDs of the tracks that it names as its timecode. */
  readonly timecodeTrackIds: readonly number[];
  /** Some of its samples are in another file. */
  readonly isExternal: boolean;
  readonly sampleEntries: readonly Box[];
  /** The version of the box that lists the sample entries. */
  readonly descriptionVersion: number;
  readonly sampleTable: Box;
}

interface TrackHeader {
  readonly id: number;
  readonly isEnabled: boolean;
  /** How far a player turns the picture clockwise, in whole degrees from 0 to 359. */
  readonly rotation: number;
  readonly isMirrored: boolean;
  /** The size at which the picture is shown, before it is turned. */
  readonly width: number;
  readonly height: number;
}

export function decodeTrack(trak: Box, number: number): MovieTrack {
  const mdia = trak.requiredChild('mdia');
  // A track that a recorder began and never used may lack these boxes, and the other tracks are none the worse for it.
  const minf = mdia.childOrEmpty('minf');
  const sampleTable = minf.childOrEmpty('stbl');
  const descriptions = decodeSampleDescriptions(sampleTable.child('stsd'));
  const handler = mdia.requiredChild('hdlr').fields();
  handler.skip(8); // version, flags, pre_defined
  const elst = trak.child('edts')?.child('elst');
  return {
    ...decodeTrackHeader(trak.requiredChild('tkhd')),
    ...decodeMediaHeader(mdia.requiredChild('mdhd')),
    number,
    handler: handler.fourCharacterCode(),
    extendedLanguage: textOf(mdia.child('elng')?.body.subarray(4)),
    name: nameOf(trak.child('udta')),
    edits: elst ? decodeEditList(elst) : [],
    timecodeTrackIds: referencedTracks(trak.child('tref')?.child('tmcd')),
    isExternal: refersToOtherFile(descriptions.sampleEntries, minf.child('dinf')?.child('dref')),
    ...descriptions,
    sampleTable,
  };
}

/** What follows the entries that the box counts is padding. */
function decodeSampleDescriptions(stsd: Box | undefined): Pick<MovieTrack, 'sampleEntries' | 'descriptionVersion'> {
  if (!stsd) return { sampleEntries: [], descriptionVersion: 0 };
  const fields = stsd.fields();
  const { version } = fields.versionAndFlags();
  const count = Math.max(1, fields.unsigned(4));
  return { sampleEntries: stsd.children(ENTRY_LIST_START).slice(0, count), descriptionVersion: version };
}

function decodeTrackHeader(tkhd: Box): TrackHeader {
  const fields = tkhd.fields();
  const { version, flags } = fields.versionAndFlags();
  fields.skip(2 * timeFieldSize(version)); // creation_time, modification_time
  const id = fields.unsigned(4);
  fields.skip(4 + timeFieldSize(version) + 16); // duration, layer, alternate_group, volume and reserved fields
  const [a, b, , c, d] = Array.from({ length: 9 }, () => fields.signed(4));
  const degrees = Math.round((Math.atan2(b, a) * 180) / Math.PI);
  return {
    id,
    isEnabled: (flags & TRACK_ENABLED) !== 0,
    rotation: (degrees + 360) % 360,
    isMirrored: a * d - b * c < 0,
    width: Math.round(fields.unsigned(4) / FIXED_POINT_ONE),
    height: Math.round(fields.unsigned(4) / FIXED_POINT_ONE),
  };
}

function decodeMediaHeader(mdhd: Box): Pick<MovieTrack, 'timescale' | 'languageCode'> {
  const fields = mdhd.fields();
  const timeSize = timeFieldSize(fields.versionAndFlags().version);
  fields.skip(2 * timeSize); // creation_time, modification_time
  const timescale = fields.unsigned(4);
  fields.skip(timeSize); // duration
  return { timescale, languageCode: fields.unsigned(2) };
}

/** QuickTime has a track's name in `name`. 3GPP has it in `titl`, after a version, flags and a language. */
function nameOf(udta: Box | undefined): string | undefined {
  return textOf(udta?.child('name')?.body) ?? textOf(udta?.child('titl')?.body.subarray(6));
}

/** UTF-8 up to the first zero. Undefined where there is none. */
function textOf(bytes: Uint8Array | undefined): string | undefined {
  const [text] = new TextDecoder().decode(bytes?.subarray(0, MAX_TEXT_SIZE)).split('\0');
  return text.trim() || undefined;
}

function referencedTracks(reference: Box | undefined): number[] {
  const ids: number[] = [];
  const fields = reference?.fields();
  while (fields && fields.bytesLeft >= 4) ids.push(fields.unsigned(4));
  return ids;
}

function refersToOtherFile(sampleEntries: readonly Box[], dref: Box | undefined): boolean {
  const references = dref?.children(ENTRY_LIST_START) ?? [];
  return sampleEntries.some(({ body }) => {
    const index = (body[SAMPLE_ENTRY_HEADER_SIZE - 2] << 8) | body[SAMPLE_ENTRY_HEADER_SIZE - 1];
    const reference: Box | undefined = references[index - 1];
    // Some writers leave the flag clear in a reference that names no file.
    const namesFile = reference !== undefined && reference.body.length > 4;
    return namesFile && (reference.fields().versionAndFlags().flags & SELF_CONTAINED) === 0;
  });
}
