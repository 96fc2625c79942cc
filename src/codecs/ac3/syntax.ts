import { BitReader } from '../../core/bit-reader.js';
import type { AudioFormat } from '../../media/audio-format.js';
import {
  MASK_BACK_CENTRE,
  MASK_BACK_PAIR,
  MASK_CENTRE,
  MASK_FRONT_PAIR,
  MASK_INNER_FRONT_PAIR,
  MASK_LFE,
  MASK_SIDE_PAIR,
  MASK_TOP_BACK_PAIR,
  MASK_TOP_CENTRE,
  MASK_TOP_FRONT_CENTRE,
  MASK_TOP_FRONT_PAIR,
} from '../../media/channel-mask.js';
import { bitRateOfFrames, type AudioSyntax, type FrameHeader } from '../audio-syntax.js';

/** The sync word is 0B77h. */
export const AC3_SYNC_BYTE = 0x0b;
const SECOND_SYNC_BYTE = 0x77;
const MAX_AC3_BSID = 10;
const MAX_EAC3_BSID = 16;

const WORD_SIZE = 2;
const SAMPLES_PER_BLOCK = 256;
export const AC3_FRAME_SAMPLES = 6 * SAMPLES_PER_BLOCK;
const MIN_EAC3_FRAME_SIZE = 8;

/** Indexed by fscod. */
export const SAMPLE_RATES = [48000, 44100, 32000];
/** In E-AC-3, this fscod says that fscod2 follows. */
const REDUCED_RATE = 3;
/** Indexed by fscod2. */
const REDUCED_SAMPLE_RATES = [24000, 22050, 16000];
/** Indexed by numblkscod. */
const BLOCK_COUNTS = [1, 2, 3, 6];
/** Kilobits a second, indexed by half of frmsizecod. */
export const BIT_RATES = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];

// Values of acmod, the audio coding mode.
const DUAL_MONO = 0;
const MONO = 1;
const STEREO = 2;
/** The number of full-bandwidth channels, indexed by acmod. */
export const FULL_CHANNELS = [2, 1, 2, 3, 3, 4, 4, 5];
/** How many channels each bit of chanmap adds to 5.1, from its top bit down (Table E1.4). */
const MAPPED_CHANNELS = [0, 0, 0, 0, 0, 2, 2, 1, 1, 2, 2, 2, 1, 2, 1, 0];
/** The loudspeakers of the same bits. A WAVE mask has none for the direct and wide pairs, or for a second LFE. */
const MAPPED_MASKS = [
  0,
  0,
  0,
  0,
  0,
  MASK_INNER_FRONT_PAIR,
  MASK_BACK_PAIR,
  MASK_BACK_CENTRE,
  MASK_TOP_CENTRE,
  0,
  0,
  MASK_TOP_FRONT_PAIR,
  MASK_TOP_FRONT_CENTRE,
  MASK_TOP_BACK_PAIR,
  0,
  0,
];

// Values of strmtyp.
const DEPENDENT_STREAM = 1;
const RESERVED_STREAM = 3;

/** AC-3 and E-AC-3 (ATSC A/52 5.3 and annex E). */
export class Ac3Syntax implements AudioSyntax {
  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (bytes[at] !== AC3_SYNC_BYTE || bytes[at + 1] !== SECOND_SYNC_BYTE) return undefined;
    // The two syntaxes keep bsid in the same place, so that a decoder can tell them apart.
    const bsid = bytes[at + 5] >> 3;
    if (bsid > MAX_EAC3_BSID) return undefined;
    const reader = new BitReader(bytes, at + WORD_SIZE);
    return bsid <= MAX_AC3_BSID ? readAc3Header(reader) : readEac3Header(reader);
  }
}

/** Whether the E-AC-3 frame at `at` is a dependent substream. Its strmtyp is the top two bits of its third byte. */
export function isDependentSubstream(bytes: Uint8Array, at: number): boolean {
  return bytes[at + 2] >> 6 === DEPENDENT_STREAM;
}

