// A source is told where in the job's heap to put its bytes, and a target where to find them. So these tests can see
// whether a payload is written from the very address that it was read to.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, repair, unwrap, wrap } from 'mxfkit/node';
import { bytesOf, digest, KERNELS, unwrapped, wrapped } from '../support/jobs.js';
import { mpeg2Units, wav } from '../support/streams.js';

const FRAMES = 118;
const SAMPLES = FRAMES * 1920;
const SOUND_SIZE = SAMPLES * 4 * 3;
const sizeOf = (at) => (at % 12 === 0 ? 300_000 : 30_000 + ((at * 7919) % 60_000));
const units = mpeg2Units(['IPBBPBBPBB', ...Array(9).fill('IBBPBBPBBPBB')], { sizeOf });
const video = Buffer.concat(units);
const inputs = [video, wav(SAMPLES, { channels: 4, bitDepth: 24 })];
const { file } = await wrapped(inputs, { partition: 1 });
/** The first picture begins in the bytes that tell an input's format, which are read before there is a demuxer. */
const SNIFFED_SIZE = units[0].length;
/** A forward-only file's start has been read for its metadata before the job has a use for the essence. */
const PROBED_SIZE = 2 ** 20;

/** A source of `bytes`, and a maker of targets that count what they are given from where the source put it. */
function tracing(bytes, { seekable = true } = {}) {
  const reads = [];
  const trace = { inPlaceSize: 0, heapSize: 0 };
  const fileOffsetOf = (address) => {
    const read = reads.findLast((one) => address >= one.address && address < one.address + one.size);
    return read && read.position + address - read.address;
  };
  trace.source = {
    seekable,
    size: seekable ? bytes.length : undefined,
    read(into, position) {
      const size = bytes.copy(into, 0, Math.min(position, bytes.length));
      reads.push({ address: into.byteOffset, position, size });
      return size;
    },
  };
  trace.target = () => ({
    write(chunks) {
      for (const chunk of chunks) {
        const offset = fileOffsetOf(chunk.byteOffset);
        const isInPlace = offset !== undefined && bytes.subarray(offset, offset + chunk.length).equals(chunk);
        if (isInPlace) trace.inPlaceSize += chunk.length;
        trace.heapSize = chunk.buffer.byteLength;
      }
    },
  });
  return trace;
}

describe.each(KERNELS)('on the %s kernel', (kernel) => {
  test('a rewrap copies no payload but what was read to recognise the input', async () => {
    const trace = tracing(file);
    await wrap(trace.source, trace.target(), { kernel });
    expect(trace.inPlaceSize).toBeGreaterThanOrEqual(video.length + SOUND_SIZE - SNIFFED_SIZE);
  });

  test('a repair copies no payload', async () => {
    const trace = tracing(file);
    await repair(trace.source, trace.target(), { kernel });
    expect(trace.inPlaceSize).toBe(video.length + SOUND_SIZE);
  });

  test('an unwrap copies no payload', async () => {
    const trace = tracing(file);
    await unwrap(trace.source, trace.target, { kernel });
    expect(trace.inPlaceSize).toBe(video.length + SOUND_SIZE);
  });
});

test('an unwrap of a range copies no payload', async () => {
  const trace = tracing(file);
  const { tracks } = await unwrap(trace.source, trace.target, { start: 30, end: 100, tracks: [1] });
  expect(tracks[0].bytes).toBeGreaterThan(video.length / 2);
  expect(trace.inPlaceSize).toBe(tracks[0].bytes);
});

test('a rewrap of a clip copies no picture', async () => {
  const trace = tracing((await wrapped(video, { wrapping: 'clip' })).file);
  await wrap(trace.source, trace.target(), { wrapping: 'frame' });
  expect(trace.inPlaceSize).toBeGreaterThanOrEqual(video.length - SNIFFED_SIZE);
});

test('a rewrap of a forward-only input copies only what was read to open it', async () => {
  const trace = tracing(file, { seekable: false });
  await wrap(trace.source, trace.target());
  expect(trace.inPlaceSize).toBeGreaterThan(video.length + SOUND_SIZE - PROBED_SIZE);
});

test.each(['frame', 'clip', 'pes', 'stripe'])('blocks of a file in %s wrapping are used again', async (wrapping) => {
  const long = (await wrapped(Buffer.concat(Array(6).fill(video)), { wrapping })).file;
  for (const job of [
    (trace) => wrap(trace.source, trace.target(), { kernel: 'wasm', wrapping: 'frame' }),
    (trace) => unwrap(trace.source, trace.target, { kernel: 'wasm' }),
    (trace) => unwrap(trace.source, trace.target, { kernel: 'wasm', start: 1 }),
    (trace) => repair(trace.source, trace.target(), { kernel: 'wasm', wrapping: 'frame' }),
  ]) {
    const trace = tracing(long);
    await job(trace);
    expect(trace.heapSize).toBeGreaterThan(0);
    expect(trace.heapSize).toBeLessThan(long.length / 2);
  }
});

describe('memory is not reused while a write still reads it', () => {
  /** Like a file, it lets the job read on during a write. It looks at the chunks only when the write ends. */
  function lateTarget() {
    const memory = new MemoryTarget();
    return {
      memory,
      writesBehind: true,
      write: (chunks) => sleep(15).then(() => memory.write(chunks)),
      overwrite: (bytes, position) => memory.overwrite(bytes, position),
    };
  }

  // The JS kernel's heap is used because its growth does not detach the chunks.
  test('in a rewrap', async () => {
    const target = lateTarget();
    await wrap(file, target, { kernel: 'js', reproducible: true });
    expect(digest(bytesOf(target.memory))).toBe(digest((await wrapped(file)).file));
  });

  test.each([{}, { start: 13 }])('in an unwrap of %o', async (range) => {
    const targets = [lateTarget(), lateTarget()];
    await unwrap(file, ({ number }) => targets[number - 1], { kernel: 'js', ...range });
    expect(targets.map(({ memory }) => digest(bytesOf(memory)))).toEqual((await unwrapped(file, range)).map(digest));
  });
});
