import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import * as portable from 'mxfkit';
import { MemoryTarget, probe, wrap } from 'mxfkit/node';
import { fileNameIn } from '../../src/jobs/each/list-inputs.ts';
import { workplace } from '../support/cli.js';
import { bytesOf, digest, wrapped } from '../support/jobs.js';
import { fixture, mpeg2 } from '../support/streams.js';

const CLIP = mpeg2(['IPBB']);

function cardWith(files) {
  const place = workplace();
  mkdirSync(place.path('card'));
  for (const [name, bytes] of Object.entries(files)) writeFileSync(place.path(`card/${name}`), bytes);
  return place;
}

test('the media files of a folder are wrapped as each would be alone, and the rest are named as skipped', async () => {
  const media = { 'clip 2.m2v': CLIP, 'clip 10.ts': fixture('capture.ts'), unnamed: fixture('camera.mov') };
  const { path } = cardWith({ ...media, 'clip 2.xml': '<?xml version="1.0"?>', '._clip 2.m2v': 'fork', notes: 'text' });
  mkdirSync(path('card/inner'));
  const batch = await wrap(path('card'), path('out/today'), { each: true, reproducible: true });
  expect(batch.inputs.map(({ fileName }) => fileName)).toEqual(['clip 2.mxf', 'clip 10.mxf', 'unnamed.mxf']);
  const alone = await Promise.all(Object.values(media).map(async (bytes) => digest((await wrapped(bytes)).file)));
  expect(batch.inputs.map(({ fileName }) => digest(readFileSync(path(`out/today/${fileName}`))))).toEqual(alone);
  const skipped = ['._clip 2.m2v', 'clip 2.xml', 'inner', 'notes'].map((name) => path(`card/${name}`));
  expect(batch.diagnostics).toMatchObject(skipped.map((file) => ({ code: 'input-skipped', file })));
});

test('the command goes on after a failure, lists every input, and exits 1', () => {
  const { run, path } = cardWith({ 'a.m2v': CLIP, 'b.mov': 'not a movie', 'c.m2v': CLIP });
  const { status, stdout, stderr } = run('wrap card missing.ts --each -o out');
  expect(status).toBe(1);
  expect(stdout.split('\n').map((line) => line.split(/ {2,}/).slice(0, 3))).toEqual([
    ['ok', 'card/a.m2v', 'out/a.mxf'],
    ['failed', 'card/b.mov', 'unknown-format'],
    ['ok', 'card/c.m2v', 'out/c.mxf'],
    ['failed', 'missing.ts', 'read-failed'],
    [expect.stringMatching(/^Wrapped 2 of 4 inputs in .*; 2 failed$/)],
    [''],
  ]);
  expect(stderr).toContain('error: card/b.mov, byte 0: its format is not recognised');
  expect(readdirSync(path('out'))).toEqual(['a.mxf', 'c.mxf']);
});

test('an interrupted batch lists what is done, and says what to do with the rest', async () => {
  const { path, run, start } = cardWith({ 'a.m2v': CLIP, 'z.m2v': CLIP });
  const child = start('wrap card/a.m2v - card/z.m2v --each -o out');
  const printed = Promise.all([text(child.stdout), text(child.stderr)]);
  child.stdin.on('error', () => undefined).write(mpeg2(Array(40).fill('IPP'), { sizeOf: () => 100_000 }));
  const unfinishedName = () => existsSync(path('out')) && readdirSync(path('out')).find((name) => name !== 'a.mxf');
  const hasGrown = () => unfinishedName() && statSync(path(`out/${unfinishedName()}`)).size > 1e6;
  await expect.poll(hasGrown, { timeout: 60_000 }).toBe(true);
  child.kill('SIGINT');
  expect((await once(child, 'close'))[0]).toBe(130);
  expect(await printed).toEqual([
    expect.stringMatching(/^ok +card\/a\.m2v .*\nWrapped 1 of 1 input/),
    'Interrupted. The input in progress, and those after it, are not wrapped. ' +
      'If it has left a new file in out, mxfkit repair can complete that.\n',
  ]);
  expect(readdirSync(path('out'))).toHaveLength(2);
  expect(run(['repair', `out/${unfinishedName()}`, '-o', 'repaired.mxf']).status).toBe(0);
  expect(run('validate out/a.mxf repaired.mxf').status).toBe(0);
});

test('an output that exists needs --force, and the JSON has each result or error', () => {
  const { run } = cardWith({ 'a.m2v': CLIP });
  expect(run('wrap card --each -o out').status).toBe(0);
  const again = run('wrap card --each -o out --json');
  expect(again.status).toBe(1);
  expect(JSON.parse(again.stdout).inputs).toEqual([
    {
      input: 'card/a.m2v',
      fileName: 'a.mxf',
      error: { code: 'output-exists', message: expect.stringContaining('--force') },
    },
  ]);
  const [{ result }] = JSON.parse(run('wrap card --each -o out --json --force --checksum md5').stdout).inputs;
  expect(result).toMatchObject({ duration: 4, tracks: [{ checksum: digest(CLIP).slice(-32) }] });
});

