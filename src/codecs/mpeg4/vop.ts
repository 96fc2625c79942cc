import { BitReader } from '../../core/bit-reader.js';
import type { TimecodeFields } from '../../core/timecode.js';
import type { PictureType } from '../../media/packet.js';
import { START_CODE_SIZE } from '../start-code.js';
import { timeIncrementBits, type Mpeg4Format } from './layer.js';

/** Indexed by vop_coding_type. A sprite VOP is predicted, as a P-VOP is. */
const VOP_TYPES: PictureType[] = ['I', 'P', 'B', 'P'];
const P_VOP = 1;
/** A studio VOP's timecode, temporal reference and structure, which come before its type. */
const STUDIO_PREFIX_BITS = 84;

/** The header of a group of video object planes (GOV). */
export interface GovHeader {
  timecode: TimecodeFields;
  /** The timecode as a count of seconds. */
  startSeconds: number;
  isClosed: boolean;
  hasBrokenLink: boolean;
}

/** The header of a video object plane (VOP), which is MPEG-4 Visual's word for a picture. */
export interface VopHeader {
  type: PictureType;
  /** modulo_time_base: how many whole seconds have passed since the VOP or GOV that this one counts from. */
  elapsedSeconds: number;
  /** vop_time_increment: the ticks since the last whole second. */
  timeIncrement: number;
  /** A VOP that is not coded repeats the one before it. */
  isCoded: boolean;
  isTopFieldFirst: boolean;
}

/** ISO/IEC 14496-2 6.2.4. */
export function readGovHeader(bytes: Uint8Array): GovHeader {
  const reader = new BitReader(bytes, START_CODE_SIZE);
  const hours = reader.bits(5);
  const minutes = reader.bits(6);
  reader.skip(1); // marker_bit
  const seconds = reader.bits(6);
  const isClosed = reader.flag();
  const hasBrokenLink = reader.flag() && !isClosed;
  return {
    timecode: { hours, minutes, seconds, frames: 0, dropFrame: false },
    startSeconds: (hours * 60 + minutes) * 60 + seconds,
    isClosed,
    hasBrokenLink,
  };
}

/** 6.2.5. Of a studio VOP only the type is read. */
export function readVopHeader(bytes: Uint8Array, codingType: number, format: Mpeg4Format): VopHeader {
  const reader = new BitReader(bytes, START_CODE_SIZE);
  if (format.isStudio) {
    reader.skip(STUDIO_PREFIX_BITS);
    const type = VOP_TYPES[reader.bits(2)];
    return { type, elapsedSeconds: 0, timeIncrement: 0, isCoded: true, isTopFieldFirst: true };
  }
  reader.skip(2); // vop_coding_type, which the kernel has read
  let elapsedSeconds = 0;
  while (reader.flag()) elapsedSeconds++;
  reader.skip(1); // marker_bit
  const timeIncrement = reader.bits(timeIncrementBits(format.ticksPerSecond));
  reader.skip(1); // marker_bit
  const isCoded = reader.flag();
  if (codingType === P_VOP) reader.skip(1); // vop_rounding_type
  reader.skip(3); // intra_dc_vlc_thr
  const isTopFieldFirst = !isCoded || reader.flag();
  return { type: VOP_TYPES[codingType], elapsedSeconds, timeIncrement, isCoded, isTopFieldFirst };
}
