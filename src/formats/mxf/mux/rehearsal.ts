import type { Target } from '../../../io/target.js';
import type { IdGenerator } from './id-generator.js';

/**
 * A closed header describes the whole file. Where the output is not seekable, a first pass writes the file to nowhere.
 * The bytes that this pass overwrites are kept, and the second pass writes those in their place at once.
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
        const partInChunk = bytes.subarray(Math.max(0, start - position), offset - position);
        copy.set(partInChunk, Math.max(0, position - start));
        const goesOn = position + bytes.length > offset;
        if (goesOn) break;
      }
      return copy;
    };
    return { write: (chunks) => target.write(chunks.map(patched)) };
  }
}
