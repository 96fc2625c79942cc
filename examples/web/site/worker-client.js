// The page's side of worker.js.

const NO_WORKER = {
  name: 'Error',
  message: 'The worker could not start. Serve this page over HTTP, to a current browser.',
};

export class JobWorker {
  #worker;
  #calls = new Map();
  #lastId = 0;
  #hasFailed = false;

  /** The worker starts with its first job. */
  #start() {
    this.#worker = new Worker('worker.js', { type: 'module' });
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = () => {
      this.#hasFailed = true;
      for (const { reject } of this.#calls.values()) reject(NO_WORKER);
    };
  }

  /**
   * Runs one of the worker's jobs, and rejects as soon as `signal` fires.
   * A job that sends bytes waits for `onChunk` each time, so that the page sets its pace.
   */
  call(job, input, { signal, onProgress, onChunk } = {}) {
    if (this.#hasFailed) return Promise.reject(NO_WORKER);
    if (signal?.aborted) return Promise.reject(signal.reason);
    if (!this.#worker) this.#start();
    const id = ++this.#lastId;
    const outcome = new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject, onProgress, onChunk }));
    const cancel = () => this.#fail(id, signal.reason);
    signal?.addEventListener('abort', cancel);
    this.#worker.postMessage({ id, job, input });
    return outcome.finally(() => {
      this.#calls.delete(id);
      signal?.removeEventListener('abort', cancel);
    });
  }

  #fail(id, reason) {
    this.#worker.postMessage({ id, command: 'cancel' });
    this.#calls.get(id)?.reject(reason);
  }

  #receive({ id, progress, chunk, result, error }) {
    const call = this.#calls.get(id);
    if (!call) return;
    if (progress) {
      call.onProgress?.(progress);
    } else if (chunk) {
      call.onChunk(chunk).then(
        () => this.#worker.postMessage({ id, command: 'resume' }),
        (reason) => this.#fail(id, reason),
      );
    } else if (error) {
      call.reject(error);
    } else {
      call.resolve(result);
    }
  }
}

export const isCancellation = (error) => error.name === 'AbortError';
