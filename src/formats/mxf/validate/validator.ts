import { MxfError, type MxfErrorCode } from '../../../core/errors.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { probeEssence } from '../demux/essence-probe.js';
import { MxfFileReader } from '../demux/file-reader.js';
import { betterCopy, isMetadata, MetadataCollector, type MetadataCopy } from '../demux/header.js';
import { isEssence, KlvReader, type KlvVisitor, type Partition, type ReadMode } from '../demux/klv-reader.js';
import { resolvePackages, type EssenceTrack } from '../demux/packages.js';
import type { ReadContext } from '../demux/read-context.js';
import { decodeIndexSegment } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import { ContainerRules } from './container.js';
import type { Findings } from './findings.js';
import { checkCopy, checkFinalCopy, claimsConstraints } from './metadata.js';
import { PartitionRules } from './partitions.js';
import type { ProfileRules } from './profile-rules.js';
import type { Rule } from './rules.js';

/** Failures that say something of the file, and not of the machine that reads it. */
const FILE_FAULTS: Partial<Record<MxfErrorCode, Rule>> = {
  'not-mxf': 'not-mxf',
  'empty-input': 'not-mxf',
  'damaged-input': 'unreadable',
  'limit-exceeded': 'unreadable',
  'no-start-point': 'picture-access-unit',
  'format-changed': 'descriptor-picture',
};

export interface Checking {
  findings: Findings;
  kernel: Kernel;
  /** The further rules of the delivery profile that the file is judged by. */
  profileRules: ProfileRules | undefined;
  onRead(offset: number, editUnits: number): void;
}

/** Checks a file in one walk, and says whether it claims ST 379-2. */
export async function checkFile(context: ReadContext, checking: Checking): Promise<boolean> {
  let validator: Validator | undefined;
  try {
    const fileReader = await MxfFileReader.openForFullPass(context);
    await probeEssence(fileReader);
    await (validator = new Validator(fileReader, checking)).run();
  } catch (error) {
    const rule = error instanceof MxfError && FILE_FAULTS[error.code];
    if (!rule) throw error;
    checking.findings.add(rule, error.reason, { offset: error.offset ?? 0 });
    checking.findings.unchecked.add(`everything after byte ${error.offset ?? 0}`);
  }
  return validator?.isConstrained ?? false;
}

/** Hands every packet to the rules that are about it. */
class Validator implements KlvVisitor {
  readonly isConstrained: boolean;
  private readonly findings: Findings;
  private readonly klvReader: KlvReader;
  private readonly partitions: PartitionRules;
  private readonly containers = new Map<number, ContainerRules>();
  private readonly profileRules: ProfileRules | undefined;
  private collecting: { collector: MetadataCollector; partition: Partition } | undefined;
  private best: MetadataCopy | undefined;
  private randomIndexEnd: number | undefined;

  constructor(
    private readonly fileReader: MxfFileReader,
    private readonly checking: Checking,
  ) {
    const { layout, composition, context } = fileReader;
    const { findings } = checking;
    this.findings = findings;
    this.isConstrained = claimsConstraints(layout.metadata);
    this.klvReader = new KlvReader(fileReader.takeBufferedReader()!, context.reporter, this, layout.runIn);
    this.partitions = new PartitionRules(findings, layout.runIn);
    this.profileRules = checking.profileRules;
    for (const bodySid of new Set(composition.tracks.map((track) => track.bodySid))) {
      const tracks = composition.tracks.filter((track) => track.bodySid === bodySid);
      if (bodySid === 0) findings.unchecked.add('the essence in other files; validate each by itself');
      else this.containers.set(bodySid, new ContainerRules(fileReader, tracks, findings, this.isConstrained));
    }
  }

  async run(): Promise<void> {
    const { klvReader, checking } = this;
    const containers = [...this.containers.values()];
    for (const container of containers) await container.prepare(checking.kernel);
    while (!klvReader.isDone) {
      await klvReader.advance();
      for (const container of containers) await container.drain(false);
      checking.onRead(klvReader.offset, containers[0]?.packages.count ?? 0);
    }
    const isWhole = this.checkEnd();
    const best = this.best?.isUsable ? this.best : this.fileReader.layout.metadata;
    const { tracks } = resolvePackages(best.preface!, this.fileReader.context.reporter);
    checkFinalCopy(best, tracks, this.findings);
    const finals = new Map(tracks.map((track) => [`${track.packageUid} ${track.trackId}`, track]));
    const finalOf = (track: EssenceTrack): EssenceTrack => {
      const final = finals.get(`${track.packageUid} ${track.trackId}`);
      return final?.descriptor && Boolean(final.pcm) === Boolean(track.pcm) ? final : track;
    };
    const isFinal = best.partition.pack.isClosed && best.partition.pack.isComplete;
    if (!isFinal)
      this.findings.unchecked.add('durations and descriptors, since the metadata is not closed and complete');
    for (const container of containers) await container.finish(isWhole, isFinal, finalOf);
    const [first] = containers;
    this.profileRules?.finish({
      tracks: this.fileReader.composition.tracks,
      statistics: [...(first?.rules.values() ?? [])].find(({ pictures }) => pictures?.profile.count)?.pictures!.profile,
      hasSystemItem: first?.packages.hasSystemItem ?? false,
      hasIndex: first?.index.isPresent ?? false,
      hasRandomIndex: this.partitions.hasRandomIndex,
    });
  }

