import { hexByte } from '../../../core/bytes.js';
import type { PictureInfo } from '../../../media/packet.js';
import type { IndexedUnit } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import {
  BACKWARD_PREDICTION,
  clipOffset,
  FORWARD_PREDICTION,
  OFFSETS_CLIPPED,
  RANDOM_ACCESS,
  SEQUENCE_HEADER,
} from '../klv/index-segment.js';
import type { Findings } from './findings.js';

const PREDICTION = FORWARD_PREDICTION | BACKWARD_PREDICTION;
const TYPE_BITS = 0x03;
const RESERVED_BIT = 0x04;

/** What the bitstream says of one stored position. */
export interface Observed {
  position: number;
  offset: number;
  picture: PictureInfo;
  /** The flags by picture type. */
  flags: number;
  /** Where its decoding starts, unless that is before the file. */
  keyAt: number | undefined;
  /** The latest I pictures before it. */
  intraBefore: readonly { position: number; isKeyFrame: boolean }[];
  /** Where the picture that is shown at this position is stored, if that can be told. */
  shownFrom: number | undefined;
}

/** Holds one index entry against the bitstream (ST 381-2 11.1). */
export function checkEntry(entry: IndexedUnit, seen: Observed, track: EssenceTrack, findings: Findings): void {
  const { position, offset, shownFrom } = seen;
  const where = { offset, editUnit: position, track: track.number };
  if (entry.isConstant) return;
  const { origin, duration = Infinity, stored = Infinity } = track;
  const expected = shownFrom === undefined ? entry.temporalOffset : shownFrom - position;
  // Hidden edit units may have been indexed in the longer stream that they were cut from.
  const isShown = position >= origin && position < origin + (duration || Infinity);
  if (isShown && entry.temporalOffset !== clipOffset(expected)) {
    const isHarmless =
      position + entry.temporalOffset >= stored || (seen.picture.type !== 'B' && position === stored - 1);
    findings.add(
      'index-temporal-offset',
      `the temporal offset is ${entry.temporalOffset}, and the bitstream gives ${expected}`,
      { ...where, isHarmless },
    );
  }
  const keyFault = keyFaultOf(entry, seen);
  if (keyFault) findings.add('index-key-frame-offset', keyFault[0], { ...where, isHarmless: keyFault[1] });
  const flagFault = flagFaultOf(entry.flags, seen, track.codec === 'avc');
  if (flagFault)
    findings.add('index-flags', `the flags are ${hexByte(entry.flags)}h, ${flagFault[0]}`, {
      ...where,
      isHarmless: flagFault[1],
    });
}

type Fault = [text: string, isHarmless: boolean] | undefined;

function keyFaultOf(
  { keyFrameOffset: stated, flags }: IndexedUnit,
  { position, keyAt, intraBefore, picture }: Observed,
): Fault {
  if (keyAt === undefined) return undefined;
  const expected = keyAt - position;
  const text = `the key frame offset is ${stated}, and the bitstream gives ${expected}`;
  if (stated === expected) return undefined;
  if (stated === clipOffset(expected))
    return flags & OFFSETS_CLIPPED ? undefined : [`${text}, so flag bit 3 should be set`, false];
  // An earlier I picture only costs time. A later one that is no entry is what other writers give for AVC.
  const named =
    stated === 0 && picture.type === 'I' ? picture : intraBefore.find((intra) => intra.position === position + stated);
  return [text, named !== undefined && (stated < expected || !named.isKeyFrame)];
}

function flagFaultOf(flags: number, { picture, flags: expected }: Observed, isAvc: boolean): Fault {
  const { type } = picture;
  if (type !== 'I' && flags & RANDOM_ACCESS) return [`which mark a ${type} picture for random access`, false];
  if (type !== 'I' && (flags & (PREDICTION | TYPE_BITS)) === 0)
    return [`which make a ${type} picture an I picture`, false];
  if (type === 'I' && flags & PREDICTION) return ['which make an I picture a predicted one', !picture.isKeyFrame];
  if (type === 'P' && flags & BACKWARD_PREDICTION && !isAvc) return ['which make a P picture a B picture', false];
  const mask = isAvc ? TYPE_BITS : RANDOM_ACCESS | SEQUENCE_HEADER | RESERVED_BIT | TYPE_BITS;
  return (flags & mask) === (expected & mask) ? undefined : [`and the bitstream gives ${hexByte(expected)}h`, true];
}
