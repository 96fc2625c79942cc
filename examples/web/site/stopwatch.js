/** The viewer's clock where no video plays. It is started, stopped and read as a VideoPlayer is. */
export class Stopwatch {
  #timeline;
  #secondsAtStart = 0;
  #startedAt;
  hasEnded = false;

  constructor(timeline) {
    this.#timeline = timeline;
  }

  get isRunning() {
    return this.#startedAt !== undefined;
  }

  get seconds() {
    return this.#secondsAtStart + (this.isRunning ? (performance.now() - this.#startedAt) / 1000 : 0);
  }

  play() {
    this.#startedAt ??= performance.now();
  }

  pause() {
    this.#secondsAtStart = this.seconds;
    this.#startedAt = undefined;
  }

  seek(frame) {
    this.#secondsAtStart = frame / this.#timeline.rate;
    if (this.isRunning) this.#startedAt = performance.now();
  }
}
