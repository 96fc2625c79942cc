import { roundUp } from '../../../core/bytes.js';
import { formatRatio, ratioValue, type Rational } from '../../../core/rational.js';
import type { VideoFormat } from '../../../media/video-format.js';
import type { EssenceTrack } from '../demux/packages.js';
import { identifyEssence } from '../mappings/essence.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { fieldsPerHeight, flattened } from '../mappings/track-info.js';
import { videoProperties } from '../mappings/video.js';
import { itemOf } from '../metadata/labels.js';
import type { MetadataSet, PropertyName } from '../metadata/model.js';
import type { Findings, Where } from './findings.js';
import type { Rule } from './rules.js';

/** Flags that may be false of any stream, and true only where they hold throughout. */
// prettier-ignore
const GUARANTEES: PropertyName[] = [
  'SingleSequence', 'ConstantBPictures', 'LowDelay', 'ClosedGOP', 'IdenticalGOP', 'MPEG4SingleSequence',
  'MPEG4ConstantBVOPs', 'MPEG4LowDelay', 'MPEG4ClosedGOV', 'MPEG4IdenticalGOV', 'AVCClosedGOP',
];
/** Limits that the stream may stay below. */
// prettier-ignore
const UPPER_LIMITS: PropertyName[] = [
  'MaxGOP', 'MaxBPictureCount', 'MPEG4MaxGOV', 'MPEG4BVOPCount', 'AVCMaxGOP', 'AVCMaxBPictureCount',
];
const CODEC_PROFILES: PropertyName[] = ['ProfileAndLevel', 'MPEG4ProfileAndLevel', 'AVCProfile'];
const SAMPLING: PropertyName[] = ['ComponentDepth', 'HorizontalSubsampling', 'VerticalSubsampling'];
const DISPLAY: PropertyName[] = ['ColorPrimaries', 'CodingEquations', 'FieldDominance'];

/** A value of 0 in these means that the writer did not know. */
const ZERO_IS_UNKNOWN: PropertyName[] = ['MaxGOP', 'MPEG4MaxGOV', 'AVCMaxGOP', 'CodedContentKind', 'BitRate'];
/** Writers differ on what these mean, above all for a stream's first and last GOP, and no reader depends on them. */
// prettier-ignore
const LOOSELY_DEFINED: PropertyName[] = [
  'SingleSequence', 'ConstantBPictures', 'IdenticalGOP', 'MPEG4ConstantBVOPs', 'MPEG4IdenticalGOV', 'AVCClosedGOP',
  'AVCMaxGOP', 'AVCMaxBPictureCount', 'CodedContentKind', 'BitRate',
];

/** An interlaced frame is coded in whole macroblocks of each field. */
const MACROBLOCK_PAIR_HEIGHT = 32;
/** A sequence header rounds the bit rate up to a multiple of this (H.262 6.3.3). */
const BIT_RATE_UNIT = 400;
/** Enough for the difference between 704 and 720 samples to a line. */
const ASPECT_TOLERANCE = 0.03;
/** The edit rate over the bitstream's: the same, or film under 3:2 pulldown of fields or of frames. */
const RATE_RATIOS = [1, 24 / 30, 24 / 60];
const RATE_TOLERANCE = 1e-4;

/** Holds a picture descriptor against the whole bitstream (ST 381-2 10.2 and 10.3). */
export function checkPictureDescriptor(track: EssenceTrack, statistics: StreamStatistics, findings: Findings): void {
  const { descriptor } = track;
  const format = statistics.formats.at(0);
  if (!descriptor || !format) return;
  const where = { offset: descriptor.offset!, track: track.number };
  const rules = new DescriptorRules(descriptor, statistics, where, findings);
  rules.checkCodec(format);
  rules.checkStoredSize();
  // A monochrome stream has no chroma for the subsampling to describe.
  if (format.chroma !== '4:0:0') rules.checkSampling();
  rules.checkAspectRatio(format);
  rules.checkRate(format, track.editRate);
  rules.checkDisplay();
  rules.checkStructure();
}

class DescriptorRules {
  /** What the descriptor says, and what a descriptor made from the bitstream would say. */
  private readonly stated: MetadataSet;
  private readonly actual: MetadataSet;

  constructor(
    private readonly descriptor: MetadataSet,
    private readonly statistics: StreamStatistics,
    private readonly where: Where,
    private readonly findings: Findings,
  ) {
    this.stated = flattened(descriptor);
    this.actual = flattened(videoProperties(statistics, true));
  }

