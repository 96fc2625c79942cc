import { ByteWriter } from '../../../core/byte-writer.js';
import { viewOf, wordAt } from '../../../core/bytes.js';
import {
  encodeFullBox,
  encodeTimes,
  MAX_UINT32,
  versionForTimes,
  type BoxPart,
  type EncodedBox,
} from '../boxes/box.js';
import { encodeRollGroup, encodeTable } from '../boxes/sample-table.js';
import type { OutputSample, OutputTrack } from './output-track.js';

// The sizes of a row in `stts` and `ctts`, in `stss` and `stps`, in `stsc`, and in `stco`.
const RUN_SIZE = 8;
const SAMPLE_NUMBER_SIZE = 4;
const CHUNK_LAYOUT_SIZE = 12;
const CHUNK_OFFSET_SIZE = 4;

/** Some readers take a chunk at once, so a track that has the file to itself still starts one after so many bytes. */
const MAX_CHUNK_SIZE = 2 ** 24;

/** Values that repeat, packed as the rows of `stts` and `ctts` are: a count, and the value. */
class RunList {
  private readonly rows = new ByteWriter();
  private count = 0;
  private value = 0;

  get length(): number {
    return this.rows.length / RUN_SIZE + (this.count > 0 ? 1 : 0);
  }

  add(value: number, count = 1): void {
    if (this.count > 0 && (value !== this.value || this.count + count > MAX_UINT32)) {
      this.rows.u32(this.count).u32(this.value);
      this.count = 0;
    }
    this.value = value;
    this.count += count;
  }

  /** The table box, with `shift` taken off every value. The rows are changed in place, so call it once. */
  encode(type: string, shift = 0): EncodedBox {
    const { length } = this;
    const rows = this.rows.u32(this.count).u32(this.value).written;
    const view = viewOf(rows);
    for (let at = RUN_SIZE / 2; at < rows.length; at += RUN_SIZE) view.setInt32(at, view.getInt32(at) - shift);
    return encodeTable(type, length, rows);
  }
}

/** Samples of one entry that lie one after another. */
interface Chunk {
  readonly entryIndex: number;
  readonly start: number;
  sampleCount: number;
  end: number;
}

/** Builds the sample table of one track, packed as it will be written. */
export class TableBuilder {
  sampleCount = 0;
  /** The earliest time on the timeline at which a sample is presented. */
  firstPresentationTime = Infinity;
  private firstDecodeTime = 0;
  private presentationEnd = -Infinity;
  private leastOffset = Infinity;
  private greatestOffset = -Infinity;
  /** The last sample added. Its duration is not in the table until the next sample's time is known. */
  private latest: OutputSample | undefined;
  private readonly durations = new RunList();
  private readonly compositionOffsets = new RunList();
  private firstSize = 0;
  /** Undefined for as long as all the samples have one size. */
  private sizes: ByteWriter | undefined;
  /** Undefined for as long as all the samples are sync samples. */
  private syncSamples: ByteWriter | undefined;
  private readonly partialSyncSamples = new ByteWriter();
  private readonly dependencies = new ByteWriter();
  private chunk: Chunk | undefined;
  private chunkCount = 0;
  private latestLayout: Chunk | undefined;
  private readonly chunkLayouts = new ByteWriter();
  private readonly chunkOffsets = new ByteWriter();
  /** The offsets of the chunks from 4 GiB on, in 64 bits. */
  private readonly wideChunkOffsets = new ByteWriter();

  constructor(private readonly track: OutputTrack) {}

  /** How long the samples last, as they are stored. */
  get duration(): number {
    return this.latest ? this.latest.decodeTime + this.latest.duration - this.firstDecodeTime : 0;
  }

  /** The time on the timeline that is time 0 of the media. The composition offsets are written from zero up. */
  get mediaOrigin(): number {
    return this.firstDecodeTime + this.leastOffset;
  }

  /** Adds samples that lie one after another from `offset` on. */
  add(samples: readonly OutputSample[], offset: number): void {
    let position = offset;
    for (const sample of samples) {
      const count = sample.pcmSamples ?? 1;
      this.addTimes(sample);
      this.addSize(sample.size / count);
      if (this.track.handler === 'vide') this.addDependency(sample);
      this.addToChunk(sample, position, count);
      this.sampleCount += count;
      position += sample.size;
    }
  }

  /** The boxes, once every sample has been added. */
  encode(): BoxPart {
    const { syncSamples, partialSyncSamples, sampleCount, latest } = this;
    const isReordered = this.greatestOffset > this.leastOffset;
    this.addDuration(latest!, latest!.duration);
    this.closeChunk();
    return [
      this.durations.encode('stts'),
      isReordered ? [this.compositionOffsets.encode('ctts', this.leastOffset), this.encodeShifts()] : undefined,
      syncSamples && encodeSampleNumbers('stss', syncSamples),
      partialSyncSamples.length > 0 ? encodeSampleNumbers('stps', partialSyncSamples) : undefined,
      syncSamples && encodeFullBox('sdtp', {}, this.dependencies),
      encodeTable('stsc', this.chunkLayouts.length / CHUNK_LAYOUT_SIZE, this.chunkLayouts),
      this.encodeSizes(),
      this.encodeChunkOffsets(),
      this.track.hasRollGroup ? encodeRollGroup(sampleCount) : undefined,
    ];
  }

