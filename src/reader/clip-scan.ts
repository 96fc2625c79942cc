import { elementOffset } from '../mxf/index-segment.js';
import type { Klv } from '../mxf/klv.js';
import { isVideoCodec } from '../mpeg/video/framers.js';
import { MAPPING_BYTES } from '../mapping/mapping.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { MAX_ELEMENT_SIZE } from './limits.js';
import type { EssenceTrack } from './packages.js';
import { delayOf, type Piece, type Scan } from './scan.js';
import type { Structure } from './structure.js';
import { Walker, type Interest, type Partition } from './walker.js';
import type { Window } from './window.js';

const MAX_PIECES = 2 ** 9;

/** One track's clip-wrapped element. */
export interface Clip {
  klv: Klv;
  partition: Partition | undefined;
  /** Its place among its container's elements, and where the first of those has its value. */
  order: number;
  base: number;
}

export async function findClip(structure: Structure, track: EssenceTrack): Promise<Clip | undefined> {
  const { outline, context, router } = structure;
  const before: Klv[] = [];
  let clip: Clip | undefined;
  const interestIn = (klv: Klv): Interest => {
    const owner = router.trackOf(klv, walker.partition);
    if (owner?.bodySid !== track.bodySid) return 'skip';
    if (owner === track)
      clip = { klv, partition: walker.partition, order: before.length, base: (before[0] ?? klv).valueOffset };
    return clip || before.push(klv) > structure.composition.tracks.length ? 'stop' : 'skip';
  };
  const { offset, partition } = outline.body;
  const walker: Walker = new Walker(
    structure.takeWindow()!,
    context.reporter,
    { interestIn, take() {} },
    offset,
    partition,
  );
  await walker.run();
  return clip;
}

/** Cuts a clip into edit units by its index (ST 379-2 8.4.4, ST 381-2 A.3). */
export class ClipScan implements Scan {
  isDone = false;
  readonly cutTrack = undefined;
  offset: number;
  private readonly window: Window;
  /** What the index calls the clip's first byte. Some count the key and length. */
  private zero = 0;

  constructor(
    private readonly structure: Structure,
    private readonly track: EssenceTrack,
    private readonly clip: Clip,
    private readonly index: IndexTable,
    private position: number,
  ) {
    this.window = structure.takeWindow()!;
    this.offset = clip.klv.valueOffset;
  }

  /** Whether the index fits the clip, as far as its first entries and the one to start from show. */
  async isSound(): Promise<boolean> {
    const { index, track, clip } = this;
    const first = await index.entry(0);
    if (!first || !(await index.hasRate(track.editRate, 0)) || first.deltas.length < clip.order) return false;
    this.zero = this.offsetOf(first) - clip.klv.valueOffset;
    const hasStartCodes = isVideoCodec(track.codec) && track.mapping !== MAPPING_BYTES.nal;
    for (const position of [1, this.position]) {
      const entry = await index.entry(position);
      if (!entry && position === this.position) return false;
      const offset = entry ? this.offsetOf(entry) : clip.klv.end;
      if (offset < clip.klv.valueOffset || offset > clip.klv.end) return false;
      const head = hasStartCodes && offset < clip.klv.end ? await this.window.load(offset, 2) : [];
      if (head[0] || head[1]) return false;
    }
    return true;
  }

  async advance(): Promise<Piece[]> {
    const { index, clip, window, track } = this;
    const pieces: Piece[] = [];
    for (let entry = await index.entry(this.position); entry; this.position++) {
      const next = index.cached(this.position + 1) ?? (await index.entry(this.position + 1));
      const offset = this.offsetOf(entry);
      const end = next ? Math.min(this.offsetOf(next), clip.klv.end) : clip.klv.end;
      const isPastEnd = offset >= clip.klv.end && (entry.isConstant || this.position >= (track.stored ?? 0));
      if (isPastEnd || end > window.source.size!) break;
      if (offset < clip.klv.valueOffset || end < offset || end - offset > MAX_ELEMENT_SIZE) throw this.misfit(entry);
      if (pieces.length === MAX_PIECES || (window.available(offset) < end - offset && pieces.length > 0)) return pieces;
      const bytes = pieces.length > 0 ? window.view(offset, end - offset) : await window.load(offset, end - offset);
      const delay = delayOf(entry, (_, order) => order === clip.order);
      const { position } = this;
      pieces.push({
        track,
        bytes,
        offset,
        streamOffset: 0,
        isStart: true,
        isEditUnit: true,
        position,
        delay,
        flags: [entry.flags],
      });
      this.offset = end;
      entry = next;
    }
    this.isDone = true;
    return pieces;
  }

  private offsetOf(entry: IndexedUnit): number {
    const delta = entry.deltas[this.clip.order];
    return this.clip.base + entry.streamOffset + (delta ? elementOffset(entry, delta) : 0) - this.zero;
  }

  private misfit({ segmentOffset }: IndexedUnit): Error {
    const reason = `the index entry of edit unit ${this.position} does not fit the clip`;
    return this.structure.context.reporter.error(
      'damaged-input',
      reason,
      'mxfkit repair makes a new index',
      segmentOffset,
    );
  }
}
