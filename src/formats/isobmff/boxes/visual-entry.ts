import { ByteWriter } from '../../../core/byte-writer.js';
import { rational, type Rational } from '../../../core/rational.js';
import type { ScanType } from '../../../media/packet.js';
import {
  CHROMATICITY_STEPS,
  LUMINANCE_STEPS,
  type Chromaticity,
  type ContentLight,
  type MasteringDisplay,
  type Presentation,
} from '../../../media/presentation.js';
import { encodeBox, encodeType, findBox, FIXED_POINT_ONE, type Box, type EncodedBox, type FieldReader } from './box.js';
import { codecOfEntryType } from './codec-names.js';
import { decodeEsDescriptor } from './es-descriptor.js';
import { encodePascalString, sampleEntryFields } from './track-encoder.js';
import { SAMPLE_ENTRY_HEADER_SIZE } from './track.js';

/** The size of the fields that come before an entry's boxes. */
const FIELDS_SIZE = 78;
/** The boxes that may hold a decoder's configuration. FFmpeg uses `glbl` for codecs that have none of their own. */
const CONFIGURATION_BOXES = ['avcC', 'hvcC', 'glbl'];
const DOLBY_VISION_BOXES = ['dvcC', 'dvvC'];

/** 72 pixels to the inch. */
const RESOLUTION = 72 * FIXED_POINT_ONE;
const COMPRESSOR_NAME_SIZE = 32;
const COLOUR_DEPTH = 24;
const NO_COLOUR_TABLE = -1;

/** The two bytes of `fiel` are the number of fields, and their order. These are for fields whose lines are interleaved. */
const WRITTEN_SCANS: Record<ScanType, number> = {
  progressive: 0x0100,
  'top-field-first': 0x0209,
  'bottom-field-first': 0x020e,
};
const SCANS: Record<number, ScanType | undefined> = {
  [WRITTEN_SCANS.progressive]: 'progressive',
  [WRITTEN_SCANS['top-field-first']]: 'top-field-first',
  [WRITTEN_SCANS['bottom-field-first']]: 'bottom-field-first',
  0x0201: 'top-field-first',
  0x0206: 'bottom-field-first',
};

/** The code point of ITU-T H.273 that says nothing. For primaries and transfer, 0 is reserved. */
const UNSPECIFIED = 2;
const FULL_RANGE_FLAG = 0x80;

/** The clean aperture box, `clap`, in pixels. Its offsets are those of its centre from the picture's. */
export interface CleanAperture {
  readonly width: number;
  readonly height: number;
  readonly horizontalOffset: number;
  readonly verticalOffset: number;
}

/** A visual sample entry (ISO/IEC 14496-12 12.1.3). */
export interface VisualEntry {
  readonly type: string;
  readonly codec: string;
  readonly width: number;
  readonly height: number;
  /** A decoder configuration record, or the headers that an MPEG-2 or MPEG-4 Visual stream starts with. */
  readonly configuration: Uint8Array | undefined;
  readonly pixelAspectRatio: Rational | undefined;
  readonly cleanAperture: CleanAperture | undefined;
  /** What it says of scan and colour. */
  readonly presentation: Presentation;
  readonly hasDolbyVision: boolean;
}

export function decodeVisualEntry(entry: Box): VisualEntry {
  const fields = entry.fields();
  fields.skip(SAMPLE_ENTRY_HEADER_SIZE + 16); // QuickTime's version, vendor and qualities
  const boxes = entry.children(FIELDS_SIZE);
  const decoded = <Value>(type: string, decode: (fields: FieldReader) => Value): Value | undefined =>
    findBox(boxes, type)?.decodeOptional(decode);
  const esds = entry.type === 'mp4v' ? findBox(boxes, 'esds') : undefined;
  const descriptor = esds && decodeEsDescriptor(esds);
  const configuration = boxes.find(({ type, body }) => CONFIGURATION_BOXES.includes(type) && body.length > 0);
  return {
    type: entry.type,
    codec: descriptor?.codec ?? codecOfEntryType(entry.type),
    width: fields.unsigned(2),
    height: fields.unsigned(2),
    configuration: descriptor?.decoderSpecificInfo ?? configuration?.body,
    pixelAspectRatio: decoded('pasp', decodePixelAspectRatio),
    cleanAperture: decoded('clap', decodeCleanAperture),
    presentation: {
      scan: decoded('fiel', (field) => SCANS[field.unsigned(2)]),
      ...colourOf(boxes),
      masteringDisplay: decoded('mdcv', decodeMasteringDisplay),
      contentLight: decoded('clli', decodeContentLight),
    },
    hasDolbyVision: boxes.some(({ type }) => DOLBY_VISION_BOXES.includes(type)),
  };
}

function decodePixelAspectRatio(fields: FieldReader): Rational | undefined {
  const horizontal = fields.unsigned(4);
  const vertical = fields.unsigned(4);
  return horizontal > 0 && vertical > 0 ? rational(horizontal, vertical) : undefined;
}

function decodeCleanAperture(fields: FieldReader): CleanAperture {
  const fraction = (): number => fields.signed(4) / fields.unsigned(4);
  return { width: fraction(), height: fraction(), horizontalOffset: fraction(), verticalOffset: fraction() };
}

