import { findKeys, MAX_HEADER_SIZE, startsKey, type Klv } from '../klv/klv.js';
import { BufferedReader } from './buffered-reader.js';
import type { ReadContext } from './file-reader.js';

const SEARCH_SIZE = 2 ** 18;

/** Finds packets among damage, in a source with random access. */
export class KeySearch {
  private readonly buffered: BufferedReader;
  private readonly probe: BufferedReader;

  constructor({ source, scheduler }: ReadContext) {
    this.buffered = new BufferedReader(source, scheduler);
    this.probe = new BufferedReader(source, scheduler);
  }

  /** The first packet from `from` on that is of a known kind, and is followed by another key or the end of the file. */
  async next(from: number): Promise<Klv | undefined> {
    const size = this.buffered.source.size!;
    for (let start = from; start < size;) {
      const length = Math.max(this.buffered.available(start), MAX_HEADER_SIZE + 1);
      const bytes = await this.buffered.load(start, length > MAX_HEADER_SIZE + 1 ? length : SEARCH_SIZE);
      const end = start + bytes.length < size ? bytes.length - MAX_HEADER_SIZE : bytes.length;
      for (const klv of findKeys(bytes, start)) {
        if (klv.offset >= start + end) break;
        if (klv.kind === 'other' || klv.end > size) continue;
        const following = await this.probe.load(klv.end, 4);
        if (following.length < 4 || startsKey(following, 0)) return klv;
      }
      start += Math.max(1, end);
    }
    return undefined;
  }
}
