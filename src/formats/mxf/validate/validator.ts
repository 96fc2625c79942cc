import { MxfError, type MxfErrorCode } from '../../../core/errors.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { probeEssence } from '../demux/essence-probe.js';
import { MxfFileReader } from '../demux/file-reader.js';
import { betterCopy, isMetadata, MetadataCollector, type MetadataCopy } from '../demux/header.js';
import { isEssence, KlvReader, type KlvVisitor, type Partition, type ReadMode } from '../demux/klv-reader.js';
import { ANY_BODY, resolvePackages, type EssenceTrack } from '../demux/packages.js';
import type { ReadContext } from '../demux/read-context.js';
import { decodeIndexSegment } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import type { MetadataSet } from '../metadata/model.js';
import type { Profile } from '../profile.js';
import { ContainerRules, type FileEnd } from './container.js';
import type { Findings } from './findings.js';
import { compareCopies } from './metadata-copies.js';
import { checkCopy, checkFinalCopy, claimsConstraints } from './metadata.js';
import { PartitionLabelRules } from './partition-labels.js';
import { PartitionRules } from './partitions.js';
import type { ProfileRules } from './profile-rules.js';
import type { Rule } from './rules.js';

/** Failures that say something of the file, and not of the machine that reads it. */
const RULES_BY_ERROR: Partial<Record<MxfErrorCode, Rule>> = {
  'not-mxf': 'not-mxf',
  'empty-input': 'not-mxf',
  'damaged-input': 'unreadable',
  'limit-exceeded': 'unreadable',
  'no-start-point': 'picture-access-unit',
  'format-changed': 'descriptor-picture',
};

export interface CheckOptions {
  findings: Findings;
  kernel: Kernel;
  /** The delivery profile that the file is judged by. */
  profile: Profile;
  onRead(offset: number, editUnits: number): void;
}

/** Checks a file in one pass, and returns whether it claims ST 379-2. */
export async function checkFile(context: ReadContext, options: CheckOptions): Promise<boolean> {
  let validator: Validator | undefined;
  try {
    const fileReader = await MxfFileReader.openForFullPass(context);
    await probeEssence(fileReader);
    validator = new Validator(fileReader, options);
    await validator.run();
  } catch (error) {
    if (!(error instanceof MxfError)) throw error;
    const rule = RULES_BY_ERROR[error.code];
    if (!rule) throw error;
    const offset = error.offset ?? 0;
    options.findings.add(rule, error.reason, { offset });
    options.findings.unchecked.add(`everything after byte ${offset}`);
  }
  return validator !== undefined && options.findings.claims.isConstrained;
}

/** Hands every KLV packet to the rules that are about it. */
class Validator implements KlvVisitor {
  private readonly findings: Findings;
  private readonly klvReader: KlvReader;
  private readonly partitions: PartitionRules;
  private readonly partitionLabels: PartitionLabelRules;
  private readonly profileRules: ProfileRules | undefined;
  /** By BodySID. */
  private readonly containers = new Map<number, ContainerRules>();
  /** The copy of the header metadata that is being read. */
  private openCopy: { collector: MetadataCollector; partition: Partition } | undefined;
  private bestCopy: MetadataCopy | undefined;
  private randomIndexEnd: number | undefined;

  constructor(
    private readonly fileReader: MxfFileReader,
    private readonly options: CheckOptions,
  ) {
    const { layout, composition, context } = fileReader;
    const { findings, profile } = options;
    const { outline } = fileReader;
    this.findings = findings;
    this.profileRules = (profile.variantOfFile?.(outline) ?? profile).createRules?.(findings, outline);
    findings.claims = { isConstrained: claimsConstraints(layout.metadata), isAtom: fileReader.isAtom };
    this.partitionLabels = new PartitionLabelRules(findings);
    this.klvReader = new KlvReader(fileReader.takeBufferedReader()!, context.reporter, this, layout.runIn);
    this.partitions = new PartitionRules(findings, layout.runIn);
    for (const bodySid of new Set(composition.tracks.map((track) => track.bodySid))) {
      const tracks = composition.tracks.filter((track) => track.bodySid === bodySid);
      if (bodySid === 0) findings.unchecked.add('the essence in other files; validate each by itself');
      else this.containers.set(bodySid, new ContainerRules(fileReader, tracks, findings));
    }
  }

