import { ByteWriter } from '../../../core/byte-writer.js';
import { viewOf } from '../../../core/bytes.js';
import type { ChannelLayout } from '../../../media/channels.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import { encodeBox, encodeFullBox, encodeType, FIXED_POINT_ONE, type BoxPart, type EncodedBox } from './box.js';
import { encodeIsoLayout, encodeQuickTimeLayout } from './channel-layout.js';
import { IS_LITTLE_ENDIAN, IS_PACKED, IS_SIGNED } from './sound-entry.js';
import { sampleEntryFields } from './track-encoder.js';

// Sound sample entries as they are written. sound-entry.ts reads them.

/** The entry's own field for the sample rate has 16 whole bits. */
const MAX_FIXED_POINT_RATE = 0xffff;
/** The sample size that compressed sound states, and QuickTime's later versions of an entry for any sound. */
const NOMINAL_BITS = 16;
/** The compression ID which says that the tables count whole frames of compressed sound. */
const VARIABLE_COMPRESSION = -2;
/** A description of version 2 has this size up to its boxes, and this word after its number of channels. */
const VERSION_2_SIZE = 72;
const VERSION_2_MARK = 0x7f000000;

/** What the entry of compressed sound is written from. */
export interface CodedSoundDescription {
  readonly type: string;
  readonly sampleRate: number;
  readonly channels: number;
  readonly frameSamples: number;
  /** The box with the decoder's configuration. */
  readonly configuration: EncodedBox | undefined;
}

interface EntryFields {
  readonly version: number;
  readonly channels: number;
  readonly bits: number;
  readonly compressionId?: number;
  readonly sampleRate: number;
}

/** The samples stay little-endian, so they are written from where they lie. */
export function encodeQuickTimePcmEntry(format: PcmFormat, layout: ChannelLayout | undefined): EncodedBox {
  const { sampleRate, channels, bitDepth } = format;
  const chan = encodeQuickTimeLayout(layout, channels);
  const packetSize = blockAlign(format);
  if (channels > 2 || sampleRate > MAX_FIXED_POINT_RATE) {
    const fields = version2Fields(format)
      .u32(bitDepth)
      .u32(IS_SIGNED | IS_PACKED);
    return encodeBox('lpcm', fields.u32(packetSize).u32(1), chan);
  }
  const bits = NOMINAL_BITS;
  if (bitDepth === bits) return encodeBox('sowt', entryFields({ version: 0, channels, bits, sampleRate }), chan);
  const type = `in${bitDepth}`;
  const fields = entryFields({ version: 1, channels, bits, sampleRate });
  fields
    .u32(1)
    .u32(bitDepth / 8)
    .u32(packetSize)
    .u32(bits / 8);
  return encodeBox(type, fields, encodeWave(type, encodeBox('enda', new ByteWriter().u16(IS_LITTLE_ENDIAN))), chan);
}

/** ISO/IEC 23003-5. */
export function encodeIsoPcmEntry(format: PcmFormat, layout: ChannelLayout | undefined): EncodedBox {
  const configuration = encodeFullBox('pcmC', {}, Uint8Array.of(IS_LITTLE_ENDIAN, format.bitDepth));
  return encodeBox('ipcm', isoFields(format, format.bitDepth), configuration, encodeIsoLayout(layout));
}

export function encodeCodedSoundEntry(description: CodedSoundDescription, isQuickTime: boolean): EncodedBox {
  const { type, sampleRate, channels, frameSamples, configuration } = description;
  const bits = NOMINAL_BITS;
  if (!isQuickTime) {
    // Browsers refuse an entry of version 1. The decoder's configuration has the rate in any case.
    const statedRate = sampleRate > MAX_FIXED_POINT_RATE ? sampleRate / 2 : sampleRate;
    return encodeBox(type, entryFields({ version: 0, channels, bits, sampleRate: statedRate }), configuration);
  }
  // QuickTime's own AAC has an empty `mp4a` before its `esds`.
  const marker = type === 'mp4a' ? encodeBox(type, new Uint8Array(4)) : undefined;
  const wave = configuration && encodeWave(type, [marker, configuration]);
  if (sampleRate > MAX_FIXED_POINT_RATE) {
    return encodeBox(type, version2Fields(description).zeros(12).u32(frameSamples), wave);
  }
  const fields = entryFields({ version: 1, channels, bits, compressionId: VARIABLE_COMPRESSION, sampleRate });
  return encodeBox(
    type,
    fields
      .u32(frameSamples)
      .zeros(8)
      .u32(bits / 8),
    wave,
  );
}

function entryFields({ version, channels, bits, compressionId = 0, sampleRate }: EntryFields): ByteWriter {
  const fields = sampleEntryFields().u16(version).zeros(6).u16(channels).u16(bits);
  return fields
    .u16(compressionId)
    .zeros(2)
    .u32(sampleRate * FIXED_POINT_ONE);
}

/** A rate that the entry cannot hold goes into `srat`, and makes the entry one of version 1. */
function isoFields({ sampleRate, channels }: PcmFormat, bits: number): BoxPart {
  if (sampleRate <= MAX_FIXED_POINT_RATE) return entryFields({ version: 0, channels, bits, sampleRate });
  const srat = encodeFullBox('srat', {}, new ByteWriter().u32(sampleRate));
  return [entryFields({ version: 1, channels, bits, sampleRate: 1 }), srat];
}

/** The fields as far as the mark. Those that version 0 has too hold fixed values. */
function version2Fields({ sampleRate, channels }: Pick<PcmFormat, 'sampleRate' | 'channels'>): ByteWriter {
  const fixed = { version: 2, channels: 3, bits: NOMINAL_BITS, compressionId: VARIABLE_COMPRESSION, sampleRate: 1 };
  const rate = new Uint8Array(8);
  viewOf(rate).setFloat64(0, sampleRate);
  return entryFields(fixed).u32(VERSION_2_SIZE).bytes(rate).u32(channels).u32(VERSION_2_MARK);
}

/** QuickTime keeps a codec's boxes inside `wave`, after the entry's type and before a box of type zero. */
function encodeWave(type: string, boxes: BoxPart): EncodedBox {
  return encodeBox('wave', encodeBox('frma', encodeType(type)), boxes, encodeBox('\0\0\0\0'));
}
