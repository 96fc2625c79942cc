// What bench/browser.js times. This module runs in the page, and as a Worker.
/* global Worker */
const BLOCK_SIZE = 2 ** 23;

/** The blocks of the files in order. The next one loads while the caller writes this one. */
async function* blocksOf(files) {
  for (const file of files) {
    const load = (at) => file.slice(at, at + BLOCK_SIZE).arrayBuffer();
    let loading = load(0);
    for (let at = 0; at < file.size; at += BLOCK_SIZE) {
      const block = await loading;
      loading = load(at + BLOCK_SIZE);
      yield block;
    }
  }
}

/** Each job returns how many bytes it wrote. */
const JOBS = {
  async wrap({ files, handle, library, kernel, frames }) {
    const result = await library.wrap(files, handle, { kernel });
    if (result.duration !== frames || result.kernel !== kernel) throw new Error(`wrap gave ${JSON.stringify(result)}`);
    return result.bytes;
  },

  async copyByStream({ files, handle }) {
    const writable = await handle.createWritable();
    for await (const block of blocksOf(files)) await writable.write(block);
    await writable.close();
    return files.reduce((sum, { size }) => sum + size, 0);
  },

  async copyBySyncAccess({ files, handle }) {
    const access = await handle.createSyncAccessHandle();
    let length = 0;
    for await (const block of blocksOf(files)) length += access.write(block, { at: length });
    access.close();
    return length;
  },
};

/** Runs a job from the files to a new file of the origin's private file system, and returns its seconds. */
export async function timeJob({ job, libraryUrl, ...task }) {
  const library = await import(libraryUrl);
  const folder = await navigator.storage.getDirectory();
  const handle = await folder.getFileHandle('out.bin', { create: true });
  const start = performance.now();
  const length = await JOBS[job]({ ...task, handle, library });
  const seconds = (performance.now() - start) / 1000;
  const { size } = await handle.getFile();
  await folder.removeEntry(handle.name);
  if (size !== length) throw new Error(`${job} wrote ${length} bytes, and the file has ${size}`);
  return seconds;
}

export function timeJobInWorker(task) {
  const worker = new Worker(import.meta.url, { type: 'module' });
  const outcome = new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => (data instanceof Error ? reject(data) : resolve(data));
  });
  worker.postMessage(task);
  return outcome.finally(() => worker.terminate());
}

if ('WorkerGlobalScope' in globalThis) {
  globalThis.onmessage = async ({ data }) => globalThis.postMessage(await timeJob(data).catch((error) => error));
}
