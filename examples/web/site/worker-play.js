// The worker's jobs that feed the viewer.
import { openMxf, remux, wrap } from './mxfkit/index.js';

const nowhere = () => ({ write() {} });

/** What `wrap` would make of a file, which is how a range counts its frames. */
export const measureWrap = ({ file, options }, { signal }) => wrap(file, nowhere(), { ...options, signal });

/** What `remux` would make of a file. */
export const measureRemux = ({ file, options }, { signal }) => remux(file, nowhere(), { ...options, signal });

/** Sends the output of `remux` to the page as it comes. */
export function streamRemux({ file, options }, { signal }, send) {
  return remux(file, new WritableStream({ write: send }), { ...options, signal });
}

/** One picture of an MXF file's first picture track, as an ImageBitmap. */
export async function decodeFrame({ file, frame }, { signal }) {
  const mxf = await openMxf(file, { signal });
  const [track] = mxf.videoTracks;
  let wantedTimestamp;
  let picture;
  const output = (decoded) => {
    if (decoded.timestamp === wantedTimestamp) picture = decoded;
    else decoded.close();
  };
  // An error closes the decoder, so that the next call to it throws.
  const decoder = new VideoDecoder({ output, error() {} });
  try {
    decoder.configure(await track.getDecoderConfig());
    for await (const packet of track.packets({ start: frame, end: frame + 1 })) {
      if (!packet.extra) wantedTimestamp = packet.timestamp;
      decoder.decode(new EncodedVideoChunk(packet));
    }
    await decoder.flush();
    return picture && (await createImageBitmap(picture));
  } finally {
    picture?.close();
    if (decoder.state !== 'closed') decoder.close();
    await mxf.close();
  }
}
