import { isRandomAccessPoint } from '../../codecs/picture-order.js';
import { DecodeRange } from '../../codecs/selection/decode-range.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { skipPacket, type Edit, type TimedPicture, type TimedVideoStream } from '../../media/timed.js';
import { ForwardingVideo } from '../forwarding-stream.js';

/** One video stream on its way through a trim. */
export class TrimmedVideo extends ForwardingVideo {
  readonly packets = new Queue<TimedPicture>();
  range: DecodeRange<TimedPicture>;
  /** The greatest PTS so far. */
  latestPts = -Infinity;
  /** The first key frame's DTS, before and after `dropUndecodableStart` moved it. */
  private movedKeyFrame: { from: number; to: number } | undefined;

  constructor(
    input: TimedVideoStream,
    { start, end }: Edit,
    private readonly ownReporter = input.reporter,
  ) {
    super(input);
    this.range = new DecodeRange(start, end);
  }

  override get reporter(): Reporter {
    return this.ownReporter;
  }

  /** Takes what the input has queued, up to the frame at which the trim is known to end. */
  pull(endFrame: number): void {
    const { packets } = this.input;
    while (packets.length > 0) {
      const picture = packets.shift()!;
      if (picture.dts >= endFrame) continue;
      this.range.add(picture);
      this.latestPts = Math.max(this.latestPts, picture.pts);
      this.packets.push(this.withMovedKeyFrame(picture));
    }
  }

  dropBefore(frame: number): void {
    const { packets } = this;
    while (packets.length > 0 && packets.at(0)!.dts < frame) skipPacket(this);
  }

  /** The frame that a file must begin with, if it is to hold `frame` and its first picture is to be a place to start. */
  startFor(frame: number): number {
    const queued = this.packets.toArray();
    const next = queued.find(({ dts }) => dts >= frame);
    if (!next || isRandomAccessPoint(next.packet)) return frame;
    const start = queued.findLast(({ dts, packet }) => dts < frame && isRandomAccessPoint(packet));
    return start?.dts ?? -Infinity;
  }

  /**
   * The key frame whose broken link spoils the picture that the range opens with, if one does. An open GOP that begins
   * a new format has lost the GOP before it just the same.
   */
  brokenLinkAtStart(): TimedPicture | undefined {
    const { opening } = this.range;
    if (!opening) return undefined;
    const key = this.packets.toArray().findLast(({ dts, packet }) => dts < opening.dts && packet.isKeyFrame);
    if (!key || key.pts <= opening.pts) return undefined;
    const needsOldFormat = key.dts === this.formatStart && opening.keyFrameDts !== key.dts;
    return key.packet.hasBrokenLink || needsOldFormat ? key : undefined;
  }

  /** Moves the range's start to a later frame. */
  startAt(frame: number): void {
    this.range = new DecodeRange(frame, this.range.end);
    for (const picture of this.packets.toArray()) this.range.add(picture);
  }

  /** Whether every picture has come that is presented before the first key frame in the queue. */
  hasAllLeadingPictures(): boolean {
    const [key, ...rest] = this.queuedFromKeyFrame();
    if (!key || this.ended) return true;
    const leadingCount = rest.filter(({ pts }) => pts < key.pts).length;
    const framesBefore = [key, ...rest].filter(({ dts }) => dts < key.pts).length;
    const hasPassedKeyFrame = rest.some(({ dts }) => dts >= key.pts);
    // Each picture that is decoded before the key frame is presented leaves a frame for a leading picture to fill.
    return hasPassedKeyFrame ? leadingCount >= framesBefore : key.pts <= key.dts;
  }

  /**
   * Leaves out the pictures that cannot be decoded from the first key frame in the queue, and moves the rest up to the
   * decode times that this frees. Returns the first frame that has a picture.
   */
  dropUndecodableStart(): number {
    const pictures = this.queuedFromKeyFrame();
    const [key] = pictures;
    if (!key) return Infinity;
    if (!key.packet.isKeyFrame) {
      const text =
        'no picture here decodes alone, so the first frames are shown while the picture is still being refreshed';
      this.reporter.warn('start-unrefreshed', text, key.packet.sourceOffset);
    }
    const decodable = withoutUndecodable(pictures);
    const droppedCount = pictures.length - decodable.length;
    const firstDts = decodable[0].dts;

    this.movedKeyFrame = { from: key.dts, to: firstDts };
    this.dropBefore(key.dts);
    this.packets.clear();
    for (const picture of decodable) this.packets.push(this.withMovedKeyFrame(picture));
    if (droppedCount > 0) {
      const text = `left out ${counted(droppedCount, 'picture')} that cannot be decoded without the GOP before`;
      this.reporter.inform('pictures-left-out', text, key.packet.sourceOffset);
    }
    return firstDts;
  }

  private withMovedKeyFrame(picture: TimedPicture): TimedPicture {
    const moved = this.movedKeyFrame;
    return moved && picture.keyFrameDts === moved.from ? { ...picture, keyFrameDts: moved.to } : picture;
  }

  private queuedFromKeyFrame(): TimedPicture[] {
    const queued = this.packets.toArray();
    const first = queued.findIndex(({ packet }) => isRandomAccessPoint(packet));
    return queued.slice(Math.max(0, first));
  }
}

/**
 * Of pictures that begin with a key frame, those that can be decoded from it. They move up to the decode times that the
 * others leave free.
 */
export function withoutUndecodable(pictures: readonly TimedPicture[]): TimedPicture[] {
  const [key] = pictures;
  const isDecodable = ({ pts, keyFrameDts }: TimedPicture): boolean => pts >= key.pts || keyFrameDts === key.dts;
  const droppedCount = pictures.filter((picture) => !isDecodable(picture)).length;
  const decodable: TimedPicture[] = [];
  for (const [index, picture] of pictures.entries()) {
    if (!isDecodable(picture)) continue;
    const followsGap = index > 0 && !isDecodable(pictures[index - 1]);
    decodable.push({ ...picture, dts: pictures[droppedCount + decodable.length].dts, followsGap });
  }
  return decodable;
}
