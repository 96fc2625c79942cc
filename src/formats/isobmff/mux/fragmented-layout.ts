import { isRandomAccessPoint } from '../../../codecs/picture-order.js';
import { concat } from '../../../core/bytes.js';
import { ratioValue } from '../../../core/rational.js';
import { encodeFragmentHead, type RunDescription } from '../boxes/fragment.js';
import { encodeMovie } from '../boxes/movie.js';
import { RandomAccessIndex } from '../boxes/random-access.js';
import { encodeEmptyTables } from '../boxes/sample-table.js';
import { fileTypeOf, type MovieEnding, type MovieLayout, type MovieOutput } from './layout.js';
import { describeMovie, type StoredTrack } from './movie-description.js';
import type { MovieContext, OutputSample, OutputTrack, TakenSamples } from './output-track.js';
import { PictureTrack } from './picture-track.js';

/** A fragment ends at the first key frame after this long. */
const FRAGMENT_SECONDS = 1;
/** Its samples wait in memory until it ends, so it ends at any picture once it has lasted this long, or is this large. */
const MAX_FRAGMENT_SECONDS = 4;
const MAX_FRAGMENT_SIZE = 2 ** 23;
/** The random access index lists the fragments of the first track, which has the picture if any has. */
const INDEXED_TRACK_ID = 1;

/**
 * A movie box with no samples, and then fragments, as the ISO BMFF byte stream format of Media Source Extensions has them.
 * Nothing needs to be overwritten, and a file that is cut off plays up to its last whole fragment.
 */
export class FragmentedLayout implements MovieLayout {
  private readonly pictures: PictureTrack | undefined;
  private readonly index = new RandomAccessIndex(INDEXED_TRACK_ID);
  /** For each track, the time on the timeline that is time 0 of its media. Empty until the movie box is written. */
  private mediaOrigins: number[] = [];
  private movieBox = { start: 0, size: 0 };
  private fragmentStart: number;
  private fragmentCount = 0;

  constructor(
    readonly tracks: readonly OutputTrack[],
    private readonly output: MovieOutput,
    private readonly context: MovieContext,
  ) {
    this.pictures = tracks.find((track) => track instanceof PictureTrack);
    this.fragmentStart = context.program.firstFrame;
  }

  /** The movie box waits for the first fragment, whose frames give the sample entries. */
  begin(): Promise<void> {
    return Promise.resolve();
  }

  beforeFrame(frame: number): void {
    if (this.endsBefore(frame)) this.queueAll(frame);
  }

  queueAll(nextFrame: number): void {
    const { writer } = this.output;
    const taken = this.tracks.map((track) => track.takeRun(nextFrame));
    if (this.mediaOrigins.length === 0) this.queueMovieBox(taken);
    const runs = taken.flatMap(({ samples }, index) => (samples.length > 0 ? [this.runOf(samples, index)] : []));
    if (runs.length > 0) {
      const [{ trackId, decodeTime, samples }] = runs;
      if (trackId === INDEXED_TRACK_ID && samples[0].isSync) {
        this.index.add(decodeTime + samples[0].compositionOffset, writer.position);
      }
      this.fragmentCount++;
      writer.literal(encodeFragmentHead(this.fragmentCount, runs));
    }
    for (const { payload } of taken) payload.queue(writer);
    this.fragmentStart = nextFrame;
  }

  /** An unfinished file is told by its lack of an index. */
  async finish({ presentedEnd, isUnfinished }: MovieEnding): Promise<number> {
    const { writer, outputs } = this.output;
    if (!isUnfinished) writer.literal(concat(this.index.encode()));
    await outputs.settle();
    const moov = this.encodeMovieBox(presentedEnd);
    if (moov.length === this.movieBox.size) await writer.target.overwrite?.(moov, this.movieBox.start);
    return writer.position;
  }

  private endsBefore(frame: number): boolean {
    const { pictures, tracks } = this;
    const seconds = (frame - this.fragmentStart) / ratioValue(this.context.program.frameRate);
    const size = tracks.reduce((sum, track) => sum + track.waitingSize, 0);
    if (!pictures) return seconds >= FRAGMENT_SECONDS || size >= MAX_FRAGMENT_SIZE;
    const picture = pictures.pictureAt(frame);
    // A fragment that ended in empty frames could not say how long its last picture lasts, so only a long gap ends one.
    if (!picture) return seconds >= 2 * MAX_FRAGMENT_SECONDS || size >= 2 * MAX_FRAGMENT_SIZE;
    // A fragment that is half full ends at a key frame, so that it need not end within the next GOP.
    if (isRandomAccessPoint(picture)) return seconds >= FRAGMENT_SECONDS || 2 * size >= MAX_FRAGMENT_SIZE;
    return seconds >= MAX_FRAGMENT_SECONDS || size >= MAX_FRAGMENT_SIZE;
  }

  private queueMovieBox(firstRuns: readonly TakenSamples[]): void {
    const { writer } = this.output;
    const { edit } = this.context.program;
    this.mediaOrigins = this.tracks.map((track, index) => {
      return Math.min(track.ticksAt(edit.start), firstRuns[index].samples.at(0)?.decodeTime ?? Infinity);
    });
    writer.literal(fileTypeOf(this.context));
    const moov = this.encodeMovieBox(edit.end);
    this.movieBox = { start: writer.position, size: moov.length };
    writer.literal(moov);
  }

  /** A track that starts late needs no empty edit, since its first fragment states its time. */
  private encodeMovieBox(presentedEnd: number): Uint8Array {
    const { edit } = this.context.program;
    const stored = this.tracks.map((track, index): StoredTrack => ({
      track,
      mediaOrigin: this.mediaOrigins[index],
      start: track.ticksAt(edit.start),
      end: presentedEnd === Infinity ? undefined : track.ticksAt(presentedEnd),
      mediaDuration: 0,
      tables: encodeEmptyTables(),
    }));
    return concat(encodeMovie(describeMovie(stored, this.context)));
  }

  /** The PCM of a frame is one sample here. FFmpeg would make a packet of each single sample of sound. */
  private runOf(taken: readonly OutputSample[], trackIndex: number): RunDescription {
    const samples = taken.map(({ decodeTime, duration, size, compositionOffset, sync, dependency }, index) => {
      const end = taken.at(index + 1)?.decodeTime ?? decodeTime + duration;
      return { duration: end - decodeTime, size, compositionOffset, isSync: sync !== 'none', dependency };
    });
    return { trackId: trackIndex + 1, decodeTime: taken[0].decodeTime - this.mediaOrigins[trackIndex], samples };
  }
}
