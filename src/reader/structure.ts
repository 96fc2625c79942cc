import type { Reporter } from '../core/diagnostics.js';
import type { Pacer } from '../io/pacing.js';
import { foreignFormat } from '../io/signatures.js';
import type { Source } from '../io/source.js';
import type { Kernel } from '../kernel/kernel.js';
import { MAX_HEADER_SIZE } from '../mxf/klv.js';
import { patternName } from '../mxf/labels.js';
import { findHeaderPartition, MAX_RUN_IN } from '../mxf/partition.js';
import { betterCopy, readMetadata, readPartition, type MetadataCopy } from './header.js';
import { IndexTable } from './index-table.js';
import { resolvePackages, type Composition, type EssenceTrack } from './packages.js';
import { PartitionMap } from './partition-map.js';
import { Router } from './router.js';
import { surveyFile, type Survey } from './survey.js';
import { followChain, readTail, type Tail } from './tail.js';
import { Walker, type Partition } from './walker.js';
import { Window } from './window.js';

/** What every part of the reader needs. */
export interface Context {
  source: Source;
  reporter: Reporter;
  pacer: Pacer;
  /** Each pass over the essence has a kernel of its own, so that passes at once share nothing. */
  newKernel(): Kernel;
  /** The source is still growing, and only a footer ends it. */
  isFollowed?: boolean;
  /** Damage is stepped over and reported. */
  isSalvaged?: boolean;
}

/** What opening a file finds. */
export interface Outline {
  runIn: number;
  metadata: MetadataCopy;
  /** Where to start walking for the first element. */
  body: { offset: number; partition: Partition | undefined };
  tail: Tail | undefined;
}

/** One open file: its metadata, and the ways to a place in its essence. */
export class Structure {
  readonly composition: Composition;
  readonly router: Router;
  /** The last four bytes of the key that begins every content package. */
  firstKey: number | undefined;
  /** Undefined until the end of the file has been seen. */
  isComplete: boolean | undefined;
  truncatedAt: number | undefined;
  private surveyed: Promise<Survey> | undefined;
  private mapped: Promise<PartitionMap> | undefined;
  private isWindowTaken = false;

  constructor(
    readonly context: Context,
    readonly outline: Outline,
    /** It holds what has been read of a forward-only source. */
    readonly window: Window,
  ) {
    this.composition = resolvePackages(outline.metadata.preface!, context.reporter);
    this.router = new Router(this.composition.tracks, context.reporter);
  }

  get isRandomAccess(): boolean {
    return isRandomAccess(this.context);
  }

  get isAtom(): boolean {
    return patternName(this.outline.metadata.partition.pack.pattern) === 'OP-Atom';
  }

  /** A window for one pass over the essence. Undefined where a forward-only source has had its pass. */
  takeWindow(): Window | undefined {
    const { source, pacer } = this.context;
    if (source.seekable) return new Window(source, pacer);
    if (this.isWindowTaken) return undefined;
    this.isWindowTaken = true;
    this.window.pin = Infinity;
    return this.window;
  }

  survey(): Promise<Survey> {
    const { reporter } = this.context;
    return (this.surveyed ??= surveyFile(this.takeWindow()!, reporter, this.outline.runIn, this.router));
  }

  partitions(): Promise<PartitionMap> {
    const build = async (): Promise<PartitionMap> => {
      const { tail, runIn } = this.outline;
      const window = this.takeWindow()!;
      const { reporter } = this.context;
      const rows = tail?.rows ?? (tail && (await followChain(window, reporter, tail.footer, runIn)));
      return new PartitionMap(rows ?? (await this.survey()).rows, window, reporter);
    };
    return (this.mapped ??= build());
  }

  /** A reader of the index of a track's container. It may turn out to have no entries. */
  async indexOf(track: EssenceTrack): Promise<IndexTable | undefined> {
    return this.isRandomAccess ? new IndexTable(await this.partitions(), track, track.stored) : undefined;
  }

