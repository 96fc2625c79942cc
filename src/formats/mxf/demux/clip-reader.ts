import { isVideoCodec } from '../../../codecs/codecs.js';
import { elementOffset } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import type { BufferedReader } from './buffered-reader.js';
import { delayOf, type ElementChunk, type EssenceReader } from './element-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { KlvReader, type Partition, type ReadMode } from './klv-reader.js';
import { MAX_ELEMENT_SIZE } from './limits.js';
import type { EssenceTrack } from './packages.js';

const MAX_PIECES = 2 ** 9;

/** One track's clip-wrapped element. */
export interface ClipElement {
  klv: Klv;
  partition: Partition | undefined;
  /** Its place among its container's elements, and where the first of those has its value. */
  order: number;
  base: number;
}

export async function findClip(fileReader: MxfFileReader, track: EssenceTrack): Promise<ClipElement | undefined> {
  const { layout, context, trackMap } = fileReader;
  const before: Klv[] = [];
  let clip: ClipElement | undefined;
  const readModeOf = (klv: Klv): ReadMode => {
    const owner = trackMap.trackOf(klv, klvReader.partition);
    if (owner?.bodySid !== track.bodySid) return 'skip';
    if (owner === track)
      clip = { klv, partition: klvReader.partition, order: before.length, base: (before[0] ?? klv).valueOffset };
    return clip || before.push(klv) > fileReader.composition.tracks.length ? 'stop' : 'skip';
  };
  const { offset, partition } = layout.body;
  const klvReader: KlvReader = new KlvReader(
    fileReader.takeBufferedReader()!,
    context.reporter,
    { readModeOf, take() {} },
    offset,
    partition,
  );
  await klvReader.run();
  return clip;
}

/** Cuts a clip into edit units by its index (ST 379-2 8.4.4, ST 381-2 A.3). */
export class ClipReader implements EssenceReader {
  isDone = false;
  readonly cutTrack = undefined;
  offset: number;
  private readonly buffered: BufferedReader;
  /** What the index calls the clip's first byte. Some count the key and length. */
  private zero = 0;

  constructor(
    private readonly fileReader: MxfFileReader,
    private readonly track: EssenceTrack,
    private readonly clip: ClipElement,
    private readonly index: IndexTable,
    private position: number,
  ) {
    this.buffered = fileReader.takeBufferedReader()!;
    this.offset = clip.klv.valueOffset;
  }

  /** Whether the index fits the clip, as far as its first entries and the one to start from show. */
  async isValid(): Promise<boolean> {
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
      const head = hasStartCodes && offset < clip.klv.end ? await this.buffered.load(offset, 2) : [];
      if (head[0] || head[1]) return false;
    }
    return true;
  }

  async advance(): Promise<ElementChunk[]> {
    const { index, clip, buffered, track } = this;
    const chunks: ElementChunk[] = [];
    for (let entry = await index.entry(this.position); entry; this.position++) {
      const next = index.cached(this.position + 1) ?? (await index.entry(this.position + 1));
      const offset = this.offsetOf(entry);
      const end = next ? Math.min(this.offsetOf(next), clip.klv.end) : clip.klv.end;
      const isPastEnd = offset >= clip.klv.end && (entry.isConstant || this.position >= (track.stored ?? 0));
      if (isPastEnd || end > buffered.source.size!) break;
      if (offset < clip.klv.valueOffset || end < offset || end - offset > MAX_ELEMENT_SIZE) throw this.misfit(entry);
      if (chunks.length === MAX_PIECES || (buffered.available(offset) < end - offset && chunks.length > 0))
        return chunks;
      const bytes = chunks.length > 0 ? buffered.view(offset, end - offset) : await buffered.load(offset, end - offset);
      const delay = delayOf(entry, (_, order) => order === clip.order);
      const { position } = this;
      chunks.push({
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
    return chunks;
  }

  private offsetOf(entry: IndexedUnit): number {
    const delta = entry.deltas[this.clip.order];
    return this.clip.base + entry.streamOffset + (delta ? elementOffset(entry, delta) : 0) - this.zero;
  }

  private misfit({ segmentOffset }: IndexedUnit): Error {
    const reason = `the index entry of edit unit ${this.position} does not fit the clip`;
    return this.fileReader.context.reporter.error(
      'damaged-input',
      reason,
      'mxfkit repair makes a new index',
      segmentOffset,
    );
  }
}
