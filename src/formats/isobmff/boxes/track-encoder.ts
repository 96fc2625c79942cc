import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, readUnsigned } from '../../../core/bytes.js';
import type { Orientation } from '../../../media/presentation.js';
import {
  BOX_HEADER_SIZE,
  encodeBox,
  encodeFullBox,
  encodeTimes,
  encodeType,
  FIXED_POINT_ONE,
  versionForTimes,
  type BoxPart,
  type EncodedBox,
} from './box.js';
import { encodeEditList, type EditListEntry } from './edit-list.js';
import { encodeLanguage } from './language.js';
import { MAX_TEXT_SIZE, SAMPLE_ENTRY_HEADER_SIZE, SELF_CONTAINED, TRACK_ENABLED } from './track.js';

// The track box as it is written. track.ts reads it.

const TRACK_IN_MOVIE = 2;
/** 1 in the 8.8 fixed point of a volume, and in the 2.30 of a matrix's last column. */
export const FULL_VOLUME = 0x100;
const MATRIX_ONE = 2 ** 30;
const ALTERNATE_SOUND_GROUP = 1;
/** QuickTime's graphics mode ditherCopy, and the grey that goes with it. */
const DITHER_COPY = 0x40;
const MID_GREY = 0x8000;
const TIMECODE_FONT = { name: 'Lucida Grande', size: 12 };

export type HandlerType = 'vide' | 'soun' | 'tmcd';

const HANDLER_NAMES: Record<HandlerType, string> = {
  vide: 'VideoHandler',
  soun: 'SoundHandler',
  tmcd: 'TimeCodeHandler',
};

/** How a picture track is shown. The size is the one before it is turned. */
export interface TrackDisplay {
  readonly width: number;
  readonly height: number;
  readonly orientation?: Orientation;
}

export interface TrackDescription {
  readonly id: number;
  readonly handler: HandlerType;
  readonly name?: string;
  readonly language?: string;
  readonly display?: TrackDisplay;
  /** Of the sound tracks that are alternatives, a player takes one. */
  readonly alternative?: 'default' | 'other';
  readonly timecodeTrackId: number | undefined;
  readonly edits: readonly EditListEntry[];
  /** That of the samples in the movie box, as they are presented. It counts in the movie's timescale. */
  readonly duration: number;
  readonly timescale: number;
  /** That of the same samples as they are stored, in the track's timescale. */
  readonly mediaDuration: number;
  readonly sampleEntries: readonly EncodedBox[];
  /** The boxes of the sample table, but for its sample entries. */
  readonly tables: BoxPart;
}

export function encodeTrack(track: TrackDescription, isQuickTime: boolean): EncodedBox {
  const { timecodeTrackId, name } = track;
  const reference = timecodeTrackId && encodeBox('tref', encodeBox('tmcd', new ByteWriter().u32(timecodeTrackId)));
  return encodeBox(
    'trak',
    encodeTrackHeader(track),
    encodeBox('edts', encodeEditList(track.edits)),
    reference || undefined,
    encodeMedia(track, isQuickTime),
    name ? encodeBox('udta', encodeBox('name', encodeText(name))) : undefined,
  );
}

/** What a sample entry begins with. Its samples are in this file, which is the first data reference. */
export function sampleEntryFields(): ByteWriter {
  return new ByteWriter().zeros(SAMPLE_ENTRY_HEADER_SIZE - 2).u16(1);
}

/** UTF-8, cut between two characters where it is longer than a reader takes. */
export function encodeText(text: string): Uint8Array {
  const bytes = new Uint8Array(MAX_TEXT_SIZE);
  return bytes.subarray(0, new TextEncoder().encodeInto(text, bytes).written);
}

/** ASCII after its length. */
export function encodePascalString(text: string): Uint8Array {
  return Uint8Array.of(text.length, ...encodeType(text));
}

/** The picture is turned about its top left corner, and then moved back to there. */
export function encodeMatrix(display: TrackDisplay | undefined): ByteWriter {
  const { width = 0, height = 0, orientation } = display ?? {};
  const angle = ((orientation?.rotation ?? 0) * Math.PI) / 180;
  const flip = orientation?.isMirrored ? -1 : 1;
  const a = Math.cos(angle);
  const b = Math.sin(angle);
  const c = -flip * b;
  const d = flip * a;
  const x = -Math.min(0, a * width) - Math.min(0, c * height);
  const y = -Math.min(0, b * width) - Math.min(0, d * height);
  const matrix = new ByteWriter();
  for (const [first, second, third] of [
    [a, b, 0],
    [c, d, 0],
    [x, y, MATRIX_ONE],
  ]) {
    matrix.u32(fixedPoint(first)).u32(fixedPoint(second)).u32(third);
  }
  return matrix;
}

