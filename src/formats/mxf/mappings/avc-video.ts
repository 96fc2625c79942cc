import { isIntraProfile, type AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import { gopStatistics } from './gop-statistics.js';
import type { StreamStatistics } from './stream-statistics.js';

/** Byte 15 of the coding label, by profile_idc. */
const PROFILES: Record<number, string | undefined> = {
  66: '10',
  77: '20',
  88: '30',
  100: '40',
  110: '50',
  122: '60',
  244: '70',
};
const INTRA_PROFILES: Record<number, [version: string, byte15: string] | undefined> = {
  110: ['0a', '20'],
  122: ['0a', '30'],
  244: ['0d', '40'],
  44: ['0d', '50'],
};
const CONSTRAINED_BASELINE = 0x40;
const UNKNOWN_DELAY = 0xff;

// AVC Coded Content Kind, ST 381-3 8.2.
const PROGRESSIVE_FRAMES = 1;
const INTERLACED_FIELDS = 2;
const INTERLACED_FRAMES = 3;
const FRAMES_AND_FIELDS = 4;

/** The AVC Sub Descriptor of ST 381-3. */
export function avcProperties(profile: StreamStatistics<AvcFormat>, isFinal: boolean): Properties {
  const facts = isFinal ? gopStatistics(profile) : undefined;
  const highest = profile.formats.reduce((best, format) => (format.profile > best.profile ? format : best));
  const most = (valueOf: (format: AvcFormat) => number): number => Math.max(...profile.formats.map(valueOf));
  return {
    PictureEssenceCoding: codingLabel(highest),
    SubDescriptors: [
      {
        kind: 'AVCSubDescriptor',
        AVCDecodingDelay: isFinal ? profile.maxReorderDepth : UNKNOWN_DELAY,
        AVCConstantBPictures: facts?.hasConstantBRuns,
        AVCCodedContentKind: facts && contentKind(profile),
        AVCClosedGOP: facts?.isClosed,
        AVCIdenticalGOP: facts?.hasIdenticalGops,
        AVCMaxGOP: facts?.maxGop,
        AVCMaxBPictureCount: facts?.maxBRun,
        AVCMaxBitRate: profile.bitRate,
        AVCProfile: highest.profile,
        AVCProfileConstraint: profile.common(({ constraints }) => constraints),
        AVCLevel: most(({ level }) => level),
        AVCMaxRefFrames: most(({ maxRefFrames }) => maxRefFrames),
      },
    ],
  };
}

function contentKind({ scans, fieldPairCount, count }: StreamStatistics): number {
  if (fieldPairCount > 0) return fieldPairCount === count ? INTERLACED_FIELDS : FRAMES_AND_FIELDS;
  return scans.size === 1 && scans.has('progressive') ? PROGRESSIVE_FRAMES : INTERLACED_FRAMES;
}

function codingLabel(format: AvcFormat): string {
  const intra = isIntraProfile(format) ? INTRA_PROFILES[format.profile] : undefined;
  if (intra) return label(`${intra[0]}040102020132${intra[1]}01`);
  const node = format.profile === 66 && format.constraints & CONSTRAINED_BASELINE ? '11' : PROFILES[format.profile];
  return label(`0d040102020131${node ? `${node}01` : ''}`);
}
