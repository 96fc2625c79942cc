import { RATE_SAMPLE_SIZE, rateOfTimestamps } from '../../codecs/frame-rate.js';
import { TICKS_PER_SECOND } from '../../codecs/pes/header.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import type { ClockSegment, Timestamp } from '../../media/packet.js';
import type { StreamClock } from './clock.js';

/** A lower rate shows that only some pictures have a timestamp. */
const MIN_FRAME_RATE = 10;

/** Adds up how long a stream runs, from its timestamps alone. */
export class RunningTime {
  private readonly firstTimestamps: Timestamp[] = [];
  /** The earliest and latest times of the current clock segment. */
  private current: { segment: ClockSegment; from: number; to: number } | undefined;
  private earlierTicks = 0;
  private segmentCount = 0;

  /** Undefined unless every picture has a timestamp. */
  get frameRate(): Rational | undefined {
    const rate = rateOfTimestamps(this.firstTimestamps);
    return rate && ratioValue(rate) >= MIN_FRAME_RATE ? rate : undefined;
  }

  private get currentTicks(): number {
    return this.current ? this.current.to - this.current.from : 0;
  }

  /** A clock that gives the same timestamps, and lets this object see each one. */
  watch(clock: StreamClock): StreamClock {
    return (header, offset) => {
      const timestamp = clock(header, offset);
      if (timestamp) this.add(timestamp);
      return timestamp;
    };
  }

  /** Each clock segment lasts one frame past its last timestamp. */
  frames(frameRate: Rational): number {
    const seconds = (this.earlierTicks + this.currentTicks) / TICKS_PER_SECOND;
    return Math.round(seconds * ratioValue(frameRate)) + Math.max(1, this.segmentCount);
  }

  private add(timestamp: Timestamp): void {
    const { time, segment } = timestamp;
    if (this.firstTimestamps.length < RATE_SAMPLE_SIZE) this.firstTimestamps.push(timestamp);
    if (this.current?.segment !== segment) {
      this.earlierTicks += this.currentTicks;
      this.current = { segment, from: time, to: time };
      this.segmentCount++;
    }
    this.current.from = Math.min(this.current.from, time);
    this.current.to = Math.max(this.current.to, time);
  }
}