  readModeOf(klv: Klv): ReadMode {
    if (this.randomIndexEnd !== undefined) return 'stop';
    if (isMetadata(klv)) {
      this.collecting ??= {
        collector: new MetadataCollector(this.fileReader.context.reporter),
        partition: this.klvReader.partition!,
      };
      if (klv.end <= (this.klvReader.buffered.source.size ?? Infinity)) this.collecting.collector.admit(klv);
      return 'whole';
    }
    const track = this.fileReader.trackMap.trackOf(klv, this.klvReader.partition);
    if (track) return this.containerOf(track)?.readModeOf(track) ?? 'skip';
    return klv.kind === 'index' || klv.kind === 'rip' || klv.kind === 'system' ? 'whole' : 'skip';
  }

  take(klv: Klv, value: Uint8Array, offset: number): void {
    const { klvReader, fileReader } = this;
    const partition = klvReader.partition!;
    if (isMetadata(klv)) this.collecting!.collector.add(klv, klvReader.keyOf(klv), value);
    else if (klv.kind !== 'fill' && klv.kind !== 'other') this.closeMetadata(klv.offset);
    if (offset === klv.valueOffset) this.partitions.take(klv, value, partition);
    if (klv.kind === 'partition') this.profileRules?.takePartition(partition);
    else if (klv.kind === 'rip') this.randomIndexEnd = klv.end;
    else if (klv.kind === 'index') this.takeSegment(klv, value, partition);
    else if (partition.pack.isGenericStream) this.findings.unchecked.add('generic streams');
    else if (isEssence(klv) || (klv.kind === 'fill' && partition.essenceOffset !== undefined)) {
      const track = fileReader.trackMap.trackOf(klv, partition);
      const container = track ? this.containerOf(track) : this.containerWith(partition.pack.bodySid);
      if (track) this.profileRules?.takeElement(klv.offset, track, partition);
      if (container) container.take(klv, value, offset, klvReader.streamOffsetOf(klv), track);
      else if (klv.kind === 'essence')
        this.findings.add('element-track', `no package describes essence container ${partition.pack.bodySid}`, {
          offset: klv.offset,
          isHarmless: this.containers.size > 0,
        });
    }
  }

  private containerOf(track: EssenceTrack): ContainerRules | undefined {
    return this.containers.get(track.bodySid) ?? [...this.containers.values()].find(({ rules }) => rules.has(track));
  }

  private containerWith(bodySid: number): ContainerRules | undefined {
    return (
      this.containers.get(bodySid) ??
      (this.containers.size === 1 && bodySid === 0 ? [...this.containers.values()][0] : undefined)
    );
  }

  private takeSegment(klv: Klv, value: Uint8Array, { pack }: Partition): void {
    const segment = decodeIndexSegment(value, klv.hasBerLengths);
    const container = this.containerWith(segment.bodySid);
    container?.index.addSegment(segment, klv.offset, !this.fileReader.isRandomAccess);
    if (!container || (pack.indexSid !== 0 && segment.indexSid !== pack.indexSid)) {
      this.findings.add(
        'index-header',
        `its IndexSID ${segment.indexSid} and BodySID ${segment.bodySid} are not those of its partition and container`,
        { offset: klv.offset, subject: 'sid' },
      );
    }
  }

  private closeMetadata(end: number): void {
    if (!this.collecting) return;
    const copy = this.collecting.collector.finish(this.collecting.partition, end);
    this.collecting = undefined;
    checkCopy(copy, this.findings);
    this.best = betterCopy(this.best, copy);
  }

  /** Returns whether all of the essence has been seen. */
  private checkEnd(): boolean {
    const { findings, partitions, randomIndexEnd, klvReader } = this;
    const { truncatedAt, damageAt, offset } = klvReader;
    const isClean = truncatedAt === undefined && damageAt === undefined;
    if (isClean) this.closeMetadata(offset);
    partitions.finish(isClean && partitions.footer ? offset : undefined);
    if (randomIndexEnd !== undefined) {
      if (klvReader.buffered.end > randomIndexEnd || !isClean)
        findings.add('trailing-bytes', 'bytes follow the random index pack, so readers will not find it', {
          offset: randomIndexEnd,
        });
    } else if (damageAt !== undefined) {
      findings.add('klv-damaged', 'there is no KLV packet where one is due', { offset: damageAt });
      findings.unchecked.add(`everything after byte ${damageAt}`);
    } else if (truncatedAt !== undefined || !partitions.footer) {
      findings.add(
        'truncated',
        truncatedAt === undefined
          ? 'the file ends with no footer partition'
          : 'the file is cut off in the packet that starts here',
        {
          offset: truncatedAt ?? offset,
        },
      );
    }
    return partitions.footer !== undefined;
  }
}
