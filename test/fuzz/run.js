// npm run fuzz -- [--minutes 10] [--from N] [--count N]   Runs cases in a worker, and watches it for hangs and memory.
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as library from '../../dist/node.js';
import { createFuzzer } from './cases.js';
import { MIN_CASES, SuccessShares } from './shares.js';

const HANG_MS = 20_000;
const WATCH_INTERVAL_MS = 500;
const MAX_MEMORY = 2 ** 31;

async function runCases({ from, end }) {
  const runCase = await createFuzzer(library);
  for (let number = from; number < end; number++) parentPort.postMessage(await runCase(number));
}

function supervise({ minutes, from, count }) {
  const startedAt = Date.now();
  const end = from + count;
  const shares = new SuccessShares();
  let current = from;
  let currentStartedAt = startedAt;
  let findings = 0;
  let worker;

  function report(finding) {
    findings++;
    console.log(finding);
  }

  function advance() {
    current++;
    currentStartedAt = Date.now();
  }

  function launch() {
    worker = new Worker(new URL(import.meta.url), { workerData: { from: current, end } });
    worker.on('error', (error) => restart(`crashed with ${error.stack}`));
    worker.on('message', (outcome) => {
      shares.add(outcome);
      outcome.findings.forEach(report);
      advance();
    });
  }

  async function restart(reason) {
    report(`case ${current} ${reason}`);
    worker.removeAllListeners('message');
    advance();
    await worker.terminate();
    launch();
  }

  function finish() {
    const cases = current - from;
    if (cases >= MIN_CASES) shares.shortfalls().forEach(report);
    const minutesTaken = (Date.now() - startedAt) / 60_000;
    console.log(`${cases} cases from ${from} in ${minutesTaken.toFixed(1)} minutes: ${findings} findings`);
    process.exit(findings > 0 ? 1 : 0);
  }

  launch();
  setInterval(() => {
    if (current >= end || Date.now() - startedAt >= 60_000 * minutes) finish();
    else if (Date.now() - currentStartedAt > HANG_MS) restart('hangs');
    else if (process.memoryUsage.rss() > MAX_MEMORY) restart('takes too much memory');
  }, WATCH_INTERVAL_MS);
}

if (isMainThread) {
  const text = (value) => ({ type: 'string', default: String(value) });
  const { values } = parseArgs({
    options: { minutes: text(10), from: text(Math.floor(Math.random() * 2 ** 30)), count: text(Infinity) },
  });
  supervise({ minutes: Number(values.minutes), from: Number(values.from), count: Number(values.count) });
} else {
  await runCases(workerData);
}
