// Runs the worker's jobs, with the progress bar, the cancel button and the error line.
import { byId, bytes } from './view.js';

const worker = new Worker('worker.js', { type: 'module' });
const calls = new Map();
let lastId = 0;
let shownId;

worker.onmessage = ({ data: { id, progress, result, error } }) => {
  const { resolve, reject, onProgress } = calls.get(id);
  if (progress) return onProgress?.(progress);
  calls.delete(id);
  if (error) reject(error);
  else resolve(result);
};
worker.onerror = () =>
  showError({ message: 'The worker could not start. Serve this page over HTTP, to a current browser.' });

export function call(job, input, onProgress) {
  return new Promise((resolve, reject) => {
    calls.set(++lastId, { resolve, reject, onProgress });
    worker.postMessage({ id: lastId, job, input });
  });
}

export function cancel() {
  worker.postMessage({ id: shownId, job: 'cancel' });
}

/** One job is shown at a time: a new one cancels the last, which then rejects. */
export async function run(title, job, input) {
  cancel();
  const start = performance.now();
  const work = call(job, input, ({ bytesRead, totalBytes }) => {
    if (id !== shownId) return;
    byId('progress').value = bytesRead / totalBytes || 0;
    byId('speed').textContent = `${bytes((1000 * bytesRead) / (performance.now() - start))}/s`;
  });
  const id = (shownId = lastId);
  byId('job-name').textContent = title;
  byId('speed').textContent = '';
  byId('progress').removeAttribute('value');
  byId('job').hidden = false;
  try {
    const result = await work;
    if (id !== shownId) throw new DOMException('Replaced', 'AbortError');
    return { ...result, seconds: (performance.now() - start) / 1000 };
  } finally {
    if (id === shownId) byId('job').hidden = true;
  }
}

export function showError({ name, message }) {
  if (name === 'AbortError') return;
  Object.assign(byId('error'), { hidden: false, textContent: message }).scrollIntoView({ block: 'nearest' });
}

/** For an event: clears the last error, and shows the next. */
export function action(handler) {
  return (event) => {
    event.preventDefault();
    byId('error').hidden = true;
    Promise.resolve(handler(event)).catch(showError);
  };
}
