import type { PictureInfo } from '../media/packet.js';

/** Takes pictures as they are stored and gives them out as they are shown, as a decoder does. */
export class Reorderer<T extends { readonly picture: PictureInfo }> {
  /** The pictures that have come and are not yet shown, in stored order. */
  readonly waiting: T[] = [];

  constructor(
    private readonly show: (item: T) => void,
    private readonly isShownBefore = (later: T, earlier: T): boolean =>
      later.picture.displayOrder < earlier.picture.displayOrder,
  ) {}

  push(item: T): void {
    if (item.picture.isClosed) this.flush();
    this.waiting.push(item);
    while (this.waiting.length > item.picture.reorderDepth) this.showNext();
  }

  flush(): void {
    while (this.waiting.length > 0) this.showNext();
  }

  private showNext(): void {
    const { waiting } = this;
    let first = 0;
    for (let index = 1; index < waiting.length; index++)
      if (this.isShownBefore(waiting[index], waiting[first])) first = index;
    const item = waiting[first];
    waiting.copyWithin(first, first + 1).pop();
    this.show(item);
  }
}
