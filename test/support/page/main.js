// Asks the test's server for a check, runs it, posts the outcome, and loads the page afresh for the next one.
/* global location, Worker */
import { outcomeOf } from './outcome.js';

function outcomeInWorker(task) {
  return new Promise((resolve) => {
    const worker = new Worker('/page/worker.js', { type: 'module' });
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = ({ message }) => resolve({ error: `The Worker failed: ${message}` });
    worker.postMessage(task);
  });
}

const task = await (await fetch('/task')).json();
const outcome = task.place === 'worker' ? await outcomeInWorker(task) : await outcomeOf(task);
await fetch('/outcome', { method: 'POST', body: JSON.stringify(outcome) });
location.reload();
