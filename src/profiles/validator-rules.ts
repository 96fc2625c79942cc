import { zeroTimecode } from '../core/timecode.js';
import type { Partition } from '../formats/mxf/demux/klv-reader.js';
import { referenceTrackOf, type EssenceTrack } from '../formats/mxf/demux/packages.js';
import { storedMetadataFaults } from '../formats/mxf/descriptive/checks.js';
import type { IndexSegment } from '../formats/mxf/klv/index-segment.js';
import { presentationOf } from '../formats/mxf/mappings/presentation.js';
import { patternName } from '../formats/mxf/metadata/labels.js';
import { statesRandomIndex } from '../formats/mxf/metadata/random-index-flag.js';
import { essenceTracksOf, materialPackageOf, UNKNOWN_DURATION } from '../formats/mxf/metadata/tracks.js';
import type { Layout } from '../formats/mxf/mux/layout.js';
import type { FileOutline } from '../formats/mxf/profile.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { ElementValue, FileSummary, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import type { Rule } from '../formats/mxf/validate/rules.js';
import { BitRateMeter } from './bit-rate-meter.js';
import { ConstantSizeRules } from './constant-size.js';
import {
  activeFormatFaults,
  aspectFaults,
  formatFaults,
  primariesFaults,
  streamFaults,
  trackCountFaults,
} from './picture-faults.js';
import { summaryOfDescriptor } from './picture-summary.js';
import { storedSoundFaults } from './sound-rules.js';
import type { RuleFamily, Variant } from './variant.js';

/** A variant's values, as the validator checks them in a finished file. */
export class VariantRules implements ProfileRules {
  private readonly further: Partial<ProfileRules>[] = [];
  /** The layout that the writer would give a file of this one's edit rate. */
  private readonly layout: Partial<Layout>;
  private readonly meter: BitRateMeter | undefined;
  private framesInPartition = 0;
  private indexedFrames = 0;
  private framesIndexedInFooter = 0;

  constructor(
    private readonly family: RuleFamily,
    private readonly variant: Variant,
    private readonly findings: Findings,
    file: FileOutline,
  ) {
    const reference = referenceTrackOf(file.tracks);
    this.layout = reference ? variant.layout.valuesAt(reference.editRate) : {};
    this.meter = reference && BitRateMeter.of(variant.picture, reference.editRate);
    if (variant.constantPictures) this.further.push(new ConstantSizeRules(family, variant, this.layout, findings));
    if (variant.createRules) this.further.push(...variant.createRules(findings, file));
  }

  takePartition(partition: Partition): void {
    const { offset, pack } = partition;
    const { kag } = this.variant.layout;
    this.framesInPartition = 0;
    if (pack.kag !== kag) this.addLayoutFault(`the KAG is ${pack.kag}, not ${kag}`, offset, 'kag');
    const pattern = patternName(pack.pattern);
    if (pattern !== 'OP1a') this.addLayoutFault(`the pattern is ${pattern}, not OP1a`, offset, 'pattern');
    if (pack.kind === 'header') this.checkHeaderSize(partition);
    const isOpenHeader = pack.kind === 'header' && !(pack.isClosed && pack.isComplete);
    if (isOpenHeader && this.variant.needsClosedHeader) {
      this.addLayoutFault('the header partition is not closed and complete', offset, 'status');
    }
    for (const rules of this.further) rules.takePartition?.(partition);
  }

  readsElementsOf(track: EssenceTrack): boolean {
    return this.further.some((rules) => rules.readsElementsOf?.(track));
  }

  takeElement(offset: number, track: EssenceTrack, partition: Partition, value: ElementValue): void {
    const { layout } = this.variant;
    const isOnGrid = (offset - partition.offset) % layout.kag === 0;
    if (!isOnGrid) this.addLayoutFault('an element does not start on the grid', offset, 'grid');
    const allowsEssenceInHeader = this.layout.hasEssenceInHeader || layout.leavesPartitionsFree;
    if (partition.pack.kind === 'header' && !allowsEssenceInHeader) {
      this.addLayoutFault('the header partition holds essence', offset, 'header');
    }
    for (const rules of this.further) rules.takeElement?.(offset, track, partition, value);
    if (track.type === 'video') this.takePicture(offset, track, partition, value.size);
  }

  takeIndexSegment(offset: number, segment: IndexSegment, partition: Partition): void {
    const { indexOrderFlags } = this.layout;
    this.indexedFrames = Math.max(this.indexedFrames, segment.start + segment.duration);
    if (partition.pack.kind === 'footer') this.framesIndexedInFooter += segment.duration;
    if (indexOrderFlags !== undefined && segment.orderFlags !== indexOrderFlags) {
      const text = `an index segment's SingleIndexLocation, SingleEssenceLocation and ForwardIndexDirection are not all ${indexOrderFlags}`;
      this.addLayoutFault(text, offset, 'index order');
    }
    for (const rules of this.further) rules.takeIndexSegment?.(offset, segment, partition);
  }

  finish(summary: FileSummary): void {
    this.checkLayout(summary);
    this.checkPictures(summary);
    this.checkSound(summary.tracks.filter(({ type }) => type === 'audio'));
    this.checkMetadata(summary);
    for (const rules of this.further) rules.finish?.(summary);
  }

