import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { join } from 'node:path';

const SAMPLE_SIZE = 2 ** 16;

/**
 * Tells one written file from another, on any machine, or gives undefined if there is none. It has the file's size and a
 * hash of both its ends. An MXF file begins with identifiers of its own; other formats have only their content to go by.
 */
export async function fingerprintOf(path) {
  let file;
  try {
    file = await open(path);
    const { size } = await file.stat();
    const hash = createHash('sha256');
    for (const position of [0, Math.max(0, size - SAMPLE_SIZE)]) {
      const { buffer } = await file.read(Buffer.alloc(SAMPLE_SIZE), 0, SAMPLE_SIZE, position);
      hash.update(buffer);
    }
    return `${size}-${hash.digest('hex')}`;
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'EISDIR') return undefined;
    throw error;
  } finally {
    await file?.close();
  }
}

/** Whether a folder has a file with each of these names and fingerprints. */
export async function areInFolder(fingerprints, folder) {
  for (const [name, fingerprint] of Object.entries(fingerprints)) {
    if ((await fingerprintOf(join(folder, name))) !== fingerprint) return false;
  }
  return true;
}
