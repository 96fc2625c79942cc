import { BitReader } from '../../core/bit-reader.js';
import { roundUp } from '../../core/bytes.js';
import { rational, ratioValue, sameRatio, type Rational } from '../../core/rational.js';
import type { TimecodeFields } from '../../core/timecode.js';
import type { ChromaFormat, Colour, VideoFormat } from '../../media/video-format.js';
import { ASPECT_16_9, ASPECT_4_3 } from '../aspect-ratio.js';
import { START_CODE_SIZE } from '../start-code.js';
import { MACROBLOCK_SIZE, readChromaFormat, readColour } from '../video-syntax.js';

export interface Mpeg2Format extends VideoFormat {
  /** profile_and_level_indication. MPEG-1 has none. */
  profileAndLevel: number | undefined;
  /** MPEG-1's constrained_parameters_flag. */
  isConstrained: boolean;
  isProgressive: boolean;
  isLowDelay: boolean;
}

/** A sequence header and its extensions, each from its start code on. MPEG-1 has no extensions. */
export interface SequenceHeaders {
  header: Uint8Array;
  extension?: Uint8Array;
  displayExtension?: Uint8Array;
}

interface SequenceExtension {
  profileAndLevel: number | undefined;
  isProgressive: boolean;
  chroma: ChromaFormat;
  /** The high bits of values whose low bits are in the sequence header. */
  widthExtension: number;
  heightExtension: number;
  bitRateExtension: number;
  bufferSizeExtension: number;
  isLowDelay: boolean;
  /** The frame rate of the sequence header is multiplied by this. */
  rateFactor: Rational;
}

interface DisplayExtension {
  colour: Colour | undefined;
  width: number;
  height: number;
}

/** vbv_buffer_size counts this many bits. */
export const VBV_SIZE_STEP = 2 ** 14;
const FIXED_HEADER_SIZE = 12;
const QUANTISER_MATRIX_SIZE = 64;
export const MAX_SEQUENCE_HEADER_SIZE = FIXED_HEADER_SIZE + 2 * QUANTISER_MATRIX_SIZE;
export const SEQUENCE_EXTENSION_SIZE = 10;
const DISPLAY_EXTENSION_SIZE = 9;
const COLOUR_DESCRIPTION_SIZE = 3;

const ONE: Rational = { numerator: 1, denominator: 1 };

/** What MPEG-1 means by having no sequence extension. */
const MPEG1_EXTENSION: SequenceExtension = {
  profileAndLevel: undefined,
  isProgressive: true,
  chroma: '4:2:0',
  widthExtension: 0,
  heightExtension: 0,
  bitRateExtension: 0,
  bufferSizeExtension: 0,
  isLowDelay: false,
  rateFactor: ONE,
};

/**
 * Indexed by frame_rate_code, ISO/IEC 13818-2 Table 6-4. Codes 9 to 13 are reserved, but Xing and libmpeg3 gave them
 * these rates.
 */
// prettier-ignore
const FRAME_RATES: ([frames: number, seconds: number] | undefined)[] = [
  undefined, [24000, 1001], [24, 1], [25, 1], [30000, 1001], [30, 1], [50, 1], [60000, 1001], [60, 1],
  [15, 1], [5, 1], [10, 1], [12, 1], [15, 1],
];

/** 4:2:2 frames of 525 and 625 lines may begin with lines of the vertical blanking interval (RP 202). */
const HEIGHTS_WITH_VBI = [512, 608];

const BIT_RATE_STEP = 400;
/** All ones means a variable rate in MPEG-1, and encoders use it so in MPEG-2 too. */
const VARIABLE_BIT_RATE = 0x3ffff;

// Values of chroma_sample_loc_type, ITU-T H.273.
const CHROMA_LEFT = 0;
const CHROMA_CENTRE = 1;

/** Indexed by aspect_ratio_information, ISO/IEC 13818-2 Table 6-3. */
const DISPLAY_RATIOS: Record<number, Rational | undefined> = {
  2: ASPECT_4_3,
  3: ASPECT_16_9,
  4: { numerator: 221, denominator: 100 },
};

/** ISO/IEC 11172-2 2.4.3.2: a pixel's height over its width, in ten-thousandths. */
const PEL_RATIOS = [
  undefined,
  10000,
  6735,
  7031,
  7615,
  8055,
  8437,
  8935,
  9157,
  9815,
  10255,
  10695,
  10950,
  11575,
  12015,
];
const SQUARE_PEL = 10000;
/** These codes name the 625- and 525-line pixels of 16:9 and 4:3, rounded to four digits. */
const NOMINAL_MPEG1_RATIOS: Record<number, Rational | undefined> = {
  3: ASPECT_16_9,
  6: ASPECT_16_9,
  8: ASPECT_4_3,
  12: ASPECT_4_3,
};
const NOMINAL_RATIO_TOLERANCE = 0.03;

