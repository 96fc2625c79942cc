import type { NativeHashStarter } from '../checksum.js';

/** Node has no xxHash, and in FIPS mode no MD5. */
export const startNativeHash: NativeHashStarter = async (algorithm) => {
  const { createHash, getFips, getHashes } = await import('node:crypto');
  const isForbidden = algorithm === 'md5' && getFips() === 1;
  if (isForbidden || !getHashes().includes(algorithm)) return undefined;
  const hash = createHash(algorithm);
  return { update: (bytes) => hash.update(bytes), digest: () => hash.digest('hex') };
};
