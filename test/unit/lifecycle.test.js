// Whatever fails, wherever, and whenever the signal fires, a job settles, and every input and output is closed or aborted.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listKlv, MemoryTarget, MxfWriter, openMxf, probe, repair, unwrap, validate, wrap } from 'mxfkit/node';
import { all, bytesOf, scratchFolder, SEED, wrapped } from '../support/jobs.js';
import { fixture, mpeg2, mpeg2Units, wav } from '../support/streams.js';

const RUNS = Number(process.env.LIFECYCLE_RUNS ?? 150);
const CHUNK_SIZE = 6000;
const GOPS = Array(4).fill('IPP');
const VIDEO = mpeg2(GOPS, { sizeOf: () => 1500 });
const SOUND = wav(12 * 320, { sampleRate: 8000 });
const SOUND_FILE = new MemoryTarget();
const externalAudio = () => ({ name: 'sound.mxf', output: SOUND_FILE });
const { file: MXF } = await wrapped([VIDEO, SOUND]);
const { file: MAIN_FILE } = await wrapped([VIDEO, SOUND], { externalAudio });

const never = () => new Promise(() => {});

/**
 * One run of a job. Every call that mxfkit makes to the caller's code is a step, and at one of them something goes wrong.
 * Each input and output that is handed over adds a function that tells whether it has been let go of.
 */
class Trial {
  controller = new AbortController();
  stopper = new AbortController();
  failure = new Error('made to fail');
  handedOver = [];
  /** What its `fetch` serves. */
  files = [];
  steps = 0;
  hasStruck = false;

  constructor(folder, { fault, at, inputKinds, outputKinds }) {
    Object.assign(this, { folder, fault, at, inputKinds: [...inputKinds], outputKinds: [...outputKinds] });
    if (fault === 'cancelled before') this.controller.abort(this.failure);
    if (fault === 'stalled elsewhere') setTimeout(() => this.controller.abort(this.failure), 30);
  }

  get options() {
    const options = { signal: this.controller.signal };
    if (this.fault === 'wrong option') options.signal = this.controller;
    if (this.fault === 'wrong value') options.kernel = 'steam';
    return options;
  }

  /** A step that may take time. It may throw, or give a promise that rejects or never settles. */
  step() {
    if (this.steps++ !== this.at) return undefined;
    this.hasStruck = true;
    if (this.fault === 'throw') throw this.failure;
    if (this.fault === 'reject') return Promise.reject(this.failure);
    if (this.fault === 'stop') this.stopper.abort();
    if (this.fault === 'cancel') this.controller.abort(this.failure);
    if (this.fault !== 'stall') return undefined;
    setTimeout(() => this.controller.abort(this.failure));
    return never();
  }

  /** Does `work` after a step, and at once unless the step takes time. */
  after(work) {
    const delay = this.step();
    return delay ? delay.then(work) : work();
  }

  /** For the callbacks of a Node stream. */
  callBack(done, work = () => {}) {
    (async () => this.after(work))().then(() => done(), done);
  }

  onProgress = () => {
    this.step()?.catch(() => {});
  };

  watch(kind, isReleased) {
    const state = { calls: 0, release: () => void state.calls++ };
    this.handedOver.push({ kind, isReleased: isReleased ?? (() => state.calls > 0) });
    return state;
  }

  newPath() {
    return join(this.folder, `${this.handedOver.length}-${fs.readdirSync(this.folder).length}`);
  }

  input(bytes) {
    this.inputKinds.push(this.inputKinds.shift());
    const content = this.fault === 'not media' ? Buffer.alloc(9000, 'text ') : bytes;
    return INPUTS[this.inputKinds[0]](this, content, this.inputKinds[0]);
  }

  output() {
    this.outputKinds.push(this.outputKinds.shift());
    return OUTPUTS[this.outputKinds[0]](this, this.outputKinds[0]);
  }
}

