import { isRandomAccessPoint } from '../../codecs/picture-order.js';
import type { Heap } from '../../kernel/heap.js';
import type { TimedPicture, TimedVideoStream } from '../../media/timed.js';
import type { JoinContext } from './joined-dependent.js';
import { JoinedStream } from './joined-stream.js';
import { PictureHistory } from './picture-history.js';
import type { PictureJoint } from './picture-joint.js';
import type { TimedClip } from './timed-clip.js';

/** One picture track of a join. Its frames count along the join. */
export class JoinedVideo extends JoinedStream<TimedPicture> implements TimedVideoStream {
  readonly formatStart = -Infinity;
  /** The first frame that the join presents. */
  readonly origin: number;
  readonly history: PictureHistory;
  /** The DTS of the present clip's first picture that is presented after that clip's end. */
  rollOutDts = Infinity;
  latestDts = -Infinity;
  /** The latest picture at which decoding can start. */
  latestKey: TimedPicture | undefined;
  /** The DTS of the key frame for a picture that needs one from before its own clip. */
  private keyBeforeClip: number | undefined;
  /** The first DTS that the present clip's pictures may name as their key frame's. */
  private firstOwnKey = -Infinity;
  private passedOnKey: TimedPicture | undefined;

  constructor(
    clip: TimedClip,
    private readonly index: number,
    { locate, heap, origin }: JoinContext,
  ) {
    super(clip, clip.timeline.video[index], locate);
    this.origin = origin;
    this.history = new PictureHistory(heap);
  }

  override get ended(): boolean {
    return super.ended && this.clip.video[this.index].packets.length === 0;
  }

  get endFrame(): number {
    return this.clip.video[this.index].endFrame + this.clip.shift;
  }

  /** Takes what the present clip has timed. */
  pull(): void {
    const { shift, end, video } = this.clip;
    const { packets } = video[this.index];
    while (packets.length > 0) {
      const own = packets.shift()!;
      const hasOwnKey = own.keyFrameDts !== undefined && own.keyFrameDts + shift >= this.firstOwnKey;
      const keyFrameDts = hasOwnKey ? own.keyFrameDts + shift : this.keyBeforeClip;
      const picture = {
        ...own,
        packet: this.adopt(own.packet),
        pts: own.pts + shift,
        dts: own.dts + shift,
        keyFrameDts,
      };
      if (own.pts >= end) this.rollOutDts = Math.min(this.rollOutDts, picture.dts);
      if (isRandomAccessPoint(own.packet)) this.latestKey = picture;
      if (!this.isOnLastClip) this.history.add(picture);
      this.latestDts = picture.dts;
      this.held.push(picture);
    }
  }

  passOnBefore(frame: number): void {
    const { held } = this;
    while (held.length > 0 && held.at(0)!.dts < frame) {
      const picture = held.shift()!;
      if (isRandomAccessPoint(picture.packet)) this.passedOnKey = picture;
      this.passOn(picture);
    }
  }

  /** Adds bytes to the last picture, in a copy that `heap` holds. Returns false if it has been passed on already. */
  appendToLast(bytes: Uint8Array, heap: Heap): boolean {
    const pictures = this.held.toArray();
    const last = pictures.pop();
    if (!last) return false;
    const { packet } = last;
    const { address } = heap.allocate(packet.size + bytes.length);
    heap.bytes.copyWithin(address, packet.address, packet.address + packet.size);
    heap.bytes.set(bytes, address + packet.size);
    this.replaceHeld([...pictures, { ...last, packet: { ...packet, address, size: packet.size + bytes.length } }]);
    return true;
  }

  /** From `firstDts` on, the pictures are those of `clip`, which has dropped its earlier ones. */
  continueWith(clip: TimedClip, { firstDts, kind }: Pick<PictureJoint, 'firstDts' | 'kind'>): void {
    const kept = this.held.toArray().filter(({ dts }) => dts < firstDts);
    this.latestKey = kept.findLast(({ packet }) => isRandomAccessPoint(packet)) ?? this.passedOnKey;
    this.keyBeforeClip = this.latestKey?.dts;
    this.firstOwnKey = kind === 'shared-pictures' ? -Infinity : firstDts;
    this.latestDts = Math.min(this.latestDts, firstDts - 1);
    this.rollOutDts = Infinity;
    this.switchTo(clip, clip.timeline.video[this.index], kept);
  }
}
