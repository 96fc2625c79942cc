import { TICKS_PER_SECOND, TIMESTAMP_RANGE, type PesHeader } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { ClockSegment, Timestamp } from '../../media/packet.js';

// A program's timestamps wrap at 33 bits, and jump where it was spliced or its encoder restarted. This file turns them
// into times on clock segments, each of which is the stretch between two discontinuities.
//
// The reference track, which is the video where there is any, decides where a segment begins. A multiplex does not
// carry its streams in step, so a dependent track may reach a jump before or after the reference track does. If it
// comes first, its new segment is `unconfirmed` until the reference track jumps there too, and `orphaned` if the
// reference track never does.

/** A longer step forward is a discontinuity, and not a loss. */
export const MAX_GAP = 10 * TICKS_PER_SECOND;
/** A step forward of the reference track that is no longer than this is seamless, whatever the multiplex flags. */
const MAX_FRAME_INTERVAL = TICKS_PER_SECOND / 10;
/** ISO/IEC 13818-1 2.7.4 requires timestamps at least this often. */
const MAX_TIMESTAMP_INTERVAL = 0.7 * TICKS_PER_SECOND;
/** Some multiplexers give reordered pictures no DTS, so a picture may seem to step back this far. */
export const MAX_REORDERING = 0.5 * TICKS_PER_SECOND;
/** How long the reference track has to confirm the jump of a dependent track. */
const MAX_CONFIRMATION_DELAY = 3 * TICKS_PER_SECOND;
/** How far ahead of the video and audio a data packet may be sent. */
const MAX_DATA_ADVANCE = 600 * TICKS_PER_SECOND;
const TICK_RATE = { numerator: TICKS_PER_SECOND, denominator: 1 };

/** A clock segment whose times run on past the wrap of the 33-bit timestamps. */
class PesClockSegment implements ClockSegment {
  readonly rate = TICK_RATE;
  timestampOffset: number | undefined;
  status: ClockSegment['status'];
  previous: ClockSegment | undefined;
  /** The latest decode time that a video or audio track has reached. */
  latest: number | undefined;

  /** Of all the times that a 33-bit timestamp may stand for, the one nearest to `latest`. */
  unwrap(timestamp: number): number {
    if (this.latest === undefined) return timestamp;
    const wraps = Math.round((this.latest - timestamp) / TIMESTAMP_RANGE);
    return timestamp + wraps * TIMESTAMP_RANGE;
  }

  /** Whether a timestamp could belong to this segment. Any timestamp could belong to an empty one. */
  isNear(timestamp: number): boolean {
    return this.latest === undefined || Math.abs(this.unwrap(timestamp) - this.latest) <= MAX_GAP;
  }

  extendTo(time: number): void {
    this.latest = Math.max(time, this.latest ?? time);
  }
}

/** Gives the presentation time of each PES packet of one stream. `offset` is the packet's place in the input. */
export type StreamClock = (header: PesHeader, offset: number) => Timestamp | undefined;

interface DependentTrack {
  segment: PesClockSegment;
  /** The decode time of its last packet, on `segment`. */
  lastTime: number | undefined;
}

/** Finds a program's discontinuities, and puts all its streams on the same side of each. */
export class ProgramClock {
  /** The segment that the reference track is on. */
  private current = new PesClockSegment();
  /** The decode time of the reference track's last packet, on `current`. */
  private referenceTime: number | undefined;
  /** The segment that a dependent track has jumped to first, and the time on `current` when it did. */
  private unconfirmed: { segment: PesClockSegment; since: number } | undefined;
  private isDiscontinuityFlagged = false;
  private readonly onEnd: (() => void)[] = [];

  constructor(private readonly reporter: Reporter) {}

  /** Notes that the multiplex says a new time base begins (ISO/IEC 13818-1 2.4.3.5). */
  flagDiscontinuity(): void {
    this.isDiscontinuityFlagged = true;
  }

  end(): void {
    this.orphanUnconfirmed();
    for (const callback of this.onEnd) callback();
  }

  /** The clock of the program's one reference track. */
  referenceClock(): StreamClock {
    return ({ pts, dts }, offset) => {
      if (pts === undefined || dts === undefined) return undefined;
      this.advanceReference(dts, offset);
      return { time: this.current.unwrap(pts), segment: this.current };
    };
  }

  /** The clock of any other video or audio track. A track that is left on an orphaned segment gets no timestamps. */
  dependentClock(reporter: Reporter): StreamClock {
    const track: DependentTrack = { segment: this.current, lastTime: undefined };
    this.onEnd.push(() => {
      const endsOrphaned = track.lastTime !== undefined && track.segment.status === 'orphaned';
      if (endsOrphaned) warnOfIgnoredTimestamps(reporter);
    });
    return ({ pts, dts }, offset) => {
      if (pts === undefined || dts === undefined) return undefined;
      const segment = this.segmentOfDependent(track, dts);
      if (!segment) {
        warnOfIgnoredTimestamps(reporter, offset);
        return undefined;
      }
      track.segment = segment;
      track.lastTime = segment.unwrap(dts);
      segment.extendTo(track.lastTime);
      return { time: segment.unwrap(pts), segment };
    };
  }

