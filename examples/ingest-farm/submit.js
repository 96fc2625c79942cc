// node submit.js FOLDER INPUT...   Queues each input, and waits until all are done.
import { createHash } from 'node:crypto';
import { parse, resolve } from 'node:path';
import { Queue, QueueEvents } from 'bullmq';
import { fingerprintOf } from './fingerprint.js';
import { connection, QUEUE } from './queue.js';

const [folder, ...inputs] = process.argv.slice(2);
const outputs = inputs.map((input) => resolve(folder, `${parse(input).name}.mxf`));
if (inputs.length === 0 || new Set(outputs).size < inputs.length) {
  console.error('Usage: node submit.js FOLDER INPUT...   No two inputs may have the same name.');
  process.exit(2);
}

const [queue, events] = [new Queue(QUEUE, { connection }), new QueueEvents(QUEUE, { connection })];
await events.waitUntilReady();
const names = new Map();
events.on(
  'progress',
  ({ jobId, data }) => names.has(jobId) && data % 10 === 0 && console.log(names.get(jobId), `${data}%`),
);

/** Resolves only when the file that the job wrote is at its output. */
async function runJob(jobId, data) {
  const options = {
    jobId,
    attempts: 4,
    backoff: { type: 'exponential', delay: 500 },
    removeOnComplete: { age: 86_400 },
  };
  for (let round = 0; round < 2; round++) {
    const job = await queue.add('wrap', data, options);
    const result = await job.waitUntilFinished(events);
    const fingerprint = await fingerprintOf(data.output);
    if (fingerprint !== undefined && fingerprint === result.fingerprint) return result;
    // The queue remembers a job whose file has since been deleted or replaced, so it must run again.
    await queue.remove(jobId);
  }
  throw new Error(`${data.output} was written, but is not there: this machine may see another folder`);
}

async function submit(input, index) {
  const data = { input: resolve(input), output: outputs[index] };
  // The id comes from the paths, so that a file submitted twice is wrapped once.
  const jobId = `job-${createHash('sha256').update(JSON.stringify(data)).digest('hex')}`;
  const name = JSON.stringify(input);
  names.set(jobId, name);
  try {
    const { duration, diagnostics } = await runJob(jobId, data);
    console.log(name, `done: ${duration} frames`, ...diagnostics.map(({ message }) => JSON.stringify(message)));
  } catch ({ message }) {
    console.error(name, `failed: ${JSON.stringify(message)}`);
    process.exitCode = 1;
    await queue.remove(jobId);
  }
}

await Promise.all(inputs.map(submit));
await Promise.all([queue.close(), events.close()]);
