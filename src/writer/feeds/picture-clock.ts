import { counted, type Reporter } from '../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import type { ClockSegment, Timestamp } from '../../media/packet.js';

/** An offset between stamps and edit units is believed once it has held, to this many seconds, for so many pictures. */
const STEADY_SECONDS = 0.0005;
const STEADY_PICTURES = 4;
/** After a silence, the pictures that were held up in it come late without the clock having moved. */
const HELD_UP_PICTURES = 4;
/** Exactly half a frame late is not yet a lost picture. */
const SLACK = 1e-3;

/** From some edit unit on, a clock reads `zero` at the timeline's start. */
export interface Anchor {
  segment: ClockSegment;
  zero: number;
}

/** Holds a picture track's time stamps against its edit units, to find lost pictures and to set the clock for the sound. */
export class PictureClock {
  /** What has changed since this was last cleared. */
  anchor: Anchor | undefined;
  private current: Anchor | undefined;
  private readonly left = new WeakSet<ClockSegment>();
  private residual = 0;
  private steadyCount = 0;
  private excused = 0;

  /** A gap of more than `maxGap` seconds is closed up. */
  constructor(
    private readonly editRate: Rational,
    private readonly maxGap: number,
    private readonly reporter: Reporter,
  ) {}

  get isSet(): boolean {
    return this.current !== undefined;
  }

  excuseLatePictures(): void {
    this.excused = HELD_UP_PICTURES;
  }

  /** How many edit units are missing before a picture that would otherwise be shown at `expected`. */
  gapBefore({ time, segment }: Timestamp, expected: number, sourceOffset: number): number {
    const ticksPerUnit = ratioValue(segment.rate) / ratioValue(this.editRate);
    const reset = (): 0 => {
      this.anchor = this.current = { segment, zero: time - expected * ticksPerUnit };
      return (this.steadyCount = 0);
    };
    if (segment !== this.current?.segment) {
      if (this.left.has(segment) || segment.timestampOffset === Infinity) return 0;
      if (this.current) this.left.add(this.current.segment);
      if (segment.timestampOffset === undefined) return reset();
      // The programme's first picture track has set this clock.
      this.current = { segment, zero: segment.timestampOffset };
    }
    const offset = (time - this.current.zero) / ticksPerUnit - expected;
    const gap = Math.round(offset - SLACK);
    if (gap < 0 && this.excused-- > 0) return 0;
    this.excused = 0;
    if (gap < 0 || gap > this.maxGap * ratioValue(this.editRate)) {
      const text =
        gap < 0 ? 'a picture comes sooner than the frame rate allows' : `the time stamps skip ${counted(gap, 'frame')}`;
      this.reporter.warn('timeline-joined', `${text}; the timeline is joined up there`, sourceOffset);
      return reset();
    }
    expected += gap;
    const residual = (offset - gap) / ratioValue(this.editRate);
    this.steadyCount = Math.abs(residual - this.residual) < STEADY_SECONDS ? this.steadyCount + 1 : 0;
    this.residual = residual;
    if (this.steadyCount >= STEADY_PICTURES && Math.abs(residual) > STEADY_SECONDS) reset();
    return gap;
  }
}

/** Lets the sound and data of a programme see where the picture has put their clock. */
export function applyAnchor({ segment, zero }: Anchor): void {
  segment.timestampOffset = zero;
  // No picture was shown by any clock that was skipped over, so what goes by one lies before all time.
  for (let skipped = segment.previous; skipped && skipped.timestampOffset === undefined; skipped = skipped.previous)
    skipped.timestampOffset = Infinity;
  segment.previous = undefined;
}
