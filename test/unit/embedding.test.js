// What a program that hosts jobs relies on: its streams, descriptors, files and signals.
import { execFileSync } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import * as fs from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { listKlv, MemoryTarget, openMxf, probe, repair, unwrap, validate, wrap } from 'mxfkit/node';
import { WritableTarget } from '../../src/io/node/writable-target.ts';
import { listen } from '../support/http.js';
import { bytesOf, digest, expectClean, scratchFolder, unwrapped, wrapped } from '../support/jobs.js';
import { fixture, fixturePath, mpeg2, wav } from '../support/streams.js';

const VIDEO = fixturePath('clip.m2v');
const MXF = fixture('ffmpeg.mxf');
const LARGE = mpeg2(Array(30).fill('IPP'), { sizeOf: () => 150_000 });
const never = () => new Promise(() => {});
const soon = () => AbortSignal.timeout(50);
const TIMED_OUT = { name: 'TimeoutError' };

function paths() {
  const folder = scratchFolder();
  return (name = '') => join(folder, name);
}

function namedPipe(path) {
  execFileSync('mkfifo', [path]);
  return path;
}

describe('Node streams', () => {
  test('one that cannot be opened rejects the job, whatever the job is waiting for', async () => {
    const path = paths();
    for (const first of [() => fs.createReadStream(VIDEO), () => new PassThrough()]) {
      const streams = [first(), fs.createReadStream(path('missing')), fs.createWriteStream(path('out.mxf'))];
      const job = wrap(streams.slice(0, 2), streams[2]);
      await expect(job).rejects.toMatchObject({ code: 'read-failed', file: path('missing') });
      expect(streams.map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
    }
    const job = wrap(new PassThrough(), fs.createWriteStream(path('no/folder.mxf')));
    await expect(job).rejects.toMatchObject({ code: 'write-failed', reason: 'its folder does not exist' });
  });

  test('they are destroyed with the reason when an option is wrong', async () => {
    const [input, output] = [fs.createReadStream(VIDEO), new PassThrough()];
    const error = await wrap(input, output, { kag: -1 }).catch((reason) => reason);
    expect([error.code, input.errored, output.errored]).toEqual(['invalid-argument', error, error]);
  });

  test('a client whose answer fails before its first byte is not left waiting', async () => {
    const { url } = await listen((_, response) => wrap('missing.m2v', response).catch(() => {}));
    await expect(fetch(url())).rejects.toThrow(/fetch failed/);
  });

  test('a server can still answer an upload that is refused', async () => {
    const { url } = await listen((request, response) =>
      wrap(request, new MemoryTarget(), { kag: -1 }).catch(({ code }) => response.writeHead(400).end(code)),
    );
    expect(await (await fetch(url(), { method: 'PUT', body: 'no media' })).text()).toBe('invalid-argument');
  });

  test('a client that leaves ends a job that is waiting for its input', async () => {
    const input = new PassThrough();
    let job;
    const { url } = await listen((_, response) => (job = wrap(input, response).catch((error) => error)));
    const leaving = new AbortController();
    fetch(url(), { signal: leaving.signal }).catch(() => {});
    await expect.poll(() => job !== undefined, { timeout: 10_000 }).toBe(true);
    leaving.abort();
    expect([(await job).code, input.destroyed]).toEqual(['write-failed', true]);
  });

  test('a write of no chunks to a pipe resolves', async () => {
    const fd = fs.openSync(namedPipe(paths()('pipe')), 'r+');
    const options = { retainsChunks: false, failJob() {} };
    const target = new WritableTarget(new Socket({ fd, readable: false }), 'pipe', options);
    await expect(target.write([])).resolves.toBeUndefined();
    await target.close();
  });

  test('the bytes before a failure are still written', async () => {
    const path = paths();
    async function* breaking() {
      yield LARGE;
      throw new Error('unplugged');
    }
    const job = wrap(Readable.from(breaking()), path('x.mxf'));
    await expect(job).rejects.toMatchObject({ code: 'read-failed', unfinishedFile: path('x.mxf') });
    expect((await repair(path('x.mxf'), new MemoryTarget())).duration).toBeGreaterThan(80);
  });
});

describe.each(['signal', 'stop'])('`%s` is honoured', (option) => {
  const outcome =
    option === 'signal' ? TIMED_OUT : { name: 'MxfError', reason: expect.stringContaining('was stopped') };

  test('while named pipes wait for their other ends, which holds up no other file', async () => {
    const path = paths();
    const controller = new AbortController();
    const options = { [option]: controller.signal };
    const jobs = [1, 2, 3, 4, 5].flatMap((number) => [
      wrap(namedPipe(path(`in${number}`)), new MemoryTarget(), options),
      wrap(VIDEO, namedPipe(path(`out${number}`)), options),
    ]);
    expect((await readFile(VIDEO)).length).toBeGreaterThan(0);
    controller.abort(new DOMException('late', 'TimeoutError'));
    const results = await Promise.allSettled(jobs);
    expect(results).toMatchObject(Array(10).fill({ reason: outcome }));
  });

  test('while a response is awaited, and the request is given up', async () => {
    const { url, open: unanswered } = await listen(() => {});
    await expect(wrap(url(), new MemoryTarget(), { [option]: soon() })).rejects.toMatchObject(outcome);
    await expect(openMxf(url(), { [option]: soon(), fetch: never })).rejects.toMatchObject(outcome);
    await expect.poll(() => unanswered.size, { timeout: 10_000 }).toBe(0);
  });

  test('while a stream stalls, and the stream is destroyed', async () => {
    const input = new PassThrough();
    await expect(wrap(input, new MemoryTarget(), { [option]: soon() })).rejects.toMatchObject(outcome);
    expect(input.destroyed).toBe(true);
  });
});

test("`signal` is honoured in a caller's close, abort and callbacks", async () => {
  const reasons = [];
  const abort = (reason) => {
    reasons.push(reason.name);
    return never();
  };
  const sound = [VIDEO, fixturePath('clip.wav')];
  const { file: main } = await wrapped(sound, { externalAudio: () => ({ name: 'a', output: new MemoryTarget() }) });
  const jobs = [
    (signal) => wrap(VIDEO, { write() {}, close: never, abort }, { signal }),
    (signal) => wrap(VIDEO, { write() {}, overwrite: never, abort }, { signal }),
    (signal) => wrap(VIDEO, new Writable({ write: (...call) => call[2](), final() {} }), { signal }),
    (signal) => wrap(sound, new MemoryTarget(), { signal, externalAudio: never }),
    (signal) =>
      wrap(sound, new MemoryTarget(), { signal, externalAudio: () => ({ name: 'a', output: { write: never } }) }),
    (signal) => unwrap(MXF, never, { signal }),
    (signal) => probe(main, { signal, resolve: never }),
    (signal) => probe(main, { signal, resolve: () => ({ seekable: true, size: 999, read: never, close: never }) }),
  ];
  const results = await Promise.allSettled(jobs.map((job) => job(AbortSignal.timeout(1000))));
  expect(results).toMatchObject(Array(8).fill({ reason: TIMED_OUT }));
  expect(reasons).toEqual(['TimeoutError', 'TimeoutError']);
});

test('jobs leave no listener on a signal that they share', async () => {
  const { signal } = new AbortController();
  const jobs = Array.from({ length: 12 }, () => wrapped(fs.createReadStream(VIDEO), { signal, stop: signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(jobs);
  await (await openMxf(MXF, { signal })).close();
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a named pipe carries a job, whichever end opens first', async () => {
  const path = paths();
  const pipe = namedPipe(path('pipe'));
  const expected = digest(fixture('clip.m2v'));
  const reading = unwrapped(pipe);
  await wrap(VIDEO, pipe);
  expect((await reading).map(digest)).toEqual([expected]);
  const writing = wrap(VIDEO, pipe);
  expect((await unwrapped(pipe)).map(digest)).toEqual([expected]);
  await writing;
});

test('a listing that is given up unread closes its input', async () => {
  const input = fs.createReadStream(fixturePath('ffmpeg.mxf'));
  await listKlv(input).return();
  expect(input.destroyed).toBe(true);
});

describe('`force`', () => {
  test('keeps the mode, and the owner where that is allowed', async () => {
    const output = paths()('x.mxf');
    fs.writeFileSync(output, 'old');
    fs.chmodSync(output, 0o664);
    if (process.getuid() === 0) fs.chownSync(output, 1234, 4321);
    const { mode, uid, gid } = fs.statSync(output);
    await wrap(VIDEO, output, { force: true });
    expect(fs.statSync(output)).toMatchObject({ mode, uid, gid });
    await expectClean(output);
  });

  test.each(['nowhere/gone.mxf', 'x.mxf'])('replaces a link to %s, which leads nowhere', async (destination) => {
    const path = paths();
    fs.symlinkSync(destination, path('x.mxf'));
    await expect(wrap(VIDEO, path('x.mxf'))).rejects.toMatchObject({ code: 'output-exists' });
    await wrap(VIDEO, path('x.mxf'), { force: true });
    await expectClean(path('x.mxf'));
    expect(fs.readdirSync(path())).toEqual(['x.mxf']);
  });

  test('leaves nothing behind when it is cancelled', async () => {
    const path = paths();
    fs.writeFileSync(path('x.mxf'), 'old');
    const controller = new AbortController();
    const onProgress = () => fs.existsSync(path('x.mxf.partial')) && controller.abort();
    const job = wrap(LARGE, path('x.mxf'), { force: true, signal: controller.signal, onProgress });
    await expect(job).rejects.toMatchObject({ name: 'AbortError' });
    expect([fs.readdirSync(path()), fs.readFileSync(path('x.mxf'), 'utf8')]).toEqual([['x.mxf'], 'old']);
  });

  test('names all that it leaves when it fails', async () => {
    const path = paths();
    const inputs = [LARGE, wav(172_800)];
    await wrap(inputs, path('x.mxf'), { externalAudio: true });
    const onProgress = ({ editUnits }) => {
      if (editUnits > 50) throw new Error("the caller's own");
    };
    const unfinishedFiles = [path('x.mxf.partial'), path('x-audio-1.mxf.partial')];
    await expect(wrap(inputs, path('x.mxf'), { externalAudio: true, force: true, onProgress })).rejects.toMatchObject({
      unfinishedFile: unfinishedFiles[0],
      unfinishedFiles,
    });
    expect(fs.readdirSync(path())).toHaveLength(4);
  });

  test("does not replace an input's external sound", async () => {
    const path = paths();
    await wrap([VIDEO, fixturePath('clip.wav')], path('x.mxf'), { externalAudio: true });
    const job = wrap(path('x.mxf'), path('x-audio-1.mxf'), { force: true });
    await expect(job).rejects.toMatchObject({ code: 'output-is-input' });
  });
});

describe("a caller's own Source and Target", () => {
  const sourceOf = (bytes, more) => ({
    seekable: true,
    size: bytes.length,
    read(into, position) {
      if (position + into.length > bytes.length) throw new RangeError('past the end');
      return bytes.copy(into, 0, position);
    },
    ...more,
  });

  test('are used even if they have an fd', async () => {
    const target = Object.assign(new MemoryTarget(), { fd: 987 });
    await wrap(sourceOf(fixture('clip.m2v'), { fd: 987 }), target);
    await expectClean(bytesOf(target));
  });

  test('are never asked for bytes at or past the size', async () => {
    for (const name of ['capture.ts', 'clip.wav', 'ffmpeg.mxf', 'tone.mp3']) {
      expect((await wrapped(sourceOf(fixture(name)))).duration).toBeGreaterThan(0);
      expect((await probe(sourceOf(fixture(name)))).tracks.length).toBeGreaterThan(0);
    }
    expect((await validate(sourceOf(MXF.subarray(0, 30_000)))).valid).toBe(false);
  });

  test('fail the job if they end before the size, or return no count', async () => {
    const bytes = fixture('clip.m2v');
    const read = (into, position) => (position < 9000 ? bytes.copy(into, 0, position, 9000) : 0);
    await expect(wrapped(sourceOf(bytes, { read }))).rejects.toMatchObject({ code: 'read-failed', offset: 9000 });
    await expect(wrapped(sourceOf(bytes, { read() {} }))).rejects.toMatchObject({ code: 'invalid-argument' });
  });
});

test('a file that shrinks while it is read fails the job', async () => {
  const input = paths()('x.m2v');
  fs.writeFileSync(input, LARGE);
  const job = wrapped(input, { onProgress: () => fs.truncateSync(input, 12e6) });
  await expect(job).rejects.toMatchObject({ code: 'read-failed', offset: 12e6 });
});

describe('a FileHandle', () => {
  test('is written and read in any order, and stays open', async () => {
    const handle = await open(paths()('x.mxf'), 'w+');
    await wrap(VIDEO, handle, { reproducible: true });
    expect((await repair(handle, new MemoryTarget())).duration).toBe(36);
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(1e6), 0, 1e6, 0);
    expect(digest(buffer.subarray(0, bytesRead))).toBe(digest((await wrapped(VIDEO)).file));
    await handle.close();
  });

  test('that appends is only appended to', async () => {
    const output = paths()('x.mxf');
    const handle = await open(output, 'a');
    await wrap(VIDEO, handle, { reproducible: true });
    await handle.close();
    expect(digest(fs.readFileSync(output))).toBe(digest((await wrapped(VIDEO, { isPipe: true })).file));
  });
});

test('file URLs, as strings too, and paths serve wherever a file is named', async () => {
  const path = paths();
  const url = (name) => pathToFileURL(path(name)).href;
  const externalAudio = () => ({ name: 'other.mxf', output: path('sound file.mxf') });
  await wrap([pathToFileURL(VIDEO).href, fixturePath('clip.wav')], url('a b.mxf'), { externalAudio });
  await unwrap(url('a b.mxf'), url('out'), { resolve: () => path('sound file.mxf') });
  expect(fs.readdirSync(path('out'))).toEqual(['track-1.m2v', 'track-2.wav']);
  await expect(wrap(VIDEO, 'udp://127.0.0.1:5000')).rejects.toThrow(/a URL cannot be written to/);
});

test('a stream of a file is closed by the time the job resolves', async () => {
  const output = fs.createWriteStream(paths()('x.mxf'));
  const closing = once(output, 'close');
  await wrap(VIDEO, output);
  expect(output.destroyed).toBe(true);
  await closing;
});
