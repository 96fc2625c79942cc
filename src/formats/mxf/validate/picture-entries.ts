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
import type { Rule } from './rules.js';

const PREDICTION_BITS = FORWARD_PREDICTION | BACKWARD_PREDICTION;
const TYPE_BITS = 0x03;
const RESERVED_BIT = 0x04;

/** What the bitstream says of one stored position. */
export interface ObservedPicture {
  position: number;
  offset: number;
  picture: PictureInfo;
  /** The index flags that its type calls for. Undefined where its header cannot be read. */
  flags: number | undefined;
  /** The stored position where its decoding starts, unless that is before the file. */
  keyFrameAt: number | undefined;
  leadsBrokenLink: boolean;
  /** The latest I pictures before it. */
  intraBefore: readonly { position: number; isKeyFrame: boolean }[];
  /** Where the picture that is shown at this position is stored, if that can be told. */
  shownFrom: number | undefined;
}

interface Fault {
  text: string;
  isHarmless: boolean;
}

/** Holds one index entry against the bitstream (ST 381-2 11.1). */
export function checkPictureEntry(
  entry: IndexedUnit,
  observed: ObservedPicture,
  track: EssenceTrack,
  findings: Findings,
): void {
  const report = (rule: Rule, fault: Fault | undefined): void => {
    if (!fault) return;
    const { offset, position: editUnit } = observed;
    findings.add(rule, fault.text, { offset, editUnit, track: track.number, isHarmless: fault.isHarmless });
  };
  if (entry.isConstant) {
    report('index-constant-size', constantSizeFault(observed));
    return;
  }
  report('index-temporal-offset', temporalOffsetFault(entry, observed, track));
  report('index-key-frame-offset', keyFrameOffsetFault(entry, observed, track));
  report('index-flags', flagsFault(entry, observed, track));
}

/** An index with no entries tells a reader that every picture decodes alone. */
function constantSizeFault({ picture }: ObservedPicture): Fault | undefined {
  if (picture.type === 'I') return undefined;
  const text =
    'the pictures are long GOP, and an index of constant size marks no key frames, so other readers cannot seek or ' +
    'trim; `wrap()` writes the file again with a full index';
  return { text, isHarmless: true };
}

function temporalOffsetFault(entry: IndexedUnit, observed: ObservedPicture, track: EssenceTrack): Fault | undefined {
  const { position, shownFrom, picture } = observed;
  const { origin, duration, stored = Infinity } = track;
  // Hidden edit units may have been indexed in the longer stream that they were cut from.
  const shownEnd = duration ? origin + duration : Infinity;
  const isShown = position >= origin && position < shownEnd;
  if (!isShown || shownFrom === undefined) return undefined;

  const stated = entry.temporalOffset;
  const expected = shownFrom - position;
  if (stated === clipOffset(expected)) return undefined;
  // A writer that stops in the middle of a GOP leaves offsets to pictures that never came.
  const pointsPastEnd = position + stated >= stored;
  const isLastReference = picture.type !== 'B' && position === stored - 1;
  return {
    text: `the temporal offset is ${stated}, and the bitstream gives ${expected}`,
    isHarmless: pointsPastEnd || isLastReference,
  };
}

function keyFrameOffsetFault(entry: IndexedUnit, observed: ObservedPicture, track: EssenceTrack): Fault | undefined {
  const { position, keyFrameAt, intraBefore, picture } = observed;
  if (keyFrameAt === undefined) return undefined;
  const stated = entry.keyFrameOffset;
  const expected = keyFrameAt - position;
  if (stated === expected) return undefined;

  const text = `the key frame offset is ${stated}, and the bitstream gives ${expected}`;
  if (stated === clipOffset(expected)) {
    const isFlagged = (entry.flags & OFFSETS_CLIPPED) !== 0;
    return isFlagged ? undefined : { text: `${text}, so flag bit 3 should be set`, isHarmless: false };
  }
  const namesItself = stated === 0 && picture.type === 'I';
  const namedIntra = namesItself ? picture : intraBefore.find((intra) => intra.position === position + stated);
  // A writer that knows nothing of AVC's recovery points reaches further back, or as far as the offset can.
  if (!namedIntra) return { text, isHarmless: track.codec === 'avc' && stated < expected };
  // An earlier I picture only costs time. A later one that is no key frame is what other writers give for AVC.
  return { text, isHarmless: stated < expected || !namedIntra.isKeyFrame };
}

function flagsFault({ flags }: IndexedUnit, observed: ObservedPicture, { codec }: EssenceTrack): Fault | undefined {
  const { type, isKeyFrame } = observed.picture;
  const isAvc = codec === 'avc';
  const hasAny = (bits: number): boolean => (flags & bits) !== 0;
  const fault = (reason: string, isHarmless = false): Fault => ({
    text: `the flags are ${hexByte(flags)}h, ${reason}`,
    isHarmless,
  });

  if (type === 'I') {
    if (hasAny(PREDICTION_BITS)) return fault('which make an I picture a predicted one', !isKeyFrame);
  } else {
    if (hasAny(RANDOM_ACCESS)) return fault(`which mark a ${type} picture for random access`);
    if (!hasAny(PREDICTION_BITS | TYPE_BITS)) return fault(`which make a ${type} picture an I picture`);
  }
  // A P picture of AVC may refer to pictures that are shown after it.
  const mayPredictBackward = type !== 'P' || isAvc;
  if (!mayPredictBackward && hasAny(BACKWARD_PREDICTION)) return fault('which make a P picture a B picture');

  const expected = observed.flags ?? flags;
  const comparedBits = isAvc ? TYPE_BITS : RANDOM_ACCESS | SEQUENCE_HEADER | RESERVED_BIT | TYPE_BITS;
  if ((flags & comparedBits) === (expected & comparedBits)) return undefined;
  return fault(`and the bitstream gives ${hexByte(expected)}h`, true);
}
