import { MAX_HEADER_SIZE, type Klv } from '../klv/klv.js';
import { findHeaderPartition, MAX_RUN_IN, partitionKindOf } from '../klv/partition.js';
import type { ReadBuffer } from './read-buffer.js';

/** Whether a packet that comes after a file's start is the header partition pack of another file. */
export function beginsNextFile(klv: Klv, firstHeaderOffset: number): boolean {
  return klv.offset > firstHeaderOffset && partitionKindOf(klv) === 'header';
}

/** Whether another file's header partition comes at `offset`, or after a run-in (ST 377-1 6.5). */
export async function hasFileAt(buffered: ReadBuffer, offset: number): Promise<boolean> {
  return findHeaderPartition(await buffered.load(offset, MAX_RUN_IN + MAX_HEADER_SIZE)) >= 0;
}
