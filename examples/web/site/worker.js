// All the work is done here, so that the page stays responsive.
import { listKlv, openMxf, probe, repair, unwrap, validate, wrap } from './mxfkit/index.js';
import { newOutput } from './storage.js';

const REPORT_MS = 100;
const running = new Map();

async function writeMxf(job, { files, name, options, handle }, control) {
  const { output, file } = await newOutput(name, handle);
  const result = await job(files, output, { ...options, ...control });
  return { ...result, files: [await file()] };
}

const JOBS = {
  probe: ({ file }, control) => probe(file, control),
  validate: ({ file }, control) => validate(file, control),
  wrap: (input, control) => writeMxf(wrap, input, control),
  repair: (input, control) => writeMxf(([file], ...rest) => repair(file, ...rest), input, control),

  async unwrap({ files, options }, control) {
    const made = [];
    const result = await unwrap(files[0], async (_, name) => made[made.push(await newOutput(name)) - 1].output, {
      ...options,
      ...control,
    });
    return { ...result, files: await Promise.all(made.map(({ file }) => file())) };
  },

  async partitions({ file }, { signal, onProgress }) {
    const partitions = [];
    let part = 'metadata';
    try {
      for await (const { offset, kind, name, detail, length } of listKlv(file, { signal })) {
        if (kind === 'partition') partitions.push({ offset, name, detail, metadata: 0, index: 0, essence: 0 });
        if (kind !== 'fill')
          part =
            kind === 'index' || kind === 'rip'
              ? 'index'
              : /essence|system|encrypted/.test(kind)
                ? 'essence'
                : 'metadata';
        if (kind !== 'partition') partitions.at(-1)[part] += length;
        onProgress({ bytesRead: offset, totalBytes: file.size });
      }
    } catch (error) {
      // The map shows a damaged file up to the damage, which the validator reports.
      if (error.name !== 'MxfError') throw error;
    }
    return { partitions };
  },

  async frames({ file }, { signal, onProgress }) {
    const mxf = await openMxf(file, { signal });
    const frames = [];
    try {
      for await (const { frame, data, pictureType, offset } of mxf.videoTracks[0].packets({ includeEmpty: true })) {
        frames.push({ frame, size: data.length, type: pictureType ?? 'I', timecode: mxf.timecodeAt(frame) });
        onProgress({ bytesRead: offset, totalBytes: file.size });
      }
    } catch (error) {
      if (error.name !== 'MxfError') throw error;
    }
    return { frames: frames.sort((a, b) => a.frame - b.frame) };
  },

  async preview({ file, frame }) {
    const [track] = (await openMxf(file)).videoTracks;
    const config = await track.getDecoderConfig();
    const isSupported = config && self.VideoDecoder && (await VideoDecoder.isConfigSupported(config)).supported;
    if (!isSupported) return { note: `No preview: this browser cannot decode ${config?.codec ?? track.codec}.` };
    let [wanted, picture] = [];
    const output = (decoded) => (decoded.timestamp === wanted ? (picture = decoded) : decoded.close());
    const decoder = new VideoDecoder({ output, error() {} });
    decoder.configure(config);
    for await (const packet of track.packets({ start: frame, end: frame + 1 })) {
      if (!packet.extra) wanted = packet.timestamp;
      decoder.decode(new EncodedVideoChunk(packet));
    }
    await decoder.flush();
    decoder.close();
    if (!picture) return { note: 'No preview: the decoder gave no picture for this frame.' };
    return { image: await createImageBitmap(picture).finally(() => picture.close()) };
  },
};

self.onmessage = async ({ data: { id, job, input } }) => {
  if (job === 'cancel') return running.get(id)?.abort();
  const { signal } = running.set(id, new AbortController()).get(id);
  let reportedAt = 0;
  const onProgress = (progress) => {
    if (performance.now() - reportedAt < REPORT_MS) return;
    reportedAt = performance.now();
    postMessage({ id, progress });
  };
  try {
    postMessage({ id, result: await JOBS[job](input, { signal, onProgress }) });
  } catch ({ name, message }) {
    postMessage({ id, error: { name, message } });
  } finally {
    running.delete(id);
  }
};
