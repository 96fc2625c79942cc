import { concat, totalLength } from '../../../core/bytes.js';
import { ratioValue } from '../../../core/rational.js';
import type { TimedProgram } from '../../../media/timed.js';
import { BOX_HEADER_SIZE, encodeBoxHeader, LARGE_BOX_HEADER_SIZE, MAX_UINT32 } from '../boxes/box.js';
import { encodeMovie } from '../boxes/movie.js';
import { fileTypeOf, UNFINISHED_COMMENT, type MovieEnding, type MovieLayout, type MovieOutput } from './layout.js';
import { describeMovie, presentedEndTimeOf, type StoredTrack } from './movie-description.js';
import type { MovieContext, OutputTrack } from './output-track.js';
import { TableBuilder } from './table-builder.js';

/** Sound is gathered into chunks of this length. */
const CHUNK_SECONDS = 0.5;
/** Sound that waits may keep the pictures beside it in memory, so its chunks are shorter where those are large. */
const MAX_BYTES_BESIDE_CHUNK = 2 ** 21;
/** A chunk has an offset of up to 64 bits, and may have a row of its own in `stsc`. */
const TABLE_BYTES_PER_CHUNK = 8 + 12;
/** Room for a track's boxes but for its tables, with parameter sets and a name of any usual size. */
const FIXED_BYTES_PER_TRACK = 2 ** 11;
/** The roll-out of a range is shorter than this. */
const ROLL_OUT_SECONDS = 1;
/** A length that would need more space than this reserved is not believed, and the movie box comes last. */
const MAX_RESERVED_SIZE = 2 ** 27;
const ZEROS_PER_WRITE = 2 ** 20;

/**
 * One movie box with all the tables, and one media data box. Where the length is known, space is reserved for the movie box
 * before the media. Until the file is finished it has no movie box, and its media data box runs to its end.
 */
export class ChunkedLayout implements MovieLayout {
  private readonly tables: Map<OutputTrack, TableBuilder>;
  private readonly chunkFrames: number;
  private reservedStart = 0;
  private reservedSize = 0;
  /** Where the header of the media data box goes if it needs 64 bits. An empty box keeps the place. */
  private mediaHeaderStart = 0;

  constructor(
    public tracks: readonly OutputTrack[],
    private readonly output: MovieOutput,
    private readonly context: MovieContext,
  ) {
    this.chunkFrames = framesPerChunk(context.program);
    this.tables = new Map(tracks.map((track) => [track, new TableBuilder(track)]));
  }

  async begin(): Promise<void> {
    const { writer, outputs } = this.output;
    writer.literal(fileTypeOf(this.context));
    this.reservedStart = writer.position;
    this.reservedSize = this.sizeToReserve();
    if (this.reservedSize > 0) writer.literal(encodeBoxHeader('free', this.reservedSize - BOX_HEADER_SIZE));
    const reservedEnd = this.reservedStart + this.reservedSize;
    while (writer.position < reservedEnd) {
      if (writer.pending >= ZEROS_PER_WRITE) await outputs.flush();
      writer.zeros(Math.min(ZEROS_PER_WRITE, reservedEnd - writer.position));
    }
    this.mediaHeaderStart = writer.position;
    writer.literal(this.mediaHeader(undefined));
  }

  /** Pictures are written as they come, while they are in the processor's cache. */
  beforeFrame(frame: number): void {
    const endsChunk = (frame - this.context.program.firstFrame) % this.chunkFrames === 0;
    for (const track of this.tracks) if (endsChunk || track.handler === 'vide') this.queueRun(track, frame);
  }

  queueAll(nextFrame: number): void {
    for (const track of this.tracks) this.queueRun(track, nextFrame);
  }

