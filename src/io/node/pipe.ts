import { Socket, type OnReadOpts, type SocketConstructorOpts } from 'node:net';
import type { Writable } from 'node:stream';
import { concat, totalLength } from '../../core/bytes.js';
import { chunkSource } from '../inputs.js';
import type { Source } from '../source.js';
import type { Target } from '../target.js';
import { systemWriteFailure } from './write-failure.js';

const PIPE_READ_SIZE = 2 ** 18;

/** Reads a pipe through one reused buffer, so that a feed of any length leaves no garbage. */
export function pipeSource(fd: number, name: string): Source {
  const buffer = new Uint8Array(PIPE_READ_SIZE);
  type Arrival = { done?: boolean; value?: Uint8Array } | Error;
  const arrivals: Arrival[] = [];
  let wake: (() => void) | undefined;
  const arrive = (arrival: Arrival): false => {
    arrivals.push(arrival);
    wake?.();
    return false;
  };
  const options: SocketConstructorOpts & { onread: OnReadOpts } = {
    fd,
    readable: true,
    writable: false,
    onread: { buffer, callback: (count) => arrive({ value: buffer.subarray(0, count) }) },
  };
  const socket = new Socket(options).on('end', () => arrive({ done: true })).on('error', arrive);
  const next = async (): Promise<Exclude<Arrival, Error>> => {
    if (arrivals.length === 0) await new Promise<void>((resolve) => ((wake = resolve), socket.resume()));
    const arrival = arrivals.shift()!;
    if (arrival instanceof Error) throw arrival;
    return arrival;
  };
  return chunkSource({ next, close: () => Promise.resolve(socket.destroy()) }, name);
}

export function pipeTarget(fd: number, name: string): Target {
  return writableTarget(new Socket({ fd, readable: false, writable: true }), name, false);
}

/** `keepsChunks` is true of any stream that may hold on to a chunk after its callback, as a PassThrough does. */
export function writableTarget(stream: Writable, name: string, keepsChunks: boolean): Target {
  let length = 0;
  let failure: Error | undefined;
  let fail: ((error?: Error | null) => void) | undefined;
  stream.on('error', (error) => fail?.((failure = error)) ?? (failure = error));
  stream.on('close', () => fail?.(failure ?? Object.assign(new Error('closed'), { code: 'EPIPE' })));
  const settle = (start: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => {
      fail = (error) => (error ? reject(systemWriteFailure(failure ?? error, name, length)) : resolve());
      start(fail);
    });
  return {
    async write(chunks) {
      const parts = keepsChunks ? [concat(chunks)] : chunks;
      await settle((done) => {
        stream.cork();
        parts.forEach((part, index) => stream.write(part, index === parts.length - 1 ? done : undefined));
        stream.uncork();
      });
      length += totalLength(chunks);
    },
    close: () => settle((done) => stream.end(done)),
    abort: () => void stream.destroy(),
  };
}
