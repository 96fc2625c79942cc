// Reads the key pictures of one file, so that the page stays responsive. It answers one request after another.
import { MemoryTarget, openMxf, wrap } from './mxfkit/index.js';

/** The first key picture may be presented after this many B pictures. */
const MAX_LEADING_PICTURES = 16;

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
    await this.#wrap(target, { start: frame, duration: frame === 0 ? MAX_LEADING_PICTURES + 1 : 1 });
    const mxf = await openMxf(target.bytes);
    const thumbnail = await mxf.videoTracks[0].thumbnailAt(0);
    await mxf.close();
    if (!thumbnail) return undefined;
    // A B picture that leads a closed GOP is wrapped without the key picture before it.
    const leadsClosedGop = thumbnail.frame > 0 && frame > 0;
    return leadsClosedGop ? this.thumbnailAt(frame - 1) : { ...thumbnail, frame: frame + thumbnail.frame };
  }

  async locate(position) {
    const { timecode, editRate } = await this.#wrap(new MemoryTarget(), { start: position, duration: 1 });
    return { timecode, editRate };
  }

  #wrap(target, range) {
    return wrap(this.#file, target, { ...this.#options, ...range, profile: 'op1a' });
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
