import { readUnsigned } from '../core/bytes.js';
import type { VideoCodec } from '../media/video-format.js';
import { avcNalType, AvcNalType } from './avc/nal-header.js';
import { readSps } from './avc/parameter-sets.js';
import { HEVC_NAL_HEADER_SIZE, hevcNalType, HevcNalType, isSliceType } from './hevc/nal-header.js';
import { readHevcSps } from './hevc/sps.js';
import { isSequenceHeader } from './mpeg2/sequence.js';
import { Mpeg2StartCode } from './mpeg2/syntax.js';
import { hasArbitraryShape, readLayer } from './mpeg4/layer.js';
import { isLayerStartCode, Mpeg4StartCode } from './mpeg4/syntax.js';
import { hasForbiddenBit } from './nal/annex-b.js';
import { NalReader } from './nal/nal-reader.js';
import { findStartCode, START_CODE_PREFIX_SIZE, START_CODE_SIZE } from './start-code.js';

/** A stream may start anywhere in a long GOP. This is how far its first headers are looked for. */
export const MAX_HEADER_SEARCH = 2 ** 24;

/** The start codes that may follow an MPEG-1 or MPEG-2 sequence header. */
const AFTER_SEQUENCE_HEADER = [
  Mpeg2StartCode.picture,
  Mpeg2StartCode.userData,
  Mpeg2StartCode.extension,
  Mpeg2StartCode.group,
];
/** The types of NAL unit that may lie between an AVC sequence parameter set and the first slice after it. */
const BEFORE_AVC_SLICE = [
  AvcNalType.sei,
  AvcNalType.sps,
  AvcNalType.pps,
  AvcNalType.accessUnitDelimiter,
  AvcNalType.fillerData,
  AvcNalType.spsExtension,
  AvcNalType.prefix,
  AvcNalType.subsetSps,
];
const AVC_SLICES = [AvcNalType.slice, AvcNalType.slicePartitionA, AvcNalType.idrSlice];
/** H.264 leaves the types from this one on to applications. */
const FIRST_UNSPECIFIED_NAL_TYPE = 24;
/** The start codes that may lie between an MPEG-4 video object layer header and the first VOP after it. */
const BEFORE_VOP = [Mpeg4StartCode.userData, Mpeg4StartCode.group, Mpeg4StartCode.studioExtension];
/** An AVC stream may have 32 sequence and 256 picture parameter sets. */
const MAX_HEADERS_BEFORE_PICTURE = 320;
const MAX_LAYER_HEADER_SIZE = 255;
/** The NAL unit header of a sequence parameter set of HEVC's base layer. */
const HEVC_SPS_HEADER = 0x4201;

/**
 * The codec whose opening headers come first in `bytes`. One header may be chance, so what follows it must fit too. The
 * slice codes of MPEG-2 cover the codes of the other codecs' headers, which therefore count only if they lead to a picture.
 */
export function detectVideo(bytes: Uint8Array): VideoCodec | undefined {
  let at = findStartCode(bytes, 0);
  while (at !== -1) {
    const next = findStartCode(bytes, at + START_CODE_PREFIX_SIZE);
    if (next === -1) break;
    const header = bytes.subarray(at, next);
    const nextCode = bytes[next + START_CODE_PREFIX_SIZE];
    if (startsMpeg2(header, nextCode)) return nextCode === Mpeg2StartCode.extension ? 'mpeg2' : 'mpeg1';
    if (startsHevc(header, bytes.subarray(next))) return 'hevc';
    if (startsAvc(header, bytes.subarray(next))) return 'avc';
    if (startsMpeg4(header, bytes.subarray(next))) return 'mpeg4';
    at = next;
  }
  return undefined;
}

/**
 * The codec of an access unit, from its first bytes. These are known to start with headers, so an SPS is believed even
 * where they stop short of the picture, as they do in the long headers of AVC-Intra.
 */
export function detectVideoInElement(head: Uint8Array): VideoCodec | undefined {
  const codec = detectVideo(head);
  if (codec) return codec;
  if (opensWithHevcSps(head)) return 'hevc';
  return opensWithAvcSps(head) ? 'avc' : undefined;
}

