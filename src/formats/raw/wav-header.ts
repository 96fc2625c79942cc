import { concat, fromHex, NO_BYTES, viewOf } from '../../core/bytes.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';
import type { TimeReference } from '../../media/time-reference.js';
import { encodeBext, encodeIxml } from './bwf.js';
import {
  CHUNK_HEADER_SIZE,
  DS64_FIELDS,
  EXTENSIBLE_FORMAT_SIZE,
  FORMAT_FIELDS,
  MAX_CHUNK_SIZE,
  paddedToEven,
  PCM_FORMAT_SIZE,
  RIFF_HEADER_SIZE,
  WAVE_FORMAT_ALAW,
  WAVE_FORMAT_EXTENSIBLE,
  WAVE_FORMAT_PCM,
} from './wav-syntax.js';

const DS64_SIZE = 28;
/** Every format but plain PCM has the field that gives the size of its extension. */
const UNEXTENDED_FORMAT_SIZE = 18;
const PCM_SUBFORMAT_GUID = '0100000000001000800000aa00389b71';

/** What the header of a WAV file says, but for its sizes. */
export interface WavDescription {
  readonly format: PcmFormat;
  readonly isALaw: boolean;
  /** With this the file is a BWF. */
  readonly timeReference?: TimeReference;
  /** The loudspeakers that the channels feed. By default, none is named. */
  readonly channelMask?: number;
}

/**
 * What comes before `dataSize` bytes of samples. With no size, as for a pipe, the header says "to the end". Its length
 * is the same for any size, because a JUNK chunk reserves the place of the ds64 chunk of RF64 (EBU Tech 3306).
 */
export function wavHeader(description: WavDescription, dataSize?: number): Uint8Array {
  const { format, isALaw, timeReference } = description;
  const formatBody = isALaw
    ? encodeFormat(format, WAVE_FORMAT_ALAW, UNEXTENDED_FORMAT_SIZE)
    : encodePcmFormat(description);
  const broadcastChunks = timeReference ? encodeBroadcastChunks(timeReference) : NO_BYTES;
  const headerSize = RIFF_HEADER_SIZE + 3 * CHUNK_HEADER_SIZE + DS64_SIZE + formatBody.length + broadcastChunks.length;
  const riffSize = dataSize === undefined ? MAX_CHUNK_SIZE : headerSize - CHUNK_HEADER_SIZE + paddedToEven(dataSize);
  const isRf64 = dataSize !== undefined && riffSize >= MAX_CHUNK_SIZE;
  return concat([
    isRf64 ? chunkHeader('RF64', MAX_CHUNK_SIZE) : chunkHeader('RIFF', riffSize),
    fourCc('WAVE'),
    chunkHeader(isRf64 ? 'ds64' : 'JUNK', DS64_SIZE),
    isRf64 ? encodeDs64(format, riffSize, dataSize) : new Uint8Array(DS64_SIZE),
    chunkHeader('fmt ', formatBody.length),
    formatBody,
    broadcastChunks,
    chunkHeader('data', isRf64 || dataSize === undefined ? MAX_CHUNK_SIZE : dataSize),
  ]);
}

function encodeBroadcastChunks(timeReference: TimeReference): Uint8Array {
  const { timecodeRate, isDropFrame } = timeReference;
  const bext = encodeBext(timeReference);
  const ixml = timecodeRate && encodeIxml(timecodeRate, isDropFrame);
  const parts = [chunkHeader('bext', bext.length), bext];
  if (ixml) parts.push(chunkHeader('iXML', ixml.length), ixml);
  return concat(parts);
}

function fourCc(id: string): Uint8Array {
  return new TextEncoder().encode(id);
}

function chunkHeader(id: string, size: number): Uint8Array {
  const header = new Uint8Array(CHUNK_HEADER_SIZE);
  header.set(fourCc(id));
  viewOf(header).setUint32(4, size, true);
  return header;
}

function encodeDs64(format: PcmFormat, riffSize: number, dataSize: number): Uint8Array {
  const body = new Uint8Array(DS64_SIZE);
  const view = viewOf(body);
  const sampleCount = Math.floor(dataSize / blockAlign(format));
  view.setBigUint64(DS64_FIELDS.riffSize, BigInt(riffSize), true);
  view.setBigUint64(DS64_FIELDS.dataSize, BigInt(dataSize), true);
  view.setBigUint64(DS64_FIELDS.sampleCount, BigInt(sampleCount), true);
  return body;
}

/** More than two channels call for the extensible format. */
function encodePcmFormat({ format, channelMask = 0 }: WavDescription): Uint8Array {
  if (format.channels <= 2) return encodeFormat(format, WAVE_FORMAT_PCM, PCM_FORMAT_SIZE);
  const body = encodeFormat(format, WAVE_FORMAT_EXTENSIBLE, EXTENSIBLE_FORMAT_SIZE);
  const view = viewOf(body);
  view.setUint16(FORMAT_FIELDS.extensionSize, EXTENSIBLE_FORMAT_SIZE - UNEXTENDED_FORMAT_SIZE, true);
  view.setUint16(FORMAT_FIELDS.validBitsPerSample, format.bitDepth, true);
  view.setUint32(FORMAT_FIELDS.channelMask, channelMask, true);
  body.set(fromHex(PCM_SUBFORMAT_GUID), FORMAT_FIELDS.subFormat);
  return body;
}

/** The body of a format chunk of `size` bytes, with the fields that every format has. */
function encodeFormat(format: PcmFormat, formatTag: number, size: number): Uint8Array {
  const body = new Uint8Array(size);
  const view = viewOf(body);
  view.setUint16(FORMAT_FIELDS.formatTag, formatTag, true);
  view.setUint16(FORMAT_FIELDS.channels, format.channels, true);
  view.setUint32(FORMAT_FIELDS.sampleRate, format.sampleRate, true);
  view.setUint32(FORMAT_FIELDS.bytesPerSecond, format.sampleRate * blockAlign(format), true);
  view.setUint16(FORMAT_FIELDS.blockAlign, blockAlign(format), true);
  view.setUint16(FORMAT_FIELDS.bitsPerSample, format.bitDepth, true);
  return body;
}
