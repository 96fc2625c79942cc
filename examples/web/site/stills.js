/**
 * Single pictures of an MXF file, from WebCodecs, for where Media Source fails. That always starts at the nearest key
 * frame, which Chromium cannot do in many open GOPs, while a range of packets reaches back to an IDR picture.
 */
export class Stills {
  #canvas;
  #worker;
  #file;
  #wantedFrame;
  #isDecoding = false;

  constructor(canvas, worker, file) {
    this.#canvas = canvas;
    this.#worker = worker;
    this.#file = file;
  }

  /** One frame is decoded at a time. If the position has moved meanwhile, the next is of where it is then. */
  async show(frame) {
    this.#wantedFrame = frame;
    if (this.#isDecoding) return;
    this.#isDecoding = true;
    // The viewer has already said that the picture fails here.
    const image = await this.#worker.call('decodeFrame', { file: this.#file, frame }).catch(() => undefined);
    this.#isDecoding = false;
    if (this.#wantedFrame === undefined) return image?.close();
    this.#canvas.hidden = !image;
    if (image) this.#draw(image);
    if (this.#wantedFrame !== frame) this.show(this.#wantedFrame);
  }

  hide() {
    this.#wantedFrame = undefined;
    this.#canvas.hidden = true;
  }

  #draw(image) {
    this.#canvas.width = image.width;
    this.#canvas.height = image.height;
    this.#canvas.getContext('bitmaprenderer').transferFromImageBitmap(image);
  }
}
