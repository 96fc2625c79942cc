// Servers that do what RFC 9110 allows, and servers that fail.
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { MemoryTarget, listKlv, openMxf, probe, repair, validate } from 'mxfkit/node';
import { listen, sendRange } from '../support/http.js';
import { all, bytesOf, codes, digest, unwrapped, wrapped } from '../support/jobs.js';
import { mpeg2, wav } from '../support/streams.js';

const VIDEO = mpeg2(Array(10).fill('IPP'), { sizeOf: () => 30_000 });
const { file: FILE } = await wrapped(VIDEO);
const SMALL_RANGES = { limit: 100_000 };
const READ_FAILED = { name: 'MxfError', code: 'read-failed' };

const serveFile = (options) => listen((request, response) => sendRange(request, response, FILE, options));
const expectWhole = async (input, options) =>
  expect((await unwrapped(input, options)).map(digest)).toEqual([digest(VIDEO)]);

describe('a file that changes between ranges', () => {
  test.each([
    ['tag', (isNew) => [VIDEO, { ETag: `"${isNew}"` }]],
    ['weak tag', (isNew) => [VIDEO, { ETag: `W/"${isNew}"` }]],
    ['date', (isNew) => [VIDEO, { 'Last-Modified': new Date(isNew ? 5000 : 0).toUTCString() }]],
    ['size', (isNew) => [isNew ? Buffer.concat([VIDEO.subarray(5000), VIDEO]) : VIDEO, {}]],
  ])('is told by its %s', async (_, versionOf) => {
    const { url } = await listen((request, response, number) => {
      const [file, headers] = versionOf(number > 2);
      sendRange(request, response, file, { headers, ...SMALL_RANGES });
    });
    await expect(wrapped(url())).rejects.toMatchObject({ ...READ_FAILED, reason: expect.stringMatching(/changed/) });
  });

  test('is not told by the dates of mirrors that agree on its tag', async () => {
    const { url } = await listen((request, response, number) => {
      const headers = { ETag: '"one"', 'Last-Modified': new Date(number * 1000).toUTCString() };
      sendRange(request, response, FILE, { headers, ...SMALL_RANGES });
    });
    await expectWhole(url());
  });

  test('is followed, if it only grows', async () => {
    const { url } = await listen((request, response, number) =>
      sendRange(request, response, FILE.subarray(0, number * 70_000), { headers: { ETag: `"${number}"` } }),
    );
    await expectWhole(url(), { follow: true });
  });
});

test.each([416, 204, 404])('a %i before the known size is a failure', async (status) => {
  const { url } = await listen((request, response, number) =>
    number > 2 ? response.writeHead(status).end() : sendRange(request, response, VIDEO, SMALL_RANGES),
  );
  await expect(wrapped(url())).rejects.toMatchObject({ ...READ_FAILED, offset: 200_000 });
});

test('nothing at or past the size is asked for', async () => {
  const { url, requests } = await listen((request, response) => sendRange(request, response, VIDEO));
  expect((await wrapped(url())).duration).toBe(30);
  expect(Math.max(...requests.map(({ headers }) => parseInt(headers.range.slice(6))))).toBeLessThan(VIDEO.length);
});

describe('an external sound file', async () => {
  const sound = new MemoryTarget();
  const externalAudio = () => ({ name: 'sound.mxf', output: sound });
  const { file: main } = await wrapped([mpeg2(['IPP']), wav(5760)], { externalAudio });
  const serve = (statusOf) => {
    let attempts = 0;
    return listen((request, response) => {
      if (request.url.startsWith('/main.mxf')) return sendRange(request, response, main);
      const status = statusOf(++attempts);
      return status ? response.writeHead(status).end() : sendRange(request, response, bytesOf(sound));
    });
  };

  test.concurrent.for([503, 403])('that gives %i is tried again, and then fails the job', async (status, context) => {
    let attempts = 0;
    const fetch = async (url) => {
      if (url.endsWith('main.mxf')) return new Response(main);
      attempts++;
      return new Response(null, { status });
    };
    const job = wrapped(new URL('http://127.0.0.1/main.mxf'), { fetch });
    await context.expect(job).rejects.toMatchObject({ ...READ_FAILED, file: 'http://127.0.0.1/sound.mxf' });
    context.expect(attempts).toBe(4);
  });

  test('that fails once is read', async () => {
    const { url } = await serve((attempt) => attempt === 1 && 503);
    expect(await unwrapped(url('main.mxf'))).toHaveLength(2);
  });

  test('that gives 404 is missing', async () => {
    const { url } = await serve(() => 404);
    expect(codes(await probe(url('main.mxf?token=1')))).toEqual(['track-unavailable']);
  });

  test("is asked for with the main file's credentials", async () => {
    const { host, requests } = await serve(() => undefined);
    await unwrapped(new URL(`http://a:b@${host}/main.mxf`), { headers: { 'X-Tenant': '7' } });
    expect(requests.at(-1)).toMatchObject({
      url: '/sound.mxf',
      headers: { authorization: 'Basic YTpi', 'x-tenant': '7' },
    });
  });
});