function fixedPoint(value: number): number {
  return Math.round(value * FIXED_POINT_ONE);
}

function encodeTrackHeader({ id, handler, duration, display, alternative }: TrackDescription): EncodedBox {
  const version = versionForTimes(duration);
  const flags = alternative === 'other' ? TRACK_IN_MOVIE : TRACK_IN_MOVIE | TRACK_ENABLED;
  const mixing = new ByteWriter().zeros(10); // reserved, layer
  mixing.u16(alternative ? ALTERNATE_SOUND_GROUP : 0);
  mixing.u16(handler === 'soun' ? FULL_VOLUME : 0).zeros(2);
  return encodeFullBox(
    'tkhd',
    { version, flags },
    encodeTimes(version, 0, 0).u32(id).zeros(4),
    encodeTimes(version, duration),
    mixing,
    encodeMatrix(display),
    new ByteWriter().u32(fixedPoint(display?.width ?? 0)).u32(fixedPoint(display?.height ?? 0)),
  );
}

function encodeMedia(track: TrackDescription, isQuickTime: boolean): EncodedBox {
  const { handler, timescale, mediaDuration, sampleEntries } = track;
  const { languageCode, extendedLanguage } = encodeLanguage(track.language);
  const version = versionForTimes(mediaDuration);
  const header = [
    encodeTimes(version, 0, 0).u32(timescale),
    encodeTimes(version, mediaDuration).u16(languageCode).zeros(2),
  ];
  // ISO's sound entry of version 1 must be in a list of version 1.
  const hasIsoVersion1 = !isQuickTime && handler === 'soun' && sampleEntries.some(isVersion1SoundEntry);
  const entryCount = new ByteWriter().u32(sampleEntries.length);
  const descriptions = encodeFullBox('stsd', { version: Number(hasIsoVersion1) }, entryCount, sampleEntries);
  const thisFile = encodeFullBox('url ', { flags: SELF_CONTAINED });
  return encodeBox(
    'mdia',
    encodeFullBox('mdhd', { version }, header),
    encodeHandler(isQuickTime ? 'mhlr' : undefined, handler, HANDLER_NAMES[handler]),
    extendedLanguage ? encodeFullBox('elng', {}, encodeText(extendedLanguage), Uint8Array.of(0)) : undefined,
    encodeBox(
      'minf',
      encodeMediaInformationHeader(handler, isQuickTime),
      isQuickTime ? encodeHandler('dhlr', 'url ', 'DataHandler') : undefined,
      encodeBox('dinf', encodeFullBox('dref', {}, new ByteWriter().u32(1), thisFile)),
      encodeBox('stbl', descriptions, track.tables),
    ),
  );
}

function isVersion1SoundEntry(entry: EncodedBox): boolean {
  const versionAt = BOX_HEADER_SIZE + SAMPLE_ENTRY_HEADER_SIZE;
  return readUnsigned(concat(entry), versionAt, versionAt + 2) === 1;
}

/** Only QuickTime has a component type, and there the name comes after its length. In MP4 a zero ends it. */
function encodeHandler(componentType: string | undefined, type: string, name: string): EncodedBox {
  const text = componentType ? encodePascalString(name) : encodeType(`${name}\0`);
  return encodeFullBox('hdlr', {}, encodeType(componentType ?? '\0\0\0\0'), encodeType(type), new Uint8Array(12), text);
}

function encodeMediaInformationHeader(handler: HandlerType, isQuickTime: boolean): EncodedBox {
  if (handler === 'vide') return encodeFullBox('vmhd', { flags: 1 }, new Uint8Array(8));
  if (handler === 'soun') return encodeFullBox('smhd', {}, new Uint8Array(4));
  if (!isQuickTime) return encodeFullBox('nmhd', {});
  const graphics = new ByteWriter().u16(DITHER_COPY).u16(MID_GREY).u16(MID_GREY).u16(MID_GREY).zeros(4);
  // Should a player show the timecode, it is white on black.
  const style = new ByteWriter().zeros(4).u16(TIMECODE_FONT.size).zeros(2).hex('ffffffffffff').zeros(6);
  const text = encodeFullBox('tcmi', {}, style, encodePascalString(TIMECODE_FONT.name));
  return encodeBox('gmhd', encodeFullBox('gmin', {}, graphics), encodeBox('tmcd', text));
}
