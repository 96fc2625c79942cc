import { BitReader } from '../../core/bit-reader.js';
import { readUnsigned, reverseBits, wordAt } from '../../core/bytes.js';
import type { CodedPictureInfo } from '../../media/video-format.js';
import { avcNalType, AvcNalType } from '../avc/nal-header.js';
import { HEVC_NAL_HEADER_SIZE, hevcNalType, HevcNalType } from '../hevc/nal-header.js';
import { ExtensionId, Mpeg2StartCode, PictureStructure } from '../mpeg2/syntax.js';
import { NalReader } from '../nal/nal-reader.js';
import { forEachSeiMessage, SeiType } from '../nal/sei.js';
import { findStartCode, START_CODE_PREFIX_SIZE, START_CODE_SIZE } from '../start-code.js';
import { CcType, readTriplets, TRIPLET_SIZE, tripletOf } from './cc-data.js';

// The captions that a coded picture carries before its first slice: ATSC A/53 part 4 in MPEG-2 user data and in the SEI
// of AVC and HEVC (A/72), and SCTE 20 in MPEG-2. The parsers pass over these, so that only a job that wants them pays.

/** The ATSC_identifier, "GA94". */
const ATSC_IDENTIFIER = 0x47413934;
const CC_DATA_TYPE = 3;
const PROCESS_CC_DATA_FLAG = 0x40;
const CC_COUNT_MASK = 0x1f;
/** The identifier, the type code, the byte with cc_count, and one that is reserved. */
const A53_HEADER_SIZE = 7;
const A53_TYPE_AT = 4;
const A53_FLAGS_AT = 5;
const MAX_A53_SIZE = A53_HEADER_SIZE + TRIPLET_SIZE * CC_COUNT_MASK;
/** The ITU-T T.35 codes of the United States and of ATSC. */
const T35_COUNTRY = 0xb5;
const T35_PREFIX = 0xb50031;
const T35_PREFIX_SIZE = 3;

/** The type code, and the vbi_data_flag. Early encoders clear the bit between them that the standard sets. */
const SCTE20_HEADER = 0x0301;
const SCTE20_HEADER_MASK = 0xff7f;
const SECOND_DISPLAY_FIELD = 2;
/** SCTE 20 counts lines from 10. */
const LINE_21_OFFSET = 11;

/** In the fourth byte of an MPEG-2 picture coding extension. */
const TOP_FIELD_FIRST = 0x80;

/** Reads the headers of one frame or field. Undefined where they have no caption data, not even padding. */
type HeaderReader = (bytes: Uint8Array, picture: Partial<CodedPictureInfo>) => number[] | undefined;

interface NalSyntax {
  readonly headerSize: number;
  isSlice(header: number): boolean;
  isSei(header: number): boolean;
}

const AVC: NalSyntax = {
  headerSize: 1,
  isSlice: (header) => avcNalType(header) >= AvcNalType.slice && avcNalType(header) <= AvcNalType.idrSlice,
  isSei: (header) => avcNalType(header) === AvcNalType.sei,
};

const HEVC: NalSyntax = {
  headerSize: HEVC_NAL_HEADER_SIZE,
  isSlice: (header) => hevcNalType(header) < HevcNalType.vps,
  isSei: (header) => hevcNalType(header) === HevcNalType.prefixSei,
};

const HEADER_READERS: Record<string, HeaderReader | undefined> = {
  mpeg1: readMpeg2Headers,
  mpeg2: readMpeg2Headers,
  avc: (bytes) => readNalHeaders(bytes, AVC),
  hevc: (bytes) => readNalHeaders(bytes, HEVC),
};

const seiBytes = /* @__PURE__ */ new Uint8Array(MAX_A53_SIZE);

/** The valid triplets of a picture, and of both its fields. Undefined where it has no caption data, not even padding. */
export function readEmbeddedCaptions(
  codec: string,
  bytes: Uint8Array,
  picture: Partial<CodedPictureInfo>,
): number[] | undefined {
  const read = HEADER_READERS[codec];
  if (!read) return undefined;
  const first = read(bytes, picture);
  if (!picture.secondField || picture.field) return first;
  const second = read(bytes.subarray(picture.secondField.offset), picture);
  return first && second ? first.concat(second) : (first ?? second);
}

function readMpeg2Headers(bytes: Uint8Array, { format, scan }: Partial<CodedPictureInfo>): number[] | undefined {
  let a53: number[] | undefined;
  let scte20: number[] | undefined;
  let isTopFieldFirst = scan !== 'bottom-field-first';
  for (let at = findStartCode(bytes, 0); at >= 0; at = findStartCode(bytes, at + START_CODE_SIZE)) {
    const code = bytes[at + START_CODE_PREFIX_SIZE];
    const bodyAt = at + START_CODE_SIZE;
    const isSlice = code !== Mpeg2StartCode.picture && code <= Mpeg2StartCode.lastSlice;
    if (isSlice) break;
    if (code === Mpeg2StartCode.extension && isInterlacedSequence(format)) {
      isTopFieldFirst = topFieldFirstAt(bytes, bodyAt) ?? isTopFieldFirst;
    } else if (code === Mpeg2StartCode.userData) {
      a53 = readA53(bytes, bodyAt, a53);
      scte20 = readScte20(bytes, bodyAt, isTopFieldFirst) ?? scte20;
    }
  }
  // Cable streams carry the same captions in both forms, and only A/53 has CEA-708.
  return a53 ?? scte20;
}

