import { ByteWriter } from '../../../core/byte-writer.js';
import { encodeFullBox, MAX_UINT32, type Box, type EncodedBox, type FieldReader } from './box.js';

// The descriptor tags of ISO/IEC 14496-1 Table 1.
const ES_DESCRIPTOR = 3;
const DECODER_CONFIG = 4;
const DECODER_SPECIFIC_INFO = 5;
const SYNC_LAYER_CONFIG = 6;
/** The predefined configuration of the sync layer that every MP4 file has. */
const MP4_SYNC_LAYER = 2;

// Values of streamType.
const VISUAL_STREAM = 4;
const AUDIO_STREAM = 5;

// The flags of an ES_Descriptor.
const DEPENDS_ON_STREAM = 0x80;
const HAS_URL = 0x40;
const HAS_CLOCK_STREAM = 0x20;

const MAX_LENGTH_BYTES = 4;
const LENGTH_GOES_ON = 0x80;

/** The values of objectTypeIndication that are written. */
export const ObjectType = {
  mpeg4Visual: 0x20,
  aac: 0x40,
  mpeg2Simple: 0x60,
  mpeg2Main: 0x61,
  mpeg2High: 0x64,
  mpeg2Chroma422: 0x65,
  mpeg2Audio: 0x69,
  mpeg1Video: 0x6a,
  mpeg1Audio: 0x6b,
};

/** By objectTypeIndication, as the MP4 registration authority lists them. */
const CODECS: Record<number, string | undefined> = {
  0x20: 'mpeg4',
  0x40: 'aac',
  0x60: 'mpeg2',
  0x61: 'mpeg2',
  0x62: 'mpeg2',
  0x63: 'mpeg2',
  0x64: 'mpeg2',
  0x65: 'mpeg2',
  0x66: 'aac',
  0x67: 'aac',
  0x68: 'aac',
  0x69: 'mp3',
  0x6a: 'mpeg1',
  0x6b: 'mp3',
  0x6c: 'JPEG',
  0x6d: 'PNG',
  0x6e: 'JPEG 2000',
  0xa3: 'VC-1',
  0xa5: 'ac3',
  0xa6: 'eac3',
  0xa9: 'DTS',
  0xad: 'Opus',
  0xdd: 'Vorbis',
  0xe1: 'QCELP',
};

/** What the `esds` box of an `mp4v` or `mp4a` entry says (ISO/IEC 14496-14 5.6). */
export interface EsDescriptor {
  /** As the table of codecs names it, or else as people do. */
  readonly codec: string;
  readonly decoderSpecificInfo: Uint8Array | undefined;
}

export function decodeEsDescriptor(esds: Box): EsDescriptor {
  const fields = esds.fields();
  fields.versionAndFlags();
  const isWhole = readDescriptorHeader(fields).tag === ES_DESCRIPTOR;
  fields.skip(2); // ES_ID
  const flags = isWhole ? fields.unsigned(1) : 0;
  if (flags & DEPENDS_ON_STREAM) fields.skip(2);
  if (flags & HAS_URL) fields.skip(fields.unsigned(1));
  if (flags & HAS_CLOCK_STREAM) fields.skip(2);

  if (readDescriptorHeader(fields).tag !== DECODER_CONFIG) throw esds.damaged('has no decoder configuration');
  const objectType = fields.unsigned(1);
  fields.skip(12); // streamType, bufferSizeDB, maxBitrate, avgBitrate
  const next = fields.bytesLeft >= 2 ? readDescriptorHeader(fields) : undefined;
  const hasInfo = next?.tag === DECODER_SPECIFIC_INFO && next.size > 0;
  return {
    codec: CODECS[objectType] ?? `MPEG-4 object type ${objectType}`,
    decoderSpecificInfo: hasInfo ? fields.bytes(Math.min(next.size, fields.bytesLeft)) : undefined,
  };
}

function readDescriptorHeader(fields: FieldReader): { tag: number; size: number } {
  const tag = fields.unsigned(1);
  let size = 0;
  for (let count = 0; count < MAX_LENGTH_BYTES; count++) {
    const byte = fields.unsigned(1);
    size = (size << 7) | (byte & ~LENGTH_GOES_ON);
    if ((byte & LENGTH_GOES_ON) === 0) break;
  }
  return { tag, size };
}

/** What the `esds` box of a track is written from. */
export interface EsDescription {
  readonly objectType: number;
  readonly isVisual: boolean;
  /** The highest, in bits a second, where the stream says. */
  readonly bitRate: number | undefined;
  readonly decoderSpecificInfo: Uint8Array | undefined;
}

/** The average bit rate is left at zero, which stands for one that varies. */
export function encodeEsDescriptor({ objectType, isVisual, bitRate, decoderSpecificInfo }: EsDescription): EncodedBox {
  const streamType = isVisual ? VISUAL_STREAM : AUDIO_STREAM;
  const config = new ByteWriter()
    .u8(objectType)
    .u8((streamType << 2) | 1)
    .zeros(3); // bufferSizeDB
  config.u32(Math.min(bitRate ?? 0, MAX_UINT32)).u32(0);
  if (decoderSpecificInfo) config.bytes(encodeDescriptor(DECODER_SPECIFIC_INFO, decoderSpecificInfo));
  const stream = new ByteWriter().zeros(3); // ES_ID, flags
  stream.bytes(encodeDescriptor(DECODER_CONFIG, config.written));
  stream.bytes(encodeDescriptor(SYNC_LAYER_CONFIG, Uint8Array.of(MP4_SYNC_LAYER)));
  return encodeFullBox('esds', {}, encodeDescriptor(ES_DESCRIPTOR, stream.written));
}

function encodeDescriptor(tag: number, body: Uint8Array): Uint8Array {
  const descriptor = new ByteWriter().u8(tag);
  for (let place = MAX_LENGTH_BYTES - 1; place >= 0; place--) {
    const sevenBits = (body.length >> (7 * place)) & 0x7f;
    descriptor.u8(place > 0 ? sevenBits | LENGTH_GOES_ON : sevenBits);
  }
  return descriptor.bytes(body).written;
}
