import type { CompandingLaw } from '../../../codecs/pcm/g711.js';
import { viewOf } from '../../../core/bytes.js';
import type { Speaker } from '../../../media/channels.js';
import { findBox, FIXED_POINT_ONE, type Box, type FieldReader } from './box.js';
import { decodeSpeakers } from './channel-layout.js';
import { codecOfEntryType } from './codec-names.js';
import { decodeEsDescriptor } from './es-descriptor.js';
import { SAMPLE_ENTRY_HEADER_SIZE, type MovieTrack } from './track.js';

// The format flags of `lpcm`.
const IS_FLOAT = 1;
const IS_BIG_ENDIAN = 2;
export const IS_SIGNED = 4;
export const IS_PACKED = 8;
/** The format flag of `pcmC`. */
export const IS_LITTLE_ENDIAN = 1;

/** The types that are big-endian unless an `enda` box says otherwise. */
const FIXED_WIDTH_TYPES: Record<string, Omit<SampleLayout, 'isBigEndian'> | undefined> = {
  in24: { encoding: 'signed', bits: 24 },
  in32: { encoding: 'signed', bits: 32 },
  fl32: { encoding: 'float', bits: 32 },
  fl64: { encoding: 'float', bits: 64 },
};

/** An audio sample entry (ISO/IEC 14496-12 12.2.3), or a QuickTime sound description of version 0, 1 or 2. */
export interface SoundEntry {
  readonly codec: string;
  readonly sampleRate: number;
  readonly channels: number;
  /** For PCM. */
  readonly layout: SampleLayout | undefined;
  /** The AudioSpecificConfig of AAC. */
  readonly configuration: Uint8Array | undefined;
  /** Where QuickTime's tables count single samples of sound: so many of those take so many bytes. */
  readonly packing: SoundPacking | undefined;
  /** In stored order. */
  readonly speakers: (Speaker | undefined)[] | undefined;
}

/** How one sample of PCM is stored. */
export interface SampleLayout {
  readonly encoding: 'signed' | 'unsigned' | 'float' | CompandingLaw;
  readonly bits: number;
  readonly isBigEndian: boolean;
}

export interface SoundPacking {
  readonly samples: number;
  readonly size: number;
}

interface SoundFields {
  sampleRate: number;
  channels: number;
  bits: number;
  formatFlags: number;
  packing?: SoundPacking;
}

export function decodeSoundEntry(entry: Box, track: MovieTrack): SoundEntry {
  const fields = entry.fields();
  const sound = readSoundFields(fields, track);
  const ownBoxes = entry.children(fields.position);
  // QuickTime keeps a codec's boxes inside `wave`.
  const boxes = [...ownBoxes, ...(findBox(ownBoxes, 'wave')?.children() ?? [])];
  const esds = entry.type === 'mp4a' ? findBox(boxes, 'esds') : undefined;
  const descriptor = esds && decodeEsDescriptor(esds);
  const layout = sampleLayoutOf(entry, sound, boxes);
  const { channels } = sound;
  return {
    codec: layout ? 'pcm' : (descriptor?.codec ?? codecOfEntryType(entry.type)),
    sampleRate: sampleRateOf(sound, findBox(boxes, 'srat'), track),
    channels,
    layout,
    configuration: descriptor?.decoderSpecificInfo,
    packing: layout ? { samples: 1, size: (channels * layout.bits) / 8 } : sound.packing,
    speakers: layout && decodeSpeakers(boxes, channels),
  };
}

function readSoundFields(fields: FieldReader, { descriptionVersion }: MovieTrack): SoundFields {
  fields.skip(SAMPLE_ENTRY_HEADER_SIZE);
  const version = fields.unsigned(2);
  fields.skip(6); // revision, vendor
  const channels = fields.unsigned(2);
  const bits = fields.unsigned(2);
  fields.skip(4); // compression ID, packet size
  const sampleRate = Math.round(fields.unsigned(4) / FIXED_POINT_ONE);
  const sound = { sampleRate, channels, bits, formatFlags: 0 };
  // ISO's version 1 has no more fields than version 0. It is told from QuickTime's by the version of `stsd`.
  if (descriptionVersion > 0) return sound;
  if (version === 1) return { ...sound, packing: readVersion1Fields(fields) };
  return version === 2 ? readVersion2Fields(fields) : sound;
}

