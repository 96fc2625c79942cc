import type { Mpeg4Format } from '../../../codecs/mpeg4/layer.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics } from './gop-statistics.js';
import type { StreamStatistics } from './stream-statistics.js';

/** The register's version and bytes 15 and 16 of the label, by profile_and_level_indication. */
// prettier-ignore
const CODINGS: Record<number, string | undefined> = {
  0x91: '030201', 0x92: '030202', 0x93: '030203', 0x94: '030204',
  0xe1: '031001', 0xe2: '031002', 0xe3: '031003', 0xe4: '031004', 0xeb: '0b1005', 0xec: '0b1006',
  0xe5: '031101', 0xe6: '031102', 0xe7: '031103', 0xe8: '031104',
};
/** The Simple and Advanced Simple profiles have no label but that of MPEG-4 Visual as a whole. */
const ANY_PROFILE = '030000';

/** The MPEG-4 Visual Sub Descriptor (ST 381-2 Table 9). */
export function mpeg4Properties(profile: StreamStatistics<Mpeg4Format>, isFinal: boolean): Properties {
  const facts = isFinal ? gopStatistics(profile) : undefined;
  const indication = profile.common(({ profileAndLevel }) => profileAndLevel);
  const coding = CODINGS[indication ?? 0] ?? ANY_PROFILE;
  return {
    PictureEssenceCoding: label(`${coding.slice(0, 2)}040102020120${coding.slice(2)}`),
    SubDescriptors: [
      {
        kind: 'MPEG4VisualSubDescriptor',
        MPEG4SingleSequence: facts?.isSingleSequence,
        MPEG4ConstantBVOPs: facts?.hasConstantBRuns,
        MPEG4CodedContentKind: facts?.scanKind,
        MPEG4LowDelay: profile.common(({ isLowDelay }) => isLowDelay ?? (facts && facts.maxBRun === 0)),
        MPEG4ClosedGOV: facts?.isClosed,
        MPEG4IdenticalGOV: facts?.hasIdenticalGops,
        MPEG4MaxGOV: facts?.maxGop,
        MPEG4BVOPCount: facts?.maxBRun,
        MPEG4BitRate: profile.bitRate,
        MPEG4ProfileAndLevel: indication,
      },
    ],
  };
}
