import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Starts a server on loopback. `answer` also gets the number of the request, from 1. */
export async function listen(answer) {
  const requests = [];
  const open = new Set();
  const server = createServer((request, response) => {
    open.add(response);
    response.on('close', () => open.delete(response));
    answer(request, response, requests.push({ url: request.url, headers: request.headers, time: Date.now() }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  return { requests, open, host, url: (path = 'x') => new URL(`http://${host}/${path}`) };
}

/** Answers with the range that was asked for, or with its first `limit` bytes. */
export function sendRange(request, response, file, { headers = {}, limit = Infinity } = {}) {
  const [, start, last] = /(\d+)-(\d+)/.exec(request.headers.range).map(Number);
  const body = file.subarray(start, Math.min(last + 1, start + limit));
  if (body.length === 0) return response.writeHead(416, { 'Content-Range': `bytes */${file.length}` }).end();
  const range = `bytes ${start}-${start + body.length - 1}/${file.length}`;
  return response.writeHead(206, { 'Content-Length': body.length, 'Content-Range': range, ...headers }).end(body);
}
