import type { Heap } from '../../../kernel/heap.js';
import { BlockSlice, SharedBlock } from '../../../kernel/shared-block.js';
import { UNLIMITED_DELAY, type Reader } from '../../../media/stream.js';
import { videoFillSize } from '../../fill-size.js';
import type { MovieSource } from './movie-source.js';
import type { SampleSink } from './sample-sink.js';
import type { Sample } from './samples.js';
import type { TrackCursor } from './track-cursor.js';

/** Reads start small, so that a look at the first pictures reads little else. */
const MIN_SPAN_SIZE = 2 ** 16;
/** What one read brings is parsed while it is still in the processor's cache. */
const MAX_SPAN_SIZE = 2 ** 19;
const MAX_SPAN_SAMPLES = 256;
/** Reading through a gap of this size costs less than another read. */
const MAX_GAP = 2 ** 15;
/** A track that lies further than this before the one that is waited for is not interleaved with it. */
const MAX_INTERLEAVE_DISTANCE = 2 ** 24;
const MAX_SAMPLE_SIZE = 2 ** 27;
/** How much of a forward-only input's tracks may wait for the samples of another. */
const MAX_WAITING_BYTES = 2 ** 28;

/** A block has room for several spans like the one that begins it, up to this size. */
const SPANS_PER_BLOCK = 4;
const MAX_ROOMY_BLOCK_SIZE = 2 ** 23;

/** One track as the reader goes through it. Its `fill` reads on until this track has something, or has ended. */
export class TrackReader implements Reader {
  readonly maxInterleaveDelay = UNLIMITED_DELAY;
  ended = false;
  bytesRead = 0;
  /** The end of the file has cut off one of its samples. */
  isTruncated = false;

  constructor(
    private readonly reader: SampleReader,
    readonly cursor: TrackCursor,
    readonly sink: SampleSink,
    readonly isFinite: boolean,
  ) {}

  fill(): Promise<void> {
    return this.reader.fill(this);
  }
}

/** Samples that lie close together, and are read at once. */
interface Span {
  start: number;
  end: number;
  /** The room that is left in memory before the first sample. */
  headroom: number;
  samples: { track: TrackReader; sample: Sample }[];
}

/**
 * Reads the samples of some tracks in the order of the file, straight into the heap, so that a well interleaved file is
 * read from start to end. A track that has run far ahead of the others is passed over until its consumer catches up.
 */
export class SampleReader {
  private readonly tracks: TrackReader[] = [];
  private bytesRead = 0;
  private block: SharedBlock | undefined;
  private freeAddress = 0;

  constructor(
    private readonly source: MovieSource,
    private readonly heap: Heap,
  ) {}

  add(cursor: TrackCursor, sink: SampleSink): TrackReader {
    const track = new TrackReader(this, cursor, sink, this.source.size < Infinity);
    this.tracks.push(track);
    return track;
  }

  async fill(wanted: TrackReader): Promise<void> {
    // Blocks are freed only here, because what was released before the last flush may still be being written.
    for (const { sink } of this.tracks) sink.returnBlocks();
    this.endFinishedTracks();
    if (wanted.ended) return;
    if (this.source.isSeekable) await this.fillFromFile(wanted);
    else await this.fillFromStream();
  }

  private async fillFromFile(wanted: TrackReader): Promise<void> {
    const end = this.bytesRead + Math.min(this.bytesRead, videoFillSize(this.bytesRead));
    const wantedBytesBefore = wanted.bytesRead;
    let tracks = this.tracks;
    while (!wanted.ended) {
      const isServed = wanted.bytesRead > wantedBytesBefore;
      const isBlocked = (track: TrackReader): boolean => !track.ended && track.sink.isFull;
      if (isServed && (this.bytesRead >= end || tracks.some(isBlocked))) return;
      const nearFrom = wanted.cursor.offset - MAX_INTERLEAVE_DISTANCE;
      tracks = tracks.filter((track) => track === wanted || (!isBlocked(track) && track.cursor.offset >= nearFrom));
      await this.step(tracks);
    }
  }

  /** What a live input has brought is written before the next read, which may wait. */
  private async fillFromStream(): Promise<void> {
    const waitingBytes = this.tracks.reduce((sum, { sink }) => sum + sink.bufferedBytes, 0);
    if (waitingBytes > MAX_WAITING_BYTES) {
      const cause = `its tracks lie more than ${MAX_WAITING_BYTES} bytes apart`;
      throw this.source.needsRandomAccess(cause, this.source.readEnd);
    }
    await this.step(this.tracks);
  }

