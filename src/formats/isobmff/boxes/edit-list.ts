import { ByteWriter } from '../../../core/byte-writer.js';
import {
  encodeFullBox,
  encodeTimes,
  FIXED_POINT_ONE,
  timeFieldSize,
  versionForTimes,
  type Box,
  type EncodedBox,
} from './box.js';

/** The media time of an edit in which nothing of the track is presented. */
const EMPTY_EDIT = -1;

/** One entry of the edit list box, `elst` (ISO/IEC 14496-12 8.6.6). */
export interface EditListEntry {
  /** In the movie's timescale. */
  readonly duration: number;
  /** The composition time at which it starts, in the track's timescale. Undefined for an empty edit. */
  readonly mediaTime: number | undefined;
  /** 1 is the normal speed, and 0 holds one picture. */
  readonly rate: number;
}

export function decodeEditList(elst: Box): EditListEntry[] {
  const fields = elst.fields();
  const timeSize = timeFieldSize(fields.versionAndFlags().version);
  const count = fields.unsigned(4);
  const entries: EditListEntry[] = [];
  while (entries.length < count) {
    const duration = fields.unsigned(timeSize);
    const mediaTime = fields.signed(timeSize);
    const rate = fields.signed(4) / FIXED_POINT_ONE;
    entries.push({ duration, mediaTime: mediaTime === EMPTY_EDIT ? undefined : mediaTime, rate });
  }
  return entries;
}

export function encodeEditList(entries: readonly EditListEntry[]): EncodedBox {
  const version = versionForTimes(...entries.flatMap(({ duration, mediaTime = 0 }) => [duration, mediaTime]));
  const rows = entries.map(({ duration, mediaTime = EMPTY_EDIT, rate }) =>
    encodeTimes(version, duration, mediaTime).u32(rate * FIXED_POINT_ONE),
  );
  return encodeFullBox('elst', { version }, new ByteWriter().u32(entries.length), rows);
}
