import { ByteWriter } from '../../../core/byte-writer.js';
import { readUnsigned } from '../../../core/bytes.js';
import {
  CHROMATICITY_STEPS,
  LUMINANCE_STEPS,
  type Chromaticity,
  type MasteringDisplay,
} from '../../../media/presentation.js';
import type { Properties } from '../metadata/model.js';

// The mastering display properties of a picture descriptor (ST 2067-21 Annex B).

/** A chromaticity is two 16-bit numbers. */
const POINT_SIZE = 4;
const PRIMARY_COUNT = 3;

/** Undefined unless the descriptor has all four properties. */
export function masteringDisplayOf(descriptor: Properties): MasteringDisplay | undefined {
  const { MasteringDisplayPrimaries: primaries, MasteringDisplayWhitePoint: whitePoint } = descriptor;
  const { MasteringDisplayMaxLuminance: max, MasteringDisplayMinLuminance: min } = descriptor;
  if (primaries?.length !== PRIMARY_COUNT * POINT_SIZE || whitePoint?.length !== POINT_SIZE) return undefined;
  if (max === undefined || min === undefined) return undefined;
  // Writers differ in the order of the primaries, so they are told by where they lie.
  const points = Array.from({ length: PRIMARY_COUNT }, (_, index) => readPoint(primaries, index * POINT_SIZE));
  const [red, ...others] = points.sort((a, b) => b.x - a.x);
  const [green, blue] = others.sort((a, b) => b.y - a.y);
  return {
    red,
    green,
    blue,
    whitePoint: readPoint(whitePoint, 0),
    maxLuminance: max / LUMINANCE_STEPS,
    minLuminance: min / LUMINANCE_STEPS,
  };
}

/** The primaries are written as red, green and blue, which is the order that FFmpeg assumes. */
export function masteringProperties(display: MasteringDisplay): Properties {
  return {
    MasteringDisplayPrimaries: encodePoints([display.red, display.green, display.blue]),
    MasteringDisplayWhitePoint: encodePoints([display.whitePoint]),
    MasteringDisplayMaxLuminance: Math.round(display.maxLuminance * LUMINANCE_STEPS),
    MasteringDisplayMinLuminance: Math.round(display.minLuminance * LUMINANCE_STEPS),
  };
}

function readPoint(bytes: Uint8Array, at: number): Chromaticity {
  return {
    x: readUnsigned(bytes, at, at + 2) / CHROMATICITY_STEPS,
    y: readUnsigned(bytes, at + 2, at + POINT_SIZE) / CHROMATICITY_STEPS,
  };
}

function encodePoints(points: Chromaticity[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { x, y } of points) writer.u16(Math.round(x * CHROMATICITY_STEPS)).u16(Math.round(y * CHROMATICITY_STEPS));
  return writer.written;
}
