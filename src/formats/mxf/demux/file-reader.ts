import type { Reporter } from '../../../core/diagnostics.js';
import type { Scheduler } from '../../../io/scheduler.js';
import type { Source } from '../../../io/source.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { foreignFormat } from '../../foreign.js';
import { MAX_HEADER_SIZE } from '../klv/klv.js';
import { findHeaderPartition, MAX_RUN_IN } from '../klv/partition.js';
import { patternName } from '../metadata/labels.js';
import { BufferedReader } from './buffered-reader.js';
import { followChain, readFooterInfo, type FooterInfo } from './footer.js';
import { scanFile, type FullScan } from './full-scan.js';
import { betterCopy, readMetadata, readPartition, type MetadataCopy } from './header.js';
import { IndexTable } from './index-table.js';
import { KlvReader, type Partition } from './klv-reader.js';
import { resolvePackages, type Composition, type EssenceTrack } from './packages.js';
import { PartitionMap } from './partition-map.js';
import { TrackMap } from './track-map.js';

/** What every part of the reader needs. */
export interface ReadContext {
  source: Source;
  reporter: Reporter;
  scheduler: Scheduler;
  /** Each pass over the essence has a kernel of its own, so that passes at once share nothing. */
  newKernel(): Kernel;
  /** The source is still growing, and only a footer ends it. */
  isFollowed?: boolean;
  /** Damage is stepped over and reported. */
  isRecovering?: boolean;
}

/** What opening a file finds. */
export interface FileLayout {
  runIn: number;
  metadata: MetadataCopy;
  /** Where to start walking for the first element. */
  body: { offset: number; partition: Partition | undefined };
  footerInfo: FooterInfo | undefined;
}

/** One open file: its metadata, and the ways to a place in its essence. */
export class MxfFileReader {
  readonly composition: Composition;
  readonly trackMap: TrackMap;
  /** The last four bytes of the key that begins every content package. */
  firstKey: number | undefined;
  /** Undefined until the end of the file has been seen. */
  isComplete: boolean | undefined;
  truncatedAt: number | undefined;
  private surveyed: Promise<FullScan> | undefined;
  private mapped: Promise<PartitionMap> | undefined;
  private isReaderTaken = false;

  constructor(
    readonly context: ReadContext,
    readonly layout: FileLayout,
    /** It holds what has been read of a forward-only source. */
    readonly buffered: BufferedReader,
  ) {
    this.composition = resolvePackages(layout.metadata.preface!, context.reporter);
    this.trackMap = new TrackMap(this.composition.tracks, context.reporter);
  }

  get isRandomAccess(): boolean {
    return isRandomAccess(this.context);
  }

  get isAtom(): boolean {
    return patternName(this.layout.metadata.partition.pack.pattern) === 'OP-Atom';
  }

  /** A window for one pass over the essence. Undefined where a forward-only source has had its pass. */
  takeBufferedReader(): BufferedReader | undefined {
    const { source, scheduler } = this.context;
    if (source.seekable) return new BufferedReader(source, scheduler);
    if (this.isReaderTaken) return undefined;
    this.isReaderTaken = true;
    this.buffered.mark = Infinity;
    return this.buffered;
  }

  fullScan(): Promise<FullScan> {
    const { reporter } = this.context;
    return (this.surveyed ??= scanFile(this.takeBufferedReader()!, reporter, this.layout.runIn, this.trackMap));
  }

  partitions(): Promise<PartitionMap> {
    const build = async (): Promise<PartitionMap> => {
      const { footerInfo, runIn } = this.layout;
      const buffered = this.takeBufferedReader()!;
      const { reporter } = this.context;
      const rows =
        footerInfo?.entries ?? (footerInfo && (await followChain(buffered, reporter, footerInfo.footer, runIn)));
      return new PartitionMap(rows ?? (await this.fullScan()).rows, buffered, reporter);
    };
    return (this.mapped ??= build());
  }

  /** A reader of the index of a track's container. It may turn out to have no entries. */
  async indexOf(track: EssenceTrack): Promise<IndexTable | undefined> {
    return this.isRandomAccess ? new IndexTable(await this.partitions(), track, track.stored) : undefined;
  }

