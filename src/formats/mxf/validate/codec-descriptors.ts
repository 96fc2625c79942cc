import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { VideoCodec } from '../../../media/video-format.js';
import { UNKNOWN_DELAY } from '../mappings/gop-statistics.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { dotted, itemOf } from '../metadata/labels.js';
import type { PropertyName } from '../metadata/model.js';
import {
  avcLabelFault,
  hevcLabelFault,
  MPEG_PICTURE_CODING_ITEM,
  mpeg1LabelFault,
  mpeg2LabelFault,
  mpeg4LabelFault,
} from './coding-labels.js';
import {
  isEqual,
  isGuarantee,
  isUpperLimit,
  type DescriptorCheck,
  type PropertyCheck,
  type Relation,
} from './descriptor-check.js';
import type { Fault } from './findings.js';

// The checks of a picture descriptor that differ from codec to codec. A new codec is a row of CODEC_RULES.

interface CodecRules {
  properties: PropertyCheck[];
  /** `stated` and `actual` are labels of this codec that differ in more than their register version. */
  codingLabelFault: (stated: string, actual: string, statistics: StreamStatistics) => Fault | undefined;
  /** The property that says how many pictures a decoder must hold back. */
  decodingDelay?: PropertyName;
}

/** A sequence header rounds the bit rate up to a multiple of this (H.262 6.3.3). */
const BIT_RATE_UNIT = 400;

const coversBitRate: Relation = (stated, actual) => Number(actual) - Number(stated) <= BIT_RATE_UNIT;

// Writers differ on what the harmless ones mean, above all for a stream's first and last GOP.
const MPEG2_PROPERTIES: PropertyCheck[] = [
  { name: 'ProfileAndLevel', holds: isEqual },
  { name: 'LowDelay', holds: isGuarantee },
  { name: 'ClosedGOP', holds: isGuarantee },
  // FFmpeg does not count the last GOP.
  { name: 'MaxGOP', holds: isUpperLimit, isZeroUnknown: true, isOftenWrong: true },
  { name: 'MaxBPictureCount', holds: isUpperLimit },
  { name: 'BitRate', holds: coversBitRate, isZeroUnknown: true, isOftenWrong: true },
  { name: 'CodedContentKind', holds: isEqual, isZeroUnknown: true, isHarmless: true },
  { name: 'SingleSequence', holds: isGuarantee, isHarmless: true },
  { name: 'ConstantBPictures', holds: isGuarantee, isHarmless: true },
  { name: 'IdenticalGOP', holds: isGuarantee, isHarmless: true },
];

const MPEG4_PROPERTIES: PropertyCheck[] = [
  { name: 'MPEG4ProfileAndLevel', holds: isEqual },
  { name: 'MPEG4SingleSequence', holds: isGuarantee },
  { name: 'MPEG4LowDelay', holds: isGuarantee },
  { name: 'MPEG4ClosedGOV', holds: isGuarantee },
  { name: 'MPEG4MaxGOV', holds: isUpperLimit, isZeroUnknown: true },
  { name: 'MPEG4BVOPCount', holds: isUpperLimit },
  { name: 'MPEG4BitRate', holds: coversBitRate, isZeroUnknown: true, isOftenWrong: true },
  { name: 'MPEG4CodedContentKind', holds: isEqual, isZeroUnknown: true, isHarmless: true },
  { name: 'MPEG4ConstantBVOPs', holds: isGuarantee, isHarmless: true },
  { name: 'MPEG4IdenticalGOV', holds: isGuarantee, isHarmless: true },
];

const AVC_PROPERTIES: PropertyCheck[] = [
  { name: 'AVCProfile', holds: isEqual },
  { name: 'AVCLevel', holds: isEqual },
  { name: 'AVCProfileConstraint', holds: isEqual },
  { name: 'AVCMaxRefFrames', holds: isUpperLimit },
  { name: 'AVCClosedGOP', holds: isGuarantee },
  { name: 'AVCMaxGOP', holds: isUpperLimit, isZeroUnknown: true },
  { name: 'AVCMaxBPictureCount', holds: isUpperLimit },
  { name: 'AVCMaxBitRate', holds: coversBitRate, isZeroUnknown: true, isHarmless: true },
  { name: 'AVCCodedContentKind', holds: isEqual, isZeroUnknown: true, isHarmless: true },
  { name: 'AVCConstantBPictures', holds: isGuarantee, isHarmless: true },
  { name: 'AVCIdenticalGOP', holds: isGuarantee, isHarmless: true },
];

