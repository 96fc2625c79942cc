// node submit.js FOLDER INPUT...   Queues each input, and waits until all are done.
import { createHash } from 'node:crypto';
import { parse, resolve } from 'node:path';
import { Queue, QueueEvents } from 'bullmq';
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

async function submit(input, index) {
  const data = { input: resolve(input), output: outputs[index] };
  // The id comes from the paths, so that a file submitted twice is wrapped once.
  const jobId = `job-${createHash('sha256').update(JSON.stringify(data)).digest('hex')}`;
  const name = names.set(jobId, JSON.stringify(input)).get(jobId);
  const job = await queue.add('wrap', data, {
    jobId,
    attempts: 4,
    backoff: { type: 'exponential', delay: 500 },
    removeOnComplete: { age: 86_400 },
  });
  try {
    const { duration, diagnostics } = await job.waitUntilFinished(events);
    console.log(name, `done: ${duration} frames`, ...diagnostics.map(({ message }) => JSON.stringify(message)));
  } catch ({ message }) {
    console.error(name, `failed: ${JSON.stringify(message)}`);
    process.exitCode = 1;
    await job.remove();
  }
}

await Promise.all(inputs.map(submit));
await Promise.all([queue.close(), events.close()]);
