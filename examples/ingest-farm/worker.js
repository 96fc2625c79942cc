// Wraps one file at a time. Run as many as there are machines or cores.
import { link, open, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Queue, UnrecoverableError, Worker } from 'bullmq';
import { MxfError, wrap } from 'mxfkit/node';
import { fingerprintOf } from './fingerprint.js';
import { connection, QUEUE } from './queue.js';

/** A job whose worker has been silent for this long goes to another. */
const LOCK_MS = Number(process.env.LOCK_MS ?? 30_000);

const queue = new Queue(QUEUE, { connection });

async function ingest(job) {
  const { input, output } = job.data;
  const folder = dirname(output);
  // Each attempt of each job has a file of its own, since a worker that was given up for dead may still be writing.
  const prefix = `.${basename(output)}.${encodeURIComponent(job.id.slice(-12))}.part-`;
  const part = join(folder, prefix + job.attemptsStarted);
  try {
    const { duration, diagnostics } = await wrap(input, part, { force: true, onProgress: progressReporter(job) });
    const fingerprint = await publish(job, part);
    const parts = (await readdir(folder)).filter((name) => name.startsWith(prefix));
    for (const name of parts) await rm(join(folder, name), { force: true });
    return { duration, diagnostics, fingerprint };
  } catch (error) {
    await rm(part, { force: true });
    // Another attempt may get past a failed disk or share, and not past bad input.
    const isBadInput = error instanceof MxfError && !['read-failed', 'write-failed'].includes(error.code);
    throw isBadInput ? new UnrecoverableError(error.message) : error;
  }
}

function progressReporter(job) {
  let reported = -1;
  return ({ bytesRead, totalBytes }) => {
    const percent = Math.floor((100 * bytesRead) / totalBytes) || 0;
    if (percent <= reported) return;
    reported = percent;
    job.updateProgress(percent).catch(() => {});
  };
}

/** Gives a whole file the output's name, and returns the fingerprint of the file that is then there. */
async function publish(job, part) {
  const { output } = job.data;
  const written = await open(part, 'r+');
  await written.sync().finally(() => written.close());
  const fingerprint = await fingerprintOf(part);
  // This is logged first, so that a later attempt knows the file if this worker dies just after linking it.
  await job.log(fingerprint);
  try {
    // Unlike a rename, a link never replaces: the output appears once, and whole.
    await link(part, output);
    return fingerprint;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  const existing = await fingerprintOf(output);
  const { logs } = await queue.getJobLogs(job.id);
  if (!logs.includes(existing)) throw new UnrecoverableError(`${output} already exists, and this job did not write it`);
  return existing;
}

const worker = new Worker(QUEUE, ingest, {
  connection,
  lockDuration: LOCK_MS,
  stalledInterval: LOCK_MS,
  maxStalledCount: 3,
});
for (const event of ['active', 'completed', 'failed']) {
  worker.on(event, (job) => console.log(event, JSON.stringify(job?.data.output)));
}
for (const emitter of [worker, queue]) emitter.on('error', (error) => console.error(error.message));
process.once('SIGTERM', () => worker.close().then(() => queue.close()));
