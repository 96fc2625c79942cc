// The command's entry. Compiling the rest takes longer than a small job does, so it runs from V8's code cache.
import { existsSync, openSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import type * as v8 from 'node:v8';
import { Script } from 'node:vm';

const LONG_JOB_MS = 60;
const RANDOM_DEVICE = '/dev/urandom';
const main = `${__dirname}/cli-main.cjs`;
const cache = `${__dirname}/cli-main.cache`;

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

if (process.platform !== 'win32' && existsSync(RANDOM_DEVICE))
  Object.defineProperty(globalThis, 'crypto', { value: { getRandomValues } });
const source = `(function (require, exports) {${readFileSync(main, 'latin1')}\n})`;
const script = new Script(source, { filename: main, cachedData: readCache() });
if (process.env.MXFKIT_WRITE_CODE_CACHE) {
  // The build runs some jobs like this, so that the cache has the functions that they call.
  process.on('exit', () => writeFileSync(cache, script.createCachedData()));
} else {
  // Optimising at V8's usual pace costs a gigabyte's job more than it saves, on the core that would be writing.
  setTimeout(
    () => (load('node:v8') as typeof v8).setFlagsFromString('--interrupt-budget=4000000'),
    LONG_JOB_MS,
  ).unref();
}
(script.runInThisContext() as (require: typeof load, exports: object) => void)(load, {});
