import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { openMxf, probe } from 'mxfkit/node';
import { FLAGS } from '../../examples/ingest-farm/flags.js';
import { planJobs } from '../../examples/ingest-farm/plan.js';
import { workplace } from '../support/cli.js';
import { digest, expectClean, scratchFolder } from '../support/jobs.js';
import { fixturePath, mpeg2, wav, XDCAM } from '../support/streams.js';
import { shell } from '../support/tools.js';

const FARM = new URL('../../examples/ingest-farm', import.meta.url).pathname;

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

const until = (condition) => expect.poll(condition, { timeout: 60_000, interval: 5 }).toBeTruthy();

beforeAll(() => void shell(FARM, 'npm ci --ignore-scripts --no-audit --no-fund'));

/** A folder with an empty `out` in it, a Redis of its own, and ways to start the farm's programs. */
async function startFarm() {
  const [folder, port] = [scratchFolder(), await freePort()];
  const start = (program, ...options) => {
    const child = spawn(program, options, {
      cwd: FARM,
      env: { ...process.env, REDIS_URL: `redis://127.0.0.1:${port}`, LOCK_MS: '3000' },
    });
    child.text = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (child.text += data));
    onTestFinished(() => void child.kill('SIGKILL'));
    return child;
  };
  const redis = start('redis-server', '--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--dir', folder);
  await until(() => redis.text.includes('Ready to accept'));

  const out = join(folder, 'out');
  mkdirSync(out);
  const submit = (...words) => submitAs([], ...words);
  const submitRemux = (...words) => submitAs(['remux'], ...words);
  async function submitAs(command, ...words) {
    const producer = start('node', 'submit.js', ...command, out, ...words);
    const [status] = await once(producer, 'close');
    return { status, text: producer.text };
  }
  return { folder, out, start, submit, submitRemux };
}