  /** Notes how the file ends. `at` is where its last whole packet does. */
  noteEnd(hasFooter: boolean, cutAt: number | undefined, at: number): void {
    if (this.isComplete !== undefined) return;
    this.isComplete = hasFooter && cutAt === undefined;
    if (this.isComplete) return;
    this.truncatedAt = cutAt ?? at;
    const how =
      cutAt === undefined ? 'the file ends here with no footer' : 'the file is cut off in the packet that starts here';
    const advice = this.context.isSalvaged ? '' : '; what comes before is read, and mxfkit repair can finish it';
    this.context.reporter.warn('truncated', how + advice, this.truncatedAt);
  }
}

export function isRandomAccess({ source, isFollowed }: Context): boolean {
  return source.seekable && source.size !== undefined && !isFollowed;
}

/** The length of the run-in (ST 377-1 6.5). */
export async function findRunIn(window: Window, reporter: Reporter): Promise<number> {
  let head = await window.load(0, MAX_HEADER_SIZE);
  if (findHeaderPartition(head) < 0) head = await window.load(0, MAX_RUN_IN + MAX_HEADER_SIZE);
  const runIn = findHeaderPartition(head);
  if (runIn >= 0) return runIn;
  if (head.length === 0) throw reporter.error('empty-input', 'it is empty', 'Check how it was made or copied', 0);
  const [what] = foreignFormat(head) ?? [];
  const reason = what ? `it is ${what}, not MXF` : 'it is not an MXF file: no header partition begins it';
  const remedy = what ? 'Give an MXF file' : 'Give an MXF file; if this one has lost its start, try mxfkit repair';
  throw reporter.error('not-mxf', reason, remedy, 0);
}

/** Reads a file's header and, with random access, its end. `keepsStart` lets even a forward-only file be walked whole. */
export async function readStructure(
  context: Context,
  { keepsStart, findsEnd }: { keepsStart: boolean; findsEnd: boolean },
): Promise<Structure> {
  const { source, pacer, reporter } = context;
  const window = new Window(source, pacer);
  if (keepsStart && !source.seekable) window.pin = 0;
  const runIn = await findRunIn(window, reporter);
  const header = await readPartition(window, reporter, runIn);
  const first = header && (await readMetadata(window, reporter, header));
  let metadata = first;
  let tail: Tail | undefined;
  if (header && isRandomAccess(context)) {
    tail = await readTail(window, reporter, runIn, header.pack.footerPartition);
    const isSettled = first!.isUsable && header.pack.isClosed;
    let later = tail?.footer.pack.headerByteCount ? tail.footer : undefined;
    if (!later && !isSettled && !tail) later = (await surveyFile(window, reporter, runIn)).lastWithMetadata;
    if (later && later.offset !== runIn) metadata = betterCopy(metadata, await readMetadata(window, reporter, later));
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
  const structure = new Structure(
    context,
    { runIn, metadata, body: { offset: first!.end, partition: header }, tail },
    window,
  );
  if (structure.isRandomAccess && findsEnd) await findEnd(structure);
  return structure;
}

async function findEnd(structure: Structure): Promise<void> {
  const { context, outline, window } = structure;
  const { source, reporter } = context;
  if (outline.tail?.rows) return structure.noteEnd(true, undefined, source.size!);
  if (outline.tail) {
    const walker = new Walker(window, reporter, { interestIn: () => 'skip', take() {} }, outline.tail.footer.offset);
    const { cutAt, offset, partition } = await walker.run();
    const { packEnd, pack } = partition!;
    const isShort = source.size! < packEnd + pack.headerByteCount + pack.indexByteCount;
    return structure.noteEnd(true, cutAt ?? (isShort ? offset : undefined), offset);
  }
  const { footer, cutAt, damageAt } = await structure.survey();
  structure.noteEnd(footer !== undefined, cutAt ?? (footer ? undefined : damageAt), source.size!);
}
