import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, totalLength, viewOf, wordAt } from '../../../core/bytes.js';
import {
  encodeBox,
  encodeBoxHeader,
  encodeFullBox,
  encodeTimes,
  timeFieldSize,
  type Box,
  type EncodedBox,
} from './box.js';

// Movie fragments, ISO/IEC 14496-12 8.8.

// The flags of `tfhd`.
const HAS_BASE_OFFSET = 0x1;
const HAS_ENTRY_INDEX = 0x2;
const HAS_DEFAULT_DURATION = 0x8;
const HAS_DEFAULT_SIZE = 0x10;
const HAS_DEFAULT_FLAGS = 0x20;
const BASE_IS_MOOF = 0x20000;

// The flags of `trun`.
const HAS_DATA_OFFSET = 0x1;
const HAS_FIRST_FLAGS = 0x4;
const HAS_DURATIONS = 0x100;
const HAS_SIZES = 0x200;
const HAS_FLAGS = 0x400;
const HAS_COMPOSITION_OFFSETS = 0x800;
/** The columns that a run's table may have, in their order. */
const COLUMNS = [HAS_DURATIONS, HAS_SIZES, HAS_FLAGS, HAS_COMPOSITION_OFFSETS];

/** sample_is_non_sync_sample, among a sample's flags. */
const IS_NOT_SYNC = 0x10000;
/** The bit of those flags from which they have the byte of the `sdtp` box. */
const DEPENDENCY_SHIFT = 20;

/** What holds for each sample that does not say otherwise. */
export interface SampleDefaults {
  /** It counts from 1. */
  entryIndex: number;
  duration: number;
  size: number;
  flags: number;
}

const NO_DEFAULTS: SampleDefaults = { entryIndex: 1, duration: 0, size: 0, flags: 0 };

/** The track fragment box, `traf`. */
export interface TrackFragment {
  readonly trackId: number;
  /** Of its first sample. Where no `tfdt` gives it, the samples follow on from those before. */
  readonly decodeTime: number | undefined;
  readonly runs: readonly TrackRun[];
}

/** The track run box, `trun`: samples that lie one after another. Its table stays in the bytes of the box. */
export class TrackRun {
  readonly sampleCount: number;
  /** Where its first sample lies in the file, and where its last one ends. */
  readonly offset: number;
  readonly end: number;
  private readonly firstFlags: number | undefined;
  private readonly table: Uint8Array;
  private readonly columns: readonly number[];

  /** `base` is what its data offset counts from. Without one, it starts at `previousEnd`. */
  constructor(
    trun: Box,
    readonly defaults: SampleDefaults,
    base: number,
    previousEnd: number,
  ) {
    const fields = trun.fields();
    const { flags } = fields.versionAndFlags();
    this.sampleCount = fields.unsigned(4);
    this.offset = flags & HAS_DATA_OFFSET ? base + fields.signed(4) : previousEnd;
    if (this.offset < 0) throw trun.damaged('puts its samples before the start of the file');
    this.firstFlags = flags & HAS_FIRST_FLAGS ? fields.unsigned(4) : undefined;
    this.columns = COLUMNS.filter((column) => flags & column);
    this.table = fields.table(this.sampleCount, 4 * this.columns.length);
    this.end = this.offset + this.totalSize();
  }

  /** It has no table, so all its samples have one size and one duration. */
  get isUniform(): boolean {
    return this.columns.length === 0;
  }

  duration(index: number): number {
    return this.cell(index, HAS_DURATIONS) ?? this.defaults.duration;
  }

  size(index: number): number {
    return this.cell(index, HAS_SIZES) ?? this.defaults.size;
  }

  isSync(index: number): boolean {
    const ownFlags = index === 0 ? this.firstFlags : undefined;
    return ((ownFlags ?? this.cell(index, HAS_FLAGS) ?? this.defaults.flags) & IS_NOT_SYNC) === 0;
  }

  /** Writers put negative offsets into version 0 of the box too. */
  compositionOffset(index: number): number {
    return (this.cell(index, HAS_COMPOSITION_OFFSETS) ?? 0) | 0;
  }

  private cell(index: number, column: number): number | undefined {
    const place = this.columns.indexOf(column);
    return place < 0 ? undefined : wordAt(this.table, 4 * (index * this.columns.length + place));
  }

  private totalSize(): number {
    if (this.isUniform) return this.sampleCount * this.defaults.size;
    let total = 0;
    for (let index = 0; index < this.sampleCount; index++) total += this.size(index);
    return total;
  }
}

/** The `trex` boxes of the movie extends box, by track ID. */
export function decodeTrackDefaults(mvex: Box): Map<number, SampleDefaults> {
  const defaults = new Map<number, SampleDefaults>();
  for (const trex of mvex.children().filter(({ type }) => type === 'trex')) {
    const fields = trex.fields();
    fields.versionAndFlags();
    const [trackId, entryIndex, duration, size, flags] = Array.from({ length: 5 }, () => fields.unsigned(4));
    defaults.set(trackId, { entryIndex, duration, size, flags });
  }
  return defaults;
}