/** Gives the next chunk, or undefined at the end. */
function chunksOf(bytes) {
  let position = 0;
  return () => (position < bytes.length ? bytes.subarray(position, (position += CHUNK_SIZE)) : undefined);
}

function webStream(trial, bytes, kind) {
  const [next, state] = [chunksOf(bytes), trial.watch(kind)];
  const pull = async (controller) => {
    try {
      const chunk = await trial.after(next);
      if (chunk) return controller.enqueue(new Uint8Array(chunk));
      controller.close();
    } catch (error) {
      controller.error(error);
    }
    // A stream that has ended or failed is not cancelled.
    return state.release();
  };
  return new ReadableStream({ pull, cancel: state.release }, { highWaterMark: 0 });
}

function ownSource(trial, bytes, kind, seekable) {
  const state = trial.watch(kind, () => state.calls === 1);
  return {
    seekable,
    size: seekable ? bytes.length : undefined,
    read(into, position) {
      if (state.calls > 0) trial.watch('a read after close', () => false);
      return trial.after(() => bytes.copy(into, 0, position, position + CHUNK_SIZE));
    },
    close() {
      state.release();
      return trial.step();
    },
  };
}

function watchedStream(trial, kind, stream) {
  trial.watch(kind, () => stream.destroyed);
  return stream;
}

function fileOf(trial, bytes) {
  const path = trial.newPath();
  fs.writeFileSync(path, bytes);
  return path;
}

/** Nothing opens its other end, so only the signal can end the job. */
function namedPipe(trial) {
  const path = trial.newPath();
  execFileSync('mkfifo', [path]);
  return path;
}

/** Paths are watched by the count of open descriptors. */
const INPUTS = {
  bytes: (_, bytes) => bytes,
  path: fileOf,
  blob: (trial, bytes) => ({
    size: bytes.length,
    slice: (start, end) => ({
      arrayBuffer: async () => trial.after(() => new Uint8Array(bytes.subarray(start, end)).buffer),
    }),
  }),
  'seekable source': (...values) => ownSource(...values, true),
  'forward source': (...values) => ownSource(...values, false),
  'web stream': webStream,
  response: (...values) => new Response(webStream(...values)),
  url: (trial, bytes) => new URL(`http://127.0.0.1/${trial.files.push(bytes) - 1}`),
  iterator(trial, bytes, kind) {
    const [next, state] = [chunksOf(bytes), trial.watch(kind)];
    const resultOf = (value) => ({ value, done: !value });
    const iterator = { next: () => trial.after(() => resultOf(next())), return: state.release };
    return { [Symbol.asyncIterator]: () => iterator };
  },
  'node stream'(trial, bytes, kind) {
    const next = chunksOf(bytes);
    const stream = new Readable({
      read: () =>
        trial.callBack(
          (error) => error && stream.destroy(error),
          () => stream.push(next() ?? null),
        ),
    });
    return watchedStream(trial, kind, stream);
  },
  'file stream': (trial, bytes, kind) => watchedStream(trial, kind, fs.createReadStream(fileOf(trial, bytes))),
  'named pipe': namedPipe,
};

function ownTarget(trial, kind, seekable) {
  const calls = [];
  // An abort may follow a close that failed or was given up, and nothing else may follow either.
  trial.watch(kind, () => /^(write |overwrite )*(close closed|(close (closed )?)?abort)$/.test(calls.join(' ')));
  const method = (name, then) => () => {
    calls.push(name);
    return trial.after(() => void (then && calls.push(then)));
  };
  const target = { write: method('write'), close: method('close', 'closed'), abort: method('abort') };
  if (seekable) target.overwrite = method('overwrite');
  return target;
}

