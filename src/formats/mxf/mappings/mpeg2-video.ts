import type { Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics } from './gop-statistics.js';
import type { StreamStatistics } from './stream-statistics.js';

/** By profile_and_level_indication, from the least demanding up: the register's version and byte 14 of the label. */
const CODINGS: [indication: number, version: string, node: string][] = [
  [0x58, '03', '01'],
  [0x4a, '03', '01'],
  [0x48, '03', '01'],
  [0x85, '03', '02'],
  [0x46, '08', '05'],
  [0x44, '03', '03'],
  [0x18, '09', '06'],
  [0x16, '09', '08'],
  [0x14, '09', '07'],
  [0x82, '03', '04'],
];

/** The MPEG Video Descriptor's own properties (ST 381-2 Table 7), for MPEG-1 and MPEG-2. */
export function mpeg2Properties(profile: StreamStatistics<Mpeg2Format>, isFinal: boolean): Properties {
  const facts = isFinal ? gopStatistics(profile) : undefined;
  return {
    PictureEssenceCoding: codingLabel(profile, isFinal),
    SingleSequence: facts?.isSingleSequence,
    ConstantBPictures: facts?.hasConstantBRuns,
    CodedContentKind: facts?.scanKind,
    LowDelay: profile.common(({ isLowDelay }) => isLowDelay),
    ClosedGOP: facts?.isClosed,
    IdenticalGOP: facts?.hasIdenticalGops,
    MaxGOP: facts?.maxGop,
    MaxBPictureCount: facts?.maxBRun,
    BitRate: profile.bitRate,
    ProfileAndLevel: profile.common(({ profileAndLevel }) => profileAndLevel),
  };
}

function codingLabel(profile: StreamStatistics<Mpeg2Format>, isFinal: boolean): string {
  const { formats } = profile;
  if (formats[0].codec === 'mpeg1')
    return label(`030401020201100${profile.common((format) => format.isConstrained) ? 1 : 2}`);
  const ranks = formats.map(({ profileAndLevel }) =>
    CODINGS.findIndex(([indication]) => indication === profileAndLevel),
  );
  const guess = CODINGS.findIndex(([indication]) => indication === (formats[0].chroma === '4:2:0' ? 0x44 : 0x82));
  // The register has no label for the rarer profiles and levels; the highest level of the same sampling covers them.
  const [, version, node] = CODINGS[Math.max(...ranks.map((rank) => (rank < 0 ? guess : rank)))];
  const structure = !isFinal ? 1 : profile.isIntraOnly ? 0 : profile.intraCount === 0 ? 2 : 1;
  return label(`${version}0401020201${node}${node === '01' ? 10 + structure : `0${2 + structure}`}`);
}
