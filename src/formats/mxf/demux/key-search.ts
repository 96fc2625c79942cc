import { findKeys, MAX_HEADER_SIZE, startsKey, type Klv } from '../klv/klv.js';
import { BufferedReader } from './buffered-reader.js';
import type { ReadContext } from './read-context.js';

const RECOVERY_BLOCK_SIZE = 2 ** 18;
/** Every SMPTE key begins with the same four bytes. */
const KEY_PREFIX_SIZE = 4;

/**
 * Yields whatever looks like a key and a length, from `from` to the end of a source with random access. Nothing else
 * may use `buffered` meanwhile.
 */
export async function* searchKeys(
  buffered: BufferedReader,
  from: number,
  blockSize: number,
): AsyncGenerator<Klv, void> {
  const fileSize = buffered.source.size!;
  let start = from;
  while (start < fileSize) {
    // What is in memory is searched first, because the next key is seldom far away.
    const available = buffered.available(start);
    const wanted = available > MAX_HEADER_SIZE ? available : blockSize;
    const block = await buffered.load(start, wanted);
    const blockEnd = start + block.length;
    const isLastBlock = blockEnd >= fileSize || block.length < wanted;
    // Blocks overlap, so that a key and length at the end of one is whole in the next.
    const nextStart = isLastBlock ? fileSize : blockEnd - MAX_HEADER_SIZE;
    for (const klv of findKeys(block, start)) {
      if (klv.offset >= nextStart) break;
      yield klv;
    }
    start = nextStart;
  }
}

/** Finds packets among damage, in a source with random access. */
export class KeySearch {
  private readonly buffered: BufferedReader;
  /** Looks at what follows a candidate, without disturbing the block that is being searched. */
  private readonly lookahead: BufferedReader;

  constructor({ source, scheduler }: ReadContext) {
    this.buffered = new BufferedReader(source, scheduler);
    this.lookahead = new BufferedReader(source, scheduler);
  }

  /** The first packet from `from` on that is of a known kind, and is followed by another key or the end of the file. */
  async next(from: number): Promise<Klv | undefined> {
    const fileSize = this.buffered.source.size!;
    for await (const klv of searchKeys(this.buffered, from, RECOVERY_BLOCK_SIZE)) {
      if (klv.kind === 'other' || klv.end > fileSize) continue;
      const following = await this.lookahead.load(klv.end, KEY_PREFIX_SIZE);
      if (following.length < KEY_PREFIX_SIZE || startsKey(following, 0)) return klv;
    }
    return undefined;
  }
}
