import { BitReader } from '../../core/bit-reader.js';
import { roundUp } from '../../core/bytes.js';
import { rational, ratioValue, sameRatio, type Rational } from '../../core/rational.js';
import type { TimecodeFields } from '../../core/timecode.js';
import { CHROMA_FORMATS, readColour, type Colour, type VideoFormat } from '../../media/video-format.js';

export interface Mpeg2Format extends VideoFormat {
  /** profile_and_level_indication. MPEG-1 has none. */
  profileAndLevel: number | undefined;
  /** MPEG-1's constrained_parameters_flag. */
  isConstrained: boolean;
  isProgressive: boolean;
  isLowDelay: boolean;
}

/** A sequence header and its extensions, each from its start code on. */
export interface SequenceHeaders {
  header: Uint8Array;
  extension?: Uint8Array;
  display?: Uint8Array;
}

export function frameRateOf(code: number, times = 1, over = 1): Rational | undefined {
  const base = RATES[code];
  return base ? rational(base * times, (base > 1000 ? 1001 : 1) * over) : undefined;
}

/** ISO/IEC 13818-2 Table 6-4. Codes 9 to 13 are reserved, but Xing and libmpeg3 gave them these rates. */
const RATES = [0, 24000, 24, 25, 30000, 30, 50, 60000, 60, 15, 5, 10, 12, 15];
const UNSTATED_BIT_RATE = 0x3ffff;
const NARROW = { numerator: 4, denominator: 3 };
const WIDE = { numerator: 16, denominator: 9 };
/** ISO/IEC 13818-2 Table 6-3. */
const DISPLAY_RATIOS: Record<number, Rational | undefined> = {
  2: NARROW,
  3: WIDE,
  4: { numerator: 221, denominator: 100 },
};
/** ISO/IEC 11172-2 2.4.3.2: a pixel's height over its width, in ten-thousandths. */
const PEL_RATIOS = [0, 10000, 6735, 7031, 7615, 8055, 8437, 8935, 9157, 9815, 10255, 10695, 10950, 11575, 12015];

/** Whether a sequence header could begin here: it has a size, and its marker bit. */
export function isSequenceHeader(bytes: Uint8Array, at: number): boolean {
  const reader = new BitReader(bytes, at + 4);
  return reader.bits(12) > 0 && reader.bits(12) > 0 && reader.skip(26).flag() && !reader.skip(13).overran;
}

/** The length of a sequence header with its quantiser matrices, and without the stuffing after it. */
export function sequenceHeaderSize(bytes: Uint8Array): number {
  const intraMatrix = bytes[11] & 2 ? 64 : 0;
  return 12 + intraMatrix + (bytes[11 + intraMatrix] & 1 ? 64 : 0);
}

export function readSequence({ header, extension, display }: SequenceHeaders): Mpeg2Format {
  const main = new BitReader(header, 4);
  let width = main.bits(12);
  let height = main.bits(12);
  const aspectCode = main.bits(4);
  const rateCode = main.bits(4);
  let bitRate = main.bits(18);
  const isConstrained = main.skip(11).flag();

  const more = extension && new BitReader(extension, 4).skip(4);
  const profileAndLevel = more?.bits(8);
  const isProgressive = more?.flag() ?? true;
  const chroma = CHROMA_FORMATS[more?.bits(2) || 1];
  width += (more?.bits(2) ?? 0) << 12;
  height += (more?.bits(2) ?? 0) << 12;
  bitRate += (more?.bits(12) ?? 0) * 2 ** 18;
  const isLowDelay = more?.skip(9).flag() ?? false;
  const [rateTimes, rateOver] = more ? [more.bits(2) + 1, more.bits(5) + 1] : [1, 1];

  const shown = display && readDisplay(display);
  return {
    codec: more ? 'mpeg2' : 'mpeg1',
    width,
    height,
    left: 0,
    top: 0,
    codedWidth: roundUp(width, 16),
    codedHeight: roundUp(height, isProgressive ? 16 : 32),
    aspectRatio: more ? mpeg2Aspect(aspectCode, width, height, shown) : mpeg1Aspect(aspectCode, width, height),
    rate: frameRateOf(rateCode, rateTimes, rateOver),
    isRateFixed: true,
    chroma,
    chromaLocation: more ? 0 : 1,
    bitDepth: 8,
    isFullRange: false,
    colour: shown?.colour,
    // All ones means a variable rate in MPEG-1, and encoders use it so in MPEG-2 too.
    bitRate: bitRate === UNSTATED_BIT_RATE || bitRate === 0 ? undefined : 400 * bitRate,
    profileAndLevel,
    isConstrained,
    isProgressive,
    isLowDelay,
  };
}

export function readGopTimecode(bytes: Uint8Array, at: number): TimecodeFields {
  const reader = new BitReader(bytes, at + 4);
  const dropFrame = reader.flag();
  const hours = reader.bits(5);
  const minutes = reader.bits(6);
  return { dropFrame, hours, minutes, seconds: reader.skip(1).bits(6), frames: reader.bits(6) };
}

interface Display {
  colour: Colour | undefined;
  width: number;
  height: number;
}

function readDisplay(bytes: Uint8Array): Display {
  const reader = new BitReader(bytes, 4).skip(7);
  return { colour: readColour(reader), width: reader.bits(14), height: reader.skip(1).bits(14) };
}

function mpeg2Aspect(code: number, width: number, height: number, shown: Display | undefined): Rational {
  const stated = DISPLAY_RATIOS[code];
  if (!stated) return rational(width, height);
  if (!shown?.width || !shown.height) return stated;
  // ISO/IEC 13818-2 6.3.3 gives the ratio to the display rectangle. DVDs give it to the whole frame, so the
  // rectangle is believed only where it makes the frame one of the two shapes of television.
  const whole = rational(stated.numerator * width * shown.height, stated.denominator * height * shown.width);
  return sameRatio(whole, NARROW) || sameRatio(whole, WIDE) ? whole : stated;
}

function mpeg1Aspect(code: number, width: number, height: number): Rational {
  const pel = PEL_RATIOS[code] || PEL_RATIOS[1];
  const exact = rational(width * PEL_RATIOS[1], height * pel);
  // These codes name the 625- and 525-line pixels of 16:9 and 4:3, rounded to four digits.
  const named = code === 3 || code === 6 ? WIDE : code === 8 || code === 12 ? NARROW : undefined;
  return named && Math.abs(ratioValue(exact) / ratioValue(named) - 1) < 0.03 ? named : exact;
}