function readVersion1Fields(fields: FieldReader): SoundPacking | undefined {
  const samples = fields.unsigned(4);
  fields.skip(4); // bytes per packet, which counts one channel
  const size = fields.unsigned(4);
  fields.skip(4); // bytes per sample
  return samples > 0 && size > 0 ? { samples, size } : undefined;
}

function readVersion2Fields(fields: FieldReader): SoundFields {
  fields.skip(4); // the size of the structure
  const sampleRate = Math.round(viewOf(fields.bytes(8)).getFloat64(0));
  const channels = fields.unsigned(4);
  fields.skip(4); // always 7F000000h
  const bits = fields.unsigned(4);
  const formatFlags = fields.unsigned(4);
  const size = fields.unsigned(4);
  const samples = fields.unsigned(4);
  return { sampleRate, channels, bits, formatFlags, packing: samples > 0 && size > 0 ? { samples, size } : undefined };
}

/** The entry's own field has 16 bits. Writers leave a higher rate out of it, or cut it short, and use it as the timescale. */
function sampleRateOf({ sampleRate }: SoundFields, srat: Box | undefined, { timescale }: MovieTrack): number {
  if (srat) {
    const fields = srat.fields();
    fields.versionAndFlags();
    return fields.unsigned(4);
  }
  return sampleRate <= 1 || sampleRate === timescale % FIXED_POINT_ONE ? timescale : sampleRate;
}

/** Undefined where the entry is not of PCM. */
function sampleLayoutOf(entry: Box, sound: SoundFields, boxes: readonly Box[]): SampleLayout | undefined {
  const { type } = entry;
  const { formatFlags, packing, channels } = sound;
  // The size of a packet shows the width that is stored. Version 1 states 16 bits for any sample that is wider.
  const bits = packing?.samples === 1 && sound.bits > 8 ? (8 * packing.size) / channels : sound.bits;
  switch (type) {
    case 'twos':
    case 'sowt':
      return { encoding: 'signed', bits, isBigEndian: type === 'twos' };
    case 'raw ':
    case 'NONE':
      return { encoding: bits === 8 ? 'unsigned' : 'signed', bits, isBigEndian: true };
    case 'lpcm': {
      const integer = formatFlags & IS_SIGNED ? 'signed' : 'unsigned';
      const isBigEndian = (formatFlags & IS_BIG_ENDIAN) !== 0;
      return { encoding: formatFlags & IS_FLOAT ? 'float' : integer, bits, isBigEndian };
    }
    case 'alaw':
    case 'ulaw':
      return { encoding: type === 'alaw' ? 'a-law' : 'µ-law', bits: 8, isBigEndian: false };
    case 'ipcm':
    case 'fpcm':
      return decodePcmConfiguration(entry, findBox(boxes, 'pcmC'));
  }
  const fixed = FIXED_WIDTH_TYPES[type];
  const isLittleEndian = findBox(boxes, 'enda')?.body.some((byte) => byte !== 0) ?? false;
  return fixed && { ...fixed, isBigEndian: !isLittleEndian };
}

/** ISO/IEC 23003-5. */
function decodePcmConfiguration(entry: Box, pcmC: Box | undefined): SampleLayout {
  if (!pcmC) throw entry.damaged("has no 'pcmC' box");
  const fields = pcmC.fields();
  fields.versionAndFlags();
  const isBigEndian = (fields.unsigned(1) & IS_LITTLE_ENDIAN) === 0;
  return { encoding: entry.type === 'fpcm' ? 'float' : 'signed', bits: fields.unsigned(1), isBigEndian };
}
