import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, openMxf, probe, repair, unwrap, validate, wrap } from 'mxfkit/node';
import { codes, scratchFolder, wrapped } from '../support/jobs.js';
import { mpeg2, wav } from '../support/streams.js';

const VIDEO = mpeg2(Array(10).fill('IPPPPPPPPP'), { closed: () => true });
const { file: FILE } = await wrapped([VIDEO, wav(100 * 1920)], { timecode: '10:00:00:00' });
const wrongCall = (message) => ({ code: 'invalid-argument', message: expect.stringMatching(message) });

describe('a rate', () => {
  test.each([
    ['25p', 25, 1],
    ['25 fps', 25, 1],
    ['25FPS', 25, 1],
    ['24PsF', 24, 1],
    ['50p', 50, 1],
    ['50i', 25, 1],
    ['25i', 25, 1],
    ['59.94i', 30000, 1001],
    ['5994i', 30000, 1001],
    ['29.97i', 30000, 1001],
    ['60000/1001p', 60000, 1001],
    ['2997', 30000, 1001],
    [2997, 30000, 1001],
    ['5994', 60000, 1001],
    ['23976', 24000, 1001],
    ['2398p', 24000, 1001],
    [{ numerator: 2997, denominator: 1 }, 2997, 1],
  ])('%j is %i/%i', async (rate, numerator, denominator) => {
    expect((await wrapped(VIDEO, { rate })).editRate).toEqual({ numerator, denominator });
  });

  test.each(['p', '25pp', '0i', 'i50'])('%j is refused', async (rate) => {
    await expect(wrapped(VIDEO, { rate })).rejects.toMatchObject(wrongCall(/not a frame rate/));
  });
});

describe('a position', () => {
  test.each([
    ['00:00:01', 25],
    ['0:00:02', 50],
    ['0:03', 75],
    ['00:00:01.5', 37],
    ['00:00:01.500', 37],
    ['00:00:01,500', 37],
    ['00:01.20', 30],
    ['1500ms', 37],
    ['40 ms', 1],
    ['10:00:01:05', 30],
    ['10:00:01.20', 45],
    ['10.00.01.5', 30],
  ])('%s is frame %i, in reading and in a trim', async (position, frame) => {
    expect((await openMxf(FILE)).frameAt(position)).toBe(frame);
    expect((await wrapped(FILE, { start: position })).duration).toBe(100 - frame);
    expect((await wrapped(FILE, { end: position })).duration).toBe(frame);
  });

  test.each(['1.5', '00:61', '00:00:60', 'ms'])('%s is refused', async (start) => {
    await expect(wrapped(FILE, { start })).rejects.toMatchObject(wrongCall(/not a position/));
  });
});

test.each([
  ['10000000', '10:00:00:00'],
  ['01020304', '01:02:03:04'],
  ['9:59:30', '09:59:30:00'],
])('the timecode %s is %s', async (typed, timecode) => {
  expect(await probe((await wrapped(VIDEO, { timecode: typed })).file)).toMatchObject({ timecode });
});

describe('a choice', () => {
  test.each(['RDD9', 'RDD 9', 'rdd-9', 'xdcam', 'XDCAM HD'])('%s is the profile rdd9', async (profile) => {
    expect(codes(await validate(FILE, { profile }))).toContain('rdd9-picture');
  });

  test('of kernel or profile may be in any case', async () => {
    expect(await validate(FILE, { profile: 'OP1a', kernel: 'JS' })).toMatchObject({ valid: true, kernel: 'js' });
    expect(await probe(FILE, { kernel: 'Wasm' })).toMatchObject({ kernel: 'wasm' });
  });

  test('of layout may be in any case, and gives the same file', async () => {
    const typed = await wrapped(VIDEO, { wrapping: 'Closed_GOP', mapping: 'ES', prediction: 'Naive', profile: 'OP1a' });
    expect(typed.file).toEqual((await wrapped(VIDEO, { wrapping: 'closed-gop' })).file);
    await expect(wrapped(VIDEO, { profile: 'XDCAM' })).rejects.toMatchObject({ code: 'outside-profile' });
    await expect(wrapped(VIDEO, { wrapping: 'CLIP', systemItem: true })).rejects.toMatchObject(wrongCall(/cannot go/));
  });

  test('that is unknown is refused with the list', async () => {
    await expect(validate(FILE, { profile: 'rdd' })).rejects.toMatchObject(
      wrongCall(/one of op1a, rdd9, as10, .*, not "rdd"/),
    );
  });
});

