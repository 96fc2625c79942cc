// Pipes, sockets, terminals and devices, which wait for another party. No call here may hold up the event loop.
import { constants, openSync, type Stats } from 'node:fs';
import { Socket, type OnReadOpts, type SocketConstructorOpts } from 'node:net';
import { isatty, ReadStream } from 'node:tty';
import { MxfError } from '../../core/errors.js';
import { ChunkSource, type ChunkReader, type ChunkResult } from '../chunk-source.js';
import type { OpeningContext } from '../openers.js';
import { sleep } from '../scheduler.js';
import type { Source } from '../source.js';
import { destroyStream, nodeStreamSource } from '../streams.js';
import type { Target } from '../target.js';
import { errorCode } from './file-access.js';
import type { OpenDescriptor } from './file-source.js';
import { PolledReader, polledTarget } from './polled.js';
import { WritableTarget } from './writable-target.js';

const PIPE_READ_SIZE = 2 ** 18;
const READER_POLL_MS = 20;
const STDERR = 2;

export function isLive(stats: Stats): boolean {
  return isPipe(stats) || stats.isCharacterDevice();
}

export function isPipe(stats: Stats): boolean {
  return stats.isFIFO() || stats.isSocket();
}

/** Bun's `Socket` takes a descriptor and then never reads it. Deno's takes only the standard streams. */
function fitsSocket({ fd, stats }: OpenDescriptor): boolean {
  const { bun, deno } = process.versions;
  if (!isPipe(stats) || bun !== undefined) return false;
  return deno === undefined || fd <= STDERR;
}

export function liveSource(file: OpenDescriptor, context: OpeningContext): Source {
  const { fd, name, isOwned } = file;
  if (!isOwned && isatty(fd)) return nodeStreamSource(new ReadStream(fd), context, name);
  const buffer = new Uint8Array(PIPE_READ_SIZE);
  return new ChunkSource(fitsSocket(file) ? new PipeReader(fd, buffer) : new PolledReader(file, buffer), name);
}

export function pipeTarget(file: OpenDescriptor, { signal, fail }: OpeningContext): Target {
  if (!fitsSocket(file)) return polledTarget(file, signal);
  const socket = new Socket({ fd: file.fd, readable: false, writable: true });
  return new WritableTarget(socket, file.name, { retainsChunks: false, failJob: fail });
}

/** Opens a named pipe for writing. A blocking open would hold one of Node's four I/O threads until a reader came. */
export async function openOnceRead(path: string, { signal, stop }: OpeningContext): Promise<number> {
  for (;;) {
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (errorCode(error) !== 'ENXIO') throw error;
    }
    if (stop?.aborted) {
      const reason = 'the job was stopped before any program opened this pipe';
      throw new MxfError('write-failed', reason, 'Start the program that reads it', { file: path });
    }
    await sleep(READER_POLL_MS, signal);
  }
}

/** Reads a pipe through one reused buffer, so that a live input of any length leaves no garbage. */
class PipeReader implements ChunkReader {
  private readonly socket: Socket;
  private readonly events: (ChunkResult | Error)[] = [];
  private onEvent: (() => void) | undefined;

  constructor(fd: number, buffer: Uint8Array) {
    const callback = (count: number): boolean => {
      this.enqueue({ value: buffer.subarray(0, count) });
      // Returning false pauses the socket, which would otherwise overwrite the buffer.
      return false;
    };
    const options: SocketConstructorOpts & { onread: OnReadOpts } = {
      fd,
      readable: true,
      writable: false,
      onread: { buffer, callback },
    };
    this.socket = new Socket(options);
    this.socket.on('end', () => this.enqueue({ done: true }));
    this.socket.on('error', (error) => this.enqueue(error));
  }

  async next(): Promise<ChunkResult> {
    let event = this.events.shift();
    while (!event) {
      await this.resumeUntilEvent();
      event = this.events.shift();
    }
    if (event instanceof Error) throw event;
    return event;
  }

  close(): Promise<void> {
    return destroyStream(this.socket, undefined);
  }

  private resumeUntilEvent(): Promise<void> {
    return new Promise((resolve) => {
      this.onEvent = resolve;
      this.socket.resume();
    });
  }

  private enqueue(event: ChunkResult | Error): void {
    this.events.push(event);
    this.onEvent?.();
  }
}