function isInterlacedSequence(format: object | undefined): boolean {
  return format !== undefined && 'isProgressive' in format && !format.isProgressive;
}

/** The top_field_first of a frame picture's coding extension. A progressive frame has one too, which its scan hides. */
function topFieldFirstAt(bytes: Uint8Array, at: number): boolean | undefined {
  const extensionId = bytes[at] >> 4;
  const pictureStructure = bytes[at + 2] & 0b11;
  if (extensionId !== ExtensionId.pictureCoding || pictureStructure !== PictureStructure.frame) return undefined;
  return (bytes[at + 3] & TOP_FIELD_FIRST) !== 0;
}

/** Adds the triplets of the user data at `at` to those so far, if it is caption data. */
function readA53(bytes: Uint8Array, at: number, soFar: number[] | undefined): number[] | undefined {
  const isCcData = wordAt(bytes, at) === ATSC_IDENTIFIER && bytes[at + A53_TYPE_AT] === CC_DATA_TYPE;
  const flags = bytes[at + A53_FLAGS_AT];
  if (!isCcData || !(flags & PROCESS_CC_DATA_FLAG)) return soFar;
  const triplets = soFar ?? [];
  readTriplets(bytes, at + A53_HEADER_SIZE, flags & CC_COUNT_MASK, triplets);
  return triplets;
}

function readScte20(bytes: Uint8Array, at: number, isTopFieldFirst: boolean): number[] | undefined {
  if ((readUnsigned(bytes, at, at + 2) & SCTE20_HEADER_MASK) !== SCTE20_HEADER) return undefined;
  const end = findStartCode(bytes, at);
  const reader = new BitReader(bytes, at + 2, end < 0 ? bytes.length : end);
  const onLine21: number[] = [];
  const onOtherLines: number[] = [];
  for (let count = reader.bits(5); count > 0; count--) {
    reader.skip(2); // cc_priority
    const displayField = reader.bits(2);
    const lineOffset = reader.bits(5);
    // The two bytes are sent with their least significant bit first.
    const firstByte = reverseBits(reader.bits(8));
    const secondByte = reverseBits(reader.bits(8));
    const pair = (firstByte << 8) | secondByte;
    reader.skip(1); // marker_bit
    if (displayField === 0 || reader.overran) continue;
    const isTopField = isTopFieldFirst !== (displayField === SECOND_DISPLAY_FIELD);
    const list = lineOffset === LINE_21_OFFSET ? onLine21 : onOtherLines;
    list.push(tripletOf(isTopField ? CcType.field1 : CcType.field2, pair));
  }
  // Other lines carry other services, unless the encoder numbers its one line in a way of its own.
  return onLine21.length > 0 ? onLine21 : onOtherLines;
}

function readNalHeaders(bytes: Uint8Array, syntax: NalSyntax): number[] | undefined {
  let triplets: number[] | undefined;
  for (let at = findStartCode(bytes, 0); at >= 0;) {
    const header = bytes[at + START_CODE_PREFIX_SIZE];
    if (syntax.isSlice(header)) break;
    const next = findStartCode(bytes, at + START_CODE_SIZE);
    if (syntax.isSei(header)) {
      const payload = bytes.subarray(at + START_CODE_PREFIX_SIZE + syntax.headerSize, next < 0 ? undefined : next);
      // AVC-Intra pads its pictures with long messages, which are not worth reading bit by bit.
      if (payload.includes(T35_COUNTRY)) triplets = readSeiCaptions(payload, triplets);
    }
    at = next;
  }
  return triplets;
}

function readSeiCaptions(payload: Uint8Array, soFar: number[] | undefined): number[] | undefined {
  const reader = new NalReader(payload, 0, payload.length);
  let triplets = soFar;
  forEachSeiMessage(reader, (type, size) => {
    const mayBeCaptions = type === SeiType.registeredUserData && size >= T35_PREFIX_SIZE + A53_HEADER_SIZE;
    if (!mayBeCaptions || reader.bits(8 * T35_PREFIX_SIZE) !== T35_PREFIX) return;
    const length = Math.min(size - T35_PREFIX_SIZE, MAX_A53_SIZE);
    for (let at = 0; at < length; at++) seiBytes[at] = reader.bits(8);
    triplets = readA53(seiBytes.subarray(0, length), 0, triplets);
  });
  return triplets;
}
