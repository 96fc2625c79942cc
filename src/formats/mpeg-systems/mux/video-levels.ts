import type { AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import { profileLimitsOf } from '../../../codecs/hevc/profile.js';
import type { HevcFormat } from '../../../codecs/hevc/sps.js';
import { VBV_SIZE_STEP, type Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import type { Mpeg4Format } from '../../../codecs/mpeg4/layer.js';
import type { VideoFormat } from '../../../media/video-format.js';

/** The highest bit rate and the largest decoder buffer, in bits, that a profile allows at a level. */
export interface LevelLimits {
  readonly bitRate: number;
  readonly bufferSize: number;
}

/** Megabits a second, and vbv_buffer_size in its own unit. */
type VbvLevel = readonly [megabitRate: number, vbvBufferSize: number];

const MPEG2_MAIN_LEVEL: VbvLevel = [15, 112];
const MPEG1_CONSTRAINED: VbvLevel = [1.856, 20];
/** By profile_and_level_indication, ISO/IEC 13818-2 Tables 8-13 and 8-14. */
const MPEG2_LEVELS: Record<number, VbvLevel | undefined> = {
  0x58: MPEG2_MAIN_LEVEL,
  0x4a: [4, 29],
  0x48: MPEG2_MAIN_LEVEL,
  0x46: [60, 448],
  0x44: [80, 597],
  0x42: [80, 597],
  0x18: [20, 149],
  0x16: [80, 597],
  0x14: [100, 746],
  0x85: [50, 576],
  0x82: [300, 2880],
};
/** The Simple and Advanced Simple profiles, ISO/IEC 14496-2 annex N. */
const MPEG4_LEVELS: Record<number, VbvLevel | undefined> = {
  0x01: [0.064, 10],
  0x02: [0.128, 40],
  0x03: [0.384, 40],
  0x04: [4, 80],
  0x05: [8, 112],
  0x06: [12, 248],
  0xf0: [0.128, 10],
  0xf1: [0.128, 10],
  0xf2: [0.384, 40],
  0xf3: [0.768, 40],
  0xf4: [3, 80],
  0xf5: [8, 112],
  0xf7: [1.5, 65],
};

/** MaxBR and MaxCPB, which the profile's factor makes into bits. */
type NalLevel = readonly [maxBitRate: number, maxCpbSize: number];

/** By level_idc, ITU-T H.264 Table A-1. */
// prettier-ignore
const AVC_LEVELS: Record<number, NalLevel | undefined> = {
  9: [128, 350], 10: [64, 175], 11: [192, 500], 12: [384, 1000], 13: [768, 2000],
  20: [2000, 2000], 21: [4000, 4000], 22: [4000, 4000],
  30: [10000, 10000], 31: [14000, 14000], 32: [20000, 20000],
  40: [20000, 25000], 41: [50000, 62500], 42: [50000, 62500],
  50: [135000, 135000], 51: [240000, 240000], 52: [240000, 240000],
  60: [240000, 240000], 61: [480000, 480000], 62: [800000, 800000],
};
/** cpbBrNalFactor by profile_idc, Table A-2. */
const AVC_FACTORS: Record<number, number | undefined> = { 100: 1500, 110: 3600, 122: 4800, 244: 4800, 44: 4800 };
const AVC_BASE_FACTOR = 1200;

/** By general_level_idc, for the Main and the High tier: ITU-T H.265 Tables A.8 and A.9. */
// prettier-ignore
const HEVC_LEVELS: Record<number, readonly [main: NalLevel, high?: NalLevel] | undefined> = {
  30: [[128, 350]], 60: [[1500, 1500]], 63: [[3000, 3000]], 90: [[6000, 6000]], 93: [[10000, 10000]],
  120: [[12000, 12000], [30000, 30000]], 123: [[20000, 20000], [50000, 50000]],
  150: [[25000, 25000], [100000, 100000]], 153: [[40000, 40000], [160000, 160000]],
  156: [[60000, 60000], [240000, 240000]], 180: [[60000, 60000], [240000, 240000]],
  183: [[120000, 120000], [480000, 480000]], 186: [[240000, 240000], [800000, 800000]],
};
/** CpbNalFactor by chroma format and the profile's bit depth, Table A.10. */
const HEVC_FACTORS: Record<string, number | undefined> = {
  '4:2:0 12': 1650,
  '4:2:2 10': 1833,
  '4:2:2 12': 2200,
  '4:4:4 8': 2200,
  '4:4:4 10': 2750,
  '4:4:4 12': 3300,
  '4:4:4 16': 4400,
};
const HEVC_BASE_FACTOR = 1100;

/** Undefined for a profile or level that is not in the tables. */
export function levelLimitsOf(format: VideoFormat): LevelLimits | undefined {
  switch (format.codec) {
    case 'mpeg1':
      return limitsOfVbv((format as Mpeg2Format).isConstrained ? MPEG1_CONSTRAINED : MPEG2_MAIN_LEVEL);
    case 'mpeg2':
      return limitsOfVbv(MPEG2_LEVELS[(format as Mpeg2Format).profileAndLevel ?? 0]);
    case 'mpeg4':
      return limitsOfVbv(MPEG4_LEVELS[(format as Mpeg4Format).profileAndLevel ?? 0]);
    case 'avc': {
      const { level, profile } = format as AvcFormat;
      return limitsOfNal(AVC_LEVELS[level], AVC_FACTORS[profile] ?? AVC_BASE_FACTOR);
    }
    case 'hevc':
      return hevcLimitsOf(format as HevcFormat);
  }
}

function hevcLimitsOf(format: HevcFormat): LevelLimits | undefined {
  const [main, high] = HEVC_LEVELS[format.level] ?? [];
  const profile = profileLimitsOf(format);
  const factor = profile && HEVC_FACTORS[`${profile.chroma} ${profile.bitDepth}`];
  return limitsOfNal(format.isHighTier ? high : main, factor ?? HEVC_BASE_FACTOR);
}

function limitsOfVbv(level: VbvLevel | undefined): LevelLimits | undefined {
  return level && { bitRate: 1e6 * level[0], bufferSize: VBV_SIZE_STEP * level[1] };
}

function limitsOfNal(level: NalLevel | undefined, factor: number): LevelLimits | undefined {
  return level && { bitRate: factor * level[0], bufferSize: factor * level[1] };
}