function readAc3Header(reader: BitReader): FrameHeader | undefined {
  reader.skip(16); // crc1
  const sampleRate = SAMPLE_RATES.at(reader.bits(2));
  const frameSizeCode = reader.bits(6);
  const kilobits = BIT_RATES.at(frameSizeCode >> 1);
  if (!sampleRate || !kilobits) return undefined;

  reader.skip(8); // bsid, bsmod
  const mode = reader.bits(3);
  const hasThreeFrontChannels = (mode & 1) !== 0 && mode !== MONO;
  const hasSurround = (mode & 4) !== 0;
  if (hasThreeFrontChannels) reader.skip(2); // cmixlev
  if (hasSurround) reader.skip(2); // surmixlev
  if (mode === STEREO) reader.skip(2); // dsurmod
  const lfeChannels = reader.bits(1);
  const channels = FULL_CHANNELS[mode] + lfeChannels;

  const bitRate = 1000 * kilobits;
  // At 44.1 kHz a frame is no whole number of words, so the odd codes have one word more.
  const paddingWords = sampleRate === 44100 ? frameSizeCode & 1 : 0;
  const words = Math.floor((AC3_FRAME_SAMPLES * bitRate) / (8 * WORD_SIZE) / sampleRate) + paddingWords;
  return {
    size: WORD_SIZE * words,
    samples: AC3_FRAME_SAMPLES,
    format: {
      codec: 'ac3',
      sampleRate,
      channels,
      channelMask: maskOf(mode, lfeChannels),
      isDualMono: mode === DUAL_MONO,
      bitRate,
    },
  };
}

function readEac3Header(reader: BitReader): FrameHeader | undefined {
  const streamType = reader.bits(2);
  const substreamId = reader.bits(3);
  const size = WORD_SIZE * (reader.bits(11) + 1);
  const rateCode = reader.bits(2);
  const isReducedRate = rateCode === REDUCED_RATE;
  // The next two bits are fscod2 at a reduced rate, and numblkscod at any other.
  const sampleRate = isReducedRate ? REDUCED_SAMPLE_RATES.at(reader.bits(2)) : SAMPLE_RATES[rateCode];
  const samples = isReducedRate ? AC3_FRAME_SAMPLES : SAMPLES_PER_BLOCK * BLOCK_COUNTS[reader.bits(2)];
  if (streamType === RESERVED_STREAM || !sampleRate || size < MIN_EAC3_FRAME_SIZE) return undefined;

  const mode = reader.bits(3);
  const lfeChannels = reader.bits(1);
  const channels = FULL_CHANNELS[mode] + lfeChannels;
  const bitRate = bitRateOfFrames(size, samples, sampleRate);
  const channelMask = maskOf(mode, lfeChannels);
  const format: AudioFormat = {
    codec: 'eac3',
    sampleRate,
    channels,
    channelMask,
    isDualMono: mode === DUAL_MONO,
    bitRate,
  };

  let substream: FrameHeader['substream'];
  if (streamType === DEPENDENT_STREAM) substream = { ...readExtraChannels(reader, mode), bitRate };
  else if (substreamId > 0) substream = { extraChannels: 0, extraChannelMask: 0, bitRate };
  return { size, samples, format, substream };
}

/** The loudspeakers of an audio coding mode (Table 5.8). Two independent programs have none. */
function maskOf(mode: number, lfeChannels: number): number {
  if (mode === DUAL_MONO) return 0;
  const lfe = lfeChannels > 0 ? MASK_LFE : 0;
  if (mode === MONO) return MASK_CENTRE | lfe;
  const centre = mode & 1 ? MASK_CENTRE : 0;
  const surround = [0, 0, MASK_BACK_CENTRE, MASK_SIDE_PAIR][mode >> 1];
  return MASK_FRONT_PAIR | centre | lfe | surround;
}

/** The channels that a dependent substream adds to its program. `reader` stands after lfeon. */
function readExtraChannels(reader: BitReader, mode: number): { extraChannels: number; extraChannelMask: number } {
  reader.skip(5); // bsid
  skipLevels(reader);
  if (mode === DUAL_MONO) skipLevels(reader);
  const extra = { extraChannels: 0, extraChannelMask: 0 };
  const hasChannelMap = reader.flag();
  if (!hasChannelMap) return extra;
  for (const [bit, count] of MAPPED_CHANNELS.entries()) {
    if (!reader.flag()) continue;
    extra.extraChannels += count;
    extra.extraChannelMask |= MAPPED_MASKS[bit];
  }
  return extra;
}

function skipLevels(reader: BitReader): void {
  reader.skip(5); // dialnorm
  if (reader.flag()) reader.skip(8); // compre, compr
}
