// A program that uses the built library, for runtimes in which the test runner does not run. It prints one line a check.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import process from 'node:process';
import * as portable from '../../dist/index.js';
import { MemoryTarget, MxfWriter, openMxf, repair, unwrap, validate, wrap } from '../../dist/node.js';

// The working folder has these files, and named pipes `a.fifo` and `b.fifo`.
const VIDEO = fs.readFileSync('large.m2v');
const SEEKABLE = fs.readFileSync('seekable.mxf');
const STREAMED = fs.readFileSync('streamed.mxf');
const options = { reproducible: true };

const assertSame = (actual, expected) => assert.ok(expected.equals(actual), 'the bytes differ');

async function assertWraps(input, more) {
  const target = new MemoryTarget();
  const result = await wrap(input, target, { ...options, ...more });
  assertSame(target.bytes, SEEKABLE);
  return result;
}

async function withServer(answer, use) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    await use(`127.0.0.1:${server.address().port}`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

const CHECKS = {
  async kernels() {
    for (const kernel of ['wasm', 'js']) assert.equal((await assertWraps('large.m2v', { kernel })).kernel, kernel);
  },
  async files() {
    await wrap('large.m2v', 'x.mxf', options);
    await wrap('large.m2v', 'x.mxf', { ...options, force: true });
    assertSame(fs.readFileSync('x.mxf'), SEEKABLE);
    await unwrap('x.mxf', 'tracks');
    assertSame(fs.readFileSync('tracks/track-1.m2v'), VIDEO);
    await repair('x.mxf', 'repaired.mxf');
    assert.deepEqual((await validate('repaired.mxf')).diagnostics, []);
  },
  async handles() {
    const [input, output] = [await open('large.m2v'), await open('handle.mxf', 'w')];
    await wrap(input, output, options);
    await Promise.all([input.close(), output.close()]);
    assertSame(fs.readFileSync('handle.mxf'), SEEKABLE);
  },
  async 'web streams'() {
    await assertWraps(new Blob([VIDEO]));
    const { readable, writable } = new TransformStream();
    const written = new Response(readable).arrayBuffer();
    await portable.wrap(new Blob([VIDEO]).stream(), writable, options);
    assertSame(new Uint8Array(await written), STREAMED);
  },
  async 'node streams'() {
    await wrap(fs.createReadStream('large.m2v'), fs.createWriteStream('stream.mxf'), options);
    assertSame(fs.readFileSync('stream.mxf'), STREAMED);
    const inputs = [fs.createReadStream('large.m2v'), fs.createReadStream('missing')];
    await assert.rejects(wrap(inputs, new MemoryTarget()), { code: 'read-failed' });
  },
  async 'named pipes'() {
    const target = new MemoryTarget();
    await Promise.all([unwrap('a.fifo', () => target), wrap('large.m2v', 'a.fifo')]);
    assertSame(target.bytes, VIDEO);
  },
  async signals() {
    const timedOut = { name: 'TimeoutError' };
    await assert.rejects(wrap('b.fifo', new MemoryTarget(), { signal: AbortSignal.timeout(50) }), timedOut);
    await assert.rejects(wrap('large.m2v', 'b.fifo', { signal: AbortSignal.timeout(50) }), timedOut);
  },
  async http() {
    const answer = (request, response) => {
      if (request.headers.authorization !== 'Basic YTpi') return response.writeHead(401).end();
      const [start, last] = request.headers.range.match(/\d+/g).map(Number);
      const body = VIDEO.subarray(start, last + 1);
      const range = `bytes ${start}-${start + body.length - 1}/${VIDEO.length}`;
      return response.writeHead(206, { 'Content-Range': range }).end(body);
    };
    await withServer(answer, async (host) => {
      await assertWraps(new URL(`http://a:b@${host}/x`));
      await assertWraps(new Request(`http://${host}/x`, { headers: { Authorization: 'Basic YTpi' } }));
      await assert.rejects(assertWraps(new URL(`http://${host}/x`)), /401/);
    });
    await assertWraps(new Response(VIDEO));
  },
  async packets() {
    const file = await openMxf('seekable.mxf');
    const writer = new MxfWriter('packets.mxf', { editRate: 25 });
    const track = writer.addVideoTrack({ codec: 'mpeg2' });
    for await (const packet of file.packets()) await track.add(packet);
    assert.equal((await writer.finalize()).duration, file.duration);
    await file.close();
  },
  async 'standard streams'() {
    await wrap({ fd: 0 }, { fd: 1 }, options);
  },
};

for (const [name, check] of Object.entries(CHECKS)) {
  const outcome = await check().then(
    () => 'ok',
    (error) => error.stack,
  );
  process.stderr.write(`${name}: ${outcome}\n`);
}