describe('credentials', () => {
  test('a user name and password are sent as Basic authentication', async () => {
    const { host, requests } = await serveFile();
    await expectWhole(new URL(`http://j%C3%BCrgen:p%40ss:%@${host}/x?sig=1`));
    const authorization = `Basic ${Buffer.from('jürgen:p@ss:%').toString('base64')}`;
    expect(new Set(requests.map(({ url, headers }) => `${url} ${headers.authorization}`))).toEqual(
      new Set([`/x?sig=1 ${authorization}`]),
    );
  });

  test('no error holds a password or a query, even as its cause', async () => {
    const { host } = await listen((_, response) => response.writeHead(401).end());
    const address = `http://user:SECRET@${host}/x?sig=SECRET`;
    const fetch = async (url) => Promise.reject(new Error(`error sending request for url (${url})`));
    const jobs = [probe(new URL(address)), probe(new URL(address), { fetch }), probe(address), wrapped(address)];
    const printed = (await Promise.allSettled(jobs)).map(({ reason }) => inspect(reason, { depth: 9 }));
    expect(printed).toEqual(Array(4).fill(expect.stringContaining(`http://${host}/x`)));
    expect(printed.join()).not.toContain('SECRET');
  });
});

test.each([
  ['seconds', () => ({ 'Retry-After': '1' })],
  ['a date', () => ({ Date: new Date(0).toUTCString(), 'Retry-After': new Date(1000).toUTCString() })],
])('Retry-After is obeyed as %s', async (_, headersOf) => {
  const { url, requests } = await listen((request, response, number) =>
    number === 1 ? response.writeHead(429, headersOf()).end() : sendRange(request, response, FILE),
  );
  await expectWhole(url());
  expect(requests[1].time - requests[0].time).toBeGreaterThan(950);
});

test('a long Retry-After is reported, and a short one yields to the signal', async () => {
  const { url } = await listen((request, response) =>
    response.writeHead(503, { 'Retry-After': request.url.slice(1) }).end(),
  );
  await expect(probe(url('3600'))).rejects.toThrow(/pause of 3600 s/);
  await expect(probe(url('59'), { signal: AbortSignal.timeout(200) })).rejects.toMatchObject({ name: 'TimeoutError' });
}, 20_000);

describe('one 200 among 206s', () => {
  const serve = (which, body, headers) =>
    listen((request, response, number) =>
      number === which ? response.writeHead(200, headers).end(body) : sendRange(request, response, FILE, SMALL_RANGES),
    );

  test.each([2, 3, 5])('is used, as answer %i', async (which) => {
    await expectWhole((await serve(which, FILE, { 'Content-Length': FILE.length })).url());
    await expectWhole((await serve(which, FILE, {})).url());
  });

  test('leaves the file seekable if it comes first and offers ranges', async () => {
    const { url } = await serve(1, FILE, { 'Content-Length': FILE.length, 'Accept-Ranges': 'bytes' });
    expect((await repair(url(), new MemoryTarget())).duration).toBe(30);
  });

  test('is refused if it holds something else', async () => {
    const { url } = await serve(3, Buffer.alloc(FILE.length, '<html>'), {});
    await expect(unwrapped(url())).rejects.toMatchObject(READ_FAILED);
  });
});

