import { counted } from '../../../core/diagnostics.js';
import { invalidArgument } from '../../../core/errors.js';
import type { Heap } from '../../../kernel/heap.js';
import { patternName } from '../metadata/labels.js';
import type { FileOutline } from '../profile.js';
import { BlockReader } from './block-reader.js';
import type { BodyObserver } from './body-observer.js';
import { BufferedReader } from './buffered-reader.js';
import { readFileLayout, type FileLayout } from './file-layout.js';
import { listPartitionsBackwards, type FooterInfo } from './footer.js';
import { scanFile, type FullScan } from './full-scan.js';
import { IndexTable } from './index-table.js';
import { KlvIterator } from './klv-iterator.js';
import type { Partition } from './klv-reader.js';
import { beginsNextFile, hasFileAt } from './next-file.js';
import { resolvePackages, type Composition, type EssenceTrack } from './packages.js';
import { PartitionMap } from './partition-map.js';
import { isRandomAccess, type ReadContext } from './read-context.js';
import type { SoundHints } from './recovery/describe-essence.js';
import { mendFilePackage } from './recovery/mend-file-package.js';
import { SystemTimecodes } from './system-timecodes.js';
import { TrackMap } from './track-map.js';

/** Byte 13 of the key of a system item: that of SDTI-CP, or of the generic container. */
const SYSTEM_ITEM_TYPES = [0x04, 0x14];

/** One open file: its metadata, and the means of finding a position in its essence. */
export class MxfFileReader {
  readonly composition: Composition;
  readonly trackMap: TrackMap;
  /** Opening a file reads only its first system item. */
  readonly systemTimecodes: SystemTimecodes;
  /** The last four bytes of the key that begins every content package. */
  firstKey: number | undefined;
  /** Whether the file ends with a whole footer. Undefined until its end has been seen. */
  isComplete: boolean | undefined;
  truncatedAt: number | undefined;
  /** Set by a rewrap, which wants more of the body than its elements. */
  bodyObserver: BodyObserver | undefined;
  private cachedScan: Promise<FullScan> | undefined;
  private cachedPartitionMap: Promise<PartitionMap> | undefined;
  private isReaderTaken = false;
  private hasNotedNextFile = false;

  constructor(
    readonly context: ReadContext,
    readonly layout: FileLayout,
    /** The reader that opened the file. For a forward-only source it holds bytes that cannot be read again. */
    readonly buffered: BufferedReader,
  ) {
    this.composition = resolvePackages(layout.metadata.preface!, context.reporter, obstacleToEdits(context));
    this.systemTimecodes = new SystemTimecodes(this.composition.editRate);
    this.trackMap = new TrackMap(this.composition.tracks, context.reporter);
  }

  /** Opens a file to read its essence. With random access, this also finds out whether the file is complete. */
  static async open(context: ReadContext, hints: SoundHints = {}): Promise<MxfFileReader> {
    const buffered = new BufferedReader(context.source, context.scheduler);
    const layout = await readFileLayout(context, buffered);
    if (isRandomAccess(context)) await mendFilePackage(context, layout, hints);
    const file = new MxfFileReader(context, layout, buffered);
    if (file.isRandomAccess) await file.findEnd();
    return file;
  }

  /** Opens a file for a caller that will read every packet from the first byte, and so meet the end for itself. */
  static async openForFullPass(context: ReadContext): Promise<MxfFileReader> {
    const buffered = new BufferedReader(context.source, context.scheduler);
    if (!context.source.seekable) buffered.mark = 0;
    return new MxfFileReader(context, await readFileLayout(context, buffered), buffered);
  }

  /** The same file with its packages followed afresh, after a correction to its header metadata. */
  withMetadataReread(): MxfFileReader {
    const file = new MxfFileReader(this.context, this.layout, this.buffered);
    file.isComplete = this.isComplete;
    file.truncatedAt = this.truncatedAt;
    return file;
  }

  get isRandomAccess(): boolean {
    return isRandomAccess(this.context);
  }

  get isAtom(): boolean {
    return patternName(this.layout.metadata.partition.pack.pattern) === 'OP-Atom';
  }

  /** What a delivery profile is recognised by. */
  get outline(): FileOutline {
    const { preface, partition } = this.layout.metadata;
    return {
      preface: preface!,
      pattern: patternName(partition.pack.pattern),
      kag: partition.pack.kag,
      headerSize: this.layout.headerSize ?? 0,
      isFinal: partition.pack.isClosed && partition.pack.isComplete,
      hasSystemItem: this.firstKey !== undefined && SYSTEM_ITEM_TYPES.includes(this.firstKey >>> 24),
      tracks: this.composition.tracks,
    };
  }

  /** A reader for one pass over the essence. Undefined if the source is forward-only and has had its pass. */
  takeBufferedReader(): BufferedReader | undefined {
    if (this.context.source.seekable) return this.newBufferedReader();
    if (this.isReaderTaken) return undefined;
    this.isReaderTaken = true;
    this.buffered.mark = Infinity;
    return this.buffered;
  }

  /** A reader for a pass that hands the essence on, from `offset`. It throws where a forward-only source has had its pass. */
  takeBlockReader(heap: Heap, offset: number): BlockReader {
    if (this.context.source.seekable) return new BlockReader(this.context, heap);
    const buffered = this.takeBufferedReader();
    if (!buffered) {
      throw invalidArgument('This input can be read only once. Use file.packets() to read several tracks together.');
    }
    const blocks = new BlockReader(this.context, heap);
    blocks.takeOver(buffered, offset);
    return blocks;
  }

