import { isUsableRate, rational, type Rational } from '../../core/rational.js';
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

/** Video usability information, ITU-T H.265 E.2.1. */
export interface HevcVui extends VuiSignal, VuiTiming {
  /** field_seq_flag: each picture is a field. */
  isFieldSequence: boolean;
  /** frame_field_info_present_flag: picture timing messages begin with a pic_struct. */
  hasPicStruct: boolean;
}

/** What is assumed of a stream that has no VUI. */
export function defaultHevcVui(): HevcVui {
  return {
    ...defaultVuiSignal(),
    ...defaultVuiTiming(),
    isFieldSequence: false,
    hasPicStruct: false,
  };
}

export function readHevcVui(reader: NalReader, subLayerCount: number): HevcVui {
  const vui = { ...defaultHevcVui(), ...readVuiSignal(reader) };
  reader.skip(1); // neutral_chroma_indication_flag
  vui.isFieldSequence = reader.flag();
  vui.hasPicStruct = reader.flag();
  // The default display window is only advice, which decoders do not take unless they are asked to.
  const hasDisplayWindow = reader.flag();
  if (hasDisplayWindow) reader.skipCodes(4);

  const hasTimingInfo = reader.flag();
  if (!hasTimingInfo) return vui;
  vui.rate = readPictureRate(reader);
  const isPocProportional = reader.flag();
  if (isPocProportional) reader.skipCodes(1); // vui_num_ticks_poc_diff_one_minus1
  const hasHrd = reader.flag();
  if (hasHrd) readHrdParameters(reader, subLayerCount, vui);
  return vui;
}

/** The timing information of a VUI or a VPS. A tick is the duration of a picture, be it a frame or a field. */
export function readPictureRate(reader: NalReader): Rational | undefined {
  const unitsInTick = reader.bits(32);
  const timeScale = reader.bits(32);
  const rate = rational(timeScale, unitsInTick);
  return isUsableRate(rate) && !reader.overran ? rate : undefined;
}

/** The parameters of the hypothetical reference decoder, E.2.2. Those of the highest sub-layer are the stream's. */
function readHrdParameters(reader: NalReader, subLayerCount: number, vui: HevcVui): void {
  // There may be one set for all NAL units, and one for the slices alone.
  const hrdCount = reader.bits(1) + reader.bits(1);
  const hasSubPictureParameters = hrdCount > 0 && reader.flag();
  if (hasSubPictureParameters) reader.skip(19); // The tick divisor, two lengths and a flag.
  const bitRateScale = hrdCount > 0 ? reader.bits(4) : 0;
  const sizeScale = hrdCount > 0 ? reader.bits(4) : 0;
  if (hrdCount > 0) reader.skip(15); // The lengths of three delays.
  if (hasSubPictureParameters) reader.skip(4); // cpb_size_du_scale

  let ticksPerPicture: number | undefined;
  let bitRate: number | undefined;
  let bufferSize: number | undefined;
  for (let subLayer = 0; subLayer < subLayerCount; subLayer++) {
    const isFixedInGeneral = reader.flag();
    const isFixed = isFixedInGeneral || reader.flag();
    ticksPerPicture = isFixed ? reader.unsigned() + 1 : undefined;
    const isLowDelay = !isFixed && reader.flag();
    const cpbCount = isLowDelay ? 1 : readCpbCount(reader);
    for (let index = 0; index < hrdCount * cpbCount; index++) {
      bitRate = readHighestBitRate(reader, bitRateScale, bitRate);
      bufferSize = readLargestCpbSize(reader, sizeScale, bufferSize);
      if (hasSubPictureParameters) reader.skipCodes(2); // The values for decoding units.
      reader.skip(1); // cbr_flag
    }
  }
  if (reader.overran) return;
  vui.bitRate = bitRate;
  vui.bufferSize = bufferSize;
  if (!vui.rate || ticksPerPicture === undefined) return;
  const rate = rational(vui.rate.numerator, vui.rate.denominator * ticksPerPicture);
  vui.isRateFixed = isUsableRate(rate);
  if (vui.isRateFixed) vui.rate = rate;
}
