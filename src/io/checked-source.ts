import { invalidArgument } from '../core/errors.js';
import { endedEarly } from './failures.js';
import type { Source } from './source.js';

/** Holds a caller's source, and those who read it, to the contract. The size of a followed source is no limit. */
export function checkedSource(source: Source, isFollowed: boolean): Source {
  return {
    name: source.name,
    seekable: source.seekable,
    get size() {
      return sizeOf(source);
    },
    read(into, position) {
      const size = isFollowed ? undefined : sizeOf(source);
      if (size !== undefined && position >= size) return 0;
      const wanted = size === undefined ? into : into.subarray(0, size - position);
      const { length } = wanted;
      const checked = (count: number): number => {
        const isCount = Number.isInteger(count) && count >= 0 && count <= length;
        if (!isCount) throw invalidArgument("A source's `read()` returns how many bytes it put into the array.");
        if (count === 0 && length > 0 && size !== undefined) throw endedEarly(source.name, position, size);
        return count;
      };
      const count = source.read(wanted, position);
      return typeof count === 'number' ? checked(count) : Promise.resolve(count).then(checked);
    },
    expect(from, to) {
      const end = Math.min(to, sizeOf(source) ?? Infinity);
      if (from < end) source.expect?.(from, end);
    },
    close: (reason) => source.close?.(reason),
  };
}

/** Callers also say that the size is not known with null, NaN, Infinity or -1. */
function sizeOf({ size, seekable }: Source): number | undefined {
  // A pipe's stats give it a size of 0, and so does a missing Content-Length that is made a number.
  if (size === 0 && !seekable) return undefined;
  return size !== undefined && Number.isFinite(size) && size >= 0 ? size : undefined;
}