const HEVC_PROPERTIES: PropertyCheck[] = [
  { name: 'HEVCProfile', holds: isEqual },
  { name: 'HEVCTier', holds: isEqual },
  { name: 'HEVCLevel', holds: isEqual },
  { name: 'HEVCProfileConstraint', holds: isEqual, isHarmless: true },
  { name: 'HEVCMaxRefFrames', holds: isUpperLimit, isHarmless: true },
  { name: 'HEVCClosedGOP', holds: isGuarantee },
  { name: 'HEVCMaxGOP', holds: isUpperLimit, isZeroUnknown: true },
  { name: 'HEVCMaxBPictureCount', holds: isUpperLimit },
  { name: 'HEVCMaxBitRate', holds: coversBitRate, isZeroUnknown: true, isHarmless: true },
  { name: 'HEVCCodedContentKind', holds: isEqual, isZeroUnknown: true, isHarmless: true },
  { name: 'HEVCConstantBPictures', holds: isGuarantee, isHarmless: true },
  { name: 'HEVCIdenticalGOP', holds: isGuarantee, isHarmless: true },
];

const CODEC_RULES: Record<VideoCodec, CodecRules> = {
  mpeg1: { properties: MPEG2_PROPERTIES, codingLabelFault: mpeg1LabelFault },
  mpeg2: { properties: MPEG2_PROPERTIES, codingLabelFault: mpeg2LabelFault },
  mpeg4: { properties: MPEG4_PROPERTIES, codingLabelFault: mpeg4LabelFault },
  avc: { properties: AVC_PROPERTIES, codingLabelFault: avcLabelFault, decodingDelay: 'AVCDecodingDelay' },
  hevc: { properties: HEVC_PROPERTIES, codingLabelFault: hevcLabelFault, decodingDelay: 'HEVCDecodingDelay' },
};

export function checkCodecProperties(check: DescriptorCheck, statistics: StreamStatistics): void {
  const rules = CODEC_RULES[statistics.formats[0].codec];
  check.compare('descriptor-structure', rules.properties);
  checkCodingLabel(check, rules, statistics);
  if (rules.decodingDelay) checkDecodingDelay(check, rules.decodingDelay, statistics);
}

function checkCodingLabel(check: DescriptorCheck, rules: CodecRules, statistics: StreamStatistics): void {
  const stated = check.stated.PictureEssenceCoding;
  const actual = check.actual.PictureEssenceCoding!;
  // The rules for a track's labels report one that is missing, or is not of MPEG at all.
  if (!stated || !itemOf(stated).startsWith(MPEG_PICTURE_CODING_ITEM) || isEqual(stated, actual)) return;
  const fault = rules.codingLabelFault(stated, actual, statistics);
  if (!fault) return;
  const text = `the coding label ${dotted(stated)} ${fault.text}; the bitstream gives ${dotted(actual)}`;
  check.report('descriptor-codec', 'label', text, fault.isHarmless);
}

/** Writers give the delay that the pictures need, or the most that their parameter sets allow, and may count fields. */
function checkDecodingDelay(check: DescriptorCheck, name: PropertyName, statistics: StreamStatistics): void {
  const stated = check.stated[name];
  if (typeof stated !== 'number' || stated === UNKNOWN_DELAY) return;
  const needed = statistics.maxDecodingDelay;
  const allowed = statistics.maxReorderDepth * (statistics.fieldPairCount > 0 ? FIELDS_PER_FRAME : 1);
  if (stated < needed) {
    check.report('descriptor-structure', name, `${name} is ${stated}, and the order of the pictures needs ${needed}`);
  } else if (stated > allowed) {
    const text = `${name} is ${stated}, and the pictures need ${needed}, and their parameter sets allow ${allowed}`;
    check.report('descriptor-structure', name, text);
  }
}