  checkCodec(format: VideoFormat): void {
    const { codec } = identifyEssence('video', this.descriptor);
    if (codec === format.codec) return;
    // Every MPEG-2 decoder takes MPEG-1.
    const isHarmless = codec === 'mpeg2' && format.codec === 'mpeg1';
    const text = `the labels say ${codec}, and the bitstream is ${format.codec}`;
    this.findings.add('descriptor-codec', text, { ...this.where, isHarmless });
  }

  /** The stored size may be anything from the size that is shown to the size that is coded. */
  checkStoredSize(): void {
    const { stated } = this;
    const width = stated.StoredWidth ?? 0;
    const height = (stated.StoredHeight ?? 0) * fieldsPerHeight(stated);
    const misfit = this.statistics.formats.find((format) => {
      const widthFits = width >= format.width && width <= format.codedWidth;
      const heightFits = height >= format.height && height <= roundUp(format.codedHeight, MACROBLOCK_PAIR_HEIGHT);
      return !widthFits || !heightFits;
    });
    if (!misfit) return;
    const text = `the stored size is ${width}x${height}, and the bitstream has ${misfit.width}x${misfit.height}`;
    this.findings.add('descriptor-picture', text, this.where);
  }

  checkSampling(): void {
    const { stated, actual } = this;
    for (const name of this.comparable(SAMPLING)) {
      if (stated[name] !== actual[name]) this.reportDifference('descriptor-picture', name, stated[name] === 0);
    }
  }

  checkAspectRatio({ aspectRatio: actual }: VideoFormat): void {
    const stated = this.stated.AspectRatio;
    if (!stated) return;
    // A stated ratio of 0/0 is near nothing.
    const isNear = Math.abs(ratioValue(stated) / ratioValue(actual) - 1) < ASPECT_TOLERANCE;
    if (isNear) return;
    const text = `AspectRatio is ${formatRatio(stated)}, and the bitstream gives ${formatRatio(actual)}`;
    this.findings.add('descriptor-display', text, this.where);
  }

  checkRate({ rate, isRateFixed }: VideoFormat, editRate: Rational): void {
    if (!rate || !isRateFixed) return;
    const ratio = ratioValue(editRate) / ratioValue(rate);
    if (RATE_RATIOS.some((allowed) => Math.abs(ratio - allowed) < RATE_TOLERANCE)) return;
    const text = `the edit rate is ${formatRatio(editRate)}, and the bitstream gives ${formatRatio(rate)}`;
    this.findings.add('descriptor-display', text, { ...this.where, subject: 'rate' });
  }

  checkDisplay(): void {
    const { stated, actual } = this;
    for (const name of this.comparable(DISPLAY)) {
      const isSame = withoutVersion(stated[name]) === withoutVersion(actual[name]);
      if (!isSame) this.reportDifference('descriptor-display', name);
    }
  }

  checkStructure(): void {
    const { stated, actual } = this;
    const differs = (name: PropertyName): boolean => stated[name] !== actual[name];
    const excessOf = (name: PropertyName): number => Number(actual[name]) - Number(stated[name]);
    const untrue = [
      ...this.comparable(GUARANTEES).filter((name) => stated[name] && !actual[name]),
      ...this.comparable(UPPER_LIMITS).filter((name) => excessOf(name) > 0),
      ...this.comparable([...CODEC_PROFILES, 'CodedContentKind']).filter(differs),
      ...this.comparable(['BitRate']).filter((name) => excessOf(name) > BIT_RATE_UNIT),
    ];
    for (const name of untrue) this.reportDifference('descriptor-structure', name, LOOSELY_DEFINED.includes(name));
  }

  /** Those of the properties that both the descriptor and the bitstream give. */
  private comparable(names: PropertyName[]): PropertyName[] {
    const { stated, actual } = this;
    return names.filter((name) => {
      const isUnknown = stated[name] === 0 && ZERO_IS_UNKNOWN.includes(name);
      return stated[name] !== undefined && actual[name] !== undefined && !isUnknown;
    });
  }

  private reportDifference(rule: Rule, name: PropertyName, isHarmless = false): void {
    const stated = JSON.stringify(this.stated[name]);
    const actual = JSON.stringify(this.actual[name]);
    const text = `${name} is ${stated}, and the bitstream gives ${actual}`;
    this.findings.add(rule, text, { ...this.where, subject: name, isHarmless });
  }
}

/** A label without its register version. Any other value is returned as it is. */
function withoutVersion(value: unknown): unknown {
  return typeof value === 'string' ? itemOf(value) : value;
}
