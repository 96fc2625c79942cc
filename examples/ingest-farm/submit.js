// node submit.js [wrap|remux] FOLDER INPUT... [FLAG...]   Queues the jobs, and waits until all are done.
import { createHash } from 'node:crypto';
import { dirname } from 'node:path';
import { Queue, QueueEvents } from 'bullmq';
import { areInFolder } from './fingerprint.js';
import { parseCommandLine } from './flags.js';
import { planJobs } from './plan.js';
import { connection, QUEUE } from './queue.js';

const USAGE = 'Usage: node submit.js [wrap|remux] FOLDER INPUT... [the flags of that mxfkit command]';
const PROGRESS_STEP = 10;
const SECONDS_PER_DAY = 86_400;
/** The first round may find a job that is remembered as done, and the second then runs it. */
const MAX_ROUNDS = 2;

async function readCall() {
  try {
    const { options: allOptions, ...call } = parseCommandLine(process.argv.slice(2));
    const { json, quiet, ...options } = allOptions;
    return { jobs: await planJobs({ ...call, options }), json, quiet };
  } catch ({ message }) {
    console.error(`${message}\n${USAGE}`);
    return process.exit(2);
  }
}

const { jobs, json, quiet } = await readCall();
const queue = new Queue(QUEUE, { connection });
const events = new QueueEvents(QUEUE, { connection });
await events.waitUntilReady();
const names = new Map();
events.on('progress', ({ jobId, data: percent }) => {
  const isShown = !json && !quiet && percent % PROGRESS_STEP === 0;
  // The queue also tells of the jobs that others have submitted.
  if (isShown && names.has(jobId)) console.log(names.get(jobId), `${percent}%`);
});

/** Resolves only when the files that the job wrote are in the output folder. */
async function runJob(jobId, data) {
  const options = {
    jobId,
    attempts: 4,
    backoff: { type: 'exponential', delay: 500 },
    removeOnComplete: { age: SECONDS_PER_DAY },
  };
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const job = await queue.add(data.command, data, options);
    const { result, fingerprints } = await job.waitUntilFinished(events);
    if (await areInFolder(fingerprints, dirname(data.output))) return result;
    // The queue remembers a job whose file has since been deleted or replaced, so it must run again.
    await queue.remove(jobId);
  }
  throw new Error(`${data.output} was written, but is not there: this machine may see another folder`);
}

function printResult(name, { duration, tracks, diagnostics }) {
  const checksums = tracks.flatMap(({ checksum }) => checksum ?? []);
  const shown = diagnostics.filter(({ severity }) => !quiet || severity !== 'info');
  const messages = shown.map(({ message }) => JSON.stringify(message));
  if (!quiet || messages.length > 0) console.log(name, `done: ${duration} frames`, ...checksums, ...messages);
}

async function submit(data) {
  // The id comes from the paths and options, so that a job submitted twice is done once.
  const jobId = `job-${createHash('sha256').update(JSON.stringify(data)).digest('hex')}`;
  const name = JSON.stringify(data.inputs[0]);
  names.set(jobId, name);
  try {
    const result = await runJob(jobId, data);
    if (json) console.log(JSON.stringify({ inputs: data.inputs, output: data.output, result }));
    else printResult(name, result);
    if (result.diagnostics.some(({ severity }) => severity === 'error')) process.exitCode = 1;
  } catch ({ message }) {
    console.error(name, `failed: ${JSON.stringify(message)}`);
    process.exitCode = 1;
    await queue.remove(jobId);
  }
}

await Promise.all(jobs.map(submit));
await Promise.all([queue.close(), events.close()]);
