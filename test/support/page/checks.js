// What a browser does with the library, in a page or a Worker. Each check returns a value that JSON can carry.
/* global AudioData, document, EncodedVideoChunk, location, MediaSource, OffscreenCanvas, VideoDecoder, VideoEncoder, VideoFrame */
import { MemoryTarget, MxfWriter, openMxf, validate, wrap } from '/dist/index.js';

const FRAME_MICROSECONDS = 40_000;

const fetchFixture = (name) => fetch(`/fixtures/${name}`);

/** Wraps Blobs into a file of the origin's private file system, and reads that file again. */
export async function wrapToFile({ inputs, kernel }) {
  const blobs = await Promise.all(inputs.map(async (name) => (await fetchFixture(name)).blob()));
  const folder = await navigator.storage.getDirectory();
  const handle = await folder.getFileHandle('test.mxf', { create: true });
  const result = await wrap(blobs, await handle.createWritable(), { kernel, reproducible: true });
  const file = await handle.getFile();
  return {
    kernel: result.kernel,
    valid: (await validate(file)).valid,
    duration: (await openMxf(file)).duration,
    bytes: [...new Uint8Array(await file.arrayBuffer())],
  };
}

/** Wraps the body of a response into a WritableStream. */
export async function wrapStream({ input }) {
  const { readable, writable } = new TransformStream();
  const written = new Response(readable).arrayBuffer();
  await wrap((await fetchFixture(input)).body, writable, { reproducible: true });
  return [...new Uint8Array(await written)];
}

/** Decodes a fixture's sound, or says why that cannot be done. */
export async function decodeSound({ input }) {
  const target = new MemoryTarget();
  return wrap(await (await fetchFixture(input)).blob(), target, { audio: 'pcm' }).then(
    () => ({ bytes: [...target.bytes] }),
    ({ code, message }) => ({ code, message }),
  );
}

/** Trims an MXF file that is read by range requests. */
export async function trimUrl({ input, start, end }) {
  const target = new MemoryTarget();
  await wrap(new URL(`/fixtures/${input}`, location.href), target, { start, end, reproducible: true });
  return [...target.bytes];
}

/** Writes what the browser's AVC encoder makes of `frames` drawings. */
export async function encodeAvc({ frames }) {
  const config = { codec: 'avc1.42001e', width: 64, height: 48, framerate: 25 };
  if (!(await VideoEncoder.isConfigSupported(config)).supported) return { isSupported: false };
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: config.framerate });
  const track = writer.addVideoTrack({ codec: 'avc' });
  // An error also rejects flush().
  const encoder = new VideoEncoder({ output: (chunk, metadata) => track.add(chunk, metadata), error() {} });
  encoder.configure(config);
  const canvas = new OffscreenCanvas(config.width, config.height);
  for (let at = 0; at < frames; at++) {
    canvas.getContext('2d').fillRect(at, at, 5, 5);
    const frame = new VideoFrame(canvas, { timestamp: FRAME_MICROSECONDS * at });
    encoder.encode(frame, { keyFrame: at % 12 === 0 });
    frame.close();
  }
  await encoder.flush();
  await writer.finalize();
  return { isSupported: true, bytes: [...target.bytes] };
}

/** Writes access units of AVC, each given as an EncodedVideoChunk. */
export async function writeChunks({ units }) {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: 25 });
  const track = writer.addVideoTrack({ codec: 'avc' });
  for (const { type, frame, data } of units) {
    await track.add(new EncodedVideoChunk({ type, timestamp: FRAME_MICROSECONDS * frame, data: new Uint8Array(data) }));
  }
  await writer.finalize();
  return [...target.bytes];
}

/** The number of each frame that the browser's decoder gives for an MXF file, in the order given. */
export async function decodeFrames({ bytes }) {
  const [video] = (await openMxf(new Uint8Array(bytes))).videoTracks;
  const frames = [];
  const output = (frame) => {
    frames.push(frame.timestamp / FRAME_MICROSECONDS);
    frame.close();
  };
  // An error also rejects flush().
  const decoder = new VideoDecoder({ output, error() {} });
  decoder.configure(await video.getDecoderConfig());
  for await (const packet of video.packets()) decoder.decode(new EncodedVideoChunk(packet));
  await decoder.flush();
  return frames;
}

/** Writes one frame of the browser's own AudioData in each of the formats, whose samples all have the same level. */
export async function writeAudioData({ levels }) {
  const arrays = { u8: Uint8Array, s16: Int16Array, s32: Int32Array, f32: Float32Array };
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: 25 });
  const sound = { sampleRate: 48000, numberOfChannels: 2 };
  const track = writer.addAudioTrack({ codec: 'pcm-s16', ...sound });
  for (const [index, [format, level]] of Object.entries(levels).entries()) {
    const data = new arrays[format.split('-')[0]](2 * 1920).fill(level);
    const audio = new AudioData({ ...sound, format, numberOfFrames: 1920, timestamp: index * 40_000, data });
    await track.add(audio);
    audio.close();
  }
  await writer.finalize();
  return [...target.bytes];
}

const eventOf = (target, name) =>
  new Promise((resolve, reject) => {
    target.addEventListener(name, resolve, { once: true });
    target.addEventListener('error', () => reject(new Error(target.error?.message ?? 'no playback')), { once: true });
  });

/** A video element with a file, which goes through Media Source Extensions where it has a `mimeType`. */
async function videoOf(bytes, mimeType) {
  const video = Object.assign(document.createElement('video'), { muted: true });
  if (!mimeType) return Object.assign(video, { src: URL.createObjectURL(new Blob([bytes])) });
  const source = new MediaSource();
  video.src = URL.createObjectURL(source);
  await eventOf(source, 'sourceopen');
  const buffer = source.addSourceBuffer(mimeType);
  buffer.appendBuffer(bytes);
  await eventOf(buffer, 'updateend');
  source.endOfStream();
  return video;
}

/** Plays a movie of grey frames to its end, and then gives the grey that it shows at each of some `times`. */
export async function playMovie({ base64, mimeType, times }) {
  const video = await videoOf(Uint8Array.fromBase64(base64), mimeType);
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  const greyAt = async (time) => {
    video.currentTime = time;
    await eventOf(video, 'seeked');
    // The frame may reach the screen a little after the event.
    for (;;) {
      const frame = new VideoFrame(video);
      const distance = Math.abs(frame.timestamp - time * 1e6);
      context.drawImage(frame, 0, 0, 1, 1);
      frame.close();
      if (distance < FRAME_MICROSECONDS) return context.getImageData(0, 0, 1, 1).data[1];
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  };
  await Promise.all([video.play(), eventOf(video, 'ended')]);
  const greys = [];
  for (const time of times) greys.push(await greyAt(time));
  return { greys, duration: video.duration, hasSound: video.webkitAudioDecodedByteCount > 0 };
}
