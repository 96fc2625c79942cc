import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';

const HEAD_SIZE = 2 ** 16;

/**
 * Tells one written file from any other, on any machine, or gives undefined if there is none. Its size and its first
 * bytes are enough, since every MXF file begins with random identifiers of its own.
 */
export async function fingerprintOf(path) {
  let file;
  try {
    file = await open(path);
    const { size } = await file.stat();
    const { buffer } = await file.read(Buffer.alloc(HEAD_SIZE), 0, HEAD_SIZE, 0);
    return `${size}-${createHash('sha256').update(buffer).digest('hex')}`;
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'EISDIR') return undefined;
    throw error;
  } finally {
    await file?.close();
  }
}
