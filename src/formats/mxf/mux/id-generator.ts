import { hexWord, toHex } from '../../../core/bytes.js';

/** A basic UMID of ST 330 whose material number is a UUID. */
const UMID_PREFIX = '060a2b340101010501010f2013000000';
const FIXED_TIME = '2000-01-01T00:00:00.000Z';

/** The clock and the identifiers of one file. All its identifiers come from one seed, so each copy of a set keeps its own. */
export class IdGenerator {
  private constructor(
    private readonly seed: string,
    readonly time: string,
  ) {}

  static random(): IdGenerator {
    return new IdGenerator(toHex(crypto.getRandomValues(new Uint8Array(16))), new Date().toISOString());
  }

  /** The same for the same bytes, and different for others, so that repeatable files can still be told apart. */
  static derived(parts: Uint8Array[]): IdGenerator {
    const lanes = Int32Array.of(0x811c9dc5, 0x9e3779b9, 0x85ebca6b, 0xc2b2ae35);
    const stir = (byte: number): void => {
      const mixed = Math.imul(lanes[0] ^ byte, 0x01000193) + lanes[3];
      lanes.copyWithin(0, 1)[3] = (mixed << 13) | (mixed >>> 19);
    };
    for (const part of [...parts, new Uint8Array(32)]) part.forEach(stir);
    return new IdGenerator([...lanes].map((lane) => hexWord(lane)).join(''), FIXED_TIME);
  }

  /** For another file of the same job. */
  sibling(index: number): IdGenerator {
    return new IdGenerator(hexWord(parseInt(this.seed.slice(0, 8), 16) ^ (index + 1)) + this.seed.slice(8), this.time);
  }

  /** The `index`th UUID of a family. */
  uuid(family: 'set' | 'segment' | 'package' | 'label' | 'generation', index = 0): string {
    const { seed } = this;
    const kind = ['set', 'segment', 'package', 'label', 'generation'].indexOf(family);
    const tail = hexWord(parseInt(seed.slice(24), 16) ^ index);
    return `${seed.slice(0, 12)}4${seed.slice(13, 16)}8${kind}${seed.slice(18, 24)}${tail}`;
  }

  umid(role: 'material' | 'file'): string {
    return UMID_PREFIX + this.uuid('package', role === 'material' ? 0 : 1);
  }
}
