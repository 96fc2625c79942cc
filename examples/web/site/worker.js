// All the library's work is done in workers, so that the page stays responsive. This file passes the messages.
import * as inspectJobs from './worker-inspect.js';
import * as playJobs from './worker-play.js';
import { write } from './worker-write.js';

const JOBS = { ...inspectJobs, ...playJobs, write };
const REPORT_MS = 100;
const running = new Map();

function progressReporter(id) {
  let reportedAt = 0;
  return ({ bytesRead, totalBytes }) => {
    if (performance.now() - reportedAt < REPORT_MS) return;
    reportedAt = performance.now();
    postMessage({ id, progress: { bytesRead, totalBytes } });
  };
}

async function run(id, job, input) {
  const controller = new AbortController();
  const commands = { cancel: () => controller.abort() };
  const send = (chunk) =>
    new Promise((resolve) => {
      commands.resume = resolve;
      postMessage({ id, chunk }, [chunk.buffer]);
    });
  running.set(id, commands);
  try {
    const control = { signal: controller.signal, onProgress: progressReporter(id) };
    postMessage({ id, result: await JOBS[job](input, control, send) });
  } catch ({ name, message, code, reason, remedy, file }) {
    // A cloned Error loses every field but its name and message.
    postMessage({ id, error: { name, message, code, reason, remedy, file } });
  } finally {
    running.delete(id);
  }
}

self.onmessage = ({ data: { id, job, input, command } }) => {
  if (command) running.get(id)?.[command]();
  else run(id, job, input);
};