test('Content-Encoding: identity keeps the size', async () => {
  const { url } = await serveFile({ headers: { 'Content-Encoding': 'identity' } });
  expect((await repair(url(), new MemoryTarget())).duration).toBe(30);
});

test('a file that is stored compressed is read whole', async () => {
  const [packed, headers] = [gzipSync(FILE), { 'Content-Encoding': 'gzip' }];
  const { url } = await listen((request, response) =>
    request.headers.range
      ? sendRange(request, response, packed, { headers, limit: 500 })
      : response.writeHead(200, headers).end(packed),
  );
  await expectWhole(url());
});

describe('a redirect', () => {
  test('is followed once, and the password stays with the first origin', async () => {
    const store = await serveFile(SMALL_RANGES);
    const front = await listen((_, response) => response.writeHead(302, { Location: store.url().href }).end());
    await expectWhole(new URL(`http://a:b@${front.host}/x`));
    expect(front.requests).toHaveLength(1);
    expect(store.requests.length).toBeGreaterThan(5);
    expect(store.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  });

  test('is followed again when its address has expired', async () => {
    let ticket = 0;
    const { url } = await listen((request, response, number) => {
      if (number === 5) ticket++;
      if (request.url === '/x') response.writeHead(307, { Location: `/signed?${ticket}` }).end();
      else if (request.url === `/signed?${ticket}`) sendRange(request, response, FILE, SMALL_RANGES);
      else response.writeHead(403).end();
    });
    await expectWhole(url());
    expect(ticket).toBe(1);
  });
});

describe('a caller can give', () => {
  const guarded = () =>
    listen((request, response) => {
      if (request.headers.authorization !== 'Bearer t') response.writeHead(401).end();
      else if (request.headers.range) sendRange(request, response, FILE);
      else response.end(FILE);
    });
  const headers = { Authorization: 'Bearer t' };

  test('headers, to every function', async () => {
    const { url } = await guarded();
    await expectWhole(url(), { headers });
    expect((await validate(url(), { headers: new Headers(headers) })).diagnostics).toEqual([]);
    expect((await wrapped(url(), { headers })).duration).toBe(30);
    expect((await repair(url(), new MemoryTarget(), { headers })).duration).toBe(30);
    expect((await probe(url(), { headers })).duration).toBe(30);
    expect((await all(listKlv(url(), { headers }))).at(-1).kind).toBe('rip');
  });

  test('a fetch', async () => {
    const { url } = await guarded();
    await expectWhole(url(), {
      fetch: (href, init) => fetch(href, { ...init, headers: { ...init.headers, ...headers } }),
    });
  });

  test('a fetch that ignores the signal, whose late answer is let go of', async () => {
    const controller = new AbortController();
    const cancel = vi.fn();
    const fetch = async () => {
      controller.abort();
      return new Response(new ReadableStream({ cancel }));
    };
    await expect(probe(new URL('http://127.0.0.1/x'), { fetch, signal: controller.signal })).rejects.toThrow(/aborted/);
    await expect.poll(() => cancel).toHaveBeenCalledOnce();
  });

  test('a Request, which is read by ranges', async () => {
    const { url } = await guarded();
    const file = await openMxf(new Request(url(), { headers }));
    expect(file).toMatchObject({ isComplete: true, duration: 30 });
    await file.close();
    await expect(probe(new Request(url(), { method: 'PUT', body: 'x' }))).rejects.toThrow(/give its `body`/);
  });

  test('a Response, unless it is an error', async () => {
    const { url } = await guarded();
    await expectWhole(await fetch(url(), { headers }));
    await expect(probe(await fetch(url()))).rejects.toMatchObject({
      ...READ_FAILED,
      reason: expect.stringMatching(/401/),
    });
  });
});

test('a URL that is a string, or of another protocol, gets a hint', async () => {
  await expect(probe('https://127.0.0.1/x.mxf')).rejects.toThrow(/new URL\(/);
  for (const input of ['udp://127.0.0.1:5000', new URL('srt://127.0.0.1:5000')]) {
    await expect(probe(input)).rejects.toMatchObject({ ...READ_FAILED, remedy: expect.stringMatching(/as a stream/) });
  }
});
