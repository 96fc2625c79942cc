import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, NO_BYTES } from '../../../core/bytes.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import { encodeKlv, FILL_KEY, fillToGrid, SHORT_HEADER_SIZE } from '../klv/klv.js';
import { encodePartitionPack, encodeRandomIndexPack, type PartitionPack } from '../klv/partition.js';
import { encodeMetadata } from '../metadata/encoder.js';
import type { MetadataSet } from '../metadata/model.js';
import type { GenericPartition } from '../metadata/source.js';
import type { IdGenerator } from './id-generator.js';
import type { Layout } from './layout.js';

/** Each copy of the header metadata is followed by this much fill, so that `edit()` can add to it in place. */
export const ROOM_FOR_EDITS = 2 ** 13;

type PartitionState = Pick<PartitionPack, 'kind' | 'isClosed' | 'isComplete'>;

const OPEN_BODY: PartitionState = { kind: 'body', isClosed: false, isComplete: true };

/** Writes a file's partitions around its essence (ST 377-1 6), and its random index pack. */
export class Partitions {
  private readonly randomIndex = new ByteWriter();
  private readonly toClose: PartitionPack[] = [];
  /** The index segments of the body with their fill, where the footer is to repeat them. */
  private readonly bodySegments: Uint8Array[] = [];
  private labels = { pattern: '', containers: [] as string[] };
  private finalMetadata: Uint8Array = NO_BYTES;
  private previousOffset = 0;
  private footerOffset = 0;
  private headerSize = 0;
  private uniformIndexSize = 0;
  /** A byte's place in the file less its place in the essence container, within the present partition. */
  private overhead = 0;

  constructor(
    private readonly output: GatherWriter,
    /** Of the essence container that is being written. */
    private layout: Layout,
    private readonly ids: IdGenerator,
  ) {}

  /** The offset in the essence container of the next byte. */
  get streamOffset(): number {
    return this.output.position - this.overhead;
  }

  /** The header is open until the file is finished, and reserves bytes for what only then is known. */
  writeHeader(preface: MetadataSet, reservedSize: number, index: Uint8Array = NO_BYTES): void {
    const metadata = this.encode(preface);
    const room = Math.max(reservedSize + ROOM_FOR_EDITS, this.layout.headerPadding);
    this.headerSize = this.sizeWithFill(metadata.length + room);
    this.write({ kind: 'header', isClosed: false, isComplete: false }, padded(metadata, this.headerSize), index);
  }

  /** Starts a partition of essence, after the index of the one before. */
  writeBody(index: Uint8Array): void {
    const pack = this.write(OPEN_BODY, NO_BYTES, index);
    if (this.layout.hasUniformPartitions) this.toClose.push(pack);
  }

  /** Ends an essence container with a partition that holds only its index. Further essence belongs to the next. */
  changeContainer(index: Uint8Array, next: Layout): void {
    const { output } = this;
    if (index.length > 0) {
      const segments = this.withFill(index);
      this.writePack(this.pack(OPEN_BODY, output.position, 0, segments.length));
      output.literal(segments);
    }
    this.layout = next;
    this.overhead = output.position;
  }

  /** Copies a partition of a generic stream (ST 410). `flush` writes what is queued, so that the stream is never held. */
  async writeGenericStream(partition: GenericPartition, flush: () => Promise<void>): Promise<void> {
    const { output, streamOffset } = this;
    const { bodySid, bodyOffset } = partition;
    const start = output.position;
    const pack = this.pack({ kind: 'body', isClosed: true, isComplete: true }, start, 0, 0);
    this.writePack({ ...pack, isGenericStream: true, bodySid, bodyOffset });
    for await (const bytes of partition.read()) {
      output.literal(bytes);
      await flush();
    }
    output.fillItem(FILL_KEY, fillToGrid(output.position - start, this.layout.kag));
    this.overhead = output.position - streamOffset;
  }

