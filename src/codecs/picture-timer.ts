import { Queue } from '../core/queue.js';
import { INDEPENDENT_PICTURE, type PictureInfo } from '../media/packet.js';
import { PictureOrder } from './picture-order.js';

/** A picture on a grid of frames. */
export interface PictureOnGrid {
  readonly picture: PictureInfo;
  readonly dts: number;
  /** Undefined until enough later pictures have come. */
  pts: number | undefined;
  /** The DTS of the key frame that decoding must start at. Undefined where that is before the first picture. */
  readonly keyFrameDts: number | undefined;
}

/**
 * Takes the presentation times of pictures from the bitstream, where a container gives only the frames that they are
 * stored in. The nth picture presented takes the nth of those frames (ST 381-2 annex B).
 */
export class PictureTimer {
  private readonly order = new PictureOrder<PictureOnGrid, number>((entry) => this.present(entry));
  /** The decode times that no picture has yet taken as its presentation time. */
  private readonly freeFrames = new Queue<number>();
  private previous: PictureOnGrid | undefined;

  /** `onPresented` is called for each picture, in presentation order. */
  constructor(private readonly onPresented?: (pts: number, keyFrameDts: number | undefined) => void) {}

  /** Takes the next picture in decode order. `found` is undefined where its headers cannot be read. */
  add(found: PictureInfo | undefined, dts: number): PictureOnGrid {
    const { previous, order } = this;
    const picture = found ?? unreadablePicture(previous?.picture);
    const keyFrameDts = found ? order.keyFrameOf(found, dts).keyFrame : previous?.keyFrameDts;
    const entry = { picture, dts, pts: undefined, keyFrameDts };
    this.previous = entry;
    this.freeFrames.push(dts);
    order.push(entry);
    return entry;
  }

  /** Gives every picture so far its time. */
  flush(): void {
    this.order.flush();
  }

  private present(entry: PictureOnGrid): void {
    entry.pts = this.freeFrames.shift()!;
    this.onPresented?.(entry.pts, entry.keyFrameDts);
  }
}

/** Stands for a packet in which no picture is found: it is presented at once, and nothing starts from it. */
export function unreadablePicture(previous: PictureInfo | undefined): PictureInfo {
  return {
    ...INDEPENDENT_PICTURE,
    type: 'P',
    isKeyFrame: false,
    isClosed: false,
    displayOrder: -Infinity,
    reorderDepth: previous?.reorderDepth ?? 0,
  };
}
