import type { Mpeg4Format } from '../../../codecs/mpeg4/layer.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics } from './gop-statistics.js';
import type { StreamStatistics } from './stream-statistics.js';

/** Bytes 9 to 14 of every MPEG-4 Visual coding label. */
const MPEG4_VISUAL = '040102020120';

type Coding = [version: string, bytes15And16: string];

/** By profile_and_level_indication. */
const CODINGS: Record<number, Coding | undefined> = {
  // Advanced Real Time Simple, levels 1 to 4.
  0x91: ['03', '0201'],
  0x92: ['03', '0202'],
  0x93: ['03', '0203'],
  0x94: ['03', '0204'],
  // Simple Studio, levels 1 to 6.
  0xe1: ['03', '1001'],
  0xe2: ['03', '1002'],
  0xe3: ['03', '1003'],
  0xe4: ['03', '1004'],
  0xeb: ['0b', '1005'],
  0xec: ['0b', '1006'],
  // Core Studio, levels 1 to 4.
  0xe5: ['03', '1101'],
  0xe6: ['03', '1102'],
  0xe7: ['03', '1103'],
  0xe8: ['03', '1104'],
};
/** The Simple and Advanced Simple profiles have no label but that of MPEG-4 Visual as a whole. */
const ANY_PROFILE: Coding = ['03', '0000'];

/** The MPEG-4 Visual Sub Descriptor (ST 381-2 Table 9). */
export function mpeg4Properties(statistics: StreamStatistics<Mpeg4Format>, isFinal: boolean): Properties {
  const gop = isFinal ? gopStatistics(statistics) : undefined;
  const indication = statistics.common(({ profileAndLevel }) => profileAndLevel);
  const [version, bytes15And16] = CODINGS[indication ?? 0] ?? ANY_PROFILE;
  // Where a header does not say whether the stream is low delay, the absence of B-VOPs does.
  const hasNoBVops = gop && gop.maxBRun === 0;
  return {
    PictureEssenceCoding: label(version + MPEG4_VISUAL + bytes15And16),
    SubDescriptors: [
      {
        kind: 'MPEG4VisualSubDescriptor',
        MPEG4SingleSequence: gop?.isSingleSequence,
        MPEG4ConstantBVOPs: gop?.hasConstantBRuns,
        MPEG4CodedContentKind: gop?.scanKind,
        MPEG4LowDelay: statistics.common(({ isLowDelay }) => isLowDelay ?? hasNoBVops),
        MPEG4ClosedGOV: gop?.isClosed,
        MPEG4IdenticalGOV: gop?.hasIdenticalGops,
        MPEG4MaxGOV: gop?.maxGop,
        MPEG4BVOPCount: gop?.maxBRun,
        MPEG4BitRate: statistics.bitRate,
        MPEG4ProfileAndLevel: indication,
      },
    ],
  };
}