  /** Reads whatever comes first in the file for these tracks: samples, or a fragment that lists more. */
  private async step(tracks: readonly TrackReader[]): Promise<void> {
    const { cursor } = firstInFile(tracks);
    if (cursor.sample) await this.readSpan(this.planSpan(tracks));
    else await cursor.loadFragment();
    this.endFinishedTracks();
  }

  private planSpan(tracks: readonly TrackReader[]): Span {
    const first = firstInFile(tracks);
    const { offset } = first.cursor;
    const headroom = first.sink.headroomFor?.(first.cursor.sample!) ?? 0;
    const gap = offset - this.source.readEnd;
    // A source may read ahead only while each read follows on from the one before.
    const start = headroom === 0 && gap > 0 && gap <= MAX_GAP ? this.source.readEnd : offset;
    const maxEnd = start + Math.min(MAX_SPAN_SIZE, Math.max(MIN_SPAN_SIZE, this.bytesRead));
    const span: Span = { start, end: start, headroom, samples: [] };
    for (let track = first; span.samples.length < MAX_SPAN_SAMPLES; track = firstInFile(tracks)) {
      const { cursor, sink } = track;
      const { sample } = cursor;
      if (!sample) break;
      const end = sample.offset + sample.size;
      const followsOn = sample.offset >= span.end && sample.offset <= span.end + MAX_GAP;
      const joins = followsOn && end <= maxEnd && !sink.headroomFor?.(sample);
      if (span.samples.length > 0 && !joins) break;
      if (sample.size > MAX_SAMPLE_SIZE) throw this.tooLargeError(sample);
      span.samples.push({ track, sample });
      span.end = end;
      cursor.advance();
      stopIfUnwanted(track);
    }
    return span;
  }

  private async readSpan({ start, end, headroom, samples }: Span): Promise<void> {
    const bytes = this.allocate(headroom + end - start).subslice(headroom);
    const count = await this.source.readSamples(bytes.bytes, start);
    this.bytesRead += end - start;
    for (const [index, { track, sample }] of samples.entries()) {
      if (track.isTruncated) continue;
      const from = sample.offset - start;
      track.bytesRead += sample.size;
      if (from + sample.size <= count) {
        track.sink.push(sample, bytes.subslice(from, from + sample.size), index === 0 ? headroom : 0);
        continue;
      }
      if (from < count) track.sink.pushTruncated?.(sample, bytes.subslice(from, count));
      track.isTruncated = true;
      track.cursor.stop();
    }
  }

  /** No byte that has been lent is ever overwritten, so each span takes fresh memory. */
  private allocate(size: number): BlockSlice {
    let { block } = this;
    if (!block || this.freeAddress + size > block.end) {
      const roomySize = SPANS_PER_BLOCK * Math.max(size, Math.min(this.bytesRead, MAX_SPAN_SIZE));
      block?.retire();
      block = new SharedBlock(this.heap, Math.max(size, Math.min(roomySize, MAX_ROOMY_BLOCK_SIZE)));
      this.block = block;
      this.freeAddress = block.address;
    }
    const slice = new BlockSlice(block, this.freeAddress, size);
    this.freeAddress += size;
    return slice;
  }

  private endFinishedTracks(): void {
    for (const track of this.tracks) {
      stopIfUnwanted(track);
      if (track.ended || !track.cursor.isDone) continue;
      track.ended = true;
      track.sink.end(track.isTruncated || track.cursor.truncatedAt !== undefined);
    }
  }

  private tooLargeError({ offset, size }: Sample): Error {
    const reason = `a sample has ${size} bytes, and no more than ${MAX_SAMPLE_SIZE} are read`;
    return this.source.reporter.error('limit-exceeded', reason, 'Check the file for damage', offset);
  }
}

function firstInFile(tracks: readonly TrackReader[]): TrackReader {
  let [first] = tracks;
  for (const track of tracks) if (track.cursor.offset < first.cursor.offset) first = track;
  return first;
}

function stopIfUnwanted({ cursor, sink }: TrackReader): void {
  if (cursor.sample && sink.endsBefore(cursor.sample)) cursor.stop();
}
