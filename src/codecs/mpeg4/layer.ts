import { BitReader } from '../../core/bit-reader.js';
import { roundUp } from '../../core/bytes.js';
import { rational } from '../../core/rational.js';
import { CHROMA_FORMATS, frameAspect, PIXEL_RATIOS, readColour, type VideoFormat } from '../../media/video-format.js';
import { frameRateOf } from '../mpeg2/sequence.js';

export interface Mpeg4Format extends VideoFormat {
  /** profile_and_level_indication, where the stream has a visual object sequence header. */
  profileAndLevel: number | undefined;
  isInterlaced: boolean;
  isStudio: boolean;
  /** Undefined where the layer does not say. */
  isLowDelay?: boolean;
  /** vop_time_increment_resolution. */
  ticksPerSecond: number;
}

/** The configuration headers, each from its start code on. */
export interface Configuration {
  sequence?: Uint8Array;
  object?: Uint8Array;
  layer: Uint8Array;
}

const STUDIO_TYPES = [0x0e, 0x0f];
const EXTENDED_ASPECT = 15;
const RECTANGULAR = 0;
/** The two halves of vbv_occupancy and the marker between them. */
const OCCUPANCY_BITS = 27;

/**
 * Reads a video object layer (ISO/IEC 14496-2 6.2.3). `identity` is its bytes less vbv_occupancy, which may differ
 * within one sequence (ST 381-2 Table 9). Undefined where it is damaged, or of arbitrary shape.
 */
export function readLayer({ sequence, object, layer }: Configuration): [Mpeg4Format, identity: Uint8Array] | undefined {
  const reader = new BitReader(layer, 4);
  const identity = layer.slice();
  const isStudio = STUDIO_TYPES.includes(reader.skip(1).bits(8));
  const own = isStudio ? readStudioLayer(reader) : readPlainLayer(reader, identity);
  if (!own || reader.overran || own.width === 0 || own.height === 0) return undefined;
  const { pixel, ...stated } = own;
  const format: Mpeg4Format = {
    ...{ codec: 'mpeg4', left: 0, top: 0, codedWidth: roundUp(own.width, 16), codedHeight: roundUp(own.height, 16) },
    ...{ aspectRatio: frameAspect(own, pixel), isRateFixed: true, chromaLocation: 0, isStudio },
    ...{ profileAndLevel: sequence?.[4], ...readSignal(isStudio ? undefined : object), ...stated },
  };
  return [format, identity];
}

export function timeIncrementBits(ticksPerSecond: number): number {
  return Math.max(1, 32 - Math.clz32(ticksPerSecond - 1));
}

type Layer = Pick<
  Mpeg4Format,
  'width' | 'height' | 'rate' | 'chroma' | 'bitDepth' | 'bitRate' | 'isInterlaced' | 'ticksPerSecond' | 'isLowDelay'
> & { pixel: number[] | undefined };

function readPlainLayer(reader: BitReader, identity: Uint8Array): Layer | undefined {
  if (reader.flag()) reader.skip(7);
  const pixel = readPixel(reader);
  let bitRate: number | undefined;
  const isLowDelay = reader.flag() ? reader.skip(2).flag() : undefined;
  if (isLowDelay !== undefined && reader.flag()) {
    bitRate = readBitRate(reader);
    const from = reader.skip(19).position;
    for (let bit = from; bit < from + OCCUPANCY_BITS; bit++) identity[bit >> 3] &= ~(0x80 >> (bit & 7));
    reader.skip(OCCUPANCY_BITS + 1);
  }
  if (reader.bits(2) !== RECTANGULAR || !reader.flag()) return undefined;
  const ticksPerSecond = reader.bits(16);
  if (ticksPerSecond === 0 || !reader.flag()) return undefined;
  const ticks = reader.flag() ? reader.bits(timeIncrementBits(ticksPerSecond)) : 0;
  const width = reader.skip(1).bits(13);
  const height = reader.skip(1).bits(13);
  const isInterlaced = reader.skip(1).flag();
  const rate = ticks > 0 ? rational(ticksPerSecond, ticks) : undefined;
  return {
    width,
    height,
    pixel,
    rate,
    chroma: '4:2:0',
    bitDepth: 8,
    bitRate,
    isInterlaced,
    ticksPerSecond,
    isLowDelay,
  };
}

function readStudioLayer(reader: BitReader): Layer | undefined {
  if (reader.skip(4).bits(2) !== RECTANGULAR) return undefined;
  const isInterlaced = !reader.skip(4).flag();
  const chroma = CHROMA_FORMATS[reader.skip(1).bits(2) || 1];
  const bitDepth = Math.max(8, reader.bits(4));
  const width = reader.skip(1).bits(14);
  const height = reader.skip(1).bits(14);
  const pixel = readPixel(reader.skip(1));
  const rate = frameRateOf(reader.bits(4));
  const bitRate = readBitRate(reader);
  return { width, height, pixel, rate, chroma, bitDepth, bitRate, isInterlaced, ticksPerSecond: 1 };
}

function readPixel(reader: BitReader): number[] | undefined {
  const code = reader.bits(4);
  return code === EXTENDED_ASPECT ? [reader.bits(8), reader.bits(8)] : code <= 5 ? PIXEL_RATIOS[code] : undefined;
}

function readBitRate(reader: BitReader): number | undefined {
  const bitRate = 400 * (reader.bits(15) * 2 ** 15 + reader.skip(1).bits(15));
  reader.skip(1);
  return bitRate > 0 && bitRate < 2 ** 32 ? bitRate : undefined;
}

/** video_signal_type of the visual object, 6.2.2. */
function readSignal(object: Uint8Array | undefined): Pick<VideoFormat, 'isFullRange' | 'colour'> {
  const reader = object && new BitReader(object, 4);
  if (reader?.flag()) reader.skip(7);
  if (reader?.bits(4) !== 1 || !reader.flag()) return { isFullRange: false, colour: undefined };
  return { isFullRange: reader.skip(3).flag(), colour: readColour(reader) };
}
