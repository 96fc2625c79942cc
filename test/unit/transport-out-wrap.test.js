import { expect, test, vi } from 'vitest';
import { wrapped } from '../support/jobs.js';
import { playedOut, ticksOf } from '../support/played-out.js';
import { mpeg2, wav } from '../support/streams.js';

// An output reaches the end of its 33 bits after 26 hours, so this one starts half a second before it.
vi.mock('../../src/formats/mpeg-systems/mux/clock-start.ts', () => ({ FIRST_PTS: 2 ** 33 - 45000 }));

test.each([undefined, 4e6])('timestamps and the PCR wrap at 33 bits, at a rate of %s', async (muxRate) => {
  const { file } = await wrapped([mpeg2(Array(10).fill('IPPP'), { closed: () => true }), wav(40 * 1920)]);
  const { streams, pcrs } = await playedOut(file, { muxRate });
  const frames = Array.from({ length: 40 }, (_, frame) => 3600 * frame);
  expect([ticksOf(streams, 0), ticksOf(streams, 1)]).toEqual([frames, frames]);
  expect([pcrs[0].pcr < 2 ** 33 / 90000, pcrs.at(-1).pcr > 2 ** 33 / 90000]).toEqual([true, true]);
});