  /** The clock of a data track. A packet whose timestamp is missing or unrelated is timed by when it arrives. */
  dataClock(): StreamClock {
    return ({ pts }) => {
      const segment = this.current;
      const arrival = segment.latest;
      if (pts === undefined) return arrival === undefined ? undefined : { time: arrival, segment };
      const time = segment.unwrap(pts);
      if (arrival === undefined) return { time, segment };
      const isRelated = time > arrival - MAX_GAP && time < arrival + MAX_DATA_ADVANCE;
      return { time: isRelated ? time : arrival, segment };
    };
  }

  private advanceReference(dts: number, offset: number): void {
    if (this.referenceTime === undefined) {
      this.startReference(dts);
    } else {
      const step = this.current.unwrap(dts) - this.referenceTime;
      if (this.isReferenceJump(step, dts)) this.jumpReference(step, dts, offset);
    }
    this.isDiscontinuityFlagged = false;

    const time = this.current.unwrap(dts);
    this.referenceTime = time;
    // A dependent track that has run far ahead must not take the segment away from the reference track.
    if (this.current.isNear(dts)) this.current.extendTo(time);
    else this.current.latest = time;

    if (this.unconfirmed && time - this.unconfirmed.since > MAX_CONFIRMATION_DELAY) this.orphanUnconfirmed();
  }

  /** A dependent track that began before the reference track may turn out to have a clock of its own. */
  private startReference(dts: number): void {
    if (this.current.isNear(dts)) return;
    this.current.status = 'orphaned';
    this.beginSegment(dts);
  }

  private isReferenceJump(step: number, dts: number): boolean {
    const isSeamless = step >= 0 && step <= MAX_FRAME_INTERVAL;
    if (isSeamless) return false;
    return this.isDiscontinuityFlagged || step < -MAX_REORDERING || !this.current.isNear(dts);
  }

  private jumpReference(step: number, dts: number, offset: number): void {
    const seconds = (Math.abs(step) / TICKS_PER_SECOND).toFixed(3);
    const direction = step < 0 ? 'back' : 'forward';
    const text = `the time stamps jump ${seconds} s ${direction}; the timeline is joined up there`;
    this.reporter.warn('timeline-joined', text, offset);
    const previous = this.current;
    this.beginSegment(dts);
    this.current.previous = previous;
  }

  /** Moves the reference track to the unconfirmed segment if `dts` confirms it, and otherwise to a new one. */
  private beginSegment(dts: number): void {
    const candidate = this.unconfirmed?.segment;
    if (candidate?.isNear(dts)) {
      candidate.status = undefined;
      this.unconfirmed = undefined;
      this.current = candidate;
    } else {
      this.orphanUnconfirmed();
      this.current = new PesClockSegment();
    }
  }

  /** The segment that a dependent track's next packet is on, or undefined if the track stays orphaned. */
  private segmentOfDependent({ segment, lastTime }: DependentTrack, dts: number): PesClockSegment | undefined {
    const step = lastTime === undefined ? undefined : segment.unwrap(dts) - lastTime;
    const isSeamless = step !== undefined && step >= 0 && step <= MAX_TIMESTAMP_INTERVAL;
    const isOrphaned = segment.status === 'orphaned';
    // A track that runs on seamlessly has not reached the jump yet, even if the reference track has.
    if (isSeamless && !isOrphaned) return segment;

    // A short jump lands near the segment that it leaves, so nearness alone would take it for a loss.
    const hasJumped = step !== undefined && (this.isDiscontinuityFlagged || step <= -MAX_REORDERING);
    const leavesCurrent = hasJumped && segment === this.current;
    if (!leavesCurrent && this.current.isNear(dts)) return this.current;

    return isOrphaned ? undefined : this.unconfirmedSegment(dts);
  }

  /** All dependent tracks that jump before the reference track share one segment. */
  private unconfirmedSegment(dts: number): PesClockSegment {
    if (!this.unconfirmed) {
      const segment = new PesClockSegment();
      segment.status = 'unconfirmed';
      this.unconfirmed = { segment, since: this.current.latest ?? dts };
    }
    return this.unconfirmed.segment;
  }

  private orphanUnconfirmed(): void {
    if (this.unconfirmed) this.unconfirmed.segment.status = 'orphaned';
    this.unconfirmed = undefined;
  }
}

function warnOfIgnoredTimestamps(reporter: Reporter, offset?: number): void {
  reporter.warn('stamps-ignored', "its time stamps do not fit the picture's, so it runs on without them", offset);
}
