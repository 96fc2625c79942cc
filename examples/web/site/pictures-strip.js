// Which frames the tiles of a filmstrip stand for.

export const TILE_COUNT = 12;
const ZOOM_FACTOR = 4;

export class StripView {
  /** The frame of the first tile, and how many frames each tile stands for. */
  first = 0;
  step;
  duration;
  #minStep;
  #maxStep;

  /** Tiles are at least `gopLength` apart, since nearer ones would show the same key picture. */
  constructor(duration, gopLength) {
    this.duration = duration;
    this.#minStep = gopLength;
    this.#maxStep = Math.max(gopLength, Math.ceil(duration / TILE_COUNT));
    this.step = this.#maxStep;
  }

  get canZoomIn() {
    return this.step > this.#minStep;
  }

  get canZoomOut() {
    return this.step < this.#maxStep || this.first > 0;
  }

  /** Undefined for a tile beyond the end. */
  frameOf(tile) {
    const frame = this.first + tile * this.step;
    return frame < this.duration ? frame : undefined;
  }

  zoomIn(frame) {
    this.#centre(frame, this.step / ZOOM_FACTOR);
  }

  zoomOut(frame) {
    this.#centre(frame, this.step * ZOOM_FACTOR);
  }

  /** Spreads the tiles from `start` up to `end`. */
  fit(start, end) {
    this.#setStep((end - start) / TILE_COUNT);
    this.first = start;
  }

  /** Moves the tiles, if none of them stands for `frame`. */
  follow(frame) {
    const isInView = frame >= this.first && frame < this.first + TILE_COUNT * this.step;
    if (!isInView) this.#centre(frame, this.step);
  }

  /** The first tile is at a multiple of the step, so that a view which has moved can use the pictures already read. */
  #centre(frame, step) {
    this.#setStep(step);
    const stepsToCentred = Math.floor(frame / this.step) - TILE_COUNT / 2;
    const stepsToLastView = Math.ceil(this.duration / this.step) - TILE_COUNT;
    this.first = this.step * Math.max(0, Math.min(stepsToCentred, stepsToLastView));
  }

  #setStep(step) {
    this.step = Math.max(this.#minStep, Math.min(Math.ceil(step), this.#maxStep));
  }
}
