import type { PictureInfo } from '../../../media/packet.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION, RANDOM_ACCESS, SEQUENCE_HEADER } from '../klv/index-segment.js';

const TYPE_FLAGS = { I: 0, P: FORWARD_PREDICTION | 2, B: FORWARD_PREDICTION | BACKWARD_PREDICTION | 3 };
/** ST 381-3 marks an IDR picture with bit 2. */
const IDR = 0x04;

/** The flags of an edit unit with no picture. FFmpeg would take 00 for a key frame. */
export const EMPTY_FLAGS = FORWARD_PREDICTION;

/** Follows a stream in stored order, and says what each picture needs and how it is indexed (ST 381-2 11.1). */
export class KeyFrameTracker<T> {
  /** Where decoding must start for the latest picture. Undefined where that is before the stream. */
  key: T | undefined;
  /** The latest picture's index flags. */
  flags = 0;
  private entry: { item: T; displayOrder: number; isClosed: boolean; earlier: T | undefined } | undefined;

  constructor(private readonly isAvc: boolean) {}

  add(picture: PictureInfo, item: T): void {
    const { displayOrder, isClosed, hasParameterSets } = picture;
    if (picture.isKeyFrame) this.entry = { item, displayOrder, isClosed, earlier: this.entry?.item };
    const { entry } = this;
    const isLeading = entry !== undefined && displayOrder < entry.displayOrder;
    this.key = isLeading && !entry.isClosed ? entry.earlier : entry?.item;
    this.flags = TYPE_FLAGS[picture.type];
    if (hasParameterSets) this.flags |= SEQUENCE_HEADER | (isClosed ? RANDOM_ACCESS : 0);
    if (this.isAvc && isClosed) this.flags |= IDR;
    else if (isLeading && entry.isClosed && picture.type === 'B') this.flags &= ~FORWARD_PREDICTION;
  }
}
