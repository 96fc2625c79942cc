import { parseChoice } from '../core/choices.js';
import { messageOf, MxfError } from '../core/errors.js';

export type ChecksumAlgorithm = 'md5' | 'sha1' | 'sha256' | 'xxh64';

/** One running checksum. */
export interface Hash {
  /** It has finished with the bytes when it returns. */
  update(bytes: Uint8Array): void;
  /** In lower-case hex. Call it once. */
  digest(): string;
}

/** Starts a checksum by the runtime's own code. It gives undefined for an algorithm that the runtime lacks. */
export type NativeHashStarter = (algorithm: ChecksumAlgorithm) => Promise<Hash | undefined>;

/** Starts a checksum by the algorithm that the caller chose. */
export type HashStarter = () => Promise<Hash>;

export interface ChecksumOptions {
  /** Gives each track a `checksum` over the values of its elements, in stored order. */
  checksum?: ChecksumAlgorithm;
}

const ALGORITHMS: ChecksumAlgorithm[] = ['md5', 'sha1', 'sha256', 'xxh64'];

/** Checks the `checksum` option. Undefined where it is not given. */
export function hashStarterOf({ checksum }: ChecksumOptions, startNative?: NativeHashStarter): HashStarter | undefined {
  const algorithm = parseChoice('checksum', checksum, ALGORITHMS);
  if (algorithm === undefined) return undefined;
  return async () => (await startNative?.(algorithm)) ?? startPackagedHash(algorithm);
}

/** WebCrypto has neither MD5 nor xxHash, and takes its input only whole. */
async function startPackagedHash(algorithm: ChecksumAlgorithm): Promise<Hash> {
  try {
    const { createMD5, createSHA1, createSHA256, createXXHash64 } = await import('hash-wasm');
    const create = { md5: createMD5, sha1: createSHA1, sha256: createSHA256, xxh64: createXXHash64 }[algorithm];
    const hasher = await create();
    return { update: (bytes) => hasher.update(bytes), digest: () => hasher.digest('hex') };
  } catch (error) {
    const reason = `${algorithm} needs the package hash-wasm, which did not load (${messageOf(error)})`;
    const remedy = 'It needs WebAssembly, and in a page a bundler or an import map; or leave out `checksum`';
    throw new MxfError('no-checksum', reason, remedy, {}, error);
  }
}
