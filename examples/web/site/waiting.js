// Waits that end, with the signal's reason, when their job is cancelled.

const POLL_MS = 50;

export async function until(condition, signal) {
  signal.throwIfAborted();
  while (!condition()) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    signal.throwIfAborted();
  }
}

export function nextEvent(target, type, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const cancel = () => reject(signal.reason);
    const finish = () => {
      signal.removeEventListener('abort', cancel);
      resolve();
    };
    signal.addEventListener('abort', cancel);
    target.addEventListener(type, finish, { once: true, signal });
  });
}
