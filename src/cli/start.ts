// The command's entry. Compiling the rest takes longer than a small job does, so it runs from V8's code cache.
import { existsSync, openSync, readFileSync, readSync, statSync, writeFileSync } from 'node:fs';
import type * as v8 from 'node:v8';
import { Script } from 'node:vm';

const LARGE_INPUT_SIZE = 2 ** 26;
const RANDOM_DEVICE = '/dev/urandom';
const main = `${__dirname}/cli-main.cjs`;
/** Each command has its own, since a cache takes time by its size. */
const cache = `${__dirname}/cli-${/^[a-z]+$/.exec(process.argv[2])?.[0]}.cache`;

/** V8 refuses a cache from another version or with other flags, and then compiles as usual. */
function readCache(): Buffer | undefined {
  try {
    return readFileSync(cache);
  } catch {
    return undefined;
  }
}

/** Commander loads child_process for subcommands in other programs. There are none, and it is slow to load. */
function load(name: string): unknown {
  return name === 'node:child_process' ? {} : module.require(name);
}

/** Random numbers are all that is wanted of WebCrypto, and it takes longer to load than the system's device to read. */
function getRandomValues(into: Uint8Array): Uint8Array {
  readSync(openSync(RANDOM_DEVICE, 'r'), into);
  return into;
}

function isLargeFile(path: string): boolean {
  return existsSync(path) && statSync(path).size >= LARGE_INPUT_SIZE;
}

if (process.platform !== 'win32' && existsSync(RANDOM_DEVICE))
  Object.defineProperty(globalThis, 'crypto', { value: { getRandomValues } });
// The build leaves only ASCII in it, and Latin-1 is the quickest to read.
const script = new Script(readFileSync(main, 'latin1'), { filename: main, cachedData: readCache() });
if (process.env.MXFKIT_WRITE_CODE_CACHE) {
  // The build runs some jobs like this, so that the cache has the functions that they call.
  process.on('exit', () => writeFileSync(cache, script.createCachedData()));
} else if (process.versions.v8.startsWith('11.3.') && process.argv.slice(3).some(isLargeFile)) {
  // Optimising at Node 20's usual pace costs a gigabyte's job more than it saves, on the core that would be writing.
  // Later versions of V8 lack this flag.
  (load('node:v8') as typeof v8).setFlagsFromString('--interrupt-budget=4000000');
}
(script.runInThisContext() as (require: typeof load, exports: object) => void)(load, {});
