import { hexWord, toHex } from '../../../core/bytes.js';

/** A basic UMID of ST 330 whose material number is a UUID. */
const UMID_PREFIX = '060a2b340101010501010f2013000000';
const FIXED_TIME = '2000-01-01T00:00:00.000Z';

const SEED_SIZE = 16;
/** The kinds of thing that have a UUID. A kind's place in this list goes into its UUIDs. */
const FAMILIES = ['set', 'segment', 'package', 'label', 'generation'] as const;

// The hash is FNV-1a, widened to four words that feed each other. It is not cryptographic.
const HASH_START = [0x811c9dc5, 0x9e3779b9, 0x85ebca6b, 0xc2b2ae35];
const FNV_PRIME = 0x01000193;
const HASH_ROTATION = 13;
/** So many zeros follow the bytes, so that the last of them reaches every word. */
const HASH_TAIL_SIZE = 32;

/** The clock and the identifiers of one file. All its identifiers come from one seed, so each copy of a set keeps its own. */
export class IdGenerator {
  private constructor(
    /** Sixteen bytes, in hex. */
    private readonly seed: string,
    readonly time: string,
  ) {}

  static random(): IdGenerator {
    return new IdGenerator(toHex(crypto.getRandomValues(new Uint8Array(SEED_SIZE))), new Date().toISOString());
  }

  /** The same for the same bytes, and different for others, so that reproducible files can still be told apart. */
  static derived(parts: Uint8Array[]): IdGenerator {
    const words = Int32Array.from(HASH_START);
    for (const part of [...parts, new Uint8Array(HASH_TAIL_SIZE)]) {
      for (const byte of part) {
        const mixed = Math.imul(words[0] ^ byte, FNV_PRIME) + words[3];
        words.copyWithin(0, 1);
        words[3] = (mixed << HASH_ROTATION) | (mixed >>> (32 - HASH_ROTATION));
      }
    }
    return new IdGenerator([...words].map((word) => hexWord(word)).join(''), FIXED_TIME);
  }

  /** For another file of the same job. */
  sibling(index: number): IdGenerator {
    const firstWord = parseInt(this.seed.slice(0, 8), 16) ^ (index + 1);
    return new IdGenerator(hexWord(firstWord) + this.seed.slice(8), this.time);
  }

  /** The `index`th UUID of a family. Its digits 4 and 8 are the version and variant of a random UUID (RFC 9562 5.4). */
  uuid(family: (typeof FAMILIES)[number], index = 0): string {
    const { seed } = this;
    const lastWord = hexWord(parseInt(seed.slice(24), 16) ^ index);
    return `${seed.slice(0, 12)}4${seed.slice(13, 16)}8${FAMILIES.indexOf(family)}${seed.slice(18, 24)}${lastWord}`;
  }

  umid(role: 'material' | 'file'): string {
    return UMID_PREFIX + this.uuid('package', role === 'material' ? 0 : 1);
  }
}