  private addTimes(sample: OutputSample): void {
    const { decodeTime, compositionOffset, duration } = sample;
    if (this.latest) this.addDuration(this.latest, decodeTime - this.latest.decodeTime);
    else this.firstDecodeTime = decodeTime;
    this.latest = sample;
    this.compositionOffsets.add(compositionOffset);
    this.leastOffset = Math.min(this.leastOffset, compositionOffset);
    this.greatestOffset = Math.max(this.greatestOffset, compositionOffset);
    this.firstPresentationTime = Math.min(this.firstPresentationTime, decodeTime + compositionOffset);
    this.presentationEnd = Math.max(this.presentationEnd, decodeTime + compositionOffset + duration);
  }

  private addDuration({ pcmSamples }: OutputSample, duration: number): void {
    if (pcmSamples) this.durations.add(1, pcmSamples);
    else this.durations.add(duration);
  }

  private addSize(size: number): void {
    if (this.sampleCount === 0) this.firstSize = size;
    if (!this.sizes && size !== this.firstSize) {
      this.sizes = new ByteWriter();
      for (let sample = 0; sample < this.sampleCount; sample++) this.sizes.u32(this.firstSize);
    }
    this.sizes?.u32(size);
  }

  private addDependency({ sync, dependency }: OutputSample): void {
    const number = this.sampleCount + 1;
    if (!this.syncSamples && sync !== 'full') {
      this.syncSamples = new ByteWriter();
      for (let earlier = 1; earlier < number; earlier++) this.syncSamples.u32(earlier);
    }
    if (sync === 'full') this.syncSamples?.u32(number);
    if (sync === 'partial') this.partialSyncSamples.u32(number);
    this.dependencies.u8(dependency);
  }

  private addToChunk({ size, entryIndex }: OutputSample, position: number, count: number): void {
    const { chunk } = this;
    const continuesChunk = chunk?.end === position && chunk.entryIndex === entryIndex;
    if (continuesChunk && position - chunk.start < MAX_CHUNK_SIZE) {
      chunk.sampleCount += count;
      chunk.end += size;
      return;
    }
    this.closeChunk();
    this.chunk = { entryIndex, sampleCount: count, start: position, end: position + size };
    this.chunkCount++;
    if (position > MAX_UINT32) this.wideChunkOffsets.u64(position);
    else this.chunkOffsets.u32(position);
  }

  private closeChunk(): void {
    const { chunk, latestLayout } = this;
    if (!chunk) return;
    const isAsBefore = chunk.sampleCount === latestLayout?.sampleCount && chunk.entryIndex === latestLayout.entryIndex;
    if (!isAsBefore) this.chunkLayouts.u32(this.chunkCount).u32(chunk.sampleCount).u32(chunk.entryIndex);
    this.latestLayout = chunk;
  }

  /** Where all the samples have one size, the box states that and has no table. */
  private encodeSizes(): EncodedBox {
    const commonSize = this.sizes ? 0 : this.firstSize;
    return encodeFullBox('stsz', {}, new ByteWriter().u32(commonSize).u32(this.sampleCount), this.sizes);
  }

  private encodeChunkOffsets(): EncodedBox {
    const { chunkOffsets, wideChunkOffsets, chunkCount } = this;
    if (wideChunkOffsets.length === 0) return encodeTable('stco', chunkCount, chunkOffsets);
    const narrow = chunkOffsets.written;
    const widened = new ByteWriter();
    for (let at = 0; at < narrow.length; at += CHUNK_OFFSET_SIZE) widened.u64(wordAt(narrow, at));
    return encodeTable('co64', chunkCount, [widened, wideChunkOffsets]);
  }

  /** The composition to decode box, `cslg`. No sample is presented before it is decoded, so its shift is zero. */
  private encodeShifts(): EncodedBox {
    const start = this.firstPresentationTime - this.mediaOrigin;
    const end = this.presentationEnd - this.mediaOrigin;
    const version = versionForTimes(end);
    const greatestOffset = this.greatestOffset - this.leastOffset;
    // The shift and the least offset come first.
    return encodeFullBox('cslg', { version }, encodeTimes(version, 0, 0, greatestOffset, start, end));
  }
}

function encodeSampleNumbers(type: string, numbers: ByteWriter): EncodedBox {
  return encodeTable(type, numbers.length / SAMPLE_NUMBER_SIZE, numbers);
}
