// node bench/many-jobs.js JOBS AT_ONCE INPUT...
// Wraps the inputs so many times in one process, and prints the longest stall of the event loop in milliseconds.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { wrap } from '../dist/node.js';

const [jobCount, atOnce, ...inputs] = process.argv.slice(2);
const outputs = Array.from({ length: Number(jobCount) }, (_, index) => `out/${index}.mxf`);

async function takeJobs() {
  while (outputs.length > 0) await wrap(inputs, outputs.pop());
}

const delays = monitorEventLoopDelay({ resolution: 1 });
delays.enable();
// The monitor measures from its first tick.
await sleep(2);
await Promise.all(Array.from({ length: Number(atOnce) }, takeJobs));
console.log(delays.max / 1e6);
