// The command in scripts and services: its pipes, signals, exit statuses and URLs.
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { workplace } from '../support/cli.js';
import { listen, sendRange } from '../support/http.js';
import { digest, expectClean, wrapped } from '../support/jobs.js';
import { fixture, mpeg2 } from '../support/streams.js';
import { packetsOf } from '../support/transport.js';

const until = (condition) => expect.poll(condition, { timeout: 30_000, interval: 5 }).toBe(true);

async function outcomeOf(child) {
  const printed = [child.stdout, child.stderr].map((stream) => (stream.destroyed ? '' : text(stream)));
  const [[status], stdout, stderr] = await Promise.all([once(child, 'close'), ...printed]);
  return { status, stdout, stderr };
}

test.each([
  ['validate ffmpeg-avc.mxf', 1],
  ['validate ffmpeg.mxf ffmpeg-avc.mxf', 1],
  ['validate ffmpeg.mxf', 0],
  ['--help', 0],
  ['wrap --help', 0],
  ['--version', 0],
  ['info long.mxf --frames', 0],
])('"%s" into a closed pipe is quiet, and ends with status %i', async (line, status) => {
  const { start, path } = workplace('ffmpeg.mxf', 'ffmpeg-avc.mxf');
  writeFileSync(path('long.mxf'), (await wrapped(mpeg2(Array(400).fill('IPP')))).file);
  const child = start(line);
  child.stdout.destroy();
  expect(await outcomeOf(child)).toMatchObject({ status, stderr: '' });
});

test.each(['/dev/stdout | cat >', '/dev/stdout >', '/dev/fd/1 --json | cat >'])(
  '-o %s gets the file and nothing else',
  async (redirection) => {
    const { shell, path } = workplace('clip.m2v');
    expect(shell(`mxfkit wrap clip.m2v --reproducible -o ${redirection} x.mxf`).stderr).toMatch(/wasm/);
    expect(digest(readFileSync(path('x.mxf')))).toBe(
      digest((await wrapped(fixture('clip.m2v'), { isPipe: true })).file),
    );
  },
);

test('/dev/stdin is read, whether it is a pipe or a socket', () => {
  const { run, shell } = workplace('clip.m2v');
  expect(run('wrap /dev/stdin -o a.mxf', { input: fixture('clip.m2v') }).stdout).toContain('36 frames');
  expect(shell('cat clip.m2v | mxfkit wrap /dev/stdin -o b.mxf').stdout).toContain('36 frames');
});

test('SIGHUP finishes a recording, even when it comes twice and nothing reads the summary', async () => {
  const { start, path } = workplace();
  const child = start('wrap - -o live.mxf');
  child.stdin.write(Buffer.concat(packetsOf({ gops: 8 })));
  await until(() => existsSync(path('live.mxf')) && statSync(path('live.mxf')).size > 40_000);
  child.stdout.destroy();
  child.kill('SIGHUP');
  setImmediate(() => child.kill('SIGHUP'));
  expect((await outcomeOf(child)).status).toBe(0);
  await expectClean(path('live.mxf'));
});

test('an interrupted job says what it left, and leaves no replacement', async () => {
  const { file } = await wrapped(mpeg2(Array(40).fill('IPP'), { sizeOf: () => 150_000 }));
  // The middle of the file never comes.
  const { url } = await listen((request, response) => {
    const start = parseInt(request.headers.range.slice('bytes='.length));
    if (start < 13e6 || start > 17e6) sendRange(request, response, file, { limit: 1e6 });
  });
  const { start, run, path } = workplace();
  const interrupted = async (flags, growing, signal) => {
    const child = start(`repair ${url()} ${flags}`);
    await until(() => existsSync(path(growing)) && statSync(path(growing)).size > 1e6);
    child.kill(signal);
    return outcomeOf(child);
  };
  expect(await interrupted('-o x.mxf', 'x.mxf', 'SIGHUP')).toMatchObject({
    status: 129,
    stderr: 'Interrupted. What was written is in x.mxf, which mxfkit repair can complete.\n',
  });
  expect(run('repair x.mxf -o y.mxf').status).toBe(0);
  expect(await interrupted('-o y.mxf --force', 'y.mxf.partial', 'SIGINT')).toMatchObject({
    status: 130,
    stderr: 'Interrupted. y.mxf was not replaced.\n',
  });
  expect(readdirSync(path('.'))).toEqual(['x.mxf', 'y.mxf']);
});

test('the hint to repair goes by what was written, and not by its name', async () => {
  const { shell, path } = workplace();
  const video = mpeg2(Array(30).fill('IPP'), { sizeOf: () => 99_000 });
  writeFileSync(path('big.m2v'), video);
  writeFileSync(path('big.mxf'), (await wrapped(video)).file);
  const onFullDisk = (line) => shell(`ulimit -f 2000; trap '' XFSZ; mxfkit ${line}`).stderr;
  expect(onFullDisk('wrap big.m2v -o track-1.mxf')).toMatch(
    /is in track-1\.mxf, which mxfkit repair can complete\.\n$/,
  );
  expect(onFullDisk('unwrap big.mxf -o out')).toMatch(/is in out\/track-1\.m2v\.\n$/);
});

test('file URLs are inputs and outputs', () => {
  const { run, path } = workplace('clip.m2v');
  mkdirSync(path('a b'));
  const url = (name) => pathToFileURL(path(name)).href;
  expect(run(['wrap', url('clip.m2v'), '-o', url('a b/x.mxf')]).stdout).toContain(`Wrote ${path('a b/x.mxf')}`);
  expect(run(['validate', url('a b/x.mxf')]).status).toBe(0);
  expect(run(['unwrap', url('a b/x.mxf'), '-o', url('out')]).stdout).toContain(`Wrote ${path('out/track-1.m2v')}`);
  expect(run('info file://elsewhere/x.mxf')).toMatchObject({ status: 2, stderr: expect.stringContaining('file:///') });
});

test('no command prints a password or a query', async () => {
  const { host } = await listen((request, response) =>
    request.url.startsWith('/x') ? sendRange(request, response, fixture('ffmpeg.mxf')) : response.writeHead(404).end(),
  );
  const { start } = workplace();
  const url = (name, scheme = 'http') => `${scheme}://user:SECRET@${host}/${name}?sig=SECRET`;
  const lines = [
    `info ${url('x')}`,
    `info ${url('x')} ${url('x')} --json`,
    `validate ${url('x')} ${url('gone')}`,
    `validate ${url('x')} ${url('gone')} --json`,
    `wrap ${url('x')} -o ${url('y')}`,
    `wrap ${url('x', 'srt')} -o y.mxf`,
  ];
  const outcomes = await Promise.all(lines.map((line) => outcomeOf(start(line))));
  expect(outcomes.map(({ status }) => status)).toEqual([0, 0, 1, 1, 1, 1]);
  expect(JSON.stringify(outcomes)).not.toContain('SECRET');
});