const OUTPUTS = {
  path: (trial) => trial.newPath(),
  'replaced path': (trial) => fileOf(trial, 'old'),
  'seekable target': (trial, kind) => ownTarget(trial, kind, true),
  'forward target': (trial, kind) => ownTarget(trial, kind, false),
  'web stream'(trial, kind) {
    const state = trial.watch(kind);
    const write = async () => {
      // A stream passes an abort on only once its write has ended, and none if that fails.
      state.calls++;
      await trial.step();
      state.calls--;
    };
    const close = () => {
      state.release();
      return trial.step();
    };
    return new WritableStream({ write, close, abort: state.release });
  },
  'node stream'(trial, kind) {
    const stream = new Writable({
      write: (_, __, done) => trial.callBack(done),
      final: (done) => trial.callBack(done),
    });
    return watchedStream(trial, kind, stream);
  },
  'file stream': (trial, kind) => watchedStream(trial, kind, fs.createWriteStream(trial.newPath())),
  'named pipe': namedPipe,
};

function readingOptions(trial) {
  const fetch = async (url, { headers }) => {
    const bytes = trial.files[url.split('/').at(-1)];
    await trial.step();
    const [start, last] = headers.range.match(/\d+/g).map(Number);
    const part = bytes.subarray(start, last + 1);
    const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
    // A response that was read to its last byte needs no more.
    const { length } = part;
    let sent = 0;
    const state = trial.watch('HTTP response', () => state.calls > 0 || sent >= length);
    const pull = async (controller) => {
      try {
        await trial.step();
      } catch (error) {
        state.release();
        throw error;
      }
      controller.enqueue(new Uint8Array(part.subarray(sent, (sent += CHUNK_SIZE))));
    };
    const body = new ReadableStream({ pull, cancel: state.release }, { highWaterMark: 0 });
    return new Response(body, { status: 206, headers: { 'Content-Range': range } });
  };
  return { ...trial.options, fetch };
}

function writingOptions(trial) {
  return { ...readingOptions(trial), force: true, onProgress: trial.onProgress };
}

const resolveIn = (trial) => () => trial.after(() => trial.input(bytesOf(SOUND_FILE)));
const stopOf = (trial) => ({ stop: trial.stopper.signal });

const JOBS = {
  wrap(trial) {
    const options = { ...writingOptions(trial), ...stopOf(trial) };
    return wrap([trial.input(VIDEO), trial.input(SOUND)], trial.output(), options);
  },
  'wrap of a transport stream'(trial) {
    const options = { ...writingOptions(trial), ...stopOf(trial) };
    return wrap(trial.input(fixture('capture.ts')), trial.output(), options);
  },
  'wrap with external sound'(trial) {
    const externalAudio = () => trial.after(() => ({ name: 'sound.mxf', output: trial.output() }));
    const options = { ...writingOptions(trial), ...stopOf(trial), externalAudio, resolve: resolveIn(trial) };
    return wrap(trial.input(MAIN_FILE), trial.output(), options);
  },
  repair(trial) {
    const options = writingOptions(trial);
    return repair(trial.input(MXF), trial.output(), options);
  },
  unwrap(trial) {
    const options = { ...writingOptions(trial), ...stopOf(trial), resolve: resolveIn(trial) };
    return unwrap(trial.input(MAIN_FILE), () => trial.after(() => trial.output()), options);
  },
  probe(trial) {
    const options = { ...readingOptions(trial), resolve: resolveIn(trial) };
    return probe(trial.input(MAIN_FILE), options);
  },
  validate(trial) {
    const options = { ...readingOptions(trial), onProgress: trial.onProgress };
    return validate(trial.input(MXF), options);
  },
  listKlv(trial) {
    const options = readingOptions(trial);
    return all(listKlv(trial.input(MXF), options));
  },
  async openMxf(trial) {
    const options = { ...readingOptions(trial), ...stopOf(trial), resolve: resolveIn(trial) };
    const file = await openMxf(trial.input(MAIN_FILE), options);
    try {
      await all(file.packets());
    } finally {
      await file.close();
    }
  },
  async MxfWriter(trial) {
    const writer = new MxfWriter(trial.output(), { ...trial.options, force: true, onProgress: trial.onProgress });
    const track = writer.addVideoTrack({ codec: 'mpeg2' });
    for (const unit of mpeg2Units(GOPS)) await track.add(trial.fault === 'not media' ? 'text' : unit);
    await writer.finalize();
  },
};