  async run(): Promise<void> {
    const { klvReader, options } = this;
    const containers = [...this.containers.values()];
    const mainContainer = containers.at(0);
    for (const container of containers) await container.prepare(options.kernel);
    while (!klvReader.isDone) {
      await klvReader.advance();
      for (const container of containers) await container.checkIndexEntries();
      options.onRead(klvReader.offset, mainContainer?.packages.count ?? 0);
    }

    this.checkEnd();
    const fileEnd = this.checkFinalMetadata();
    for (const container of containers) await container.finish(fileEnd);
    this.profileRules?.finish({
      preface: this.finalCopy.preface!,
      tracks: this.fileReader.composition.tracks,
      statistics: mainContainer?.pictureStatistics,
      hasSystemItem: mainContainer?.packages.hasSystemItem ?? false,
      hasIndex: mainContainer?.index.isPresent ?? false,
      hasRandomIndex: this.partitions.hasRandomIndex,
    });
  }

  readModeOf(klv: Klv): ReadMode {
    const { klvReader, fileReader } = this;
    if (this.randomIndexEnd !== undefined) return 'stop';
    if (isMetadata(klv)) {
      this.openCopy ??= {
        collector: new MetadataCollector(fileReader.context.reporter),
        partition: klvReader.partition!,
      };
      const endsInFile = klv.end <= (klvReader.buffered.source.size ?? Infinity);
      if (endsInFile) this.openCopy.collector.admit(klv);
      return 'whole';
    }
    const track = fileReader.trackMap.trackOf(klv, klvReader.partition);
    if (track && this.profileRules?.readsElementsOf(track)) return 'whole';
    if (track) return this.containerOf(track)?.readModeOf(track) ?? 'skip';
    const isChecked = klv.kind === 'index' || klv.kind === 'rip' || klv.kind === 'system';
    return isChecked ? 'whole' : 'skip';
  }

  take(klv: Klv, value: Uint8Array, offset: number): void {
    const partition = this.klvReader.partition!;
    if (isMetadata(klv)) this.openCopy!.collector.add(klv, this.klvReader.keyOf(klv), value);
    else if (klv.kind !== 'fill' && klv.kind !== 'other') this.closeMetadataCopy(klv.offset);

    const isStart = offset === klv.valueOffset;
    if (isStart) this.partitions.take(klv, value, partition);

    const isFillInEssence = klv.kind === 'fill' && partition.essenceOffset !== undefined;
    if (klv.kind === 'partition') this.takePartition(partition);
    else if (klv.kind === 'rip') this.randomIndexEnd = klv.end;
    else if (klv.kind === 'index') this.takeIndexSegment(klv, value, partition);
    else if (partition.pack.isGenericStream) this.findings.unchecked.add('generic streams');
    else if (isEssence(klv) || isFillInEssence) this.takeEssence(klv, value, isStart, partition);
  }

  private takePartition(partition: Partition): void {
    const { offset, pack } = partition;
    this.partitionLabels.take(partition);
    this.profileRules?.takePartition(partition);
    const isKnown = [pack.bodySid, ANY_BODY].some((sid) => this.containers.has(sid)) || this.isDeclared(pack.bodySid);
    if (pack.bodySid === 0 || pack.isGenericStream || isKnown) return;
    const text = `BodySID is ${pack.bodySid}, which no EssenceContainerData has`;
    this.findings.add('stream-id', text, { offset, subject: 'body', isHarmless: this.containerData.length === 0 });
  }

  private get containerData(): MetadataSet[] {
    return this.fileReader.layout.metadata.preface!.ContentStorage!.EssenceContainerData ?? [];
  }

  /** A container may hold no essence tracks, and so have no rules. */
  private isDeclared(bodySid: number): boolean {
    return this.containerData.some(({ BodySID }) => BodySID === bodySid);
  }

  private takeEssence(klv: Klv, value: Uint8Array, isStart: boolean, partition: Partition): void {
    const { bodySid } = partition.pack;
    const track = this.fileReader.trackMap.trackOf(klv, partition);
    const container = track ? this.containerOf(track) : this.containerWithSid(bodySid);
    if (track) {
      this.profileRules?.takeElement(klv.offset, track, partition, { size: klv.end - klv.valueOffset, bytes: value });
    }
    if (container) {
      container.take({ klv, value, isStart, streamOffset: this.klvReader.streamOffsetOf(klv), track });
    } else if (klv.kind === 'essence') {
      const where = { offset: klv.offset, isHarmless: this.containers.size > 0 };
      this.findings.add('element-track', `no package describes essence container ${bodySid}`, where);
    }
  }

  private containerOf(track: EssenceTrack): ContainerRules | undefined {
    return this.containers.get(track.bodySid) ?? [...this.containers.values()].find((other) => other.has(track));
  }

  /** A BodySID of 0 is taken to mean the file's only container. */
  private containerWithSid(bodySid: number): ContainerRules | undefined {
    if (bodySid === 0 && this.containers.size === 1) return [...this.containers.values()][0];
    return this.containers.get(bodySid);
  }

