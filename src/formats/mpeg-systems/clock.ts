import { TIMESTAMP_RANGE, TICKS_PER_SECOND as SECOND, type PesHeader } from '../../codecs/pes/header.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { ClockSegment, Timestamp } from '../../media/packet.js';

/** A longer step forward is a jump in the timeline, not a loss. */
const MAX_GAP = 10 * SECOND;
/** ISO/IEC 13818-1 2.7.4 has time stamps at least this often. */
const MAX_STAMP_INTERVAL = 0.7 * SECOND;
/** Some multiplexers give reordered pictures no DTS, so a picture may seem to step back this far. */
const MAX_REORDERING = 0.5 * SECOND;
/** How long the leader has to follow another stream's jump. */
const PATIENCE = 3 * SECOND;
const MAX_DATA_LEAD = 600 * SECOND;
const RATE = { numerator: SECOND, denominator: 1 };

/** A stretch of the programme between two jumps. Its times run on past the 33-bit wrap. */
class Epoch implements ClockSegment {
  readonly rate = RATE;
  timestampOffset: number | undefined;
  status: ClockSegment['status'];
  previous: ClockSegment | undefined;
  /** The latest time that a picture or sound stream has reached. */
  latest: number | undefined;

  unwrap(timestamp: number): number {
    return timestamp + TIMESTAMP_RANGE * Math.round(((this.latest ?? timestamp) - timestamp) / TIMESTAMP_RANGE);
  }

  isNear(timestamp: number): boolean {
    return Math.abs(this.unwrap(timestamp) - (this.latest ?? timestamp)) <= MAX_GAP;
  }
}

/** Turns the time stamps of one stream's packets into times on an unbroken clock. */
export type StreamClock = (header: PesHeader, offset: number) => Timestamp | undefined;

/** Finds where a programme's timeline jumps, and puts all its streams on the same side of each jump. */
export class ProgramClock {
  private current = new Epoch();
  /** Where a follower has jumped to ahead of the leader, and the leader's time then. */
  private next: { epoch: Epoch; since: number } | undefined;
  private isFlagged = false;
  /** For each follower, a function that says so if it is left on a clock that the leader never came to. */
  private readonly farewells: (() => void)[] = [];

  constructor(private readonly reporter: Reporter) {}

  /** The multiplex says that a new time base begins (ISO/IEC 13818-1 2.4.3.5). */
  flagDiscontinuity(): void {
    this.isFlagged = true;
  }

  end(): void {
    this.dismissNext();
    for (const farewell of this.farewells) farewell();
  }

  referenceClock(): StreamClock {
    let last: number | undefined;
    return ({ pts, dts }, offset) => {
      if (pts === undefined || dts === undefined) return undefined;
      if (last === undefined && !this.current.isNear(dts)) {
        // A stream that began first has a clock of its own.
        this.current.status = 'orphaned';
        this.current = this.next?.epoch.isNear(dts) ? this.next.epoch : new Epoch();
        this.dismissNext();
        this.current.status = undefined;
      }
      const step = last === undefined ? 0 : this.current.unwrap(dts) - last;
      const isSeamless = step >= 0 && step <= SECOND / 10;
      if (!isSeamless && (this.isFlagged || step < -MAX_REORDERING || !this.current.isNear(dts))) {
        const jump = `${(Math.abs(step) / SECOND).toFixed(3)} s ${step < 0 ? 'back' : 'forward'}`;
        this.reporter.warn('timeline-joined', `the time stamps jump ${jump}; the timeline is joined up there`, offset);
        const previous = this.current;
        this.current = this.next?.epoch.isNear(dts) ? this.next.epoch : new Epoch();
        this.current.previous = previous;
        this.dismissNext();
        this.current.status = undefined;
      }
      this.isFlagged = false;
      const { current: segment, next } = this;
      last = segment.unwrap(dts);
      segment.latest = segment.isNear(dts) ? Math.max(last, segment.latest ?? last) : last;
      if (next && last - next.since > PATIENCE) this.dismissNext();
      return { time: segment.unwrap(pts), segment };
    };
  }

  dependentClock(reporter: Reporter): StreamClock {
    let segment = this.current;
    let last: number | undefined;
    const warn = (offset?: number): void =>
      reporter.warn('stamps-ignored', "its time stamps do not fit the picture's, so it runs on without them", offset);
    this.farewells.push(() => void (segment.status && last !== undefined && warn()));
    return ({ pts, dts }, offset) => {
      if (pts === undefined || dts === undefined) return undefined;
      const step = last === undefined ? undefined : segment.unwrap(dts) - last;
      const { current } = this;
      const isSeamless = step !== undefined && step >= 0 && step <= MAX_STAMP_INTERVAL;
      const mayReturn = segment !== current || step === undefined || (!this.isFlagged && step > -MAX_REORDERING);
      // While it runs on seamlessly it stays where it was, even after the leader has jumped.
      const mustMove = !isSeamless || segment.status === 'orphaned';
      if (mustMove && mayReturn && current.isNear(dts)) {
        segment = current;
      } else if (segment.status === 'orphaned') {
        warn(offset);
        return undefined;
      } else if (mustMove) {
        this.next ??= { epoch: Object.assign(new Epoch(), { status: 'unconfirmed' }), since: current.latest ?? dts };
        segment = this.next.epoch;
      }
      last = segment.unwrap(dts);
      segment.latest = Math.max(last, segment.latest ?? last);
      return { time: segment.unwrap(pts), segment };
    };
  }

  /** Data may be sent long ahead. Where its stamps are missing or unrelated, it counts from when it arrives. */
  dataClock(): StreamClock {
    return ({ pts }) => {
      const segment = this.current;
      const { latest } = segment;
      const time = pts === undefined ? latest : segment.unwrap(pts);
      if (time === undefined) return undefined;
      const isRelated = latest === undefined || (time > latest - MAX_GAP && time < latest + MAX_DATA_LEAD);
      return { time: isRelated ? time : latest, segment };
    };
  }

  private dismissNext(): void {
    if (this.next) this.next.epoch.status = 'orphaned';
    this.next = undefined;
  }
}
