import { MemoryTarget, openMxf, wrap } from 'mxfkit/node';
import { bytesOf } from './jobs.js';

/** The result of a split, with each file's bytes as its `file`. */
export async function splitUp(inputs, split, options) {
  const targets = [];
  const outputOf = () => targets[targets.push(new MemoryTarget()) - 1];
  const result = await wrap(inputs, outputOf, { reproducible: true, split, ...options });
  return { ...result, files: result.files.map((file, index) => ({ ...file, file: bytesOf(targets[index]) })) };
}

/** The packets of one track that some files present, file after file. With `stored`, the hidden ones too. */
export async function trackThrough(files, number, { stored = false } = {}) {
  const packets = [];
  for (const { file } of files) {
    for await (const packet of (await openMxf(file)).tracks[number - 1].packets()) {
      if (packet.data.length > 0 && (stored || !packet.extra)) packets.push(Buffer.from(packet.data));
    }
  }
  return packets;
}