  /** Notes how the file ends. `at` is where its last whole packet does. */
  noteEnd(hasFooter: boolean, truncatedAt: number | undefined, at: number): void {
    if (this.isComplete !== undefined) return;
    this.isComplete = hasFooter && truncatedAt === undefined;
    if (this.isComplete) return;
    this.truncatedAt = truncatedAt ?? at;
    const how =
      truncatedAt === undefined
        ? 'the file ends here with no footer'
        : 'the file is cut off in the packet that starts here';
    const advice = this.context.isRecovering ? '' : '; what comes before is read, and mxfkit repair can finish it';
    this.context.reporter.warn('truncated', how + advice, this.truncatedAt);
  }
}

export function isRandomAccess({ source, isFollowed }: ReadContext): boolean {
  return source.seekable && source.size !== undefined && !isFollowed;
}

/** The length of the run-in (ST 377-1 6.5). */
export async function findRunIn(buffered: BufferedReader, reporter: Reporter): Promise<number> {
  let head = await buffered.load(0, MAX_HEADER_SIZE);
  if (findHeaderPartition(head) < 0) head = await buffered.load(0, MAX_RUN_IN + MAX_HEADER_SIZE);
  const runIn = findHeaderPartition(head);
  if (runIn >= 0) return runIn;
  if (head.length === 0) throw reporter.error('empty-input', 'it is empty', 'Check how it was made or copied', 0);
  const [what] = foreignFormat(head) ?? [];
  const reason = what ? `it is ${what}, not MXF` : 'it is not an MXF file: no header partition begins it';
  const remedy = what ? 'Give an MXF file' : 'Give an MXF file; if this one has lost its start, try mxfkit repair';
  throw reporter.error('not-mxf', reason, remedy, 0);
}

/** Reads a file's header and, with random access, its end. `keepsStart` lets even a forward-only file be walked whole. */
export async function readFileLayout(
  context: ReadContext,
  { keepsStart, findsEnd }: { keepsStart: boolean; findsEnd: boolean },
): Promise<MxfFileReader> {
  const { source, scheduler, reporter } = context;
  const buffered = new BufferedReader(source, scheduler);
  if (keepsStart && !source.seekable) buffered.mark = 0;
  const runIn = await findRunIn(buffered, reporter);
  const header = await readPartition(buffered, reporter, runIn);
  const first = header && (await readMetadata(buffered, reporter, header));
  let metadata = first;
  let footerInfo: FooterInfo | undefined;
  if (header && isRandomAccess(context)) {
    footerInfo = await readFooterInfo(buffered, reporter, runIn, header.pack.footerPartition);
    const isSettled = first!.isUsable && header.pack.isClosed;
    let later = footerInfo?.footer.pack.headerByteCount ? footerInfo.footer : undefined;
    if (!later && !isSettled && !footerInfo) later = (await scanFile(buffered, reporter, runIn)).lastWithMetadata;
    if (later && later.offset !== runIn) metadata = betterCopy(metadata, await readMetadata(buffered, reporter, later));
  }
  if (!metadata?.isUsable) {
    const reason = 'its header metadata is cut off or damaged';
    throw reporter.error(
      'damaged-input',
      reason,
      'If essence follows, mxfkit repair can describe it anew',
      first?.end ?? runIn,
    );
  }
  const fileReader = new MxfFileReader(
    context,
    { runIn, metadata, body: { offset: first!.end, partition: header }, footerInfo },
    buffered,
  );
  if (fileReader.isRandomAccess && findsEnd) await findEnd(fileReader);
  return fileReader;
}

async function findEnd(fileReader: MxfFileReader): Promise<void> {
  const { context, layout, buffered } = fileReader;
  const { source, reporter } = context;
  if (layout.footerInfo?.entries) return fileReader.noteEnd(true, undefined, source.size!);
  if (layout.footerInfo) {
    const klvReader = new KlvReader(
      buffered,
      reporter,
      { readModeOf: () => 'skip', take() {} },
      layout.footerInfo.footer.offset,
    );
    const { truncatedAt, offset, partition } = await klvReader.run();
    const { packEnd, pack } = partition!;
    const isShort = source.size! < packEnd + pack.headerByteCount + pack.indexByteCount;
    return fileReader.noteEnd(true, truncatedAt ?? (isShort ? offset : undefined), offset);
  }
  const { footer, truncatedAt, damageAt } = await fileReader.fullScan();
  fileReader.noteEnd(footer !== undefined, truncatedAt ?? (footer ? undefined : damageAt), source.size!);
}