const JOBS = [
  ['wrap', (input, options) => wrapped(input, options)],
  ['unwrap', (input, options) => unwrap(input, () => new MemoryTarget(), options)],
];

describe.each(JOBS)('in %s', (_, run) => {
  const ambiguities = ({ diagnostics }) => diagnostics.filter(({ code }) => code === 'position-ambiguous');

  test('a point before two digits gets a warning with both readings, unless the file has drop frame', async () => {
    const { file } = await wrapped(VIDEO, { timecode: '00:00:00:00' });
    expect(ambiguities(await run(file, { start: '00:00:01.20', end: '00:00:02.10' }))).toMatchObject([
      { severity: 'warning', message: expect.stringMatching(/`start`.*00:00:01:20.*1\.2 s.*write 00:00:01\.200$/) },
      { severity: 'warning', message: expect.stringMatching(/`end`.*00:00:02:10.*2\.1 s/) },
    ]);
    expect(ambiguities(await run(file, { start: '00:00:01.200', end: '00:00:02:10' }))).toEqual([]);
    await expect(run(file, { start: '00:00:01.50' })).rejects.toMatchObject(wrongCall(/write 00:00:01\.500/));

    const dropFrame = await wrapped(VIDEO, { rate: 29.97, timecode: '00:00:00;00' });
    expect(ambiguities(await run(dropFrame.file, { start: '00:00:01.20' }))).toEqual([]);
  });

  test.each([
    [{ start: '00:00:01:00' }, '00:00:01:00'],
    [{ start: '09:59:59:00', end: '10:00:01:00' }, '09:59:59:00'],
    [{ start: '10:00:04:00' }, 'frame 100 (10:00:04:00)'],
    [{ start: 250 }, 'frame 250 (10:00:10:00)'],
  ])("%j is refused with the file's range", async (range, start) => {
    await expect(run(FILE, range)).rejects.toMatchObject({
      code: 'out-of-range',
      reason: `the start is ${start}, and the input has 100 frames, from 10:00:00:00 to 10:00:03:24`,
    });
  });
});

test('a start outside a stream is refused with the range that reading it shows', async () => {
  const { timecode } = await wrapped(VIDEO);
  await expect(wrapped(VIDEO, { start: '10s' })).rejects.toThrow(`the input has 100 frames, from ${timecode} to`);
});

test('a name that suggests another format gets a warning that says what was written', async () => {
  const folder = scratchFolder();
  const warningsOf = ({ diagnostics }) => diagnostics.filter(({ code }) => code === 'output-name');
  const warning = (text) => [{ severity: 'warning', message: expect.stringContaining(text) }];
  for (const name of ['out.mov', 'out.TS', 'out.wav']) {
    expect(warningsOf(await wrap(FILE, join(folder, name)))).toMatchObject(warning('it is an MXF file'));
  }
  expect(warningsOf(await repair(FILE, join(folder, 'out.mp4')))).toMatchObject(warning('it is an MXF file'));
  expect(warningsOf(await unwrap(FILE, join(folder, 'a.wav')))).toMatchObject(warning('track-1.m2v, track-2.wav'));
  expect(warningsOf(await wrap(FILE, join(folder, 'out.mov.mxf')))).toEqual([]);
  expect(warningsOf(await wrap(FILE, join(folder, 'take.2')))).toEqual([]);
  expect(warningsOf(await unwrap(FILE, join(folder, 'tracks')))).toEqual([]);
});
