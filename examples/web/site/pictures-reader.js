// The page's side of pictures-worker.js.

/** An HD picture takes 130 kB. */
const MAX_KEPT_PICTURES = 100;
const FRAME_NUMBER = /^\d+$/;

export class PictureReader {
  #worker = new Worker(new URL('pictures-worker.js', import.meta.url), { type: 'module' });
  /** A function for each request that awaits its answer. The Worker answers in order. */
  #waiting = [];
  #failure;
  #pictures = new Map();
  #timeline;

  constructor({ file, isFirstOfMxf, options, timeline }) {
    this.#timeline = timeline;
    this.#worker.onmessage = ({ data }) => this.#waiting.shift()(data);
    this.#worker.onerror = () => {
      this.#failure = { error: 'The Worker that reads pictures has failed. Reload the page.' };
      for (const resolve of this.#waiting.splice(0)) resolve(this.#failure);
    };
    this.#ask('open', { file, isFirstOfMxf, options });
  }

  /** Gives the `thumbnail` for a frame, or else an `error`. */
  async pictureAt(frame) {
    const picture = this.#pictures.get(frame) ?? (await this.#ask('picture', { frame }));
    this.#pictures.set(frame, picture);
    if (this.#pictures.size > MAX_KEPT_PICTURES) {
      const [oldest] = this.#pictures.keys();
      this.#pictures.delete(oldest);
    }
    return picture;
  }

  /** Undefined for a position that is empty, half typed or past the last frame. */
  async frameAt(position) {
    if (position === undefined || position === '') return undefined;
    const { duration } = this.#timeline;
    if (FRAME_NUMBER.test(position)) return Number(position) < duration ? Number(position) : undefined;
    const found = await this.#ask('locate', { position });
    return found.timecode ? this.#timeline.frameOf(found, duration / 2) : found.frame;
  }

  /** Requests that have no answer yet never get one. */
  close() {
    this.#worker.onmessage = null;
    this.#worker.terminate();
  }

  #ask(request, input) {
    if (this.#failure) return Promise.resolve(this.#failure);
    this.#worker.postMessage({ request, input });
    return new Promise((resolve) => this.#waiting.push(resolve));
  }
}
