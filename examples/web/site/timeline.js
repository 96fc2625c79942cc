// The frames of the clip in the viewer, with their times and timecodes.

const MINUTES_PER_DAY = 24 * 60;

export const valueOfRate = ({ numerator, denominator }) => numerator / denominator;

/** The library rounds a time down to its frame, so a millisecond more keeps a frame's own time within it. */
export const positionAt = (seconds) => `${(seconds + 0.001).toFixed(4)}s`;

/** Counts timecodes of one rate, with or without drop frame, in frames since midnight (ST 12-1). */
class TimecodeCounter {
  #base;
  #dropped;

  /** `example` is any timecode of the kind. */
  constructor(example, rate) {
    this.#base = Math.max(1, Math.round(rate));
    this.#dropped = example.includes(';') ? Math.round(this.#base / 15) : 0;
    this.day = this.#countOf(MINUTES_PER_DAY, 0);
  }

  /** Drop frame skips the first frame numbers of every minute but each tenth. */
  #countOf(minutes, frameNumber) {
    return minutes * 60 * this.#base + frameNumber - this.#dropped * (minutes - Math.floor(minutes / 10));
  }

  parse(timecode) {
    const [hours, minutes, seconds, frames] = timecode.split(/[:;]/).map(Number);
    return this.#countOf(60 * hours + minutes, seconds * this.#base + frames);
  }

  format(anyCount) {
    const count = ((anyCount % this.day) + this.day) % this.day;
    const firstCountOf = (minutes) => this.#countOf(minutes, minutes % 10 === 0 ? 0 : this.#dropped);
    let minutes = Math.floor(count / (60 * this.#base));
    while (firstCountOf(minutes + 1) <= count) minutes++;
    const frameNumber = count - this.#countOf(minutes, 0);
    const fields = [
      Math.floor(minutes / 60),
      minutes % 60,
      Math.floor(frameNumber / this.#base),
      frameNumber % this.#base,
    ];
    const texts = fields.map((field) => String(field).padStart(2, '0'));
    return texts.slice(0, 3).join(':') + (this.#dropped ? ';' : ':') + texts[3];
  }
}

export class Timeline {
  #counter;
  /** Each stretch of continuous timecode: its first `frame`, and that frame's `count`. */
  #runs;

  /** `breaks` are those of probe(): each `frame` at which the timecode jumps, with its new `timecode`. */
  constructor({ editRate, duration, timecode = '00:00:00:00', breaks = [] }) {
    this.rate = valueOfRate(editRate);
    this.duration = duration;
    this.#counter = new TimecodeCounter(timecode, this.rate);
    const starts = [{ frame: 0, timecode }, ...breaks];
    this.#runs = starts.map((start) => ({ frame: start.frame, count: this.#counter.parse(start.timecode) }));
  }

  clamp(frame) {
    return Math.max(0, Math.min(this.duration - 1, frame));
  }

  timecodeAt(frame) {
    const run = this.#runs.findLast((start) => start.frame <= frame) ?? this.#runs[0];
    return this.#counter.format(run.count + frame - run.frame);
  }

  /** The frame nearest to `near` that has the `timecode` of a job's result, whose `editRate` may count otherwise. */
  frameOf({ timecode, editRate }, near) {
    const rate = valueOfRate(editRate);
    const count = Math.round((new TimecodeCounter(timecode, rate).parse(timecode) * this.rate) / rate);
    const { day } = this.#counter;
    const candidates = this.#runs.map((run) => {
      const frame = run.frame + count - run.count;
      return frame - day * Math.round((frame - near) / day);
    });
    return candidates.sort((a, b) => Math.abs(a - near) - Math.abs(b - near))[0];
  }
}
