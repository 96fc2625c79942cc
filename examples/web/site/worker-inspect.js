// The worker's jobs that tell what a file holds.
import { listKlv, openMxf, probe, validate } from './mxfkit/index.js';

export const probeFile = ({ file }, { signal }) => probe(file, { signal });

export const validateFile = ({ file, profile }, control) => validate(file, { profile, ...control });

/** A damaged file is shown up to the damage, which the validator reports. */
function passOverDamage(error) {
  if (error.name !== 'MxfError') throw error;
}

function partOf(kind) {
  if (kind === 'index' || kind === 'rip') return 'index';
  return /essence|system|encrypted/.test(kind) ? 'essence' : 'metadata';
}

/** Each partition, with its bytes of metadata, index and essence. Fill counts with what it follows. */
export async function listPartitions({ file }, { signal, onProgress }) {
  const partitions = [];
  let part = 'metadata';
  try {
    for await (const { offset, kind, name, detail, length } of listKlv(file, { signal })) {
      if (kind !== 'fill') part = partOf(kind);
      if (kind === 'partition') partitions.push({ offset, name, detail, metadata: 0, index: 0, essence: 0 });
      else partitions.at(-1)[part] += length;
      onProgress({ bytesRead: offset, totalBytes: file.size });
    }
  } catch (error) {
    passOverDamage(error);
  }
  return partitions;
}

/** The size and type of each frame of the first picture track, in the order shown. */
export async function listFrames({ file }, { signal, onProgress }) {
  const mxf = await openMxf(file, { signal });
  const frames = [];
  try {
    for await (const { frame, data, pictureType, offset } of mxf.videoTracks[0].packets({ includeEmpty: true })) {
      frames.push({ frame, size: data.length, type: pictureType ?? 'I' });
      onProgress({ bytesRead: offset, totalBytes: file.size });
    }
  } catch (error) {
    passOverDamage(error);
  } finally {
    await mxf.close();
  }
  return frames.sort((a, b) => a.frame - b.frame);
}
