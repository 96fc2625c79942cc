// npm run fuzz -- [--minutes 10] [--from N] [--count N]   Runs cases in a worker, and watches it for hangs and memory.
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as library from '../../dist/node.js';
import { createFuzzer } from './cases.js';

const HANG_MS = 20_000;
const MAX_MEMORY = 2 ** 31;

if (isMainThread) {
  const text = (value) => ({ type: 'string', default: String(value) });
  const { values } = parseArgs({
    options: { minutes: text(10), from: text(Math.floor(Math.random() * 2 ** 30)), count: text(Infinity) },
  });
  const [from, start] = [Number(values.from), Date.now()];
  const current = new Int32Array(new SharedArrayBuffer(4)).fill(from);
  let [worker, findings, seen] = [undefined, 0, { number: -1 }];
  const report = (finding) => {
    findings++;
    console.log(finding);
  };
  const launch = () => {
    worker = new Worker(new URL(import.meta.url), { workerData: { current, end: from + Number(values.count) } });
    worker.on('message', report).on('error', (error) => restart(`crashed with ${error.stack}`));
  };
  const restart = async (why) => {
    report(`case ${current[0]} ${why}`);
    await worker.terminate();
    current[0]++;
    launch();
  };
  launch();
  setInterval(() => {
    if (current[0] !== seen.number) seen = { number: current[0], at: Date.now() };
    const trouble =
      Date.now() - seen.at > HANG_MS ? 'hangs' : process.memoryUsage.rss() > MAX_MEMORY && 'takes too much memory';
    if (trouble) restart(trouble);
    if (Date.now() - start < 60_000 * values.minutes && current[0] - from < Number(values.count)) return;
    console.log(
      `${current[0] - from} cases from ${from} in ${((Date.now() - start) / 60_000).toFixed(1)} minutes: ${findings} findings`,
    );
    process.exit(findings > 0 ? 1 : 0);
  }, 500);
} else {
  const { current, end } = workerData;
  const runCase = await createFuzzer(library);
  for (; current[0] < end; current[0]++)
    await runCase(current[0]).catch(({ message }) => parentPort.postMessage(message));
}