/** The rate that a frame_rate_code stands for, times `factor`. */
export function frameRateOf(code: number, factor = ONE): Rational | undefined {
  const rate = FRAME_RATES.at(code);
  if (!rate) return undefined;
  const [frames, seconds] = rate;
  return rational(frames * factor.numerator, seconds * factor.denominator);
}

/** Whether these bytes, from a start code on, could be a sequence header: they have a size, and the marker bit. */
export function isSequenceHeader(bytes: Uint8Array): boolean {
  if (bytes.length < FIXED_HEADER_SIZE) return false;
  const reader = new BitReader(bytes, START_CODE_SIZE);
  const width = reader.bits(12);
  const height = reader.bits(12);
  reader.skip(26); // aspect_ratio_information, frame_rate_code, bit_rate_value
  const hasMarker = reader.flag();
  return width > 0 && height > 0 && hasMarker;
}

/** The size of a sequence header with its quantiser matrices, and without the stuffing after it. */
export function sequenceHeaderSize(bytes: Uint8Array): number {
  // The flags for the two matrices are the header's last two bits, and the first matrix comes between them.
  let size = FIXED_HEADER_SIZE;
  const hasIntraMatrix = (bytes[size - 1] & 2) !== 0;
  if (hasIntraMatrix) size += QUANTISER_MATRIX_SIZE;
  const hasNonIntraMatrix = (bytes[size - 1] & 1) !== 0;
  if (hasNonIntraMatrix) size += QUANTISER_MATRIX_SIZE;
  return size;
}

/** The size of a sequence display extension, without the stuffing after it. */
export function displayExtensionSize(bytes: Uint8Array): number {
  const hasColourDescription = (bytes[START_CODE_SIZE] & 1) !== 0;
  return DISPLAY_EXTENSION_SIZE + (hasColourDescription ? COLOUR_DESCRIPTION_SIZE : 0);
}

/** The format that a sequence header (ISO/IEC 13818-2 6.2.2.1) and its extensions give. */
export function readSequence(headers: SequenceHeaders): Mpeg2Format {
  const isMpeg2 = headers.extension !== undefined;
  const extension = headers.extension ? readSequenceExtension(headers.extension) : MPEG1_EXTENSION;
  const display = headers.displayExtension && readDisplayExtension(headers.displayExtension);

  const reader = new BitReader(headers.header, START_CODE_SIZE);
  const width = (extension.widthExtension << 12) | reader.bits(12);
  const height = (extension.heightExtension << 12) | reader.bits(12);
  const aspectCode = reader.bits(4);
  const frameRateCode = reader.bits(4);
  const bitRateValue = (extension.bitRateExtension << 18) | reader.bits(18);
  reader.skip(1); // marker_bit
  const bufferSizeValue = (extension.bufferSizeExtension << 10) | reader.bits(10);
  const isConstrained = reader.flag();

  const hasBitRate = bitRateValue !== 0 && bitRateValue !== VARIABLE_BIT_RATE;
  // Each field of an interlaced frame is a whole number of macroblocks high.
  const heightMultiple = extension.isProgressive ? MACROBLOCK_SIZE : 2 * MACROBLOCK_SIZE;
  const aspectRatio = isMpeg2
    ? mpeg2Aspect(aspectCode, width, height, display)
    : mpeg1Aspect(aspectCode, width, height);
  const format: Mpeg2Format = {
    codec: isMpeg2 ? 'mpeg2' : 'mpeg1',
    width,
    height,
    left: 0,
    top: 0,
    codedWidth: roundUp(width, MACROBLOCK_SIZE),
    codedHeight: roundUp(height, heightMultiple),
    aspectRatio,
    rate: frameRateOf(frameRateCode, extension.rateFactor),
    isRateFixed: true,
    chroma: extension.chroma,
    chromaLocation: isMpeg2 ? CHROMA_LEFT : CHROMA_CENTRE,
    bitDepth: 8,
    isFullRange: false,
    colour: display?.colour,
    bitRate: hasBitRate ? BIT_RATE_STEP * bitRateValue : undefined,
    bufferSize: VBV_SIZE_STEP * bufferSizeValue,
    reorderFrames: extension.isLowDelay ? 0 : 1,
    profileAndLevel: extension.profileAndLevel,
    isConstrained,
    isProgressive: extension.isProgressive,
    isLowDelay: extension.isLowDelay,
  };
  return display ? withDisplayRectangle(format, display, DISPLAY_RATIOS[aspectCode]) : format;
}

