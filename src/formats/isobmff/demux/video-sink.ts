import { Arena, type BlockSlice } from '../../../kernel/shared-block.js';
import type { Job } from '../../../media/job.js';
import { createTimedTrackParser } from '../../parser-stream.js';
import type { CarriedVideo } from './carried-tracks.js';
import { ParserSink } from './parser-sink.js';
import { createPictureFraming, type FramedPicture, type PictureFraming } from './picture-framing.js';
import type { Sample } from './samples.js';

/** A smaller picture costs less to copy behind its headers than to read by itself with room before it. */
const MIN_SIZE_FOR_HEADROOM = 2 ** 16;

/** Makes a video track's samples into the byte stream that its parser takes, where they lie. */
export class VideoSink extends ParserSink<CarriedVideo> {
  /** For each sample entry. */
  private readonly framings: PictureFraming[];
  private readonly arena: Arena;
  private entryIndex: number | undefined;
  /** The latest key frame came without its headers, so the next one is likely to. */
  private needsHeaders = true;

  /** After a seek, `initialHeaders` serve where neither the first sample nor its entry has any. */
  constructor(
    track: CarriedVideo,
    private readonly initialHeaders: Uint8Array,
    job: Job,
  ) {
    super(track, createTimedTrackParser(track.codec, job)!);
    this.arena = new Arena(job.kernel.heap);
    this.framings = track.entries.map((entry) => createPictureFraming(entry, job.reporter));
  }

  /** The trim stage ends the pictures, since only it knows which of them the last ones shown need. */
  override endsBefore(): boolean {
    return false;
  }

  headroomFor({ isSync, size, entryIndex }: Sample): number {
    const isWorthwhile = isSync && this.needsHeaders && size >= MIN_SIZE_FOR_HEADROOM;
    return isWorthwhile ? this.framings[entryIndex].headers.length : 0;
  }

  push(sample: Sample, bytes: BlockSlice, headroom: number): void {
    const framing = this.framings[sample.entryIndex];
    const picture = framing.frame(bytes, sample.offset);
    if (picture.bytes.size === 0) return;
    const isFirst = this.entryIndex === undefined;
    const isStart = sample.isSync || sample.entryIndex !== this.entryIndex;
    this.entryIndex = sample.entryIndex;
    if (isStart) this.needsHeaders = picture.headersAt !== undefined;

    const headers = isFirst && framing.headers.length === 0 ? this.initialHeaders : framing.headers;
    const room = picture.bytes.address === bytes.address && picture.bytes.block === bytes.block ? headroom : 0;
    this.beginSample(sample);
    this.parser.pushSlice(isStart ? this.withHeaders(picture, headers, room) : picture.bytes);
  }

  override end(isTruncated: boolean): void {
    if (this.entryIndex !== undefined) return super.end(isTruncated);
    const reason = isTruncated ? 'the file is cut off before its first whole picture' : 'no picture of it is found';
    throw this.parser.reporter.error('no-start-point', reason, 'Copy or export the whole file again');
  }

  private withHeaders({ bytes, headersAt }: FramedPicture, headers: Uint8Array, headroom: number): BlockSlice {
    if (headersAt === undefined || headers.length === 0) return bytes;
    const isInPlace = headroom >= headers.length;
    const whole = isInPlace ? bytes.subslice(-headers.length) : this.arena.allocate(headers.length + bytes.size);
    bytes.subslice(0, headersAt).copyTo(whole.address);
    whole.bytes.set(headers, headersAt);
    if (!isInPlace) bytes.subslice(headersAt).copyTo(whole.address + headersAt + headers.length);
    return whole;
  }
}
