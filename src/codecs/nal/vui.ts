import { rational } from '../../core/rational.js';
import type { VideoFormat } from '../../media/video-format.js';
import { frameAspect, PIXEL_RATIOS, type PixelRatio } from '../aspect-ratio.js';
import { readColour } from '../video-syntax.js';
import type { NalReader } from './nal-reader.js';

// The parts of the video usability information that AVC and HEVC have in common (annex E of each).

const EXTENDED_SAR = 255;
/** The most coded picture buffers that the parameters of an HRD describe. */
const MAX_CPB_COUNT = 32;
/** MXF holds a bit rate in 32 bits. */
const BIT_RATE_LIMIT = 2 ** 32;

/** The fields with which a VUI begins, from the aspect ratio to the chroma location. */
export interface VuiSignal extends Pick<VideoFormat, 'isFullRange' | 'colour' | 'chromaLocation'> {
  hasAspectRatio: boolean;
  pixelRatio: PixelRatio | undefined;
}

/** What a VUI's timing information and HRD parameters say. */
export type VuiTiming = Pick<VideoFormat, 'rate' | 'isRateFixed' | 'bitRate' | 'bufferSize'>;

type VuiFormat = VuiTiming & Pick<VideoFormat, 'aspectRatio' | 'chromaLocation' | 'isFullRange' | 'colour'>;

export function defaultVuiTiming(): VuiTiming {
  return { rate: undefined, isRateFixed: false, bitRate: undefined };
}

export function defaultVuiSignal(): VuiSignal {
  return { hasAspectRatio: false, pixelRatio: undefined, isFullRange: false, colour: undefined, chromaLocation: 0 };
}

export function readVuiSignal(reader: NalReader): VuiSignal {
  const vui = defaultVuiSignal();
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
  return vui;
}

/** What a VUI adds to the format of a sequence. `frame` is the displayed size of a whole frame. */
export function formatOfVui(vui: VuiSignal & VuiTiming, frame: { width: number; height: number }): VuiFormat {
  const { hasAspectRatio, pixelRatio, rate, isRateFixed, bitRate, bufferSize, chromaLocation, isFullRange, colour } =
    vui;
  const aspectRatio = hasAspectRatio ? frameAspect(frame, pixelRatio) : rational(frame.width, frame.height);
  return { aspectRatio, rate, isRateFixed, bitRate, bufferSize, chromaLocation, isFullRange, colour };
}

function readSampleAspectRatio(reader: NalReader): PixelRatio | undefined {
  const aspectRatioIdc = reader.bits(8);
  if (aspectRatioIdc !== EXTENDED_SAR) return PIXEL_RATIOS.at(aspectRatioIdc);
  const width = reader.bits(16);
  const height = reader.bits(16);
  return [width, height];
}

/** Reads the cpb_cnt_minus1 of an HRD, and gives the count. */
export function readCpbCount(reader: NalReader): number {
  return Math.min(reader.unsigned() + 1, MAX_CPB_COUNT);
}

/** Reads the bit_rate_value_minus1 of an HRD, and gives the higher of that rate and `highest`. */
export function readHighestBitRate(reader: NalReader, scale: number, highest: number | undefined): number | undefined {
  const step = 2 ** (6 + scale);
  const bitRate = (reader.unsigned() + 1) * step;
  // The smallest value is what some encoders write when they have none.
  const isStated = bitRate > step && bitRate < BIT_RATE_LIMIT;
  return isStated ? Math.max(highest ?? 0, bitRate) : highest;
}

/** Reads the cpb_size_value_minus1 of an HRD, and gives the larger of that size and `largest`, in bits. */
export function readLargestCpbSize(reader: NalReader, scale: number, largest = 0): number {
  return Math.max(largest, (reader.unsigned() + 1) * 2 ** (4 + scale));
}
