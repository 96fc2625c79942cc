import { ByteWriter } from '../../../core/byte-writer.js';
import { NO_BYTES } from '../../../core/bytes.js';
import { MxfError } from '../../../core/errors.js';
import { fillToGrid, KEY_SIZE } from '../klv/klv.js';
import type { EssenceBody } from './body.js';
import type { EditUnit } from './element.js';
import type { Container } from './header-metadata.js';
import { IndexBuilder } from './index-builder.js';
import type { KlvOutput } from './klv-output.js';
import { elementKeys } from './layout.js';
import type { Partitions } from './partitions.js';

const HEADER_SIZE = KEY_SIZE + 8;
/** The length of a clip that is still being written: more than any file holds, so that it reads as cut short. */
const OPEN_LENGTH = 2 ** 52;
const MAX_SLICE_OFFSET = 2 ** 32 - 1;

/**
 * Each track as one element (ST 379-2 8.4.2, ST 381-1 5.2). It takes the whole timeline once for each track, and
 * writes one track each time. `sizes` are the tracks' lengths; one track can do without, on a seekable target.
 */
export class ClipBody implements EssenceBody {
  private readonly keys: string[];
  private readonly index: IndexBuilder;
  /** For each track, where its next bytes lie, from the first value byte (ST 381-2 A.3). */
  private readonly cursors: number[] = [0];
  private track = -1;
  private start = 0;
  private size = 0;
  private count = 0;
  /** The size of every edit unit, for as long as they are alike and each can be decoded alone. */
  private unitSize: number | undefined;

  constructor(
    private readonly output: KlvOutput,
    private readonly partitions: Partitions,
    private readonly container: Container,
    private readonly sizes: number[] | undefined,
  ) {
    const { layout, tracks, ids } = container;
    this.keys = elementKeys(tracks, 'clip');
    const parts = tracks.map(({ isReordered, hasPositions }) => ({
      size: undefined,
      isReordered,
      hasPosition: hasPositions,
    }));
    this.index = new IndexBuilder(parts, layout.editRate, ids);
    for (const size of sizes?.slice(0, -1) ?? [])
      this.cursors.push(this.cursors.at(-1)! + size + this.fillAfter(size) + HEADER_SIZE);
    if (sizes && sizes.length > 1 && this.cursors.at(-1)! + sizes.at(-1)! - sizes[0] > MAX_SLICE_OFFSET)
      throw offsetsTooLarge();
    if (this.cursors.at(-1)! > MAX_SLICE_OFFSET) throw offsetsTooLarge();
  }

  add(unit: EditUnit): void {
    if (unit.position === 0) this.beginTrack();
    if (this.track === 0 && this.container.layout.isIndexed) this.addEntry(unit);
    unit.elements.forEach((element, track) => (track === this.track ? this.output.value(element) : element.release()));
  }

  finish(): Uint8Array {
    this.endTrack();
    const { editRate } = this.container.layout;
    if (!this.unitSize) return this.index.takeSegments();
    return new IndexBuilder([{ size: this.unitSize }], editRate, this.container.ids).constantSegment(
      this.count,
      this.unitSize,
    );
  }

  async patch(): Promise<void> {
    if (this.sizes) return;
    const length = new ByteWriter().u64(this.size);
    length.setByte(0, 0x87);
    await this.output.target.overwrite!(length.written, this.start - 8);
  }

  private beginTrack(): void {
    if (this.track < 0) this.partitions.writeBody(NO_BYTES);
    else this.endTrack();
    this.output.keyAndLength(this.output.storeKey(this.keys[++this.track]), this.sizes?.[this.track] ?? OPEN_LENGTH, 8);
    this.start = this.output.position;
  }

  private endTrack(): void {
    this.size = this.output.position - this.start;
    if (this.sizes && this.size !== this.sizes[this.track]) {
      throw new MxfError('read-failed', 'an input changed while it was being read', 'Wrap it when it is complete');
    }
    this.output.fill(this.fillAfter(this.size));
  }

  private fillAfter(size: number): number {
    return fillToGrid(HEADER_SIZE + size, this.container.layout.kag);
  }

  private addEntry(unit: EditUnit): void {
    const { cursors, container } = this;
    const { elements, isKeyFrame, temporalOffset } = unit;
    const sliceOffsets = cursors.slice(1).map((cursor) => cursor - cursors[0]);
    if (sliceOffsets.some((offset) => offset > MAX_SLICE_OFFSET)) throw offsetsTooLarge();
    const timed = elements.filter((_, track) => container.tracks[track].hasPositions);
    this.index.add(unit, cursors[0], sliceOffsets, timed);
    elements.forEach(({ size }, track) => (cursors[track] += size));

    const isPlain = elements.length === 1 && timed.length === 0 && isKeyFrame && temporalOffset === 0;
    const { size } = elements[0];
    this.unitSize = isPlain && (this.count++ === 0 || size === this.unitSize) ? size : undefined;
    if (container.layout.isConstantSize && !this.unitSize) {
      const reason = `a clip cannot be padded, and edit unit ${unit.position} is not like those before it`;
      throw new MxfError('cannot-wrap', reason, 'Leave out --constant-size, or use frame wrapping');
    }
  }
}

function offsetsTooLarge(): MxfError {
  const reason = 'the tracks of this clip lie more than 4 GiB apart, which the slice offsets of an index cannot say';
  return new MxfError(
    'cannot-wrap',
    reason,
    'Use frame wrapping, or put the sound in files of its own with --external-audio',
  );
}
