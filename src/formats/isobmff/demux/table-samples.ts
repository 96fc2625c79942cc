import type { Box } from '../boxes/box.js';
import { decodeSampleTable, type SampleTable, type WordTable } from '../boxes/sample-table.js';
import type { SoundPacking } from '../boxes/sound-entry.js';
import { cloneOf, entryIndexOf, MAX_RUN_SIZE, type Sample, type SampleIterator } from './samples.js';

/** A place in a table whose rows each give a value to a count of samples. Its last row also serves any samples beyond. */
class RunCursor {
  value = 0;
  /** How many more samples have `value`. */
  samplesLeft = 0;
  private nextRow = 0;

  constructor(private readonly table: WordTable | undefined) {
    this.pass(0);
  }

  pass(count: number): void {
    const { table } = this;
    this.samplesLeft -= count;
    while (this.samplesLeft <= 0) {
      if (!table || this.nextRow === table.length) {
        this.samplesLeft = Infinity;
        return;
      }
      this.samplesLeft += table.word(this.nextRow);
      // Writers put negative numbers into both tables, whatever the version of the box.
      this.value = table.word(this.nextRow, 1) | 0;
      this.nextRow++;
    }
  }
}

/** The samples that a movie box lists. It reads the tables where they lie, and builds nothing from them. */
export class TableSamples implements SampleIterator {
  decodeTime = 0;
  private readonly table: SampleTable;
  private index = 0;
  private durations: RunCursor;
  private compositionOffsets: RunCursor;
  private syncRow = 0;
  private partialSyncRow = 0;
  private layoutRow = 0;
  private nextChunk = 0;
  private samplesLeftInChunk = 0;
  private entryIndex = 0;
  private offset = 0;

  /** `packings` has a place for each sample entry of a sound track. */
  constructor(
    private readonly stbl: Box,
    private readonly entryCount: number,
    private readonly packings: readonly (SoundPacking | undefined)[],
  ) {
    this.table = decodeSampleTable(stbl);
    const { sampleCount, durations, compositionOffsets, chunkLayouts } = this.table;
    if (sampleCount > 0 && (durations.length === 0 || chunkLayouts.length === 0)) {
      throw stbl.damaged('has samples, and no times or no chunks for them');
    }
    this.durations = new RunCursor(durations);
    this.compositionOffsets = new RunCursor(compositionOffsets);
  }

  next(): Sample | undefined {
    const { table, index, offset, decodeTime } = this;
    if (index >= table.sampleCount) return undefined;
    if (this.samplesLeftInChunk === 0) return this.enterChunk() ? this.next() : undefined;

    const { entryIndex } = this;
    const packing = this.activePacking();
    const count = packing ? this.runLength(packing) : 1;
    const size = packing ? Math.floor(count / packing.samples) * packing.size : table.sampleSize(index);
    const duration = count * this.durations.value;
    const compositionTime = decodeTime + this.compositionOffsets.value;
    const isSync = this.isSync(index + 1);

    this.index += count;
    this.offset += size;
    this.decodeTime += duration;
    this.samplesLeftInChunk -= count;
    this.durations.pass(count);
    this.compositionOffsets.pass(count);
    return { offset, size, decodeTime, compositionTime, duration, isSync, entryIndex };
  }

  clone(): TableSamples {
    const copy = cloneOf(this);
    copy.durations = cloneOf(this.durations);
    copy.compositionOffsets = cloneOf(this.compositionOffsets);
    return copy;
  }

  /** Moves to the next chunk that has samples. Returns false where there is none. */
  private enterChunk(): boolean {
    const { table } = this;
    const { chunkLayouts: layouts } = table;
    while (this.samplesLeftInChunk === 0) {
      if (this.nextChunk === table.chunkCount) {
        const text = `its chunks hold ${this.index} of the ${table.sampleCount} samples that its tables count`;
        this.stbl.reporter.warn('input-truncated', text, this.stbl.offset);
        this.index = table.sampleCount;
        return false;
      }
      this.offset = table.chunkOffset(this.nextChunk);
      this.nextChunk++;
      while (this.layoutRow + 1 < layouts.length && layouts.word(this.layoutRow + 1) <= this.nextChunk) {
        this.layoutRow++;
      }
      this.samplesLeftInChunk = layouts.word(this.layoutRow, 1);
      this.entryIndex = entryIndexOf(layouts.word(this.layoutRow, 2), this.entryCount);
    }
    return true;
  }

  /** Undefined where each sample is to be taken by itself. QuickTime gives a single sample of sound the size 1. */
  private activePacking(): SoundPacking | undefined {
    const { constantSize } = this.table;
    const packing = constantSize > 0 ? this.packings[this.entryIndex] : undefined;
    if (!packing || constantSize === 1) return packing;
    if (packing.samples > 1) return undefined;
    // The one size cannot suit every entry of a track that has several, so the entry's own counts for single samples.
    const holdsSeveral = this.durations.value > 1 && constantSize > packing.size;
    return holdsSeveral ? { samples: 1, size: constantSize } : packing;
  }

  private runLength({ samples, size }: SoundPacking): number {
    const maxCount = Math.max(1, Math.floor(MAX_RUN_SIZE / size)) * samples;
    const ofOneDuration = samples === 1 ? this.durations.samplesLeft : Infinity;
    return Math.min(maxCount, ofOneDuration, this.samplesLeftInChunk, this.table.sampleCount - this.index);
  }

  private isSync(sampleNumber: number): boolean {
    const { syncSamples: full, partialSyncSamples: partial } = this.table;
    if (!full) return true;
    this.syncRow = firstRowFrom(full, this.syncRow, sampleNumber);
    if (full.word(this.syncRow) === sampleNumber) return true;
    if (!partial) return false;
    this.partialSyncRow = firstRowFrom(partial, this.partialSyncRow, sampleNumber);
    return partial.word(this.partialSyncRow) === sampleNumber;
  }
}

/** The first row from `start` on whose sample number is at least `sampleNumber`, or else the last row. */
function firstRowFrom(table: WordTable, start: number, sampleNumber: number): number {
  let row = start;
  while (row + 1 < table.length && table.word(row) < sampleNumber) row++;
  return row;
}
