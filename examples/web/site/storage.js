// Where the worker puts what it makes: the origin's private file system, so that size is no limit on memory.
import { MemoryTarget } from './mxfkit/index.js';

const DAY_MS = 86_400_000;
/** A folder is named by the time of its making. Other pages of the same origin may keep their own files beside it. */
const OWN_FOLDER = /^\d{13}$/;
let opening;
let count = 0;

async function openFolder() {
  const root = await navigator.storage.getDirectory();
  for await (const name of root.keys()) {
    // Another tab may still be offering its own results.
    const isStale = OWN_FOLDER.test(name) && Date.now() - Number(name) > DAY_MS;
    // A folder that is still in use cannot be removed, and must not send this page's outputs to memory.
    if (isStale) await root.removeEntry(name, { recursive: true }).catch(() => undefined);
  }
  return root.getDirectoryHandle(`${Date.now()}`, { create: true });
}

function outputToHandle(handle, name, remove) {
  const file = async () => new File([await handle.getFile()], name);
  return { target: handle, file, remove };
}

function outputInMemory(name) {
  const target = new MemoryTarget();
  return { target, file: async () => new File([target.bytes], name), remove() {} };
}

/**
 * Gives a `target` to write to, `file()` to get it as a File once it is closed, and `remove()`.
 * A `chosen` handle is the user's own file, which is never removed. Without a file system the output stays in memory.
 */
export async function newOutput(name, chosen) {
  if (chosen) return outputToHandle(chosen, chosen.name, () => {});
  opening ??= openFolder().catch(() => undefined);
  const folder = await opening;
  const entry = `${count++}`;
  const handle = await folder?.getFileHandle(entry, { create: true });
  if (!handle?.createWritable) return outputInMemory(name);
  // A file that is still locked by its aborted writer goes with the folder, a day later.
  return outputToHandle(handle, name, () => folder.removeEntry(entry).catch(() => undefined));
}
