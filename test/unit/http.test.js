import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { MemoryTarget, openMxf } from 'mxfkit/node';
import { all, bytesOf, digest, packetsIn, unwrapped, wrapped } from '../support/jobs.js';
import { fixture, mpeg2, wav } from '../support/streams.js';

const FILE = fixture('ffmpeg.mxf');

/** Serves files on loopback. `intercept` may answer a request itself, and returns true if it has. */
async function serve(files, { ignoresRanges, intercept } = {}) {
  const log = { requests: 0, bytes: 0 };
  const server = createServer((request, response) => {
    const file = files[decodeURIComponent(request.url.slice(1))];
    log.requests++;
    if (intercept?.(response, log.requests)) return;
    if (!file) return void response.writeHead(404).end();
    const [, start, last] = /(\d+)-(\d+)/.exec(request.headers.range).map(Number);
    const body = ignoresRanges ? file : file.subarray(start, last + 1);
    log.bytes += body.length;
    if (body.length === 0) return void response.writeHead(416).end();
    const headers = { 'Content-Length': body.length };
    if (!ignoresRanges) headers['Content-Range'] = `bytes ${start}-${start + body.length - 1}/${file.length}`;
    response.writeHead(ignoresRanges ? 200 : 206, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { log, url: (name) => new URL(`http://127.0.0.1:${server.address().port}/${name}`) };
}

test('a frame from the middle of an hour takes at most 8 requests and 2 MB besides its essence', async () => {
  const gop = mpeg2(['IBBPBBPBBPBB'], { closed: () => true, sizeOf: () => 1000 });
  const { file } = await wrapped([
    Buffer.concat(Array(7500).fill(gop)),
    wav(3600 * 8000, { sampleRate: 8000, channels: 1 }),
  ]);
  for (const start of [45_000, 45_107, 12_345, 77_777, 89_999]) {
    const { log, url } = await serve({ 'hour.mxf': file });
    const packets = await packetsIn(url('hour.mxf'), 1, { start, end: start + 1 });
    expect(packets.filter(({ extra }) => !extra)).toMatchObject([{ frame: start }]);
    expect(log.requests).toBeLessThanOrEqual(8);
    expect(log.bytes).toBeLessThan(2e6);
  }
});

test('a server that ignores ranges is read forward, in one request', async () => {
  const { log, url } = await serve({ x: FILE }, { ignoresRanges: true });
  expect((await unwrapped(url('x'))).map(digest)).toEqual((await unwrapped(FILE)).map(digest));
  expect(log.requests).toBe(1);
});

test('a failed or broken-off request is tried again, and not for ever', async () => {
  const breakOff = (response) =>
    response
      .writeHead(206, { 'Content-Range': `bytes 0-999/${FILE.length}`, 'Content-Length': 1000 })
      .write(FILE.subarray(0, 10), () => response.destroy());
  const failTwice = (response, requestNumber) => {
    if (requestNumber === 1) breakOff(response);
    if (requestNumber === 2) response.writeHead(503).end();
    return requestNumber <= 2;
  };
  const flaky = await serve({ x: FILE }, { intercept: failTwice });
  expect(await all((await openMxf(flaky.url('x'))).packets())).toHaveLength(52);
  const down = await serve({}, { intercept: (response) => response.writeHead(503).end() });
  await expect(openMxf(down.url('x?token=secret'))).rejects.toMatchObject({
    code: 'read-failed',
    message: expect.stringMatching(/\/x, byte 0: .*503/),
  });
  expect(down.log.requests).toBe(4);
  await expect(openMxf(flaky.url('missing'))).rejects.toThrow(/404/);
});

test('a stream can be wrapped from a URL', async () => {
  const { url } = await serve({ x: fixture('capture.ts') });
  expect(digest((await wrapped(url('x'))).file)).toBe(digest((await wrapped(fixture('capture.ts'))).file));
});

test.each([
  ['sound.mxf', 2],
  ['../sound.mxf', 1],
  ['/sound.mxf', 1],
])('the locator %s leads to %i tracks, since only a file beside the main one is followed', async (name, count) => {
  const output = new MemoryTarget();
  const { file } = await wrapped([mpeg2(['IPP']), wav(5760)], { externalAudio: () => ({ name, output }) });
  const { url } = await serve({ 'a/main.mxf': file, 'a/sound.mxf': bytesOf(output), 'sound.mxf': bytesOf(output) });
  expect(await unwrapped(url('a/main.mxf'))).toHaveLength(count);
});