  async finish({ presentedEnd, isUnfinished }: MovieEnding): Promise<number> {
    const { writer, outputs } = this.output;
    const { target, position: mediaEnd } = writer;
    const stored = this.tracks.flatMap((track) => this.storedTrackOf(track, presentedEnd) ?? []);
    this.tracks = stored.map(({ track }) => track);
    const moov = encodeMovie(describeMovie(stored, this.context, isUnfinished ? UNFINISHED_COMMENT : undefined));
    const spare = this.reservedSize - totalLength(moov);
    const fitsReserved = spare >= BOX_HEADER_SIZE;
    const writeIntoReserved = async (): Promise<void> => {
      await target.overwrite!(concat([...moov, encodeBoxHeader('free', spare - BOX_HEADER_SIZE)]), this.reservedStart);
    };
    try {
      await outputs.settle();
    } catch (error) {
      // The reserved space is written already, so even a file on a full disk gets its tables, and plays as far as it goes.
      if (fitsReserved && isUnfinished) await writeIntoReserved();
      throw error;
    }
    const mediaSize = mediaEnd - this.mediaHeaderStart - LARGE_BOX_HEADER_SIZE;
    await target.overwrite!(this.mediaHeader(mediaSize), this.mediaHeaderStart);

    if (fitsReserved) {
      await writeIntoReserved();
      return mediaEnd;
    }
    this.reportLateMovieBox();
    await target.write([concat(moov)]);
    return mediaEnd + totalLength(moov);
  }

  private queueRun(track: OutputTrack, nextFrame: number): void {
    const { writer } = this.output;
    const { samples, payload } = track.takeRun(nextFrame);
    this.tables.get(track)!.add(samples, writer.position);
    payload.queue(writer);
  }

  /** How many bytes to reserve for the movie box. Zero where the length is not known. */
  private sizeToReserve(): number {
    const { edit, firstFrame, frameRate, video } = this.context.program;
    const framesPerSecond = ratioValue(frameRate);
    const seconds = (edit.end - firstFrame) / framesPerSecond + ROLL_OUT_SECONDS;
    let size = 0;
    for (const { handler, tableBytesPerSecond } of this.tracks) {
      // The pictures of several tracks take turns, so each is a chunk.
      const chunkFrames = handler === 'vide' && video.length > 1 ? 1 : this.chunkFrames;
      const chunkBytesPerSecond = handler === 'tmcd' ? 0 : (TABLE_BYTES_PER_CHUNK * framesPerSecond) / chunkFrames;
      size += FIXED_BYTES_PER_TRACK + Math.ceil(seconds * (tableBytesPerSecond + chunkBytesPerSecond));
    }
    return size <= MAX_RESERVED_SIZE ? size : 0;
  }

  /** The header of the media data box. An empty box pads the short form, so that the long one can replace it. */
  private mediaHeader(size: number | undefined): Uint8Array {
    const header = encodeBoxHeader('mdat', size);
    if (header.length === LARGE_BOX_HEADER_SIZE) return header;
    return concat([encodeBoxHeader(this.context.isQuickTime ? 'wide' : 'free', 0), header]);
  }

  /** Undefined for a track of which nothing is presented. */
  private storedTrackOf(track: OutputTrack, presentedEnd: number): StoredTrack | undefined {
    const { program, job } = this.context;
    const table = this.tables.get(track)!;
    const start = Math.max(track.ticksAt(program.edit.start), table.firstPresentationTime);
    const end = presentedEndTimeOf(track, presentedEnd);
    if (start >= end) {
      const stream = [...program.video, ...program.dependent].find((each) => each.track === track.source);
      const { reporter } = stream ?? job;
      reporter.warn('stream-not-carried', 'it has nothing in the range, so the file has no track for it');
      return undefined;
    }
    if (table.sampleCount > MAX_UINT32) {
      const reason = `a track has ${table.sampleCount} samples, which is more than its tables can count`;
      throw job.reporter.error(
        'limit-exceeded',
        reason,
        'Write a part of it with `duration`, or all of it with `fragmented`',
      );
    }
    return { track, mediaOrigin: table.mediaOrigin, start, end, mediaDuration: table.duration, tables: table.encode() };
  }

  private reportLateMovieBox(): void {
    const cause =
      this.reservedSize > 0 ? 'it outgrew the room that was kept for it' : 'the length was not known at the start';
    const text = `the movie box ('moov') comes after the media, since ${cause}; a player needs the end of the file first`;
    this.context.job.reporter.inform('movie-box-last', text);
  }
}

/** How many frames of sound make a chunk, going by the size of the pictures that are queued. */
function framesPerChunk({ frameRate, video }: TimedProgram): number {
  const sizes = video.flatMap(({ packets }) => packets.toArray().map(({ packet }) => packet.size));
  const totalSize = sizes.reduce((sum, size) => sum + size, 0);
  const bytesPerFrame = (video.length * totalSize) / Math.max(1, sizes.length);
  const frames = Math.min(CHUNK_SECONDS * ratioValue(frameRate), MAX_BYTES_BESIDE_CHUNK / bytesPerFrame);
  return Math.max(1, Math.round(frames));
}
