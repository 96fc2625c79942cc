// Reads the key pictures of one file, so that the page stays responsive. It answers one request after another.
import { MemoryTarget, openMxf, wrap } from './mxfkit/index.js';

/** For the first picture track of an MXF file, in which the file's positions count. */
class MxfPictures {
  #opening;

  constructor(file) {
    this.#opening = openMxf(file);
  }

  async thumbnailAt(frame) {
    const mxf = await this.#opening;
    return mxf.videoTracks[0].thumbnailAt(frame);
  }

  async locate(position) {
    const mxf = await this.#opening;
    return { frame: mxf.frameAt(position) };
  }
}

/** Any other track has a frame wrapped in memory, whose pre-charge then begins with the key picture. */
class WrappedPictures {
  #file;
  #options;

  constructor(file, options) {
    this.#file = file;
    this.#options = options;
  }

  async thumbnailAt(frame) {
    const target = new MemoryTarget();
    await this.#wrapFrame(frame, target);
    const mxf = await openMxf(target.bytes);
    const thumbnail = await mxf.videoTracks[0].thumbnailAt(0);
    await mxf.close();
    return thumbnail && { ...thumbnail, frame: frame + thumbnail.frame };
  }

  async locate(position) {
    const { timecode, editRate } = await this.#wrapFrame(position, new MemoryTarget());
    return { timecode, editRate };
  }

  #wrapFrame(start, target) {
    return wrap(this.#file, target, { ...this.#options, start, duration: 1, profile: 'op1a' });
  }
}

let pictures;
let latestAnswer = Promise.resolve();

const REQUESTS = {
  open({ file, isFirstOfMxf, options }) {
    pictures = isFirstOfMxf ? new MxfPictures(file) : new WrappedPictures(file, options);
    return {};
  },

  async picture({ frame }) {
    const thumbnail = await pictures.thumbnailAt(frame);
    return thumbnail ? { thumbnail } : { error: 'There is no key picture for this frame.' };
  },

  locate: ({ position }) => pictures.locate(position),
};

self.onmessage = ({ data: { request, input } }) => {
  latestAnswer = latestAnswer
    .then(() => REQUESTS[request](input))
    .catch(({ message }) => ({ error: message }))
    .then((answer) => postMessage(answer));
};
