import type { PictureInfo } from '../media/packet.js';

/** What a picture needs in order to be decoded. */
export interface KeyFrameInfo<Key> {
  /** The key frame at which decoding must start. Undefined where that is before the stream. */
  keyFrame: Key | undefined;
  /** The picture follows a closed GOP's key frame and is presented before it, so it predicts only backward. */
  leadsClosedGop: boolean;
}

interface Gop<Key> {
  keyFrame: Key;
  displayOrder: number;
  isClosed: boolean;
  previousKeyFrame: Key | undefined;
}

/**
 * Follows a video stream in decode order, as a decoder does. It says which key frame each picture needs, and gives the
 * pictures out in presentation order. `Key` is whatever the caller knows a key frame by.
 */
export class PictureOrder<Item extends { readonly picture: PictureInfo }, Key> {
  /** The pictures that have been pushed and are not yet presented, in decode order. */
  readonly waiting: Item[] = [];
  private gop: Gop<Key> | undefined;

  constructor(
    private readonly present: (item: Item) => void,
    private readonly isPresentedBefore: (later: Item, earlier: Item) => boolean = hasLowerDisplayOrder,
  ) {}

  /** Call this for each picture before `push`. `key` is what the picture is known by, should it be a key frame. */
  keyFrameOf(picture: PictureInfo, key: Key): KeyFrameInfo<Key> {
    const { displayOrder, isClosed } = picture;
    if (picture.isKeyFrame) this.gop = { keyFrame: key, displayOrder, isClosed, previousKeyFrame: this.gop?.keyFrame };
    const { gop } = this;
    if (!gop) return { keyFrame: undefined, leadsClosedGop: false };
    const isLeading = displayOrder < gop.displayOrder;
    // A picture that leads an open GOP predicts from the GOP before.
    const keyFrame = isLeading && !gop.isClosed ? gop.previousKeyFrame : gop.keyFrame;
    return { keyFrame, leadsClosedGop: isLeading && gop.isClosed };
  }

  /** Takes the next picture in decode order, and presents those that nothing later can come before. */
  push(item: Item): void {
    if (item.picture.isClosed) this.flush();
    this.waiting.push(item);
    while (this.waiting.length > item.picture.reorderDepth) this.presentNext();
  }

  /** Presents every picture that waits. */
  flush(): void {
    while (this.waiting.length > 0) this.presentNext();
  }

  private presentNext(): void {
    const { waiting } = this;
    let earliest = 0;
    for (let index = 1; index < waiting.length; index++) {
      if (this.isPresentedBefore(waiting[index], waiting[earliest])) earliest = index;
    }
    const item = waiting[earliest];
    waiting.copyWithin(earliest, earliest + 1);
    waiting.pop();
    this.present(item);
  }
}

function hasLowerDisplayOrder(a: { picture: PictureInfo }, b: { picture: PictureInfo }): boolean {
  return a.picture.displayOrder < b.picture.displayOrder;
}