  writeFooter(preface: MetadataSet, index: Uint8Array): void {
    const metadata = this.encode(preface);
    this.finalMetadata = metadata;
    this.footerOffset = this.output.position;
    const size = this.sizeWithFill(metadata.length + ROOM_FOR_EDITS);
    this.write({ kind: 'footer', isClosed: true, isComplete: true }, padded(metadata, size), index);
    this.output.literal(encodeRandomIndexPack(this.randomIndex.written));
  }

  /** Where the target allows, makes the header say what the footer says. `index` takes the place of the header's own. */
  async closeHeader(index: Uint8Array = NO_BYTES): Promise<void> {
    const { target } = this.output;
    const metadata = this.finalMetadata;
    const fitsWithFill = metadata.length + SHORT_HEADER_SIZE <= this.headerSize;
    if (!target.overwrite || !fitsWithFill) return;
    for (const pack of this.toClose) {
      const closed = { ...pack, isClosed: true, footerPartition: this.footerOffset };
      await target.overwrite(encodePartitionPack(closed), pack.thisPartition);
    }
    const segments = this.withFill(index);
    const pack = this.pack({ kind: 'header', isClosed: true, isComplete: true }, 0, this.headerSize, segments.length);
    if (this.layout.hasEssenceInHeader) pack.bodySid = this.layout.bodySid;
    const packBytes = this.withFill(encodePartitionPack({ ...pack, previousPartition: 0 }));
    await target.overwrite(concat([packBytes, padded(metadata, this.headerSize), segments]), 0);
  }

  private encode(preface: MetadataSet): Uint8Array {
    this.labels = { pattern: preface.OperationalPattern!, containers: preface.EssenceContainers! };
    return encodeMetadata(preface, (index) => this.ids.uuid('set', index));
  }

  private write(state: PartitionState, metadata: Uint8Array, segments: Uint8Array): PartitionPack {
    const { output, streamOffset } = this;
    let indexSize = this.sizeWithFill(segments.length);
    if (this.layout.hasUniformPartitions && indexSize > 0) {
      this.uniformIndexSize ||= indexSize;
      if (segments.length + SHORT_HEADER_SIZE <= this.uniformIndexSize) indexSize = this.uniformIndexSize;
    }
    const index = padded(segments, indexSize);
    const repeated = state.kind === 'footer' ? this.bodySegments : [];
    const repeatedSize = repeated.reduce((sum, { length }) => sum + length, 0);
    const pack = this.pack(state, output.position, metadata.length, repeatedSize + indexSize);
    const kindWithEssence = this.layout.hasEssenceInHeader ? 'header' : 'body';
    if (state.kind === kindWithEssence) {
      pack.bodySid = this.layout.bodySid;
      pack.bodyOffset = streamOffset;
      if (this.layout.repeatsIndexInFooter) this.bodySegments.push(index);
    }
    this.writePack(pack);
    output.literal(concat([metadata, ...repeated, index]));
    this.overhead = output.position - streamOffset;
    return pack;
  }

  private writePack(pack: PartitionPack): void {
    this.randomIndex.u32(pack.bodySid).u64(pack.thisPartition);
    this.previousOffset = pack.thisPartition;
    this.output.literal(this.withFill(encodePartitionPack(pack)));
  }

  private pack(state: PartitionState, offset: number, headerByteCount: number, indexByteCount: number): PartitionPack {
    return {
      ...state,
      ...this.labels,
      kag: this.layout.kag,
      thisPartition: offset,
      previousPartition: this.previousOffset,
      footerPartition: this.footerOffset,
      headerByteCount,
      indexByteCount,
      indexSid: indexByteCount > 0 ? this.layout.indexSid : 0,
      bodyOffset: 0,
      bodySid: 0,
    };
  }

  private sizeWithFill(size: number): number {
    return size + fillToGrid(size, this.layout.kag);
  }

  private withFill(bytes: Uint8Array): Uint8Array {
    return padded(bytes, this.sizeWithFill(bytes.length));
  }
}

function padded(bytes: Uint8Array, size: number): Uint8Array {
  if (size === bytes.length) return bytes;
  return concat([bytes, encodeKlv(FILL_KEY, new Uint8Array(size - bytes.length - SHORT_HEADER_SIZE))]);
}
