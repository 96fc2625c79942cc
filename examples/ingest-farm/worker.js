// Wraps one file at a time. Run as many as there are machines or cores.
import { link, open, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { UnrecoverableError, Worker } from 'bullmq';
import { MxfError, wrap } from 'mxfkit/node';
import { connection, QUEUE } from './queue.js';

/** A job whose worker has been silent for this long goes to another. */
const LOCK_MS = Number(process.env.LOCK_MS ?? 30_000);

async function ingest(job) {
  const { input, output } = job.data;
  const [folder, prefix] = [dirname(output), `.${basename(output)}.part-`];
  // Each attempt has a file of its own, since a worker that was given up for dead may still be writing.
  const part = join(folder, prefix + job.attemptsStarted);
  let percent = -1;
  const onProgress = ({ bytesRead, totalBytes }) => {
    const now = Math.floor((100 * bytesRead) / totalBytes) || 0;
    if (now > percent) job.updateProgress((percent = now)).catch(() => {});
  };
  try {
    const { duration, diagnostics } = await wrap(input, part, { force: true, onProgress });
    const written = await open(part, 'r+');
    await written.sync().finally(() => written.close());
    // Unlike a rename, a link never replaces: the output appears once, and whole.
    await link(part, output).catch((error) => {
      if (error.code !== 'EEXIST' || job.attemptsStarted === 1) throw error;
    });
    for (const name of await readdir(folder))
      if (name.startsWith(prefix)) await rm(join(folder, name), { force: true });
    return { duration, diagnostics };
  } catch (error) {
    await rm(part, { force: true });
    // Another attempt may get past a failed disk or share, and not past bad input.
    const isFinal = error.code === 'EEXIST' || (error instanceof MxfError && !/^(read|write)-failed$/.test(error.code));
    throw isFinal ? new UnrecoverableError(error.message) : error;
  }
}

const worker = new Worker(QUEUE, ingest, {
  connection,
  lockDuration: LOCK_MS,
  stalledInterval: LOCK_MS,
  maxStalledCount: 3,
});
for (const event of ['active', 'completed', 'failed'])
  worker.on(event, (job) => console.log(event, JSON.stringify(job?.data.output)));
worker.on('error', (error) => console.error(error.message));
process.once('SIGTERM', () => worker.close());
