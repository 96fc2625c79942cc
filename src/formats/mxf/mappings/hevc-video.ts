import { profileLimitsOf } from '../../../codecs/hevc/profile.js';
import type { HevcFormat } from '../../../codecs/hevc/sps.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics, UNKNOWN_DELAY } from './gop-statistics.js';
import { ContentKind, highestProfileOf, UNCONSTRAINED_CODING } from './nal-video.js';
import type { StreamStatistics } from './stream-statistics.js';

/** The register's version, and bytes 9 to 13 of the coding labels. */
const CODING_PREFIX = '0d0401020201';
/** Byte 14 of the label for HEVC as a whole, which serves for a profile that has no label of its own. */
const ANY_PROFILE = '40';

/** Bytes 14 and 15, by the widest sampling and the most bits that a profile allows. */
const PROFILE_BYTES: Record<string, { predictive?: string; intra: string } | undefined> = {
  '4:2:0 8': { predictive: '4110', intra: '4410' },
  '4:2:0 10': { predictive: '4120', intra: '4420' },
  '4:2:0 12': { predictive: '4130', intra: '4430' },
  // 4:2:2 has no profile of 8 bits, though encoders set that flag for a stream that has no more.
  '4:2:2 8': { predictive: '4220', intra: '4520' },
  '4:2:2 10': { predictive: '4220', intra: '4520' },
  '4:2:2 12': { predictive: '4230', intra: '4530' },
  '4:4:4 8': { predictive: '4310', intra: '4610' },
  '4:4:4 10': { predictive: '4320', intra: '4620' },
  '4:4:4 12': { predictive: '4330', intra: '4630' },
  '4:4:4 16': { intra: '4650' },
};

/** The coding label and the HEVC Sub Descriptor of ST 381-5. */
export function hevcProperties(statistics: StreamStatistics<HevcFormat>, isFinal: boolean): Properties {
  const { formats } = statistics;
  const gop = isFinal ? gopStatistics(statistics) : undefined;
  const highest = highestProfileOf(formats);
  const maxOf = (valueOf: (format: HevcFormat) => number): number => Math.max(...formats.map(valueOf));
  return {
    PictureEssenceCoding: codingLabel(highest),
    SubDescriptors: [
      {
        kind: 'HEVCSubDescriptor',
        HEVCDecodingDelay: isFinal ? statistics.maxDecodingDelay : UNKNOWN_DELAY,
        HEVCConstantBPictures: gop?.hasConstantBRuns,
        HEVCCodedContentKind: gop && contentKind(statistics),
        HEVCClosedGOP: gop?.isClosed,
        HEVCIdenticalGOP: gop?.hasIdenticalGops,
        HEVCMaxGOP: gop?.maxGop,
        HEVCMaxBPictureCount: gop?.maxBRun,
        HEVCMaxBitRate: statistics.bitRate,
        HEVCProfile: highest.profile,
        HEVCProfileConstraint: statistics.common(profileConstraint),
        HEVCTier: maxOf(({ isHighTier }) => Number(isHighTier)),
        HEVCLevel: maxOf(({ level }) => level),
        HEVCMaxRefFrames: maxOf(({ maxRefFrames }) => maxRefFrames),
      },
    ],
  };
}

/** Bits 15 to 4 hold the twelve flags from general_non_packed_constraint_flag to general_max_14bit_constraint_flag. */
function profileConstraint({ constraints }: HevcFormat): number {
  const firstSixteenFlags = (constraints[0] << 8) | constraints[1];
  // This drops the two flags of the source's scan.
  return (firstSixteenFlags << 2) & 0xfff0;
}

function contentKind(statistics: StreamStatistics<HevcFormat>): number {
  const isFieldSequence = statistics.common((format) => format.isFieldSequence);
  if (isFieldSequence === undefined) return ContentKind.framesAndFields;
  if (isFieldSequence) return ContentKind.interlacedFields;
  const isInterlaced = [...statistics.scans].some((scan) => scan !== 'progressive');
  return isInterlaced ? ContentKind.interlacedFrames : ContentKind.progressiveFrames;
}

function codingLabel(format: HevcFormat): string {
  const limits = profileLimitsOf(format);
  const bytes = limits && PROFILE_BYTES[`${limits.chroma} ${limits.bitDepth}`];
  const bytes14And15 = limits?.isIntra ? bytes?.intra : bytes?.predictive;
  return label(CODING_PREFIX + (bytes14And15 ? bytes14And15 + UNCONSTRAINED_CODING : ANY_PROFILE));
}
