import { isUsableRate, rational } from '../../core/rational.js';
import type { VideoFormat } from '../../media/video-format.js';
import { PIXEL_RATIOS, type PixelRatio } from '../aspect-ratio.js';
import type { NalReader } from '../nal/nal-reader.js';
import { readColour } from '../video-syntax.js';

const EXTENDED_SAR = 255;
const MAX_CPB_COUNT = 32;
/** MXF holds a bit rate in 32 bits. */
const BIT_RATE_LIMIT = 2 ** 32;

/** Video usability information, ITU-T H.264 E.1.1. */
export interface Vui extends Pick<
  VideoFormat,
  'isFullRange' | 'colour' | 'chromaLocation' | 'rate' | 'isRateFixed' | 'bitRate'
> {
  hasAspectRatio: boolean;
  pixelRatio: PixelRatio | undefined;
  /** How many bits cpb_removal_delay and dpb_output_delay take in a picture timing message. */
  timingDelayBits: number;
  hasPicStruct: boolean;
  maxReorderFrames: number | undefined;
}

/** What is assumed of a stream that has no VUI. */
export function defaultVui(): Vui {
  return {
    hasAspectRatio: false,
    pixelRatio: undefined,
    isFullRange: false,
    colour: undefined,
    chromaLocation: 0,
    rate: undefined,
    isRateFixed: false,
    bitRate: undefined,
    timingDelayBits: 0,
    hasPicStruct: false,
    maxReorderFrames: undefined,
  };
}

export function readVui(reader: NalReader): Vui {
  const vui = defaultVui();
  vui.hasAspectRatio = reader.flag();
  if (vui.hasAspectRatio) vui.pixelRatio = readSampleAspectRatio(reader);
  const hasOverscanInfo = reader.flag();
  if (hasOverscanInfo) reader.skip(1); // overscan_appropriate_flag

  const hasVideoSignalType = reader.flag();
  if (hasVideoSignalType) {
    reader.skip(3); // video_format
    vui.isFullRange = reader.flag();
    vui.colour = readColour(reader);
  }
  const hasChromaLocation = reader.flag();
  if (hasChromaLocation) {
    vui.chromaLocation = reader.unsigned();
    reader.skipCodes(1); // chroma_sample_loc_type_bottom_field
  }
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

function readSampleAspectRatio(reader: NalReader): PixelRatio | undefined {
  const aspectRatioIdc = reader.bits(8);
  if (aspectRatioIdc !== EXTENDED_SAR) return PIXEL_RATIOS.at(aspectRatioIdc);
  const width = reader.bits(16);
  const height = reader.bits(16);
  return [width, height];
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
  const cpbCount = Math.min(reader.unsigned() + 1, MAX_CPB_COUNT);
  const bitRateScale = reader.bits(4);
  const bitRateStep = 2 ** (6 + bitRateScale);
  reader.skip(4); // cpb_size_scale
  for (let index = 0; index < cpbCount; index++) {
    const bitRate = (reader.unsigned() + 1) * bitRateStep;
    // The smallest value is what some encoders write when they have none.
    if (bitRate > bitRateStep && bitRate < BIT_RATE_LIMIT) vui.bitRate = Math.max(vui.bitRate ?? 0, bitRate);
    reader.skipCodes(1); // cpb_size_value_minus1
    reader.skip(1); // cbr_flag
  }
  reader.skip(5); // initial_cpb_removal_delay_length_minus1
  const cpbRemovalDelayBits = reader.bits(5) + 1;
  const dpbOutputDelayBits = reader.bits(5) + 1;
  vui.timingDelayBits = cpbRemovalDelayBits + dpbOutputDelayBits;
  reader.skip(5); // time_offset_length
}
