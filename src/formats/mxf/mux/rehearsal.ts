import type { Target } from '../../../io/target.js';
import type { IdGenerator } from './id-generator.js';

/**
 * A closed header speaks of the whole file. Where the output cannot be gone back to, the file is first written to
 * nowhere, and what that would have overwritten takes the place of the same bytes when it is written in earnest.
 */
export class Rehearsal {
  /** Both passes must give every set and package the same identifier. */
  ids: IdGenerator | undefined;
  private readonly patches: { bytes: Uint8Array; position: number }[] = [];

  /** Keeps nothing but what is overwritten. */
  readonly target: Target = {
    write: () => undefined,
    overwrite: (bytes, position) => {
      this.patches.push({ bytes: bytes.slice(), position });
    },
  };

  /** The real target, with the patches applied to what passes. Call it when the rehearsal is finished. */
  patching(target: Target): Target {
    const patches = this.patches.toSorted((a, b) => a.position - b.position);
    let next = 0;
    let offset = 0;
    const patched = (chunk: Uint8Array): Uint8Array => {
      const start = offset;
      offset += chunk.length;
      if (next === patches.length || patches[next].position >= offset) return chunk;
      const copy = chunk.slice();
      for (; next < patches.length && patches[next].position < offset; next++) {
        const { bytes, position } = patches[next];
        copy.set(bytes.subarray(Math.max(0, start - position), offset - position), Math.max(0, position - start));
        const goesOn = position + bytes.length > offset;
        if (goesOn) break;
      }
      return copy;
    };
    return { write: (chunks) => target.write(chunks.map(patched)) };
  }
}
