// Does one job at a time. Run as many as there are machines or cores.
import { mkdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Queue, UnrecoverableError, Worker } from 'bullmq';
import { MxfError, remux, wrap } from 'mxfkit/node';
import { publish, removeDrafts, syncAndFingerprint } from './publish.js';
import { connection, QUEUE } from './queue.js';

/** A job whose worker has been silent for this long goes to another. */
const LOCK_MS = Number(process.env.LOCK_MS ?? 30_000);

const queue = new Queue(QUEUE, { connection });

async function ingest(job) {
  const { output, options } = job.data;
  const folder = dirname(output);
  // Each attempt of each job has a folder of its own, since a worker that was given up for dead may still be writing.
  const prefix = `.${basename(output)}.${encodeURIComponent(job.id.slice(-12))}.part-`;
  if (!(await firstFinishedAttempt(job))) await attempt(job, join(folder, prefix + job.attemptsStarted));
  const finished = await firstFinishedAttempt(job);
  try {
    await publish(finished, folder, options.force);
  } catch (error) {
    const isLastAttempt = error instanceof UnrecoverableError || job.attemptsMade + 1 >= job.opts.attempts;
    if (isLastAttempt) await removeDrafts(folder, prefix);
    throw error;
  }
  await removeDrafts(folder, prefix);
  return { result: finished.result, fingerprints: finished.fingerprints };
}

/** The job's log has one order for all workers, so they agree on whose files to publish. */
async function firstFinishedAttempt(job) {
  const { logs } = await queue.getJobLogs(job.id, 0, 0);
  return logs.length > 0 ? JSON.parse(logs[0]) : undefined;
}

async function attempt(job, draftFolder) {
  try {
    await mkdir(draftFolder);
    const result = await write(job, join(draftFolder, basename(job.data.output)));
    await job.log(JSON.stringify({ draftFolder, fingerprints: await syncAndFingerprint(draftFolder), result }));
  } catch (error) {
    await rm(draftFolder, { recursive: true, force: true });
    // Another attempt may get past a failed disk or share, and not past bad input or a wrong option.
    const isBadInput = error instanceof MxfError && !['read-failed', 'write-failed'].includes(error.code);
    const isWrongOption = error.code === 'invalid-argument';
    throw isBadInput || isWrongOption ? new UnrecoverableError(error.message) : error;
  }
}

function write(job, path) {
  const inputs = job.data.inputs.map(inputOf);
  const options = { ...job.data.options, onProgress: progressReporter(job) };
  if (job.data.command === 'remux') return remux(inputs[0], path, options);
  return wrap(inputs, path, { ...options, captions: options.captions && inputOf(options.captions) });
}

function inputOf(location) {
  return /^https?:\/\//i.test(location) ? new URL(location) : location;
}

function progressReporter(job) {
  let reported = -1;
  return ({ bytesRead, totalBytes }) => {
    const percent = totalBytes ? Math.floor((100 * bytesRead) / totalBytes) : 0;
    if (percent <= reported) return;
    reported = percent;
    job.updateProgress(percent).catch(() => {});
  };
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