  private takeIndexSegment(klv: Klv, value: Uint8Array, partition: Partition): void {
    const { pack } = partition;
    const segment = decodeIndexSegment(value, klv.hasBerLengths);
    this.profileRules?.takeIndexSegment(klv.offset, segment, partition);
    const { indexSid, bodySid } = segment;
    const container = this.containerWithSid(bodySid);
    container?.index.addSegment(segment, klv.offset, !this.fileReader.isRandomAccess);
    const contradictsPartition = pack.indexSid !== 0 && indexSid !== pack.indexSid;
    if (!container || contradictsPartition) {
      const text = `its IndexSID ${indexSid} and BodySID ${bodySid} are not those of its partition and container`;
      const isHarmless = !contradictsPartition && this.isDeclared(bodySid);
      this.findings.add('index-header', text, { offset: klv.offset, subject: 'sid', isHarmless });
    }
  }

  private closeMetadataCopy(end: number): void {
    if (!this.openCopy) return;
    const copy = this.openCopy.collector.finish(this.openCopy.partition, end);
    this.openCopy = undefined;
    checkCopy(copy, this.findings);
    const { bestCopy } = this;
    if (bestCopy?.partition.pack.isClosed && copy.partition.pack.isClosed) compareCopies(bestCopy, copy, this.findings);
    this.bestCopy = betterCopy(this.bestCopy, copy);
  }

  /** Checks that the file ends with a footer or a random index pack, and nothing after that. */
  private checkEnd(): void {
    const { findings, partitions, randomIndexEnd, klvReader } = this;
    const { truncatedAt, damageAt, offset } = klvReader;
    const endsAfterPacket = truncatedAt === undefined && damageAt === undefined;
    if (endsAfterPacket) this.closeMetadataCopy(offset);
    partitions.finish(endsAfterPacket && partitions.footer ? offset : undefined);

    if (randomIndexEnd !== undefined) {
      const hasTrailingBytes = klvReader.buffered.end > randomIndexEnd || !endsAfterPacket;
      const text = 'bytes follow the random index pack, so readers will not find it';
      if (hasTrailingBytes) findings.add('trailing-bytes', text, { offset: randomIndexEnd });
    } else if (damageAt !== undefined) {
      findings.add('klv-damaged', 'there is no KLV packet where one is due', { offset: damageAt });
      findings.unchecked.add(`everything after byte ${damageAt}`);
    } else if (truncatedAt !== undefined) {
      findings.add('truncated', 'the file is cut off in the packet that starts here', { offset: truncatedAt });
    }
    const endsInOrder = endsAfterPacket || randomIndexEnd !== undefined;
    if (endsInOrder && !partitions.footer) {
      findings.add('truncated', 'the file ends with no footer partition', { offset });
    }
  }

  /** The copy of the header metadata that readers go by. */
  private get finalCopy(): MetadataCopy {
    return this.bestCopy?.isUsable ? this.bestCopy : this.fileReader.layout.metadata;
  }

  /** Checks the final copy of the header metadata, and returns what the essence must be held against. */
  private checkFinalMetadata(): FileEnd {
    const { fileReader, findings } = this;
    const copy = this.finalCopy;
    const { tracks } = resolvePackages(copy.preface!, fileReader.context.reporter);
    checkFinalCopy(copy, tracks, findings);
    this.partitionLabels.finish(copy.preface!);
    for (const data of copy.preface!.ContentStorage!.EssenceContainerData ?? []) this.checkContainerData(data);

    const { isClosed, isComplete } = copy.partition.pack;
    const isMetadataFinal = isClosed && isComplete;
    if (!isMetadataFinal) {
      findings.unchecked.add('durations and descriptors, since the metadata is not closed and complete');
    }
    const tracksById = new Map(tracks.map((track) => [idOf(track), track]));
    const finalTrackOf = (track: EssenceTrack): EssenceTrack => {
      const final = tracksById.get(idOf(track));
      const isSameKind = Boolean(final?.pcm) === Boolean(track.pcm);
      return final?.descriptor && isSameKind ? { ...final, hasFieldUnits: track.hasFieldUnits } : track;
    };
    return { isWhole: this.partitions.footer !== undefined, isMetadataFinal, finalTrackOf };
  }

  private checkContainerData(data: MetadataSet): void {
    const { BodySID: bodySid, offset } = data;
    if (bodySid === 0 && this.containers.has(ANY_BODY)) {
      const text = 'BodySID is 0 in the EssenceContainerData, which means that the essence is in another file';
      this.findings.add('stream-id', text, { offset: offset!, subject: 'container' });
    }
    this.containers.get(bodySid ?? 0)?.index.checkContainerData(data);
  }
}

/** What identifies a track in every copy of the header metadata. */
function idOf({ packageUid, trackId }: EssenceTrack): string {
  return `${packageUid} ${trackId}`;
}
