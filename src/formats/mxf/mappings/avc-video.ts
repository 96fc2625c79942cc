import { isIntraProfile, type AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics, UNKNOWN_DELAY } from './gop-statistics.js';
import { ContentKind, highestProfileOf, UNCONSTRAINED_CODING } from './nal-video.js';
import type { StreamStatistics } from './stream-statistics.js';

// Bytes 9 to 14 of the coding labels.
const PREDICTIVE_PROFILES_ITEM = '040102020131';
const INTRA_PROFILES_ITEM = '040102020132';

/** Byte 15 of the coding label, by profile_idc. */
const PREDICTIVE_PROFILES: Record<number, string | undefined> = {
  66: '10', // Baseline
  77: '20', // Main
  88: '30', // Extended
  100: '40', // High
  110: '50', // High 10
  122: '60', // High 4:2:2
  244: '70', // High 4:4:4 Predictive
};
const INTRA_PROFILES: Record<number, { version: string; byte15: string } | undefined> = {
  110: { version: '0a', byte15: '20' }, // High 10 Intra
  122: { version: '0a', byte15: '30' }, // High 4:2:2 Intra
  244: { version: '0d', byte15: '40' }, // High 4:4:4 Intra
  44: { version: '0d', byte15: '50' }, // CAVLC 4:4:4 Intra
};

const BASELINE_PROFILE_IDC = 66;
const CONSTRAINT_SET1_FLAG = 0x40;
const CONSTRAINED_BASELINE_BYTE15 = '11';

/** The AVC Sub Descriptor of ST 381-3. */
export function avcProperties(statistics: StreamStatistics<AvcFormat>, isFinal: boolean): Properties {
  const gop = isFinal ? gopStatistics(statistics) : undefined;
  const highest = highestProfileOf(statistics.formats);
  const maxOf = (valueOf: (format: AvcFormat) => number): number => Math.max(...statistics.formats.map(valueOf));
  return {
    PictureEssenceCoding: codingLabel(highest),
    SubDescriptors: [
      {
        kind: 'AVCSubDescriptor',
        AVCDecodingDelay: isFinal ? statistics.maxReorderDepth : UNKNOWN_DELAY,
        AVCConstantBPictures: gop?.hasConstantBRuns,
        AVCCodedContentKind: gop && contentKind(statistics),
        AVCClosedGOP: gop?.isClosed,
        AVCIdenticalGOP: gop?.hasIdenticalGops,
        AVCMaxGOP: gop?.maxGop,
        AVCMaxBPictureCount: gop?.maxBRun,
        AVCMaxBitRate: statistics.bitRate,
        AVCProfile: highest.profile,
        AVCProfileConstraint: statistics.common(({ constraints }) => constraints),
        AVCLevel: maxOf(({ level }) => level),
        AVCMaxRefFrames: maxOf(({ maxRefFrames }) => maxRefFrames),
      },
    ],
  };
}

function contentKind({ scans, fieldPairCount, count }: StreamStatistics): number {
  if (fieldPairCount > 0) return fieldPairCount === count ? ContentKind.interlacedFields : ContentKind.framesAndFields;
  return scans.size === 1 && scans.has('progressive') ? ContentKind.progressiveFrames : ContentKind.interlacedFrames;
}

function codingLabel(format: AvcFormat): string {
  const intra = isIntraProfile(format) ? INTRA_PROFILES[format.profile] : undefined;
  if (intra) return label(intra.version + INTRA_PROFILES_ITEM + intra.byte15 + UNCONSTRAINED_CODING);
  const isConstrainedBaseline =
    format.profile === BASELINE_PROFILE_IDC && (format.constraints & CONSTRAINT_SET1_FLAG) !== 0;
  const byte15 = isConstrainedBaseline ? CONSTRAINED_BASELINE_BYTE15 : PREDICTIVE_PROFILES[format.profile];
  // A profile with no label of its own gets that of the predictive profiles as a whole.
  const bytes15And16 = byte15 ? byte15 + UNCONSTRAINED_CODING : '';
  return label(`0d${PREDICTIVE_PROFILES_ITEM}${bytes15And16}`);
}
