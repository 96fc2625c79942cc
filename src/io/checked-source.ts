import { invalidArgument } from '../core/errors.js';
import { endedEarly } from './failures.js';
import type { Source } from './source.js';

/** Holds a caller's source, and those who read it, to the contract. The size of a followed source is no limit. */
export function checkedSource(source: Source, isFollowed: boolean): Source {
  return {
    name: source.name,
    seekable: source.seekable,
    get size() {
      return source.size;
    },
    read(into, position) {
      const size = isFollowed ? undefined : source.size;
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
      const end = Math.min(to, source.size ?? Infinity);
      if (from < end) source.expect?.(from, end);
    },
    close: (reason) => source.close?.(reason),
  };
}