const working = (kinds) => Object.keys(kinds).filter((kind) => kind !== 'named pipe');
const someOf = (kinds) => fc.array(fc.constantFrom(...kinds), { minLength: 2, maxLength: 2 });
const plansOf = (faults, inputKinds, outputKinds) =>
  fc.record({
    fault: fc.constantFrom(...faults),
    at: fc.oneof(fc.nat(6), fc.nat(30)),
    inputKinds: someOf(inputKinds),
    outputKinds: someOf(outputKinds),
  });
const EARLY_FAULTS = ['wrong option', 'cancelled before'];
const PLANS = fc.oneof(
  { weight: 7, arbitrary: plansOf(['throw', 'reject', 'cancel', 'stall', 'stop'], working(INPUTS), working(OUTPUTS)) },
  { weight: 2, arbitrary: plansOf([...EARLY_FAULTS, 'wrong value', 'not media'], working(INPUTS), working(OUTPUTS)) },
  { weight: 1, arbitrary: plansOf([...EARLY_FAULTS, 'stalled elsewhere'], Object.keys(INPUTS), Object.keys(OUTPUTS)) },
);

const INHERITED = fs.readdirSync('/dev/fd');

/** The descriptors of this process that lead to files in the folder. */
function openFilesIn(folder) {
  const identity = ({ dev, ino }) => `${dev}:${ino}`;
  const files = new Set(fs.readdirSync(folder).map((name) => identity(fs.statSync(join(folder, name)))));
  return fs.readdirSync('/dev/fd').filter((fd) => {
    try {
      const stats = fs.fstatSync(Number(fd));
      // A file that was removed while open has no links.
      return files.has(identity(stats)) || (stats.isFile() && stats.nlink === 0 && !INHERITED.includes(fd));
    } catch {
      return false;
    }
  });
}

test.each(Object.keys(JOBS))('%s settles and lets go of everything', { timeout: 120_000 }, async (name) => {
  const root = scratchFolder();
  const counts = { resolved: 0, rejected: 0, struck: 0, watched: 0 };
  const property = fc.asyncProperty(PLANS, async (plan) => {
    const folder = fs.mkdtempSync(join(root, 'trial-'));
    const trial = new Trial(folder, plan);
    const [{ status, reason }] = await Promise.allSettled([JOBS[name](trial)]);
    counts[status === 'fulfilled' ? 'resolved' : 'rejected']++;
    counts.struck += Number(trial.hasStruck);
    counts.watched += trial.handedOver.length;

    const isExplained = reason === trial.failure || reason?.name === 'MxfError' || reason?.code === 'invalid-argument';
    if (status === 'rejected' && !isExplained) throw reason;
    if (EARLY_FAULTS.includes(plan.fault)) expect(status).toBe('rejected');
    const held = () => [
      ...trial.handedOver.filter(({ isReleased }) => !isReleased()).map(({ kind }) => kind),
      ...openFilesIn(folder).map((fd) => `descriptor ${fd}`),
    ];
    // A stream closes its descriptor on another thread, and what a callback gives late is closed when it comes.
    if (held().length > 0) await expect.poll(held, { interval: 2, timeout: 3000 }).toEqual([]);
    const partials = fs.readdirSync(folder).filter((file) => file.includes('.partial'));
    expect(reason?.unfinishedFiles ?? []).toEqual(expect.arrayContaining(partials.map((file) => join(folder, file))));
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true, timeout: 15_000 });
  for (const count of Object.values(counts)) expect(count).toBeGreaterThan(RUNS / 15);
});
