// Reads the key pictures of one file, so that the page stays responsive. It answers one request after another.
import { openMxf } from './mxfkit/index.js';

let opening;
let latestAnswer = Promise.resolve();

const REQUESTS = {
  async open({ file }) {
    opening = openMxf(file);
    await opening;
    return {};
  },

  async picture({ frame }) {
    const mxf = await opening;
    const thumbnail = await mxf.videoTracks[0].thumbnailAt(frame);
    if (!thumbnail) return { error: 'There is no key picture for this frame.' };
    // A picture in the pre-charge has no timecode that the file shows.
    const keyTimecode = mxf.timecodeAt(Math.max(0, thumbnail.frame));
    return { thumbnail, keyTimecode, timecode: mxf.timecodeAt(frame) };
  },

  async frame({ position }) {
    const mxf = await opening;
    return { frame: mxf.frameAt(position) };
  },
};

self.onmessage = ({ data: { request, input } }) => {
  latestAnswer = latestAnswer
    .then(() => REQUESTS[request](input))
    .catch(({ message }) => ({ error: message }))
    .then((answer) => postMessage(answer));
};
