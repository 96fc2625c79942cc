// A progress bar with a Cancel button, and a worker whose jobs it shows.
import { bytes, make } from './view.js';
import { JobWorker } from './worker-client.js';

export class JobBar {
  #worker = new JobWorker();
  #controller = new AbortController();
  #container;
  #title = make('span');
  #progress = make('progress', { max: 1, ariaLabel: 'Progress' });
  #speed = make('span', { className: 'quiet' });

  constructor(container) {
    this.#container = container;
    const button = make('button', { type: 'button', onclick: () => this.cancel() }, 'Cancel');
    container.append(this.#title, this.#progress, this.#speed, button);
  }

  cancel() {
    this.#controller.abort();
  }

  /** One job runs at a time: a new one cancels the last, which then rejects. */
  async run(title, job, input) {
    this.cancel();
    const controller = new AbortController();
    this.#controller = controller;
    this.#title.textContent = title;
    this.#speed.textContent = '';
    this.#progress.removeAttribute('value');
    this.#container.hidden = false;
    const startedAt = performance.now();
    const onProgress = ({ bytesRead, totalBytes }) => {
      this.#progress.value = bytesRead / totalBytes || 0;
      this.#speed.textContent = `${bytes((1000 * bytesRead) / (performance.now() - startedAt))}/s`;
    };
    try {
      return await this.#worker.call(job, input, { signal: controller.signal, onProgress });
    } finally {
      if (this.#controller === controller) this.#container.hidden = true;
    }
  }
}
