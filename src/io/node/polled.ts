// For descriptors that the event loop cannot watch. A call that would block fails with EAGAIN, and is tried again.
import { closeSync, read, write } from 'node:fs';
import { concat } from '../../core/bytes.js';
import type { ChunkReader, ChunkResult } from '../chunk-source.js';
import { sleep } from '../scheduler.js';
import type { Target } from '../target.js';
import { errorCode } from './file-access.js';
import type { OpenDescriptor } from './file-source.js';
import { systemWriteFailure } from './write-failure.js';

/** A busy pipe is ready again sooner than any timer fires, so the first few tries do not wait. */
const EAGER_TRIES = 16;
const MAX_POLL_MS = 20;
/** A pipe takes a write of up to this size whole or not at all (POSIX, `write`). */
const PIPE_BUF = process.platform === 'linux' ? 4096 : 512;
/** When a pipe fills in mid-write, Deno gives EAGAIN and does not say how much went in. */
const MAX_WRITE_SIZE = process.versions.deno === undefined ? Infinity : PIPE_BUF;

/** The name of a pipe that is open already, and so has had its writer. */
const DESCRIPTOR_PATH = /^\/dev\/stdin$|^\/(dev|proc\/\w+)\/fd\//;

type Callback = (error: Error | null, count: number) => void;

/** The count that the call gives, or undefined if it would have blocked. */
function tryCall(call: (done: Callback) => void): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    call((error, count) => {
      if (!error) resolve(count);
      else if (errorCode(error) === 'EAGAIN') resolve(undefined);
      else reject(error);
    });
  });
}

async function pauseAfter(tries: number, signal: AbortSignal): Promise<void> {
  if (tries > EAGER_TRIES) await sleep(Math.min(tries - EAGER_TRIES, MAX_POLL_MS), signal);
  signal.throwIfAborted();
}

/** The number of a closed descriptor is given out again, so it stays open while a call may still use it. */
async function closeAfter(call: Promise<unknown> | undefined, { fd, isOwned }: OpenDescriptor): Promise<void> {
  // A caller's descriptor may be a blocking one, whose call need never return.
  if (!isOwned) return;
  await call?.catch(() => undefined);
  closeSync(fd);
}

export class PolledReader implements ChunkReader {
  private readonly closing = new AbortController();
  private call: Promise<number | undefined> | undefined;
  /** A named pipe that no writer has opened yet reads as if it had ended. */
  private awaitsWriter: boolean;

  constructor(
    private readonly file: OpenDescriptor,
    private readonly buffer: Uint8Array,
  ) {
    this.awaitsWriter = file.isOwned && file.stats.isFIFO() && !DESCRIPTOR_PATH.test(file.name);
  }

  async next(): Promise<ChunkResult> {
    const { file, buffer } = this;
    for (let tries = 1; ; tries++) {
      this.call = tryCall((done) => read(file.fd, buffer, 0, buffer.length, null, done));
      const count = await this.call;
      if (count !== 0) this.awaitsWriter = false;
      if (count) return { value: buffer.subarray(0, count) };
      if (count === 0 && !this.awaitsWriter) return { done: true };
      await pauseAfter(tries, this.closing.signal);
    }
  }

  close(): Promise<void> {
    this.closing.abort();
    return closeAfter(this.call, this.file);
  }
}

export function polledTarget(file: OpenDescriptor, signal: AbortSignal): Target {
  let call: Promise<number | undefined> | undefined;
  let length = 0;
  const writeAll = async (bytes: Uint8Array): Promise<void> => {
    let written = 0;
    let tries = 0;
    while (written < bytes.length) {
      const size = Math.min(bytes.length - written, MAX_WRITE_SIZE);
      call = tryCall((done) => write(file.fd, bytes, written, size, null, done));
      const count = (await call) ?? 0;
      written += count;
      length += count;
      tries = count > 0 ? 0 : tries + 1;
      await pauseAfter(tries, signal);
    }
  };
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closed ??= closeAfter(call, file);
    return closed;
  };
  return {
    write: (chunks) =>
      writeAll(concat(chunks)).catch((error) => {
        throw systemWriteFailure(error, file.name, length);
      }),
    close,
    abort: close,
  };
}
