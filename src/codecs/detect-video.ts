import type { VideoCodec } from '../media/video-format.js';
import { avcNalType, AvcNalType, hasForbiddenBit } from './avc/nal-header.js';
import { readSps } from './avc/parameter-sets.js';
import { isSequenceHeader } from './mpeg2/sequence.js';
import { Mpeg2StartCode } from './mpeg2/syntax.js';
import { readLayer } from './mpeg4/layer.js';
import { isLayerStartCode, Mpeg4StartCode } from './mpeg4/syntax.js';
import { NalReader } from './nal/nal-reader.js';
import { findStartCode, START_CODE_PREFIX_SIZE, START_CODE_SIZE } from './start-code.js';

/** The start codes that may follow an MPEG-1 or MPEG-2 sequence header. */
const AFTER_SEQUENCE_HEADER = [
  Mpeg2StartCode.picture,
  Mpeg2StartCode.userData,
  Mpeg2StartCode.extension,
  Mpeg2StartCode.group,
];
/** The types of NAL unit that may follow an AVC sequence parameter set. */
const AFTER_SPS = [AvcNalType.sei, AvcNalType.sps, AvcNalType.pps, AvcNalType.spsExtension, AvcNalType.subsetSps];
/** The start codes that may follow an MPEG-4 video object layer header. */
const AFTER_LAYER_HEADER = [Mpeg4StartCode.userData, Mpeg4StartCode.group, Mpeg4StartCode.vop, Mpeg4StartCode.slice];
const MAX_LAYER_HEADER_SIZE = 255;
/** The two-byte NAL unit headers of the video and sequence parameter sets of an HEVC base layer. */
const HEVC_VPS_HEADER = 0x4001;
const HEVC_SPS_HEADER = 0x4201;

/** The codec whose opening headers come first in `bytes`. One header may be chance, so it takes two in a row. */
export function detectVideo(bytes: Uint8Array): VideoCodec | 'hevc' | undefined {
  let at = findStartCode(bytes, 0);
  while (at !== -1) {
    const next = findStartCode(bytes, at + START_CODE_PREFIX_SIZE);
    if (next === -1) break;
    const header = bytes.subarray(at, next);
    const nextCode = bytes[next + START_CODE_PREFIX_SIZE];
    if (startsMpeg2(header, nextCode)) return nextCode === Mpeg2StartCode.extension ? 'mpeg2' : 'mpeg1';
    if (hevcHeaderAt(bytes, at) === HEVC_VPS_HEADER && hevcHeaderAt(bytes, next) === HEVC_SPS_HEADER) return 'hevc';
    if (startsAvc(header, nextCode)) return 'avc';
    if (startsMpeg4(header, nextCode)) return 'mpeg4';
    at = next;
  }
  return undefined;
}

function startsMpeg2(header: Uint8Array, nextCode: number): boolean {
  if (header[START_CODE_PREFIX_SIZE] !== Mpeg2StartCode.sequenceHeader) return false;
  return AFTER_SEQUENCE_HEADER.includes(nextCode) && isSequenceHeader(header);
}

function hevcHeaderAt(bytes: Uint8Array, startCode: number): number {
  const at = startCode + START_CODE_PREFIX_SIZE;
  return (bytes[at] << 8) | bytes[at + 1];
}

function startsAvc(header: Uint8Array, nextCode: number): boolean {
  const code = header[START_CODE_PREFIX_SIZE];
  if (avcNalType(code) !== AvcNalType.sps || !AFTER_SPS.includes(avcNalType(nextCode))) return false;
  if (hasForbiddenBit(code) || hasForbiddenBit(nextCode)) return false;
  return readSps(new NalReader(header, START_CODE_SIZE, header.length)) !== undefined;
}

function startsMpeg4(header: Uint8Array, nextCode: number): boolean {
  if (!isLayerStartCode(header[START_CODE_PREFIX_SIZE]) || header.length > MAX_LAYER_HEADER_SIZE) return false;
  return AFTER_LAYER_HEADER.includes(nextCode) && readLayer({ layer: header }) !== undefined;
}