test('each input may be split, and the table names its files', () => {
  const { run, path } = cardWith({ 'a.m2v': Buffer.concat([CLIP, CLIP, CLIP]) });
  expect(run('wrap card --each --split 4 -o out').stdout).toContain('out/a-003.mxf');
  expect(readdirSync(path('out'))).toEqual(['a-001.mxf', 'a-002.mxf', 'a-003.mxf']);
});

test.each([
  ['a.m2v', 'a.ts'],
  ['take.m2v', 'TAKE.ts'],
  ['\u00e9.m2v', 'e\u0301.ts'],
])('%s and %s are refused before anything is written', (first, second) => {
  const { run, path } = cardWith({ '0.m2v': CLIP, [first]: CLIP, [second]: CLIP });
  const { status, stderr } = run('wrap card --each -o out');
  expect([status, existsSync(path('out'))]).toEqual([1, false]);
  expect(stderr).toContain(`card/${first}`);
  expect(stderr).toContain(`card/${second}`);
});

test('a wrong option, standard output and a folder with no media fail the whole call', () => {
  const { run, path } = cardWith({ 'notes.txt': 'text' });
  expect(run('wrap card --each -o out').stderr).toContain('card: it has no media file');
  expect(run('wrap card --each -o out --kag 0').status).toBe(2);
  expect(run('wrap card --each -o -').status).toBe(2);
  expect(existsSync(path('out'))).toBe(false);
});

test('metadata from a pipe serves every input, and wrong metadata fails the whole call', async () => {
  const { run, path } = cardWith({ 'a.m2v': CLIP, 'b.m2v': CLIP });
  expect(run('wrap card --each --metadata - -o out', { input: '{' }).stderr.match(/not JSON/g)).toHaveLength(1);
  expect(existsSync(path('out'))).toBe(false);
  expect(run('wrap card --each --metadata - -o out', { input: '{ "MainTitle": "News" }' }).status).toBe(0);
  for (const name of ['a', 'b']) expect((await probe(path(`out/${name}.mxf`))).metadata.MainTitle).toBe('News');
});

test.each([
  ['card --each -o out', 'out/a'],
  ['card/a.m2v -o out.mxf', 'out'],
])('each file of a split is listed with its checksum: %s', (line, name) => {
  const { run } = cardWith({ 'a.m2v': mpeg2(['IPBB', 'IPBB']) });
  const listed = run(`wrap ${line} --split 4 --checksum md5`).stdout.match(/\S+\.mxf|checksum \w+/g);
  const paths = [`${name}-001.mxf`, `${name}-002.mxf`];
  const checksumOf = (path) => run(`info ${path} --checksum md5`).stdout.match(/checksum \w+/)[0];
  expect(listed).toEqual(paths.flatMap((path) => [path, checksumOf(path)]));
});

test('in any runtime a function gives the outputs, and progress counts over the batch', async () => {
  const inputs = [new File([CLIP], 'a.m2v'), new File(['bad'], 'b.m2v'), CLIP];
  const [targets, progress, done] = [{}, [], []];
  const batch = await portable.wrap(inputs, (fileName) => (targets[fileName] = new MemoryTarget()), {
    each: true,
    reproducible: true,
    onProgress: (step) => progress.push(step),
    onInputDone: (outcome) => done.push(outcome),
  });
  expect(done).toEqual(batch.inputs);
  expect(done.map(({ result, error }) => result?.duration ?? error.code)).toEqual([4, 'unknown-format', 4]);
  expect(digest(bytesOf(targets['input-3.mxf']))).toBe(digest((await wrapped(CLIP)).file));
  const total = 2 * CLIP.length + 3;
  expect(progress.at(-1)).toMatchObject({ bytesRead: total, totalBytes: total, editUnits: 8 });
  const counts = progress.map(({ bytesRead }) => bytesRead);
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
});

test('a cancelled batch rejects, and closes the inputs whose turn had not come', async () => {
  const controller = new AbortController();
  const closed = [];
  const live = { seekable: false, read: () => new Promise(() => {}), close: () => void closed.push('live') };
  const options = { each: true, signal: controller.signal, onInputDone: () => controller.abort('enough') };
  await expect(wrap([CLIP, CLIP, live], () => new MemoryTarget(), options)).rejects.toBe('enough');
  expect(closed).toEqual(['live']);
});

test('the name in a URL or a File never leads into another folder', () => {
  expect(fileNameIn('https://example.com/clips/take%201.ts')).toBe('take 1.ts');
  expect(fileNameIn('https://example.com/..%2F..%2Fetc%5Cname%0A.ts')).toBe('name_.ts');
  expect(fileNameIn('../../name.ts')).toBe('name.ts');
});