  private takePicture(offset: number, { wrapping }: EssenceTrack, partition: Partition, size: number): void {
    const rateFault = wrapping === 'frame' ? this.meter?.add(size) : undefined;
    if (rateFault) {
      this.findings.add(`${this.family}-picture`, rateFault, { offset, subject: 'bit rate', isHarmless: true });
    }
    this.framesInPartition++;
    // A partition runs on to the next GOP.
    const maxFrames = (this.layout.partitionLength ?? Infinity) + (this.variant.picture.gop?.maxLength ?? 0);
    if (this.framesInPartition === maxFrames + 1) {
      this.addLayoutFault(`a partition has more than ${maxFrames} frames`, partition.offset, 'length');
    }
  }

  /** The fill is there to be used, so a file that lacks it misleads no reader. */
  private checkHeaderSize({ offset, pack }: Partition): void {
    const { minHeaderSize = 0 } = this.variant.layout;
    if (pack.headerByteCount >= minHeaderSize) return;
    const text = `the header metadata and its fill have ${pack.headerByteCount} bytes, fewer than ${minHeaderSize}`;
    this.findings.add(`${this.family}-layout`, text, { offset, subject: 'fill', isHarmless: true });
  }

  private checkLayout({ tracks, preface, hasSystemItem, hasIndex, hasRandomIndex }: FileSummary): void {
    const { layout } = this;
    const required = {
      'system item': hasSystemItem || !layout.hasSystemItem,
      'index table': hasIndex,
      'random index pack': hasRandomIndex,
    };
    for (const [name, isPresent] of Object.entries(required)) {
      if (!isPresent) this.addLayoutFault(`there is no ${name}`, 0, name);
    }
    if (!tracks.every(isFrameWrappedHere)) {
      this.addLayoutFault('not every track is frame wrapped in this file', 0, 'wrapping');
    }
    if (layout.repeatsIndexInFooter && this.framesIndexedInFooter < this.indexedFrames) {
      this.addLayoutFault('the footer does not hold the whole index', 0, 'footer index');
    }
    if (layout.statesRandomIndex && !statesRandomIndex(preface)) {
      this.addLayoutFault("the preface's IsRIPPresent is missing or false", preface.offset ?? 0, 'IsRIPPresent');
    }
  }

  private checkPictures({ tracks, statistics }: FileSummary): void {
    const rules = this.variant.picture;
    const pictures = tracks.filter(({ type }) => type === 'video');
    const described = pictures.map((track) => summaryOfDescriptor(track.codec, track.descriptor, track.editRate));
    const faultsOfCoding =
      statistics?.count && pictures.length > 0
        ? streamFaults(rules, statistics, pictures[0].editRate)
        : described.flatMap((summary) => formatFaults(rules, summary));
    const faultsOfLabels = described.flatMap(({ aspectRatio, primaries, descriptor }) => [
      ...activeFormatFaults(rules, descriptor && presentationOf(descriptor).activeFormat),
      ...aspectFaults(rules, aspectRatio),
      ...primariesFaults(rules, primaries),
    ]);
    const furtherFaults = described.flatMap((summary) =>
      summary.codec === rules.codec ? (rules.furtherFaults?.(summary) ?? []) : [],
    );
    const offset = pictures.at(0)?.descriptor?.offset ?? 0;
    const faults = [...trackCountFaults(pictures.length), ...faultsOfCoding, ...faultsOfLabels, ...furtherFaults];
    for (const text of new Set(faults)) {
      this.findings.add(`${this.family}-picture`, text, { offset, subject: text });
    }
  }

  private checkSound(sounds: EssenceTrack[]): void {
    const rules = this.variant.sound;
    const rule = `${this.family}-sound` as const;
    if (sounds.length === 0 && rules.mayBeAbsent) {
      this.findings.add(rule, 'there is no sound', { offset: 0, isHarmless: true });
    }
    const offset = sounds.at(0)?.descriptor?.offset ?? 0;
    for (const text of storedSoundFaults(rules, sounds)) this.findings.add(rule, text, { offset, subject: text });
  }

  private checkMetadata({ preface, tracks }: FileSummary): void {
    const rules = this.variant.metadata;
    const reference = referenceTrackOf(tracks);
    if (!rules || !reference) return;
    const { editRate } = reference;
    const material = materialPackageOf(preface);
    const stated = essenceTracksOf(material).at(0)?.Sequence?.Duration;
    const duration = stated === UNKNOWN_DURATION ? undefined : stated;
    const channelCount = tracks.reduce((sum, { pcm }) => sum + (pcm?.channels ?? 0), 0);
    const clip = { editRate, timecode: zeroTimecode(editRate), duration, channelCount };
    // A profile that has descriptive metadata has a rule for it.
    const rule = `${this.family}-metadata` as Rule;
    for (const text of storedMetadataFaults(preface, rules, clip)) {
      this.findings.add(rule, text, { offset: material?.offset ?? 0, subject: text });
    }
  }

  private addLayoutFault(text: string, offset: number, subject: string): void {
    this.findings.add(`${this.family}-layout`, text, { offset, subject });
  }
}

export function isFrameWrappedHere({ wrapping, bodySid }: EssenceTrack): boolean {
  return wrapping === 'frame' && bodySid !== 0;
}
