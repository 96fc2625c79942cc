import { open, type Stats } from 'node:fs';
import { Socket, type OnReadOpts, type SocketConstructorOpts } from 'node:net';
import { ChunkSource, type ChunkReader, type ChunkResult } from '../chunk-source.js';
import type { Source } from '../source.js';
import type { Target } from '../target.js';
import { WritableTarget } from './writable-target.js';

const PIPE_READ_SIZE = 2 ** 18;

export function isPipe(stats: Stats): boolean {
  return stats.isFIFO() || stats.isSocket();
}

/** Opening a named pipe waits for its other end, so the call must not block. */
export function openWhenReady(path: string, flags: string): Promise<number> {
  return new Promise((resolve, reject) => open(path, flags, (error, fd) => (error ? reject(error) : resolve(fd))));
}

export function pipeSource(fd: number, name: string): Source {
  return new ChunkSource(new PipeReader(fd), name);
}

export function pipeTarget(fd: number, name: string): Target {
  const socket = new Socket({ fd, readable: false, writable: true });
  return new WritableTarget(socket, name, { retainsChunks: false });
}

/** Reads a pipe through one reused buffer, so that a live input of any length leaves no garbage. */
class PipeReader implements ChunkReader {
  private readonly socket: Socket;
  private readonly events: (ChunkResult | Error)[] = [];
  private onEvent: (() => void) | undefined;

  constructor(fd: number) {
    const buffer = new Uint8Array(PIPE_READ_SIZE);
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
    this.socket.destroy();
    return Promise.resolve();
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