/** `start` is where the header of the movie fragment box lies in the file. */
export function decodeFragment(
  moof: Box,
  start: number,
  trackDefaults: ReadonlyMap<number, SampleDefaults>,
): TrackFragment[] {
  const fragments: TrackFragment[] = [];
  let dataEnd = start;
  for (const traf of moof.children().filter(({ type }) => type === 'traf')) {
    const header = traf.requiredChild('tfhd').fields();
    const { flags } = header.versionAndFlags();
    const trackId = header.unsigned(4);
    const impliedBase = flags & BASE_IS_MOOF ? start : dataEnd;
    const base = flags & HAS_BASE_OFFSET ? header.unsigned(8) : impliedBase;
    const inherited = trackDefaults.get(trackId) ?? NO_DEFAULTS;
    const defaults = { ...inherited };
    if (flags & HAS_ENTRY_INDEX) defaults.entryIndex = header.unsigned(4);
    if (flags & HAS_DEFAULT_DURATION) defaults.duration = header.unsigned(4);
    if (flags & HAS_DEFAULT_SIZE) defaults.size = header.unsigned(4);
    if (flags & HAS_DEFAULT_FLAGS) defaults.flags = header.unsigned(4);

    const runs: TrackRun[] = [];
    dataEnd = base;
    for (const trun of traf.children().filter(({ type }) => type === 'trun')) {
      const run = new TrackRun(trun, defaults, base, dataEnd);
      runs.push(run);
      dataEnd = run.end;
    }
    fragments.push({ trackId, decodeTime: decodeTimeOf(traf.child('tfdt')), runs });
  }
  return fragments;
}

function decodeTimeOf(tfdt: Box | undefined): number | undefined {
  if (!tfdt) return undefined;
  const fields = tfdt.fields();
  const { version } = fields.versionAndFlags();
  // FFmpeg writes a time before zero as a negative number.
  return version === 1 ? fields.signed(timeFieldSize(version)) : fields.unsigned(timeFieldSize(version));
}

/** The movie extends box. Each fragment states its own defaults. `duration` is 0 where it is not known. */
export function encodeMovieExtends(trackIds: readonly number[], duration: number): EncodedBox {
  const header = duration > 0 ? encodeFullBox('mehd', { version: 1 }, encodeTimes(1, duration)) : undefined;
  const defaults = trackIds.map((id) => encodeFullBox('trex', {}, new ByteWriter().u32(id).u32(1).zeros(12)));
  return encodeBox('mvex', header, defaults);
}

/** One sample of a fragment that is written. */
export interface RunSample {
  readonly duration: number;
  readonly size: number;
  readonly compositionOffset: number;
  readonly isSync: boolean;
  /** Its byte in the `sdtp` box. */
  readonly dependency: number;
}

/** The samples of one track in a fragment. */
export interface RunDescription {
  readonly trackId: number;
  readonly decodeTime: number;
  readonly samples: readonly RunSample[];
}

/** The movie fragment box, and the header of the media data box in which the runs follow one another. */
export function encodeFragmentHead(sequenceNumber: number, runs: readonly RunDescription[]): Uint8Array {
  const sizes = runs.map(({ samples }) => sumOf(samples.map(({ size }) => size)));
  const mediaHeader = encodeBoxHeader('mdat', sumOf(sizes));
  const header = encodeFullBox('mfhd', {}, new ByteWriter().u32(sequenceNumber));
  // The offsets count from the start of the box, so they are filled in once its size is known.
  const dataOffsets = runs.map(() => new Uint8Array(4));
  const moof = encodeBox(
    'moof',
    header,
    runs.map((run, index) => encodeTrackFragment(run, dataOffsets[index])),
  );
  let offset = totalLength(moof) + mediaHeader.length;
  for (const [index, field] of dataOffsets.entries()) {
    viewOf(field).setUint32(0, offset);
    offset += sizes[index];
  }
  return concat([...moof, mediaHeader]);
}

/** What all the samples share is a default in the header, and the rest has a column in the run. */
function encodeTrackFragment({ trackId, decodeTime, samples }: RunDescription, dataOffset: Uint8Array): EncodedBox {
  const rows = samples.map(({ duration, size, isSync, dependency, compositionOffset }) => {
    return [duration, size, (dependency << DEPENDENCY_SHIFT) | (isSync ? 0 : IS_NOT_SYNC), compositionOffset];
  });
  const [duration, size, flags] = rows[0];
  const defaults = [duration, size, flags, 0];
  const columns = [...COLUMNS.keys()].filter((column) => rows.some((row) => row[column] !== defaults[column]));
  const table = new ByteWriter();
  for (const row of rows) for (const column of columns) table.u32(row[column]);

  const headerFlags = BASE_IS_MOOF | HAS_DEFAULT_DURATION | HAS_DEFAULT_SIZE | HAS_DEFAULT_FLAGS;
  const runFlags = HAS_DATA_OFFSET | sumOf(columns.map((column) => COLUMNS[column]));
  const version = samples.some(({ compositionOffset }) => compositionOffset < 0) ? 1 : 0;
  return encodeBox(
    'traf',
    encodeFullBox('tfhd', { flags: headerFlags }, new ByteWriter().u32(trackId).u32(duration).u32(size).u32(flags)),
    encodeFullBox('tfdt', { version: 1 }, encodeTimes(1, decodeTime)),
    encodeFullBox('trun', { version, flags: runFlags }, new ByteWriter().u32(samples.length), dataOffset, table),
  );
}

function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}
