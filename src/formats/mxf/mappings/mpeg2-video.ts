import type { Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics } from './gop-statistics.js';
import { MPEG_COMPRESSION } from './picture-coding.js';
import type { StreamStatistics } from './stream-statistics.js';

type GopStructure = 'intraOnly' | 'longGop' | 'noIntra';

const MPEG1_CONSTRAINED = `03${MPEG_COMPRESSION}1001`;
const MPEG1_UNCONSTRAINED = `03${MPEG_COMPRESSION}1002`;

// Values of profile_and_level_indication.
const MP_AT_HL = 0x44;
const P422_AT_HL = 0x82;

/** From the least demanding profile and level up, with the register's version and byte 14 of the label. */
const CODINGS = [
  { indication: 0x58, version: '03', byte14: '01' }, // SP@ML
  { indication: 0x4a, version: '03', byte14: '01' }, // MP@LL
  { indication: 0x48, version: '03', byte14: '01' }, // MP@ML
  { indication: 0x85, version: '03', byte14: '02' }, // 422P@ML
  { indication: 0x46, version: '08', byte14: '05' }, // MP@H-14
  { indication: MP_AT_HL, version: '03', byte14: '03' },
  { indication: 0x18, version: '09', byte14: '06' }, // HP@ML
  { indication: 0x16, version: '09', byte14: '08' }, // HP@H-14
  { indication: 0x14, version: '09', byte14: '07' }, // HP@HL
  { indication: P422_AT_HL, version: '03', byte14: '04' },
];

/** Byte 14 for Main Profile at Main Level, whose byte 15 the register numbers differently from the rest. */
const MP_AT_ML_BYTE14 = '01';
const MP_AT_ML_STRUCTURES: Record<GopStructure, string> = { intraOnly: '10', longGop: '11', noIntra: '12' };
const OTHER_STRUCTURES: Record<GopStructure, string> = { intraOnly: '02', longGop: '03', noIntra: '04' };

/** The MPEG Video Descriptor's own properties (ST 381-2 Table 7), for MPEG-1 and MPEG-2. */
export function mpeg2Properties(statistics: StreamStatistics<Mpeg2Format>, isFinal: boolean): Properties {
  const gop = isFinal ? gopStatistics(statistics) : undefined;
  return {
    PictureEssenceCoding: codingLabel(statistics, isFinal),
    SingleSequence: gop?.isSingleSequence,
    ConstantBPictures: gop?.hasConstantBRuns,
    CodedContentKind: gop?.scanKind,
    LowDelay: statistics.common(({ isLowDelay }) => isLowDelay),
    ClosedGOP: gop?.isClosed,
    IdenticalGOP: gop?.hasIdenticalGops,
    MaxGOP: gop?.maxGop,
    MaxBPictureCount: gop?.maxBRun,
    BitRate: statistics.bitRate,
    ProfileAndLevel: statistics.common(({ profileAndLevel }) => profileAndLevel),
  };
}

function codingLabel(statistics: StreamStatistics<Mpeg2Format>, isFinal: boolean): string {
  const { formats } = statistics;
  const [first] = formats;
  if (first.codec === 'mpeg1') {
    const isConstrained = statistics.common((format) => format.isConstrained);
    return label(isConstrained ? MPEG1_CONSTRAINED : MPEG1_UNCONSTRAINED);
  }
  // The register has no label for the rarer profiles and levels; the highest level of the same sampling covers them.
  const fallback = first.chroma === '4:2:0' ? MP_AT_HL : P422_AT_HL;
  const ranks = formats.map(({ profileAndLevel }) => {
    const rank = rankOf(profileAndLevel);
    return rank >= 0 ? rank : rankOf(fallback);
  });
  const { version, byte14 } = CODINGS[Math.max(...ranks)];
  const structures = byte14 === MP_AT_ML_BYTE14 ? MP_AT_ML_STRUCTURES : OTHER_STRUCTURES;
  const byte15 = structures[gopStructure(statistics, isFinal)];
  return label(version + MPEG_COMPRESSION + byte14 + byte15);
}

function rankOf(profileAndLevel: number | undefined): number {
  return CODINGS.findIndex(({ indication }) => indication === profileAndLevel);
}

function gopStructure(statistics: StreamStatistics, isFinal: boolean): GopStructure {
  // Until the stream has ended, only Long GOP is safe to claim.
  if (!isFinal) return 'longGop';
  if (statistics.isIntraOnly) return 'intraOnly';
  return statistics.intraCount === 0 ? 'noIntra' : 'longGop';
}