/** An entry may have a `colr` box with an ICC profile beside the one with code points. */
function colourOf(boxes: readonly Box[]): Presentation | undefined {
  const colourBoxes = boxes.filter(({ type }) => type === 'colr');
  return colourBoxes.map((colr) => colr.decodeOptional(decodeColour)).find(Boolean);
}

/** Undefined for a box that has no code points. */
function decodeColour(fields: FieldReader): Presentation | undefined {
  const kind = fields.fourCharacterCode();
  if (kind !== 'nclc' && kind !== 'nclx') return undefined;
  const codePoint = (): number | undefined => {
    const value = fields.unsigned(2);
    return value === UNSPECIFIED ? undefined : value;
  };
  const colour: Presentation = { primaries: codePoint() || undefined, transfer: codePoint() || undefined };
  colour.matrix = codePoint();
  if (kind === 'nclx' && fields.bytesLeft > 0) colour.isFullRange = (fields.unsigned(1) & FULL_RANGE_FLAG) !== 0;
  return colour;
}

/** The primaries come in the order of the SEI message. */
function decodeMasteringDisplay(fields: FieldReader): MasteringDisplay {
  const coordinate = (): number => fields.unsigned(2) / CHROMATICITY_STEPS;
  const point = (): Chromaticity => ({ x: coordinate(), y: coordinate() });
  const luminance = (): number => fields.unsigned(4) / LUMINANCE_STEPS;
  return {
    green: point(),
    blue: point(),
    red: point(),
    whitePoint: point(),
    maxLuminance: luminance(),
    minLuminance: luminance(),
  };
}

function decodeContentLight(fields: FieldReader): ContentLight {
  return { maxCll: fields.unsigned(2), maxFall: fields.unsigned(2) };
}

/** What a visual sample entry is written from. */
export interface VisualDescription extends Pick<
  VisualEntry,
  'type' | 'width' | 'height' | 'cleanAperture' | 'presentation'
> {
  /** The name that an editor shows, of at most 31 characters. */
  readonly compressorName: string;
  /** The box with the decoder's configuration. */
  readonly configuration: EncodedBox | undefined;
  readonly pixelAspectRatio: Rational;
}

export function encodeVisualEntry(description: VisualDescription, isQuickTime: boolean): EncodedBox {
  const { type, width, height, pixelAspectRatio, cleanAperture } = description;
  const { scan, masteringDisplay, contentLight } = description.presentation;
  const name = encodePascalString(description.compressorName);
  const fields = sampleEntryFields().zeros(16).u16(width).u16(height);
  fields.u32(RESOLUTION).u32(RESOLUTION).zeros(4).u16(1); // one frame to a sample
  fields.bytes(name).zeros(COMPRESSOR_NAME_SIZE - name.length);
  fields.u16(COLOUR_DEPTH).u16(NO_COLOUR_TABLE);
  // `fiel` is QuickTime's, but readers of MP4 take it too, and ISO has no other way to give a field order.
  const statesScan = scan !== undefined && (isQuickTime || scan !== 'progressive');
  return encodeBox(
    type,
    fields,
    description.configuration,
    encodeColour(description.presentation, isQuickTime),
    statesScan ? encodeBox('fiel', new ByteWriter().u16(WRITTEN_SCANS[scan])) : undefined,
    cleanAperture && encodeCleanAperture(cleanAperture),
    encodeBox('pasp', new ByteWriter().u32(pixelAspectRatio.numerator).u32(pixelAspectRatio.denominator)),
    masteringDisplay && encodeMasteringDisplay(masteringDisplay),
    contentLight && encodeBox('clli', new ByteWriter().u16(contentLight.maxCll).u16(contentLight.maxFall)),
  );
}

/** An offset may be half a pixel. */
function encodeCleanAperture({ width, height, horizontalOffset, verticalOffset }: CleanAperture): EncodedBox {
  const fields = new ByteWriter();
  for (const value of [width, height, horizontalOffset, verticalOffset]) {
    const { numerator, denominator } = rational(2 * value, 2);
    fields.u32(numerator).u32(denominator);
  }
  return encodeBox('clap', fields);
}

/** QuickTime's own form cannot say that the range is full, so such pictures get ISO's, which Apple's software reads too. */
function encodeColour(presentation: Presentation, isQuickTime: boolean): EncodedBox | undefined {
  const { primaries = UNSPECIFIED, transfer = UNSPECIFIED, matrix = UNSPECIFIED, isFullRange } = presentation;
  if (!isFullRange && [primaries, transfer, matrix].every((value) => value === UNSPECIFIED)) return undefined;
  const fields = new ByteWriter().u16(primaries).u16(transfer).u16(matrix);
  if (isQuickTime && !isFullRange) return encodeBox('colr', encodeType('nclc'), fields);
  return encodeBox('colr', encodeType('nclx'), fields.u8(isFullRange ? FULL_RANGE_FLAG : 0));
}

function encodeMasteringDisplay(display: MasteringDisplay): EncodedBox {
  const fields = new ByteWriter();
  for (const { x, y } of [display.green, display.blue, display.red, display.whitePoint]) {
    fields.u16(Math.round(x * CHROMATICITY_STEPS)).u16(Math.round(y * CHROMATICITY_STEPS));
  }
  fields.u32(Math.round(display.maxLuminance * LUMINANCE_STEPS));
  fields.u32(Math.round(display.minLuminance * LUMINANCE_STEPS));
  return encodeBox('mdcv', fields);
}
