import { packBits, type BitFields } from '../../core/bit-fields.js';
import type { AudioFormat } from '../../media/audio-format.js';
import {
  MASK_BACK_CENTRE,
  MASK_BACK_PAIR,
  MASK_INNER_FRONT_PAIR,
  MASK_TOP_CENTRE,
  MASK_TOP_FRONT_CENTRE,
  MASK_TOP_FRONT_PAIR,
} from '../../media/channel-mask.js';
import { Ac3Syntax, BIT_RATES, FULL_CHANNELS, isDependentSubstream, SAMPLE_RATES } from './syntax.js';

// The bodies of the AC3SpecificBox and the EC3SpecificBox of ETSI TS 102 366 annex F.

/** The fields of the bit stream information that both boxes repeat. */
interface Substream {
  fscod: number;
  bsid: number;
  bsmod: number;
  acmod: number;
  lfeon: number;
  dependentCount: number;
  /** The loudspeakers that its dependent substreams add, as a WAVE channel mask. */
  extraChannelMask: number;
}

const AC3_BSID = 8;
const EAC3_BSID = 16;
const THREE_TWO_MODE = 7;
const MAX_INDEPENDENT_SUBSTREAMS = 8;
const MAX_DATA_RATE = 2 ** 13 - 1;
/** The loudspeakers of each bit of chan_loc, from the lowest (Table F.6.1). A WAVE mask has none for bits 4 and 5. */
const LOCATION_MASKS = [
  MASK_INNER_FRONT_PAIR,
  MASK_BACK_PAIR,
  MASK_BACK_CENTRE,
  MASK_TOP_CENTRE,
  0,
  0,
  MASK_TOP_FRONT_PAIR,
  MASK_TOP_FRONT_CENTRE,
];

/** `accessUnit` is empty where the stream has yet to start. */
export function encodeAc3Configuration(format: AudioFormat, accessUnit: Uint8Array): Uint8Array {
  const [{ fscod, bsid, bsmod, acmod, lfeon }] = substreamsOf(format, accessUnit);
  const bitRateCode = Math.max(0, BIT_RATES.indexOf(kilobitsOf(format)));
  // prettier-ignore
  return packBits([[fscod, 2], [bsid, 5], [bsmod, 3], [acmod, 3], [lfeon, 1], [bitRateCode, 5], [0, 5]]);
}

export function encodeEac3Configuration(format: AudioFormat, accessUnit: Uint8Array): Uint8Array {
  const substreams = substreamsOf(format, accessUnit).slice(0, MAX_INDEPENDENT_SUBSTREAMS);
  const fields: BitFields = [
    [Math.min(kilobitsOf(format), MAX_DATA_RATE), 13],
    [substreams.length - 1, 3],
  ];
  for (const { fscod, bsid, bsmod, acmod, lfeon, dependentCount, extraChannelMask } of substreams) {
    fields.push([fscod, 2], [bsid, 5], [0, 2], [bsmod, 3], [acmod, 3], [lfeon, 1], [0, 3], [dependentCount, 4]);
    const locations = LOCATION_MASKS.reduce(
      (bits, mask, bit) => (extraChannelMask & mask ? bits | (1 << bit) : bits),
      0,
    );
    fields.push(dependentCount > 0 ? [locations, 9] : [0, 1]);
  }
  return packBits(fields);
}

function kilobitsOf({ bitRate = 0 }: AudioFormat): number {
  return Math.round(bitRate / 1000);
}

/** The independent substreams. */
function substreamsOf(format: AudioFormat, accessUnit: Uint8Array): Substream[] {
  const syntax = new Ac3Syntax();
  const substreams: Substream[] = [];
  let at = 0;
  for (let header = syntax.read(accessUnit, at); header; header = syntax.read(accessUnit, at)) {
    const frame = accessUnit.subarray(at, at + header.size);
    const parent = substreams.at(-1);
    if (parent && header.substream && isDependentSubstream(frame, 0)) {
      parent.dependentCount++;
      parent.extraChannelMask |= header.substream.extraChannelMask;
    } else {
      substreams.push(readSubstream(frame, header.format!));
    }
    at += header.size;
  }
  return substreams.length > 0 ? substreams : [assumedSubstream(format)];
}

/** E-AC-3 has its bsmod among optional metadata, and is described as a main service. */
function readSubstream(frame: Uint8Array, { codec, channels }: AudioFormat): Substream {
  const acmod = codec === 'ac3' ? frame[6] >> 5 : (frame[4] >> 1) & 7;
  return {
    fscod: frame[4] >> 6,
    bsid: frame[5] >> 3,
    bsmod: codec === 'ac3' ? frame[5] & 7 : 0,
    acmod,
    lfeon: channels - FULL_CHANNELS[acmod],
    dependentCount: 0,
    extraChannelMask: 0,
  };
}

function assumedSubstream({ codec, sampleRate, channels }: AudioFormat): Substream {
  const isSurround = channels > 2;
  return {
    fscod: Math.max(0, SAMPLE_RATES.indexOf(sampleRate)),
    bsid: codec === 'ac3' ? AC3_BSID : EAC3_BSID,
    bsmod: 0,
    acmod: isSurround ? THREE_TWO_MODE : channels,
    lfeon: channels > FULL_CHANNELS[THREE_TWO_MODE] ? 1 : 0,
    dependentCount: 0,
    extraChannelMask: 0,
  };
}
