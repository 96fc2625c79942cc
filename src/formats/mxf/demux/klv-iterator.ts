import type { Reporter } from '../../../core/diagnostics.js';
import type { Klv } from '../klv/klv.js';
import type { BufferedReader } from './buffered-reader.js';
import { KlvReader, type KlvVisitor, type Partition, type ReadMode } from './klv-reader.js';

/**
 * KLV packets for a `for await` loop. Each packet is yielded when only its key and length have been read, so the loop
 * can read its value, go on without it, or break and leave `offset` at its key. The loop ends with the file, or where
 * `truncatedAt` or `damageAt` says.
 *
 * This costs several promises for each packet. Code that reads all the essence uses `KlvReader` directly.
 */
export class KlvIterator {
  private readonly reader: KlvReader;
  /** The packet that the reader has stopped in front of. */
  private pending: Klv | undefined;
  /** What the reader is to do with the next packet that it meets. */
  private mode: ReadMode = 'stop';
  private value: Uint8Array | undefined;

  constructor(
    private readonly buffered: BufferedReader,
    reporter: Reporter,
    offset: number,
    partition?: Partition,
  ) {
    const visitor: KlvVisitor = {
      readModeOf: (klv) => {
        const { mode } = this;
        if (mode === 'stop') this.pending = klv;
        this.mode = 'stop';
        return mode;
      },
      take: (_klv, value) => {
        this.value = value;
      },
    };
    this.reader = new KlvReader(buffered, reporter, visitor, offset);
    this.reader.partition = partition;
  }

  get offset(): number {
    return this.reader.offset;
  }

  /** A partition pack takes effect here once its value has been read or skipped. */
  get partition(): Partition | undefined {
    return this.reader.partition;
  }

  get truncatedAt(): number | undefined {
    return this.reader.truncatedAt;
  }

  get damageAt(): number | undefined {
    return this.reader.damageAt;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Klv, void> {
    await this.reader.run();
    while (this.pending) {
      const klv = this.pending;
      yield klv;
      if (this.pending === klv) await this.skipValue(klv);
      await this.reader.run();
    }
  }

  /** The key of the current packet. Ask for it before reading the value. */
  keyOf(klv: Klv): string {
    return this.reader.keyOf(klv);
  }

  /** The current packet's value, which is valid until the loop goes on. Undefined if it is cut off or damaged. */
  readValue(klv: Klv): Promise<Uint8Array | undefined> {
    return this.consume(klv, 'whole');
  }

  /** Passes over the current packet. Returns false if it is found to be cut off or damaged. */
  async skipValue(klv: Klv): Promise<boolean> {
    return (await this.consume(klv, 'skip')) !== undefined;
  }

  /** Up to `maxSize` bytes from the start of the current element's value. The rest is passed over. */
  readValueStart(klv: Klv, maxSize: number): Promise<Uint8Array> {
    this.pending = undefined;
    this.reader.moveTo(klv.end);
    return this.buffered.load(klv.valueOffset, Math.min(maxSize, klv.end - klv.valueOffset));
  }

  private async consume(klv: Klv, mode: ReadMode): Promise<Uint8Array | undefined> {
    this.pending = undefined;
    this.value = undefined;
    this.mode = mode;
    this.reader.moveTo(klv.offset);
    while (this.value === undefined && !this.reader.isDone) await this.reader.advance();
    return this.value;
  }
}
