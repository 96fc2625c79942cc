import { counted } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { sameRatio } from '../../core/rational.js';
import type { TimedPicture, TimedVideoStream } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import { breakingChange, type CodedPicture, type VideoFormat } from '../../media/video-format.js';
import { HeldStream } from './held-stream.js';

/** Where a part's pictures begin, and which changes of theirs end it. */
export interface PartVideoOptions {
  readonly track: Track;
  /** The first frame presented. */
  readonly start: number;
  readonly splitsAtAspect: boolean;
}

/** The pictures of one part. It follows them in presentation order, since a split is made between two frames shown. */
export class PartVideo extends HeldStream<TimedPicture, TimedVideoStream> implements TimedVideoStream {
  readonly track: Track;
  readonly formatStart = -Infinity;
  /** The part ends before its input does. */
  isCut = false;
  /** The DTS of the key frame of the latest picture presented. */
  keyFrameDts: number | undefined;
  /** The DTS of the last picture that the frames so far need. */
  lastNeededDts = -Infinity;
  /** The pictures that have come and have yet to be presented, in presentation order. */
  private readonly unpresented: TimedPicture[] = [];
  /** The frames to come that have a picture. They are known by the DTS values, which are the PTS values in another order. */
  private readonly framesWithPicture = new Queue<number>();
  /** How many of the input's queued pictures have been noted. */
  private notedCount = 0;
  /** The format of the first picture that is presented, and that picture's DTS. */
  private readonly format: VideoFormat | undefined;
  private readonly openingDts: number;
  private latestFormat: VideoFormat | undefined;
  /** The DTS of the first picture that cannot be stored in this part's track. */
  private formatEnd = Infinity;
  /** The DTS of the first picture of another aspect ratio. */
  private aspectEnd = Infinity;
  private readonly undecodablePictures: { count: number; sourceOffset?: number } = { count: 0 };

  constructor(
    input: TimedVideoStream,
    private readonly options: PartVideoOptions,
  ) {
    super(input);
    this.track = options.track;
    // A range may begin after a change of aspect ratio, which `track` knows nothing of.
    const opening = input.packets.toArray().find(({ pts }) => pts >= options.start);
    this.openingDts = opening?.dts ?? -Infinity;
    if (this.track.kind === 'video') {
      const first = opening ? codedPictureOf(opening) : this.track.firstPicture;
      this.format = first.format;
    }
  }

  get ended(): boolean {
    return !this.isCut && this.input.ended && this.input.packets.length === 0;
  }

  get endFrame(): number {
    return this.input.endFrame;
  }

  /** The size of the pictures that are held. */
  get heldBytes(): number {
    const { last } = this.held;
    return last ? last.packet.offset - this.held.at(0)!.packet.offset : 0;
  }

  /** Takes note of the pictures that have come. */
  noteArrivals(): void {
    const { input } = this;
    const { start } = this.options;
    for (; this.notedCount < input.packets.length; this.notedCount++) {
      const picture = input.packets.at(this.notedCount)!;
      const { pts, dts } = picture;
      if (dts >= start) this.framesWithPicture.push(dts);
      if (pts >= start) this.insertUnpresented(picture);
      if (this.format && dts > this.openingDts) this.noteFormat(codedPictureOf(picture).format, this.format, dts);
    }
  }

  /** Whether the picture that is presented at `frame`, the next one to pass, has come, or there is none. */
  hasArrived(frame: number): boolean {
    return this.framesWithPicture.at(0) !== frame || this.presentedAt(frame) !== undefined;
  }

  /** Whether the picture presented at a frame has a later key frame than those so far. */
  startsGopAt(frame: number): boolean {
    const keyFrameDts = this.presentedAt(frame)?.keyFrameDts;
    return keyFrameDts !== undefined && keyFrameDts > (this.keyFrameDts ?? Infinity);
  }

  /** Whether the picture presented at a frame has another format, and can be decoded without the old one. */
  startsFormatAt(frame: number): boolean {
    const keyFrameDts = this.presentedAt(frame)?.keyFrameDts;
    return keyFrameDts !== undefined && keyFrameDts >= Math.min(this.formatEnd, this.aspectEnd);
  }

  /** The DTS at which a part must begin to store, if it is to present from `frame`, the next one to pass. */
  firstNeededFrom(frame: number): number {
    const opening = this.unpresented.at(0);
    return opening ? (opening.keyFrameDts ?? -Infinity) : frame;
  }

