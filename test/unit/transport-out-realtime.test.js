import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { remux } from 'mxfkit/node';
import { expectConformant } from '../support/buffer-model.js';
import { codes, digest, scratchFolder, wrapped } from '../support/jobs.js';
import { playedOut } from '../support/played-out.js';
import { fixture, mpeg2, wav } from '../support/streams.js';
import { readTransport } from '../support/transport-reader.js';
import { GOP } from '../support/transport.js';

// The clock is simulated, so that nothing here depends on how busy the machine is.
beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

const pictures = (gops) => mpeg2(Array(gops).fill(GOP), { closed: () => true });

/** Runs a paced remux. Time passes only while the job waits for a timer. `onWrite` may hold a write up. */
async function paced(input, { onWrite, onIdle, ...options } = {}) {
  const writes = [];
  const target = {
    write([bytes]) {
      writes.push({ bytes: Buffer.from(bytes), at: performance.now() / 1000 });
      return onWrite?.(writes.length);
    },
  };
  let isSettled = false;
  const job = remux(input, target, { format: 'ts', realtime: true, ...options }).finally(() => (isSettled = true));
  job.catch(() => undefined);
  while (!isSettled) {
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    if (vi.getTimerCount() > 0) onIdle?.();
    vi.advanceTimersToNextTimer();
  }
  return { ...(await job), writes, file: Buffer.concat(writes.map(({ bytes }) => bytes)) };
}

/** How late each write is by the stream's own clock, in seconds. */
function latenessOf({ writes, file }) {
  const { packets, pcrs } = readTransport(file);
  let end = 0;
  const lateness = writes.map(({ bytes, at }) => {
    end += bytes.length / 188;
    return at - Math.max(pcrs[0].pcr, Math.min(pcrs.at(-1).pcr, packets[end - 1].start));
  });
  return lateness.map((each) => each - lateness[0]);
}

const worst = (numbers) => numbers.reduce((most, each) => Math.max(most, Math.abs(each)), 0);

test('two minutes keep to the clock throughout', async () => {
  const result = await paced((await wrapped([pictures(250)])).file);
  expect([result.duration, result.diagnostics]).toEqual([3000, []]);
  expect(worst(latenessOf(result))).toBeLessThan(0.003);
  expect(result.writes.at(-1).at - result.writes[0].at).toBeCloseTo(120, 1);
});

test('a constant rate comes in small writes of whole datagrams, with the same bytes', async () => {
  const { file } = await wrapped([pictures(4), wav(48 * 1920)]);
  const result = await paced(file, { muxRate: 8e6 });
  expect(digest(result.file)).toBe(digest((await playedOut(file, { muxRate: 8e6 })).file));
  expect(new Set(result.writes.slice(0, -1).map(({ bytes }) => bytes.length))).toEqual(new Set([1316, 3 * 1316]));
  expect(worst(latenessOf(result))).toBeLessThan(0.003);
});

test('a whole multiplex is paced by its own PCRs, across a jump too', async () => {
  const capture = fixture('capture.ts');
  const { pcrs } = readTransport(capture);
  const twice = Buffer.concat([capture, capture]);
  const result = await paced((await wrapped([twice], { mapping: 'multiplex' })).file);
  expect(digest(result.file)).toBe(digest(twice));
  expect((result.writes.at(-1).at - result.writes[0].at) / (pcrs.at(-1).pcr - pcrs[0].pcr)).toBeCloseTo(2, 0);
});

test('an output that is held up for long goes on from there, and does not rush', async () => {
  const onWrite = (count) => (count === 10 ? new Promise((resolve) => setTimeout(resolve, 5000)) : undefined);
  const result = await paced((await wrapped([pictures(8)])).file, { onWrite, muxRate: 1e6 });
  const lateness = latenessOf(result).slice(10);
  expect(codes(result)).toEqual(['output-late']);
  expect(worst(lateness.map((each) => each - lateness[0]))).toBeLessThan(0.003);
});

test('a failed write, and a signal, end the job', async () => {
  const { file } = await wrapped([pictures(20)]);
  const failure = new Error('gone');
  await expect(paced(file, { onWrite: (count) => count === 5 && Promise.reject(failure) })).rejects.toThrow('gone');
  const controller = new AbortController();
  const onWrite = (count) => void (count === 5 && controller.abort(failure));
  await expect(paced(file, { onWrite, signal: controller.signal })).rejects.toBe(failure);
});

test('`stop` finishes the stream at once', async () => {
  const controller = new AbortController();
  const onWrite = (count) => void (count === 5 && controller.abort());
  const { file } = await wrapped([mpeg2(Array(40).fill(GOP), { closed: () => true, sizeOf: () => 15000 })]);
  const result = await paced(file, { onWrite, stop: controller.signal });
  expect(result.writes.at(-1).at - result.writes[0].at).toBeLessThan(1);
  expect([result.duration < 480, result.diagnostics]).toEqual([true, []]);
  expectConformant(result.file, result);
});

test.each([0, 30000])('a file that has %i bytes is followed until its footer', async (firstSize) => {
  const { file } = await wrapped([pictures(8), wav(96 * 1920)], { isPipe: true });
  const path = join(scratchFolder(), 'growing.mxf');
  writeFileSync(path, file.subarray(0, firstSize));
  let size = firstSize;
  const onIdle = () => {
    appendFileSync(path, file.subarray(size, size + 20000));
    size += 20000;
  };
  const result = await paced(path, { onIdle });
  expect(digest(result.file)).toBe(digest((await playedOut(file)).file));
});

test('a file that was cut off ends after a wait', async () => {
  const { file } = await wrapped([pictures(8)], { isPipe: true });
  const result = await paced(file.subarray(0, file.length / 2));
  expect(result.duration).toBeGreaterThan(12);
  expect(codes(result)).toContain('truncated');
});