test('with two workers, one killed in mid-job, every file comes out once and valid', async () => {
  const { folder, out, start } = await startFarm();
  const names = ['a', 'b', 'c', 'd', 'bad'];
  const stream = Buffer.concat(Array(20_000).fill(mpeg2(['IPPPPPPPPP'], { sizeOf: () => 0 })));
  for (const name of names) writeFileSync(join(folder, `${name}.m2v`), name === 'bad' ? 'not a stream' : stream);
  const doomed = start('node', 'worker.js');
  const producer = start('node', 'submit.js', out, ...names.map((name) => join(folder, `${name}.m2v`)));
  await until(() => readdirSync(out).length > 0);
  const survivor = start('node', 'worker.js');
  doomed.kill('SIGKILL');
  expect(readdirSync(out)).toEqual([expect.stringMatching(/^\.a\.mxf\.\w+\.part-1$/)]);

  expect((await once(producer, 'close'))[0]).toBe(1);
  expect(producer.text).toMatch(/bad\.m2v" failed: .*not recognised/);
  expect([producer.text.match(/done: /g).length, producer.text]).toEqual([4, expect.stringMatching(/\d0%/)]);
  await until(() => survivor.text.match(/completed/g)?.length === 4);
  expect(readdirSync(out)).toEqual(['a.mxf', 'b.mxf', 'c.mxf', 'd.mxf']);
  for (const name of readdirSync(out)) {
    expect((await openMxf(join(out, name))).duration).toBe(200_000);
    await expectClean(join(out, name));
  }
});

test('an unrelated file at the output is not taken for the work of a first attempt', async () => {
  const { folder, out, start, submit } = await startFarm();
  const worker = start('node', 'worker.js');
  writeFileSync(join(out, 'a.mxf'), 'unrelated');
  const submitted = submit(join(folder, 'a.m2v'));
  await until(() => worker.text.includes('failed'));
  writeFileSync(join(folder, 'a.m2v'), mpeg2(['IPP']));
  expect(await submitted).toEqual({ status: 1, text: expect.stringMatching(/failed: .*already exists/) });
  expect([readdirSync(out), readFileSync(join(out, 'a.mxf'), 'utf8')]).toEqual([['a.mxf'], 'unrelated']);
});

test('a file that is submitted again is wrapped again only if its output has gone', async () => {
  const { folder, out, start, submit } = await startFarm();
  const [input, output] = [join(folder, 'a.m2v'), join(out, 'a.mxf')];
  writeFileSync(input, mpeg2(['IPP']));
  start('node', 'worker.js');
  const done = { status: 0, text: expect.stringContaining('done: 3 frames') };
  expect(await submit(input)).toEqual(done);
  const first = readFileSync(output);
  expect(await submit(input)).toEqual(done);
  expect(readFileSync(output).equals(first)).toBe(true);
  rmSync(output);
  expect(await submit(input)).toEqual(done);
  await expectClean(output);
  writeFileSync(output, first);
  expect(await submit(input)).toEqual({ status: 1, text: expect.stringContaining('already exists') });
});

test.each(['wrap', 'remux'])('the farm knows every flag of %s, and which have values', (command) => {
  const help = workplace().run(`${command} --help`).stdout;
  const listed = [...help.matchAll(/^ {2}(?:-\w, )?--([\w-]+)( <)?/gm)].filter(([, flag]) => flag !== 'help');
  const known = Object.entries(FLAGS[command]).map(([flag, read]) => [flag, Boolean(read)]);
  expect(Object.fromEntries(known)).toEqual(
    Object.fromEntries(listed.map(([, flag, value]) => [flag, Boolean(value)])),
  );
});

test('a job with options writes what the command writes, in every file', async () => {
  const { out, start, submit, submitRemux } = await startFarm();
  const { run, path } = workplace();
  start('node', 'worker.js');
  writeFileSync(path('hd.m2v'), mpeg2(['IPBB'], XDCAM));
  writeFileSync(path('hd.wav'), wav(7680));
  const capture = fixturePath('capture.ts');
  const calls = [
    `${path('hd.m2v')} ${path('hd.wav')} -o hd.mxf --profile rdd9 --timecode 10:00:00:00 --afd 10 --language de`,
    `${capture} -o apart.mxf --external-audio --audio-rate 44.1k --kag 512 --start 14 --no-pre-charge --checksum md5`,
    `${capture} -o hour.mxf --split 1s`,
    `${path('hd.m2v')} ${path('hd.m2v')} -o twice.mxf --join`,
  ];
  for (const call of calls) {
    expect(await submit(...call.split(' '), '--reproducible')).toMatchObject({ status: 0 });
    expect(run(`wrap ${call} --reproducible`).status).toBe(0);
  }
  expect(await submitRemux(path('hd.mxf'), '--format', 'wav', '--track', '2,3')).toMatchObject({ status: 0 });
  expect(run('remux hd.mxf -o hd.wav --force --track 2,3').status).toBe(0);

  const names = ['apart-audio-1.mxf', 'apart.mxf', 'hd.mxf', 'hd.wav', 'hour-001.mxf', 'hour-002.mxf', 'twice.mxf'];
  expect(readdirSync(out)).toEqual(names);
  const digestsOf = (pathOf) => names.map((name) => digest(readFileSync(pathOf(name))));
  expect(digestsOf((name) => join(out, name))).toEqual(digestsOf(path));
});

test('--each chooses the files of a folder as the command does', async () => {
  const { path, run } = workplace();
  const files = { 'a.m2v': mpeg2(['IPP']), 'b.mov': 'not a movie', 'c.xml': '<?xml?>', '.d.m2v': '', e: mpeg2(['I']) };
  for (const folder of ['card', 'card/inner', 'empty']) mkdirSync(path(folder));
  for (const [name, bytes] of Object.entries(files)) writeFileSync(path(`card/${name}`), bytes);
  const positionals = ['planned', 'card', 'empty'].map(path);
  const jobs = await planJobs({ command: 'wrap', options: { each: true }, positionals });
  const { inputs } = JSON.parse(run(['wrap', path('card'), '--each', '-o', 'out', '--json']).stdout);
  const expected = ['a.m2v', 'b.mov', 'e'].map((name) => path(`card/${name}`));
  expect([jobs.flatMap((job) => job.inputs), inputs.map(({ input }) => input)]).toEqual([expected, expected]);
  expect(readdirSync(path('.'))).toEqual(['card', 'empty', 'out']);
});

test('--each takes a folder, --force replaces, and a wrong option is not tried again', async () => {
  const { folder, out, start, submit } = await startFarm();
  const worker = start('node', 'worker.js');
  const card = join(folder, 'card');
  mkdirSync(card);
  writeFileSync(join(card, 'a.m2v'), mpeg2(['IPP']));
  writeFileSync(join(card, 'a.xml'), '<?xml version="1.0"?>');
  writeFileSync(join(out, 'a.mxf'), 'unrelated');
  expect(await submit(card, '--each', '--force', '--name', 'New')).toMatchObject({ status: 0 });
  expect(await probe(join(out, 'a.mxf'))).toMatchObject({ name: 'New', duration: 3 });
  expect(await submit(card, '--each', '--profile', 'none')).toEqual({
    status: 1,
    text: expect.stringContaining('one of op1a'),
  });
  await until(() => worker.text.includes('failed'));
  expect([worker.text.match(/active/g).length, readdirSync(out)]).toEqual([2, ['a.mxf']]);
  expect((await submit(card, '--colour')).status).toBe(2);
});
