// Files to edit in memory, and the states in which a kill or a full disk can leave them.
import { edit } from 'mxfkit/node';

const PAGE_SIZE = 4096;

function overwritten(file, bytes, position) {
  const result = file.length >= position + bytes.length ? file : Buffer.concat([file], position + bytes.length);
  result.set(bytes, position);
  return result;
}

/** An `EditableFile` that lists its writes, and counts the bytes that are read. */
export class MemoryFile {
  writes = [];
  readSize = 0;

  constructor(bytes) {
    this.bytes = Buffer.from(bytes);
    this.size = bytes.length;
  }

  read(into, position) {
    const count = this.bytes.copy(into, 0, position);
    this.readSize += count;
    return count;
  }

  overwrite(bytes, position) {
    this.writes.push({ position, bytes: Buffer.from(bytes) });
    this.bytes = overwritten(this.bytes, bytes, position);
  }
}

/** Edits a copy of a file. */
export async function edited(bytes, options) {
  const file = new MemoryFile(bytes);
  const result = await edit(file, options);
  return { ...file, result };
}

/**
 * The file after each of the writes but the last, and after part of each that covers several pages. A kill or a full disk
 * leaves the first pages of a write, and a loss of power may leave the last.
 */
export function* interruptedStates(original, writes) {
  let file = Buffer.from(original);
  for (const [index, { position, bytes }] of writes.entries()) {
    const firstCut = PAGE_SIZE - (position % PAGE_SIZE);
    const lastCut = bytes.length - ((position + bytes.length) % PAGE_SIZE || PAGE_SIZE);
    for (const cut of new Set(firstCut < bytes.length ? [firstCut, lastCut] : [])) {
      yield [`the start of write ${index}`, overwritten(Buffer.from(file), bytes.subarray(0, cut), position)];
      yield [`the end of write ${index}`, overwritten(Buffer.from(file), bytes.subarray(cut), position + cut)];
    }
    file = overwritten(file, bytes, position);
    if (index < writes.length - 1) yield [`write ${index}`, Buffer.from(file)];
  }
}
