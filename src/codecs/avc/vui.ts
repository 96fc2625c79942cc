import { isUsableRate, rational } from '../../core/rational.js';
import type { NalReader } from '../nal/nal-reader.js';
import {
  defaultVuiSignal,
  defaultVuiTiming,
  readCpbCount,
  readHighestBitRate,
  readLargestCpbSize,
  readVuiSignal,
  type VuiSignal,
  type VuiTiming,
} from '../nal/vui.js';

/** Video usability information, ITU-T H.264 E.1.1. */
export interface Vui extends VuiSignal, VuiTiming {
  /** How many bits cpb_removal_delay and dpb_output_delay take in a picture timing message. */
  timingDelayBits: number;
  hasPicStruct: boolean;
  maxReorderFrames: number | undefined;
}

/** What is assumed of a stream that has no VUI. */
export function defaultVui(): Vui {
  return {
    ...defaultVuiSignal(),
    ...defaultVuiTiming(),
    timingDelayBits: 0,
    hasPicStruct: false,
    maxReorderFrames: undefined,
  };
}

export function readVui(reader: NalReader): Vui {
  const vui = { ...defaultVui(), ...readVuiSignal(reader) };
  const hasTimingInfo = reader.flag();
  if (hasTimingInfo) readTimingInfo(reader, vui);

  const hasNalHrd = reader.flag();
  if (hasNalHrd) readHrdParameters(reader, vui);
  const hasVclHrd = reader.flag();
  if (hasVclHrd) readHrdParameters(reader, vui);
  if (hasNalHrd || hasVclHrd) reader.skip(1); // low_delay_hrd_flag
  vui.hasPicStruct = reader.flag();

  const hasBitstreamRestriction = reader.flag();
  if (hasBitstreamRestriction) {
    reader.skip(1); // motion_vectors_over_pic_boundaries_flag
    reader.skipCodes(4); // The limits on picture size, macroblock size and the two components of motion vectors.
    const maxReorderFrames = reader.unsigned();
    if (!reader.overran) vui.maxReorderFrames = maxReorderFrames;
  }
  return vui;
}

function readTimingInfo(reader: NalReader, vui: Vui): void {
  const unitsInTick = reader.bits(32);
  const timeScale = reader.bits(32);
  vui.isRateFixed = reader.flag();
  // A tick is the duration of a field.
  const rate = rational(timeScale, 2 * unitsInTick);
  if (isUsableRate(rate) && !reader.overran) vui.rate = rate;
}

/** The parameters of the hypothetical reference decoder, E.1.2. The highest of their bit rates is kept. */
function readHrdParameters(reader: NalReader, vui: Vui): void {
  const cpbCount = readCpbCount(reader);
  const bitRateScale = reader.bits(4);
  const sizeScale = reader.bits(4);
  for (let index = 0; index < cpbCount; index++) {
    vui.bitRate = readHighestBitRate(reader, bitRateScale, vui.bitRate);
    vui.bufferSize = readLargestCpbSize(reader, sizeScale, vui.bufferSize);
    reader.skip(1); // cbr_flag
  }
  reader.skip(5); // initial_cpb_removal_delay_length_minus1
  const cpbRemovalDelayBits = reader.bits(5) + 1;
  const dpbOutputDelayBits = reader.bits(5) + 1;
  vui.timingDelayBits = cpbRemovalDelayBits + dpbOutputDelayBits;
  reader.skip(5); // time_offset_length
}
