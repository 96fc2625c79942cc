// Stops an edit after each of its writes, and inside those that cover several pages.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { edit, probe, validate } from 'mxfkit/node';
import { edited, interruptedStates, MemoryFile } from '../support/edits.js';
import { isPrimer, isSet } from '../support/header-metadata.js';
import { codes, digest, wrapped } from '../support/jobs.js';
import { elements, klvs, partitions } from '../support/mxf.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { fixture, wav } from '../support/streams.js';

const PAGE_SIZE = 4096;
const ALL = { timecode: '11:00:00:00', name: 'A name that is longer than before', afd: 9, language: 'de' };

const own = async (options) =>
  (await wrapped([fixture('clip.m2v'), wav(1000, { sampleRate: 1000 })], { end: 4, ...options })).file;
const kept = (name) => readFileSync(new URL(`../kept/0.1.0/${name}.mxf`, import.meta.url));

/** A run-in that puts a page boundary at the offset that `choose` gives for the footer's primer pack. */
function runInFor(file, choose) {
  return PAGE_SIZE - (choose(klvs(file).findLast(isPrimer)) % PAGE_SIZE);
}

async function summaryOf(file, runIn) {
  const { name, timecode, timecodes, tracks, metadata, diagnostics } = await probe(file);
  const packets = klvs(file.subarray(runIn));
  const primerSizes = packets.filter(isPrimer).map(({ value }) => value.length);
  const setCount = packets.filter(isSet).length;
  return {
    name,
    timecode,
    timecodes,
    tracks,
    metadata,
    diagnostics,
    primerSizes,
    setCount,
    faults: codes(await validate(file)),
  };
}

test.each([
  ['a new file with system items', () => own({ systemItem: true }), ALL],
  ['a primer pack that lies across two pages', own, { name: 'A' }, ({ at }) => at + 500],
  ['a preface whose key lies across two pages', own, { name: 'A' }, ({ end }) => end + 10],
  [
    'a file whose parts are replaced',
    () => own({ end: 12, timecode: DPP_TIMECODE, metadata: DPP_FIELDS }),
    { name: 'A', metadata: { Parts: [{ start: '10:00:00:01', duration: '00:00:00:02' }] } },
  ],
  ['a file of 0.1.0, whose footer must grow', () => kept('strict'), { name: ALL.name, afd: 9 }],
  ["FFmpeg's file, whose sets must move one by one", () => fixture('ffmpeg.mxf'), { name: ALL.name.repeat(2), afd: 9 }],
  [
    "FFmpeg's file, whose primer must give up its unused tags",
    () => fixture('ffmpeg.mxf'),
    { name: 'A', language: 'de' },
  ],
])(
  '%s opens whole wherever an edit stops, and the same edit completes it',
  async (_, make, options, boundary) => {
    const plain = await make();
    const runIn = boundary ? runInFor(plain, boundary) : 0;
    const file = Buffer.concat([Buffer.alloc(runIn), plain]);
    const { bytes, writes } = await edited(file, options);
    const [before, after] = [await probe(file), await summaryOf(bytes, runIn)];
    expect(after.name).toBe(options.name);
    const essenceOf = (state) => elements(plain).map(({ at, end }) => digest(state.subarray(runIn + at, runIn + end)));

    let count = 0;
    for (const [moment, state] of interruptedStates(file, writes)) {
      const info = await probe(state);
      expect(info, moment).toMatchObject({ isComplete: true, duration: before.duration, diagnostics: [] });
      expect([before.name, after.name], moment).toContain(info.name);
      expect(essenceOf(state), moment).toEqual(essenceOf(file));
      expect(await summaryOf((await edited(state, options)).bytes, runIn), moment).toEqual(after);
      count++;
    }
    expect(count).toBeGreaterThan(writes.length - 2);
    expect(count).toBeGreaterThan(5);
  },
  60_000,
);

test('a write that fails at any byte is undone as far as it got', async () => {
  const file = await own();
  const { writes } = await edited(file, ALL);
  for (const [index, { position, bytes }] of writes.entries()) {
    const limit = position + (bytes.length >> 1);
    const failing = new MemoryFile(file);
    failing.overwrite = (given, at) => {
      const isFull = failing.writes.length >= index;
      MemoryFile.prototype.overwrite.call(failing, isFull ? given.subarray(0, limit - at) : given, at);
      if (isFull) throw new Error('no space');
    };
    await expect(edit(failing, ALL)).rejects.toMatchObject({ code: 'write-failed', offset: position });
    expect(partitions(failing.bytes).length).toBe(partitions(file).length);
    expect((await probe(failing.bytes)).diagnostics).toEqual([]);
    expect(await probe((await edited(failing.bytes, ALL)).bytes)).toMatchObject({ name: ALL.name, diagnostics: [] });
  }
  expect(writes.length).toBeGreaterThan(5);
});

test('each write to the metadata is flushed before the next, and a signal stops the edit between two', async () => {
  const file = new MemoryFile(await own());
  const controller = new AbortController();
  const flushedAfter = [];
  file.flush = () => {
    if (flushedAfter.push(file.writes.length) === 3) controller.abort('enough');
  };
  await expect(edit(file, { ...ALL, signal: controller.signal })).rejects.toBe('enough');
  expect([flushedAfter, file.writes.length]).toEqual([[1, 2, 3], 3]);
});
