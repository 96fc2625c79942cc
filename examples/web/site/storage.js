// Where the worker puts what it makes: the origin's private file system, so that size is no limit on memory.
import { MemoryTarget } from './mxfkit/index.js';

const DAY = 86_400_000;
let count = 0;

async function openFolder() {
  const root = await navigator.storage.getDirectory();
  for await (const name of root.keys()) {
    // Another tab may still be offering its own results.
    if (Date.now() - parseInt(name) > DAY) await root.removeEntry(name, { recursive: true });
  }
  return root.getDirectoryHandle(`${Date.now()}`, { create: true });
}

const folder = openFolder().catch(() => undefined);

/** An output, and a way to get it as a File once it is closed. Without that file system it is kept in memory. */
export async function newOutput(name, chosen) {
  const handle = chosen ?? (await (await folder)?.getFileHandle(`${count++}`, { create: true }));
  const output = handle?.createWritable ? await handle.createWritable() : new MemoryTarget();
  return { output, file: async () => new File([output.bytes ?? (await handle.getFile())], name) };
}
