import { BitReader } from '../../core/bit-reader.js';
import type { TimecodeFields } from '../../core/timecode.js';
import { readActiveFormat } from '../../media/video-format.js';
import type { NalReader } from '../nal/nal-reader.js';
import type { Sps } from './parameter-sets.js';

const PICTURE_TIMING = 1;
const REGISTERED_USER_DATA = 4;
const RECOVERY_POINT = 6;
const MAX_TIMING_SIZE = 48;
/** The ITU-T T.35 country and provider codes that come before afd_data. */
const T35_PREFIX_SIZE = 3;

/** What an access unit's supplemental enhancement information says (ITU-T H.264 annex D). */
export interface Supplement {
  isRecoveryPoint: boolean;
  /** A picture timing message, kept unread because only the next slice says which parameter set lays it out. */
  timing: Uint8Array | undefined;
  activeFormat: number | undefined;
}

export function emptySupplement(): Supplement {
  return { isRecoveryPoint: false, timing: undefined, activeFormat: undefined };
}

export function readSupplement(reader: NalReader, into: Supplement): void {
  const take = (count: number): Uint8Array => Uint8Array.from({ length: count }, () => reader.bits(8));
  while (!reader.overran) {
    const type = readCount(reader);
    const size = readCount(reader);
    if (reader.overran) return;
    const end = reader.position + 8 * size;
    if (type === RECOVERY_POINT) into.isRecoveryPoint = true;
    else if (type === PICTURE_TIMING) into.timing = take(Math.min(size, MAX_TIMING_SIZE));
    else if (type === REGISTERED_USER_DATA && size >= 9) {
      into.activeFormat = readActiveFormat(take(9), T35_PREFIX_SIZE) ?? into.activeFormat;
    }
    reader.skip(end - reader.position);
  }
}

function readCount(reader: NalReader): number {
  let count = 0;
  for (let byte = 0xff; byte === 0xff; count += byte) byte = reader.bits(8);
  return count;
}

export interface Timing {
  /** pic_struct, Table D-1. */
  structure: number;
  timecode: TimecodeFields | undefined;
}

/** D.1.3. */
export function readTiming(payload: Uint8Array, sps: Sps): Timing | undefined {
  if (!sps.hasPictureStructure) return undefined;
  const reader = new BitReader(payload);
  const structure = reader.skip(sps.delayBits).bits(4);
  if (!reader.flag()) return { structure, timecode: undefined };
  const dropFrame = reader.skip(3).bits(5) === 4;
  const isFull = reader.flag();
  const frames = reader.skip(2).bits(8);
  let isPresent = true;
  const [seconds, minutes, hours] = [6, 6, 5].map((size) => {
    isPresent &&= isFull || reader.flag();
    return isPresent ? reader.bits(size) : 0;
  });
  return { structure, timecode: reader.overran ? undefined : { hours, minutes, seconds, frames, dropFrame } };
}
