import type { Place } from '../core/errors.js';
import type { Source } from './source.js';

/** The bytes of several sources, one after another. It has random access if they all have. */
export class ConcatenatedSource<Part extends Source = Source> implements Source {
  readonly parts: Part[] = [];
  seekable = true;
  size: number | undefined = 0;
  /** Where each part starts. Without random access, it has only the parts that reading has reached. */
  private readonly starts = [0];
  private expected = { from: 0, to: 0 };
  private latestIndex = 0;

  constructor(parts: readonly Part[]) {
    for (const part of parts) this.append(part);
  }

  get name(): string | undefined {
    return this.parts[0].name;
  }

  /** Call it before the end has been read. */
  append(part: Part): void {
    this.seekable &&= part.seekable && part.size !== undefined;
    if (this.seekable && this.parts.length > 0) this.starts.push(this.size!);
    this.size = this.size === undefined || part.size === undefined ? undefined : this.size + part.size;
    this.parts.push(part);
  }

  read(into: Uint8Array, position: number): number | Promise<number> {
    const index = this.partAt(position);
    const part = this.parts[index];
    const offset = position - this.starts[index];
    if (index !== this.latestIndex) this.passOnExpectation(index);
    if (!this.seekable && index === this.starts.length - 1) return this.readOn(into, position, index);
    const remaining = part.size! - offset;
    return remaining > 0 ? part.read(into.subarray(0, remaining), offset) : 0;
  }

  expect(from: number, to: number): void {
    this.expected = { from, to };
    this.passOnExpectation(this.partAt(from));
  }

  /** The index of the part that a byte lies in. */
  partAt(position: number): number {
    const { starts } = this;
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (starts[middle] <= position) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The part that a byte lies in, and its offset there. */
  placeOf(position: number | undefined): Place {
    if (position === undefined) return { file: this.name, offset: undefined };
    const index = this.partAt(position);
    return { file: this.parts[index].name, offset: position - this.starts[index] };
  }

  /** Reads a part whose end only reading shows, and goes on to the next there. */
  private async readOn(into: Uint8Array, position: number, index: number): Promise<number> {
    const count = await this.parts[index].read(into, position - this.starts[index]);
    if (count > 0 || into.length === 0 || index === this.parts.length - 1) return count;
    this.starts.push(position);
    return this.readOn(into, position, index + 1);
  }

  private passOnExpectation(index: number): void {
    const part = this.parts[index];
    const from = Math.max(0, this.expected.from - this.starts[index]);
    const to = Math.min(part.size ?? Infinity, this.expected.to - this.starts[index]);
    if (from < to) part.expect?.(from, to);
    this.latestIndex = index;
  }
}
