import { expect, test } from 'vitest';
import { MemoryTarget, unwrap } from 'mxfkit/node';
import { codes, digest, unwrapped, wrapped } from '../support/jobs.js';
import { chunked, mpeg2, wav } from '../support/streams.js';

const inputs = [mpeg2(Array(10).fill('IPPPP')), wav(50 * 1920)];
const { file } = await wrapped(inputs, { timecode: '10:00:00:00' });
const resultOf = (input, options) => unwrap(input, () => new MemoryTarget(), options);
const essenceOf = async (options) => (await unwrapped(file, options)).map(digest);

test.each([30, '1.2s', '00:00:01:05'])('a duration of %s ends the range', async (duration) => {
  expect(await essenceOf({ start: '10:00:00:07', duration })).toEqual(await essenceOf({ start: 7, end: 37 }));
  expect(await essenceOf({ duration })).toEqual(await essenceOf({ end: 30 }));
});

test('a duration cannot be empty, or go with an end', async () => {
  await expect(resultOf(file, { duration: 0 })).rejects.toThrow(/at least one frame/);
  await expect(resultOf(file, { end: 5, duration: 5 })).rejects.toThrow(/not both/);
});

test('an end beyond the end of the file is a warning', async () => {
  const piped = (await wrapped(inputs, { isPipe: true })).file;
  for (const [input, range] of [
    [file, { end: 51 }],
    [file, { start: 40, duration: 11 }],
    [chunked(piped), { end: 51 }],
  ]) {
    const { diagnostics } = await resultOf(input, range);
    expect(diagnostics).toMatchObject([{ severity: 'warning', message: expect.stringMatching(/51.* 50 frames/) }]);
  }
  expect(codes(await resultOf(file, { end: 50 }))).toEqual([]);
});
