import { hasAvcIntraHeader } from '../codecs/avc/avc-intra.js';
import type { Partition } from '../formats/mxf/demux/klv-reader.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import type { IndexSegment } from '../formats/mxf/klv/index-segment.js';
import { dotted, itemOf } from '../formats/mxf/metadata/labels.js';
import type { MetadataSet, Properties, PropertyName } from '../formats/mxf/metadata/model.js';
import type { Layout } from '../formats/mxf/mux/layout.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { ElementValue, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import type { RuleFamily, Variant } from './variant.js';

// What the profiles whose pictures all have one size share.

/** The essence is in one partition, after an index that needs no entries. */
export const CONSTANT_SIZE_LAYOUT: Partial<Layout> = {
  partitionLength: Infinity,
  isConstantSize: true,
  hasIndexInHeader: true,
  indexesFill: false,
  hasUniformPartitions: true,
};

/** Properties whose default is 0, and which these profiles state all the same. */
export const NO_OFFSETS: Properties = {
  SampledXOffset: 0,
  SampledYOffset: 0,
  ImageStartOffset: 0,
  ImageEndOffset: 0,
  PaddingBits: 0,
};
export const NO_FIELD_OFFSETS: Properties = { StoredF2Offset: 0, DisplayF2Offset: 0 };

// prettier-ignore
const MPEG_VIDEO_PROPERTIES: PropertyName[] = [
  'SingleSequence', 'ConstantBPictures', 'CodedContentKind', 'LowDelay', 'ClosedGOP', 'IdenticalGOP', 'MaxGOP',
  'MaxBPictureCount', 'ProfileAndLevel', 'BitRate',
];

/** A picture descriptor without what the MPEG Video Descriptor adds to it. */
export function asCdciDescriptor(descriptor: MetadataSet): MetadataSet {
  const cdci: MetadataSet = { ...descriptor, kind: 'CDCIDescriptor' };
  for (const name of MPEG_VIDEO_PROPERTIES) cdci[name] = undefined;
  return cdci;
}

export function codingLabelFaults({ PictureEssenceCoding: stated }: MetadataSet, coding: string): string[] {
  return itemOf(stated) === itemOf(coding) ? [] : [`the picture coding label is not ${dotted(coding)}`];
}

/** Where a descriptor lacks these numbers or lists of them, or has others, in words. */
export function propertyFaults(descriptor: MetadataSet, expected: Properties): string[] {
  return (Object.keys(expected) as PropertyName[]).flatMap((name) => {
    const stated = JSON.stringify(descriptor[name]) ?? 'missing';
    const wanted = JSON.stringify(expected[name]);
    return stated === wanted ? [] : `${name} is ${stated}, not ${wanted}`;
  });
}

/** The validator's rules for the pictures, the partitions and the index of such a profile. */
export class ConstantSizeRules implements Partial<ProfileRules> {
  private essencePartition: Partition | undefined;
  private hasIndexBeforeEssence = false;
  private firstPictureSize: number | undefined;

  constructor(
    private readonly family: RuleFamily,
    private readonly variant: Variant,
    private readonly layout: Partial<Layout>,
    private readonly findings: Findings,
  ) {}

  takeIndexSegment(offset: number, segment: IndexSegment, { pack }: Partition): void {
    const isFirst = !this.essencePartition;
    if (isFirst) this.hasIndexBeforeEssence = true;
    if (this.variant.layout.leavesPartitionsFree) return;
    if (segment.editUnitByteCount === 0) {
      this.addLayoutFault('the index has entries, and not one size for every edit unit', offset, 'index size');
    }
    if (isFirst && pack.kind !== 'header') {
      this.addLayoutFault('the index is not in the header partition', offset, 'index place');
    }
  }

  takeElement(offset: number, track: EssenceTrack, partition: Partition, value: ElementValue): void {
    if (!this.essencePartition) this.takeFirstElement(offset, partition);
    if (partition !== this.essencePartition) {
      this.addLayoutFault('the essence is in more than one partition', partition.offset, 'partitions');
    }
    if (track.type === 'video' && track.wrapping === 'frame') this.checkPicture(offset, track, value);
  }

  private takeFirstElement(offset: number, partition: Partition): void {
    this.essencePartition = partition;
    if (!this.hasIndexBeforeEssence) this.addLayoutFault('no index comes before the essence', offset, 'index place');
    if (this.layout.hasEssenceInHeader && partition.pack.kind !== 'header') {
      this.addLayoutFault('the essence is not in the header partition', offset, 'essence place');
    }
  }

  /** D-10 states the most bytes that a picture may have, and AVC-Intra the exact number. */
  private checkPicture(offset: number, { editRate }: EssenceTrack, { size, bytes }: ElementValue): void {
    const { framing, sizeAt } = this.variant.constantPictures!;
    const add = (text: string, subject: string): void =>
      this.findings.add(`${this.family}-picture`, text, { offset, subject });
    this.firstPictureSize ??= size;
    const expected = framing === 'd10' ? Math.min(sizeAt(editRate), this.firstPictureSize) : sizeAt(editRate);
    if (size !== expected) add(`a picture has ${size} bytes, not ${expected}`, 'size');
    if (framing === 'avc-intra' && size > 0 && !hasAvcIntraHeader(bytes)) {
      add('a picture does not begin with a delimiter and its parameter sets', 'header');
    }
  }

  private addLayoutFault(text: string, offset: number, subject: string): void {
    this.findings.add(`${this.family}-layout`, text, { offset, subject });
  }
}
