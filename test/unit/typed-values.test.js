import { describe, expect, test } from 'vitest';
import { openMxf, probe, validate } from 'mxfkit/node';
import { codes, wrapped } from '../support/jobs.js';
import { mpeg2, wav } from '../support/streams.js';

const VIDEO = mpeg2(Array(10).fill('IPPPPPPPPP'));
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

  test('that is unknown is refused with the list', async () => {
    await expect(validate(FILE, { profile: 'rdd' })).rejects.toMatchObject(wrongCall(/one of op1a, rdd9, not "rdd"/));
  });
});
