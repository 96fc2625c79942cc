// What is recorded of a file in test/kept. The script that keeps the files and the test that opens them share this.
import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { MemoryTarget, unwrap, wrap } from 'mxfkit/node';
import { mpeg2 } from './streams.js';

const CAPTION_FILES = ['.scc', '.mcc'];

/** Twelve frames at 29.97, which the kept caption files go with. */
export const NTSC_GOPS = ['IPBB', 'IBBP', 'IBBP'];
export const NTSC_VIDEO = mpeg2(NTSC_GOPS, { rateCode: 4, closed: () => true });

/** An MXF file with the tracks of a kept file: that file itself, or else a wrap of it. */
export async function asMxf(path) {
  if (extname(path) === '.mxf') return path;
  const target = new MemoryTarget();
  if (CAPTION_FILES.includes(extname(path))) await wrap(NTSC_VIDEO, target, { captions: path });
  else await wrap(path, target);
  return target.bytes;
}

/** The MD5 of each track's unwrapped file. */
export async function essenceDigests(mxf) {
  const targets = [];
  await unwrap(mxf, () => targets[targets.push(new MemoryTarget()) - 1]);
  const files = targets.map(({ bytes }) => withoutBroadcastChunks(Buffer.from(bytes)));
  return files.map((bytes) => createHash('md5').update(bytes).digest('hex'));
}

/** The kept digests are of plain WAV files. A BWF is the same file with two more chunks. */
function withoutBroadcastChunks(file) {
  if (file.toString('latin1', 0, 4) !== 'RIFF') return file;
  const parts = [file.subarray(0, 12)];
  for (let at = 12; at < file.length;) {
    const size = file.readUInt32LE(at + 4);
    const end = at + 8 + size + (size % 2);
    if (!['bext', 'iXML'].includes(file.toString('latin1', at, at + 4))) parts.push(file.subarray(at, end));
    at = end;
  }
  const plain = Buffer.concat(parts);
  plain.writeUInt32LE(plain.length - 8, 4);
  return plain;
}