function opensWithHevcSps(head: Uint8Array): boolean {
  for (let at = findStartCode(head, 0); at !== -1; at = findStartCode(head, at + START_CODE_PREFIX_SIZE)) {
    if (!mayPrecedeHevcSlice(head[at + START_CODE_PREFIX_SIZE])) return false;
    if (isHevcSps(head.subarray(at))) return true;
  }
  return false;
}

export function opensWithAvcSps(head: Uint8Array): boolean {
  for (let at = findStartCode(head, 0); at !== -1; at = findStartCode(head, at + START_CODE_PREFIX_SIZE)) {
    const code = head[at + START_CODE_PREFIX_SIZE];
    if (!mayPrecedeAvcSlice(code)) return false;
    if (avcNalType(code) !== AvcNalType.sps) continue;
    return readSps(new NalReader(head, at + START_CODE_SIZE, head.length)) !== undefined;
  }
  return false;
}

function startsMpeg2(header: Uint8Array, nextCode: number): boolean {
  if (header[START_CODE_PREFIX_SIZE] !== Mpeg2StartCode.sequenceHeader) return false;
  return AFTER_SEQUENCE_HEADER.includes(nextCode) && isSequenceHeader(header);
}

function startsHevc(header: Uint8Array, rest: Uint8Array): boolean {
  if (!isHevcSps(header)) return false;
  const pictureCode = firstCodeAfter(rest, mayPrecedeHevcSlice);
  return pictureCode !== undefined && !hasForbiddenBit(pictureCode) && isSliceType(hevcNalType(pictureCode));
}

/** `bytes` begin with a start code. */
function isHevcSps(bytes: Uint8Array): boolean {
  const payloadAt = START_CODE_PREFIX_SIZE + HEVC_NAL_HEADER_SIZE;
  if (readUnsigned(bytes, START_CODE_PREFIX_SIZE, payloadAt) !== HEVC_SPS_HEADER) return false;
  return readHevcSps(new NalReader(bytes, payloadAt, bytes.length)) !== undefined;
}

function mayPrecedeHevcSlice(code: number): boolean {
  return !hasForbiddenBit(code) && hevcNalType(code) >= HevcNalType.vps;
}

function startsAvc(header: Uint8Array, rest: Uint8Array): boolean {
  const code = header[START_CODE_PREFIX_SIZE];
  if (avcNalType(code) !== AvcNalType.sps || hasForbiddenBit(code)) return false;
  const pictureCode = firstCodeAfter(rest, mayPrecedeAvcSlice);
  if (pictureCode === undefined || hasForbiddenBit(pictureCode)) return false;
  if (!AVC_SLICES.includes(avcNalType(pictureCode))) return false;
  return readSps(new NalReader(header, START_CODE_SIZE, header.length)) !== undefined;
}

function mayPrecedeAvcSlice(code: number): boolean {
  const type = avcNalType(code);
  return !hasForbiddenBit(code) && (BEFORE_AVC_SLICE.includes(type) || type >= FIRST_UNSPECIFIED_NAL_TYPE);
}

function startsMpeg4(header: Uint8Array, rest: Uint8Array): boolean {
  if (!isLayerStartCode(header[START_CODE_PREFIX_SIZE]) || header.length > MAX_LAYER_HEADER_SIZE) return false;
  const pictureCode = firstCodeAfter(rest, (code) => BEFORE_VOP.includes(code));
  return (
    pictureCode === Mpeg4StartCode.vop && (readLayer({ layer: header }) !== undefined || hasArbitraryShape(header))
  );
}

/** The first start code in `bytes` that is not a header's, if one comes in time. */
function firstCodeAfter(bytes: Uint8Array, isHeader: (code: number) => boolean): number | undefined {
  let at = findStartCode(bytes, 0);
  for (let count = 0; at !== -1 && count < MAX_HEADERS_BEFORE_PICTURE; count++) {
    const code = bytes[at + START_CODE_PREFIX_SIZE];
    if (!isHeader(code)) return code;
    at = findStartCode(bytes, at + START_CODE_PREFIX_SIZE);
  }
  return undefined;
}