  /** Reads every key of the file, the first time that it is called. The source must have random access. */
  fullScan(): Promise<FullScan> {
    this.cachedScan ??= scanFile(this.newBufferedReader(), this.context.reporter, this.layout.runIn, this.trackMap);
    return this.cachedScan;
  }

  /** The source must have random access. */
  partitions(): Promise<PartitionMap> {
    this.cachedPartitionMap ??= this.mapPartitions();
    return this.cachedPartitionMap;
  }

  /** The index of a track's container, which may turn out to have no entries. Undefined without random access. */
  async indexOf(track: EssenceTrack): Promise<IndexTable | undefined> {
    if (!this.isRandomAccess) return undefined;
    return new IndexTable(await this.partitions(), track, track.stored);
  }

  /** Records how the file ends, and warns if it is incomplete. `endOffset` is the end of its last whole packet. */
  noteEnd(hasFooter: boolean, truncatedAt: number | undefined, endOffset: number): void {
    if (this.isComplete !== undefined) return;
    this.isComplete = hasFooter && truncatedAt === undefined;
    if (this.isComplete) return;

    this.truncatedAt = truncatedAt ?? endOffset;
    const problem =
      truncatedAt === undefined
        ? 'the file ends here with no footer'
        : 'the file is cut off in the packet that starts here';
    const hint = this.context.isRecovering ? '' : '; what comes before is read, and `repair()` can finish it';
    this.context.reporter.warn('truncated', problem + hint, this.truncatedAt);
  }

  /** Warns, once, that another file follows this one and is not read. */
  noteNextFile(offset: number): void {
    if (this.hasNotedNextFile) return;
    this.hasNotedNextFile = true;
    const { size } = this.context.source;
    const rest = size === undefined ? 'all from here on is' : `the last ${counted(size - offset, 'byte')} are`;
    const text = `another MXF file starts here, and ${rest} left out; to read it, copy those bytes to a file of their own`;
    this.context.reporter.warn('file-appended', text, offset);
  }

  /** Passes over a footer, and warns if another file follows. The iterator that is returned says how the footer ends. */
  async lookBeyondFooter(footer: Partition): Promise<KlvIterator> {
    const packets = new KlvIterator(this.buffered, this.context.reporter, footer.offset);
    for await (const klv of packets) {
      if (beginsNextFile(klv, footer.offset)) break;
    }
    await this.lookForNextFile(packets.offset);
    return packets;
  }

  private newBufferedReader(): BufferedReader {
    return new BufferedReader(this.context.source, this.context.scheduler);
  }

  /** Lists the partitions in the cheapest way that works: the random index pack, the back links, or a full scan. */
  private async mapPartitions(): Promise<PartitionMap> {
    const { footerInfo, runIn } = this.layout;
    const { reporter } = this.context;
    const buffered = this.newBufferedReader();
    let entries = footerInfo?.entries;
    if (footerInfo) entries ??= await listPartitionsBackwards(buffered, reporter, footerInfo.footer, runIn);
    entries ??= (await this.fullScan()).partitions;
    return new PartitionMap(entries, buffered, reporter);
  }

  private async findEnd(): Promise<void> {
    const { footerInfo } = this.layout;
    const fileSize = this.context.source.size!;
    if (footerInfo?.endsFile) return this.noteEnd(true, undefined, fileSize);
    if (footerInfo) return this.findEndOfFooter(footerInfo, fileSize);

    const { footer, truncatedAt, damageAt, nextFileAt } = await this.fullScan();
    // Whatever follows a footer is no part of the file, so damage there does not count.
    if (footer) this.noteEnd(true, truncatedAt, fileSize);
    else this.noteEnd(false, truncatedAt ?? damageAt, nextFileAt ?? fileSize);

    // A repair goes on into a file that follows an unfinished one.
    if (footer) await this.lookForNextFile(nextFileAt ?? damageAt);
    else if (!this.context.isRecovering) await this.lookForNextFile(nextFileAt);
  }

  private async findEndOfFooter(footerInfo: FooterInfo, fileSize: number): Promise<void> {
    const packets = await this.lookBeyondFooter(footerInfo.footer);
    if (this.hasNotedNextFile) {
      // The random index pack at the very end is the last file's.
      footerInfo.entries = undefined;
    } else if (footerInfo.entries) {
      // Nothing is cut off a file that still has its random index pack.
      return this.noteEnd(true, undefined, fileSize);
    }

    const { packEnd, pack } = packets.partition ?? footerInfo.footer;
    // A file that is cut between two packets shows it only by falling short of the pack's byte counts.
    const isShort = fileSize < packEnd + pack.headerByteCount + pack.indexByteCount;
    const truncatedAt = packets.truncatedAt ?? (isShort ? packets.offset : undefined);
    this.noteEnd(true, truncatedAt, packets.offset);
  }

  private async lookForNextFile(offset: number | undefined): Promise<void> {
    if (offset !== undefined && (await hasFileAt(this.buffered, offset))) this.noteNextFile(offset);
  }
}

function obstacleToEdits(context: ReadContext): string | undefined {
  if (context.isRecovering) return 'a repair saves all that is stored';
  return isRandomAccess(context) ? undefined : 'the input can be read only from start to end';
}
