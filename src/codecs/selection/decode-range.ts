/** A picture's place on its track's timeline. */
export interface PictureTimes {
  readonly pts: number;
  readonly dts: number;
  readonly keyFrameDts: number | undefined;
  /** A decoder needs the picture after it too, which is the other field of its frame. */
  readonly isFirstField?: boolean;
}

/**
 * Works out which pictures of one track a decoder needs, so that the frames from `start` to `end` can be presented: the
 * pre-charge before them and the roll-out after (ST 381-2 section 6). It relies on the track's PTS values being its DTS
 * values in another order.
 */
export class DecodeRange<Picture extends PictureTimes = PictureTimes> {
  /** The latest picture so far that is presented at or before `start`. Pre-charge begins at its key frame. */
  opening: Picture | undefined;
  /** The DTS of the last picture so far that is presented before `end`. Roll-out ends with it. */
  lastNeededDts = -Infinity;
  private earliestAfterStart: Picture | undefined;
  private lastDtsUpToStart: number | undefined;
  private firstDtsAfterStart: number | undefined;
  /** How many of the frames before `end` that have a picture still wait for the one that is presented there. */
  private awaitedCount = 0;

  constructor(
    readonly start: number,
    /** It may be brought forward, while every picture so far is decoded and presented before the new end. */
    public end: number,
  ) {}

  /** The first picture that is presented after `start`, once it has come. */
  get following(): Picture | undefined {
    return this.earliestAfterStart?.pts === this.firstDtsAfterStart ? this.earliestAfterStart : undefined;
  }

  /** Whether `opening` is final, given that every picture with a DTS up to `start` has been added. */
  get hasOpening(): boolean {
    return this.opening?.pts === this.lastDtsUpToStart;
  }

  /** Whether `lastNeededDts` is final, given that every picture with a DTS before `end` has been added. */
  get hasRollOut(): boolean {
    return this.awaitedCount <= 0;
  }

  /** Takes the track's pictures in decode order. */
  add(picture: Picture): void {
    const { pts, dts } = picture;
    if (dts <= this.start) this.lastDtsUpToStart = dts;
    else this.firstDtsAfterStart ??= dts;

    const isLaterOpening = pts <= this.start && (!this.opening || pts > this.opening.pts);
    if (isLaterOpening) this.opening = picture;
    const isEarliestAfterStart = pts > this.start && (!this.earliestAfterStart || pts < this.earliestAfterStart.pts);
    if (isEarliestAfterStart) this.earliestAfterStart = picture;

    if (dts < this.end) this.awaitedCount++;
    if (pts < this.end) {
      this.awaitedCount--;
      this.lastNeededDts = picture.isFirstField ? dts + 1 : dts;
    }
  }
}