/** The display size, where it crops the frame. A pan and scan window does not count: it is for 4:3 screens alone. */
function withDisplayRectangle(
  format: Mpeg2Format,
  display: DisplayExtension,
  statedAspect: Rational | undefined,
): Mpeg2Format {
  // A display may be larger than the frame, which is then all shown.
  const width = Math.min(display.width, format.width);
  const height = Math.min(display.height, format.height);
  const isCropped = width > 0 && height > 0 && (width < format.width || height < format.height);
  const isPanAndScan = sameRatio(format.aspectRatio, ASPECT_16_9) && 4 * width === 3 * format.width;
  const isAspectOfFrame = statedAspect !== undefined && !sameRatio(statedAspect, format.aspectRatio);
  if (!isCropped || isPanAndScan || isAspectOfFrame) return format;
  const left = Math.floor((format.width - width) / 2);
  const displayRectangle = { left, top: displayTop(format.height, height), width, height };
  return { ...format, displayRectangle, aspectRatio: statedAspect ?? rational(width, height) };
}

/** The display is centred (6.3.12), but for frames that have VBI lines above it, or only padding below. */
function displayTop(frameHeight: number, displayHeight: number): number {
  const spareLines = frameHeight - displayHeight;
  if (HEIGHTS_WITH_VBI.includes(frameHeight)) return spareLines;
  return roundUp(displayHeight, MACROBLOCK_SIZE) === frameHeight ? 0 : Math.floor(spareLines / 2);
}

/** 6.2.2.3. */
function readSequenceExtension(bytes: Uint8Array): SequenceExtension {
  const reader = new BitReader(bytes, START_CODE_SIZE);
  reader.skip(4); // extension_start_code_identifier
  const profileAndLevel = reader.bits(8);
  const isProgressive = reader.flag();
  const chroma = readChromaFormat(reader);
  const widthExtension = reader.bits(2);
  const heightExtension = reader.bits(2);
  const bitRateExtension = reader.bits(12);
  reader.skip(1); // marker_bit
  const bufferSizeExtension = reader.bits(8);
  const isLowDelay = reader.flag();
  const numerator = reader.bits(2) + 1;
  const denominator = reader.bits(5) + 1;
  const rateFactor = { numerator, denominator };
  return {
    profileAndLevel,
    isProgressive,
    chroma,
    widthExtension,
    heightExtension,
    bitRateExtension,
    bufferSizeExtension,
    isLowDelay,
    rateFactor,
  };
}

/** 6.2.2.4. */
function readDisplayExtension(bytes: Uint8Array): DisplayExtension {
  const reader = new BitReader(bytes, START_CODE_SIZE);
  reader.skip(7); // extension_start_code_identifier, video_format
  const colour = readColour(reader);
  const width = reader.bits(14);
  reader.skip(1); // marker_bit
  const height = reader.bits(14);
  return { colour, width, height };
}

/** Reads the time_code of the GOP header whose start code is at `at` (6.2.2.6). */
export function readGopTimecode(bytes: Uint8Array, at: number): TimecodeFields {
  const reader = new BitReader(bytes, at + START_CODE_SIZE);
  const dropFrame = reader.flag();
  const hours = reader.bits(5);
  const minutes = reader.bits(6);
  reader.skip(1); // marker_bit
  const seconds = reader.bits(6);
  const frames = reader.bits(6);
  return { dropFrame, hours, minutes, seconds, frames };
}

function mpeg2Aspect(code: number, width: number, height: number, display: DisplayExtension | undefined): Rational {
  const stated = DISPLAY_RATIOS[code];
  if (!stated) return rational(width, height);
  if (!display || display.width === 0 || display.height === 0) return stated;
  // ISO/IEC 13818-2 6.3.3 gives the ratio to the display rectangle. DVDs give it to the whole frame, so the
  // rectangle is believed only where it makes the frame one of the two shapes of television.
  const wholeFrame = rational(stated.numerator * width * display.height, stated.denominator * height * display.width);
  return sameRatio(wholeFrame, ASPECT_4_3) || sameRatio(wholeFrame, ASPECT_16_9) ? wholeFrame : stated;
}

function mpeg1Aspect(code: number, width: number, height: number): Rational {
  const pelRatio = PEL_RATIOS.at(code) ?? SQUARE_PEL;
  const exact = rational(width * SQUARE_PEL, height * pelRatio);
  const nominal = NOMINAL_MPEG1_RATIOS[code];
  if (!nominal) return exact;
  const deviation = Math.abs(ratioValue(exact) / ratioValue(nominal) - 1);
  return deviation < NOMINAL_RATIO_TOLERANCE ? nominal : exact;
}