  /** The frame after the last at which a picture that is decoded before `frame` is presented. */
  presentedEndOf(frame: number): number {
    let end = frame;
    for (const picture of this.unpresented) {
      if (picture.dts < Math.min(frame, this.formatEnd)) end = Math.max(end, picture.pts + 1);
    }
    return end;
  }

  /** The earliest DTS of a picture that has yet to be presented. */
  firstUnpresentedDts(): number {
    let earliest = Infinity;
    for (const picture of this.unpresented) earliest = Math.min(earliest, picture.dts);
    return earliest;
  }

  /** Says that a frame is presented in this part. */
  passFrame(frame: number): void {
    if (this.framesWithPicture.at(0) === frame) this.framesWithPicture.shift();
    const { unpresented } = this;
    const picture = this.presentedAt(frame);
    while (unpresented.length > 0 && unpresented[0].pts <= frame) unpresented.shift();
    if (!picture) return;
    this.keyFrameDts = picture.keyFrameDts ?? this.keyFrameDts;
    if (picture.dts < this.formatEnd) {
      // A decoder needs the two fields of a frame together.
      const lastDts = picture.isFirstField ? picture.dts + 1 : picture.dts;
      this.lastNeededDts = Math.max(this.lastNeededDts, lastDts);
      return;
    }
    this.undecodablePictures.count++;
    this.undecodablePictures.sourceOffset ??= picture.packet.sourceOffset;
  }

  /** Queues the pictures that are decoded before a frame. */
  queueUntil(frame: number): void {
    const { packets } = this.input;
    while (this.notedCount > 0 && packets.at(0)!.dts < frame) {
      const picture = this.take();
      this.notedCount--;
      if (picture.dts >= this.formatEnd) continue;
      this.passOn(picture.dts < this.aspectEnd ? picture : this.withOwnAspect(picture));
    }
  }

  dropHeldBefore(frame: number): void {
    const { held } = this;
    while (held.length > 0 && held.at(0)!.dts < frame) held.shift();
    this.releaseUnneeded();
  }

  reportUndecodablePictures(): void {
    const { count, sourceOffset } = this.undecodablePictures;
    if (count === 0) return;
    const pictures = `${counted(count, 'picture')} after the change of format cannot be decoded`;
    this.reporter.warn('pictures-missing', `${pictures}; empty elements keep the sound on time`, sourceOffset);
  }

  /** The track of the next part, whose first picture is at the head of the input. */
  nextTrack(): Track {
    const { track, format } = this;
    const first = this.input.packets.at(0);
    if (track.kind !== 'video' || !first || first.dts < Math.min(this.formatEnd, this.aspectEnd)) return track;
    const firstPicture = codedPictureOf(first);
    const { codec, aspectRatio } = firstPicture.format;
    const changed = { ...track, firstPicture, codec: codec === format?.codec ? track.codec : codec };
    // What a container said of the aspect ratio, it said of the first format.
    if (!track.presentation && !track.native) return changed;
    return { ...changed, presentation: { ...track.presentation, aspectRatio, displayRectangle: undefined } };
  }

  private presentedAt(frame: number): TimedPicture | undefined {
    for (const picture of this.unpresented) {
      if (picture.pts >= frame) return picture.pts === frame ? picture : undefined;
    }
    return undefined;
  }

  private insertUnpresented(picture: TimedPicture): void {
    const { unpresented } = this;
    let index = unpresented.length;
    while (index > 0 && unpresented[index - 1].pts > picture.pts) {
      unpresented[index] = unpresented[index - 1];
      index--;
    }
    unpresented[index] = picture;
  }

  private noteFormat(format: VideoFormat, own: VideoFormat, dts: number): void {
    if (format === this.latestFormat) return;
    this.latestFormat = format;
    if (breakingChange(own, format)) this.formatEnd = Math.min(this.formatEnd, dts);
    const changesAspect = this.options.splitsAtAspect && !sameRatio(own.aspectRatio, format.aspectRatio);
    if (changesAspect) this.aspectEnd = Math.min(this.aspectEnd, dts);
  }

  /** An open GOP of another aspect ratio is stored for its leading pictures alone, so it is given the track's own. */
  private withOwnAspect(picture: TimedPicture): TimedPicture {
    const coded = codedPictureOf(picture);
    const packet: CodedPicture = { ...coded, format: { ...coded.format, aspectRatio: this.format!.aspectRatio } };
    return { ...picture, packet };
  }
}

function codedPictureOf({ packet }: TimedPicture): CodedPicture {
  return packet as CodedPicture;
}
