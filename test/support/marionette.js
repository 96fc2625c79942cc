// A client of Marionette, the protocol by which a stock Firefox takes WebDriver's commands.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { vi } from 'vitest';

const COMMAND = 0;

export class Marionette {
  #socket;
  #received = Buffer.alloc(0);
  #pending = new Map();
  #lastId = 0;

  /** With the preference `marionette.port` at 0, Firefox writes the port that it took into its profile. */
  static async connect(profile) {
    const path = join(profile, 'MarionetteActivePort');
    const port = await vi.waitUntil(() => existsSync(path) && Number(readFileSync(path, 'utf8')), { timeout: 120_000 });
    const socket = connect(port, '127.0.0.1');
    // The greeting says only which version of the protocol this is.
    await once(socket, 'data');
    const client = new Marionette(socket);
    await client.send('NewSession', {});
    return client;
  }

  constructor(socket) {
    this.#socket = socket;
    socket.on('data', (bytes) => this.#receive(bytes));
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.#pending.forEach(({ reject }) => reject(new Error('Firefox has gone.'))));
  }

  send(command, parameters) {
    const id = ++this.#lastId;
    const json = JSON.stringify([COMMAND, id, `WebDriver:${command}`, parameters]);
    this.#socket.write(`${Buffer.byteLength(json)}:${json}`);
    return new Promise((resolve, reject) => this.#pending.set(id, { resolve, reject }));
  }

  /** A message is its length, a colon and its JSON. */
  #receive(bytes) {
    this.#received = Buffer.concat([this.#received, bytes]);
    for (;;) {
      const start = this.#received.indexOf(':') + 1;
      const end = start + Number(this.#received.toString('latin1', 0, start - 1));
      if (start === 0 || end > this.#received.length) return;
      const [, id, error, result] = JSON.parse(this.#received.toString('utf8', start, end));
      this.#received = this.#received.subarray(end);
      const { resolve, reject } = this.#pending.get(id);
      this.#pending.delete(id);
      if (error) reject(new Error(`${error.error}: ${error.message}`));
      else resolve(result?.value);
    }
  }
}
