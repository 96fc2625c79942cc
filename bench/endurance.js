// npm run endurance -- [CHECK...]   Long runs: memory, a day's feed, killed recordings, growth with size, pacing, and stalls.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryTarget, openMxf, repair, unwrap, validate, wrap } from '../dist/node.js';
import { feed } from '../test/support/feed.js';
import { klvs, pictures, sounds } from '../test/support/mxf.js';
import { killDuringSplit } from '../test/support/split-kill.js';
import { mp2Frame, mpeg2, numberOfFrame, unitsOf, wav } from '../test/support/streams.js';
import { numberOfPicture, programme } from '../test/support/transport.js';

const CLI = new URL('../dist/cli.js', import.meta.url).pathname;
const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const output = join(folder, 'x.mxf');
const nowhere = () => ({ write() {}, overwrite() {} });
const peakOf = ({ pid }) =>
  Math.round((1024 * /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1e6);
const record = (to) =>
  spawn(process.execPath, [CLI, 'wrap', '-', '-o', to, '-f', '-q'], { stdio: ['pipe', 'ignore', 'inherit'] });

const MP2_SAMPLES = 1152;
const SILENCE = mp2Frame(0).fill(0, 4);
const BEEP = mp2Frame(0);

const describePeaks = (peaks) => `peak memory ${peaks.join(', ')} MB after a tenth, a half and all`;
const peaksOf = async (pieces, count, to) => describePeaks(await feedTo(record(to), pieces, count));

/** Pipes `count` pieces to the command, and returns its peak memory in MB after a tenth, a half and all of them. */
async function feedTo(child, pieces, count) {
  const peaks = [];
  const closed = once(child, 'close');
  await pipeline(function* () {
    let sent = 0;
    for (const piece of pieces) {
      yield piece;
      if ([count / 10, count / 2, count].includes(++sent)) peaks.push(peakOf(child));
    }
  }, child.stdin);
  assert.equal((await closed)[0], 0);
  return peaks;
}

/** The sample at which each burst of a mono 24-bit track starts. It checks that every picture is in its own frame. */
async function beepsIn(input) {
  const file = await openMxf(input);
  const quiet = Buffer.alloc(2 ** 20);
  const beeps = [];
  let lastFrame = -1;
  for await (const { track, data, frame, sample } of file.packets()) {
    if (file.tracks[track - 1].type === 'video') {
      assert.equal(numberOfPicture(data), frame);
      lastFrame = Math.max(lastFrame, frame);
    } else if (quiet.compare(data, 0, data.length, 0, data.length) !== 0 && !(sample < beeps.at(-1) + 48_000)) {
      beeps.push(sample + Math.floor(data.findIndex(Boolean) / 3));
    }
  }
  return { beeps, lastFrame };
}

function* transport(options) {
  for (const packets of programme(options)) yield Buffer.concat(packets);
}

async function fileOf(inputs, options) {
  const target = new MemoryTarget();
  await wrap(inputs, target, options);
  return Buffer.from(target.bytes);
}

const CHECKS = {
  pipe: async () =>
    `10 GB: ${await peaksOf(Array(4000).fill(mpeg2(['IPBBPBBPBB'], { sizeOf: () => 250_000 })), 4000, '/dev/null')}`,

  async day() {
    const memory = await peaksOf(transport({ gops: 180_000, start: 2 ** 32, soundDelay: 777 }), 180_000, output);
    const file = await openMxf(output);
    let worst = 0;
    for await (const { track, data, frame, sample } of file.packets({ start: file.duration - 50 })) {
      if (track === 1) assert.equal(numberOfPicture(data), frame);
      else worst = Math.max(worst, Math.abs(sample / 48 - (777 + 2160 * numberOfFrame(data)) / 90));
    }
    assert.equal(file.duration, 24 * 3600 * 25);
    return `24 hours across a PTS wrap: sound within ${worst.toFixed(3)} ms at the end, ${memory}`;
  },

  /** A day of PCM is 12 GB, so the file goes down a pipe, and is read as it comes. */
  async 'day-pcm'() {
    const gops = 180_000;
    const soundDelay = 780;
    const framesInHour = (3600 * 48_000) / MP2_SAMPLES;
    // Each hour ends with a frame of tone, a second before the next.
    const isBeep = (number) => number % framesInHour === framesInHour - 42;
    const feed = transport({
      gops,
      start: 2 ** 32,
      soundDelay,
      soundFrame: (number) => (isBeep(number) ? BEEP : SILENCE),
    });
    const child = spawn(process.execPath, [CLI, 'wrap', '-', '--audio', 'pcm', '-o', '-', '-q'], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const [peaks, { beeps, lastFrame }] = await Promise.all([feedTo(child, feed, gops), beepsIn(child.stdout)]);

    const [delay] = (await beepsIn(await fileOf(Buffer.concat([BEEP, SILENCE, SILENCE]), { audio: 'pcm' }))).beeps;
    const idealOf = (hour) => (soundDelay * 48) / 90 + ((hour + 1) * framesInHour - 42) * MP2_SAMPLES + delay;
    const worst = Math.max(...beeps.map((sample, hour) => Math.abs(sample - idealOf(hour)) / 48));
    assert.deepEqual([beeps.length, lastFrame], [24, 24 * 3600 * 25 - 1]);
    assert.ok(worst < 1, `a beep is ${worst} ms out`);
    assert.ok(peaks[2] < 160 && peaks[2] < 1.2 * peaks[1], `the memory is not flat under 160 MB: ${peaks}`);
    return `24 hours decoded across a PTS wrap: each hour's beep within ${worst.toFixed(3)} ms, ${describePeaks(peaks)}`;
  },

  async kill() {
    const feed = Buffer.concat([...transport({ gops: 4000 })]);
    for (let round = 0; round < 100; round++) {
      rmSync(output, { force: true });
      const child = record(output);
      child.stdin.on('error', () => {}).write(feed);
      while (!statSync(output, { throwIfNoEntry: false })?.size) await sleep(1);
      await sleep(Math.random() * 250);
      await once((child.kill('SIGKILL'), child), 'close');
      const left = readFileSync(output);
      const target = new MemoryTarget();
      await repair(left, target);
      const whole = sounds(left).filter(({ end }) => end <= left.length).length;
      assert.equal(pictures(Buffer.from(target.bytes)).length, whole);
      assert.deepEqual((await validate(target.bytes)).diagnostics, []);
    }
    return '100 recordings killed at random moments were repaired with every whole content package';
  },

  /** The format changes every 25 minutes or so, by turns in each way that it can. */
  async 'day-split'() {
    const formats = [
      { gops: 3125, isOpen: true },
      { gops: 3125, width: 64 },
      { gops: 3125, width: 64, aspectCode: 3 },
      { gops: 6250, rateCode: 6, isOpen: true },
      { gops: 1500 / (unitsOf('pyramid.h264').length / 25), codec: 'avc' },
      { gops: 3125, sampleRate: 44_100 },
    ].map((format) => ({ ...format, gops: Math.round(format.gops) }));
    const stretches = Array.from({ length: 58 }, (_, index) => formats[index % formats.length]);
    const gopCount = stretches.reduce((sum, { gops }) => sum + gops, 0);
    const child = spawn(process.execPath, [CLI, 'wrap', '-', '--split', '01:00:00', '-o', output, '--json'], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const sent = {};
    const openCounts = [];
    function* counting() {
      let count = 0;
      for (const gop of feed(stretches, { sent })) {
        yield gop;
        if (++count % 1000 === 0) openCounts.push(readdirSync(`/proc/${child.pid}/fd`).length);
      }
    }
    const tenthsOf = gopCount - (gopCount % 10);
    const [peaks, json] = await Promise.all([feedTo(child, counting(), tenthsOf), text(child.stdout)]);

    const { files } = JSON.parse(json);
    const starts = [0];
    let worst = 0;
    for (const { path, duration, editRate } of files) {
      const file = await openMxf(path);
      assert.deepEqual([file.isComplete, file.duration], [true, duration]);
      await file.close();
      starts.push(starts.at(-1) + (duration * editRate.denominator) / editRate.numerator);
    }
    for (let hour = 1; hour <= 24; hour++) {
      worst = Math.max(worst, starts.find((start) => start > 3600 * hour - 0.001) - 3600 * hour);
    }
    const frames = files.reduce((sum, { duration }) => sum + duration, 0);
    const [fewest, most] = [Math.min(...openCounts), Math.max(...openCounts)];
    assert.equal(frames, sent.pictures);
    assert.ok(worst < 1.5, `a file starts ${worst} s after its hour`);
    assert.ok(most - fewest <= 1, `from ${fewest} to ${most} descriptors are open`);
    assert.ok(peaks[2] < 160 && peaks[2] < 1.1 * peaks[1], `the memory is not flat under 160 MB: ${peaks}`);
    return (
      `${(starts.at(-1) / 3600).toFixed(1)} hours with ${stretches.length - 1} changes of format in ${files.length} files: ` +
      `all ${frames} frames, each hour's file within ${worst.toFixed(2)} s, ${fewest} to ${most} open descriptors, ${describePeaks(peaks)}`
    );
  },

  async 'kill-split'() {
    const totals = { finished: 0, repaired: 0 };
    for (let round = 0; round < 100; round++) {
      const files = join(folder, `round-${round}`);
      mkdirSync(files);
      const library = { MemoryTarget, openMxf, repair, validate };
      const { finishedCount, isRepaired } = await killDuringSplit(library, files, Math.random() * 100);
      totals.finished += finishedCount;
      totals.repaired += Number(isRepaired);
      rmSync(files, { recursive: true });
    }
    return (
      `100 splits killed at random moments left ${totals.finished} valid files with every frame once, ` +
      `and ${totals.repaired} last files that were repaired with every whole content package`
    );
  },

  async growth() {
    const video = (gops) => Buffer.concat(Array(gops).fill(mpeg2(['IPBB'], { sizeOf: () => 0 })));
    const withSets = async (count) => {
      const file = await fileOf(video(1), {});
      const { at, end } = klvs(file).find(({ key }) => key.endsWith('01013000'));
      const sets = Array.from({ length: count }, (_, number) =>
        Buffer.from(file.subarray(at, end)).fill(number.toString(16).padStart(8, '0'), 24, 28, 'hex'),
      );
      return Buffer.concat([file.subarray(0, at), ...sets, file.subarray(at)]);
    };
    const makers = {
      frames: (scale) => fileOf(video(10_000 * scale), {}),
      partitions: (scale) => fileOf(video(2000 * scale), { partition: 0.1 }),
      sets: (scale) => withSets(10_000 * scale),
    };
    const jobs = {
      unwrap: (file) => unwrap(file, nowhere),
      validate,
      rewrap: (file) => wrap(file, nowhere()),
      repair: (file) => repair(file, nowhere()),
    };
    const lines = [];
    for (const [what, make] of Object.entries(makers)) {
      const [files, ratios] = [[await make(1), await make(10)], []];
      for (const [name, job] of Object.entries(jobs)) {
        const times = [];
        for (const file of [files[0], files[0], files[1]])
          times.push(-performance.now() + (await job(file).then(() => performance.now())));
        ratios.push(`${name} ${(times[2] / times[1]).toFixed(1)}`);
      }
      lines.push(`time with ten times the ${what}: ${ratios.join(', ')}`);
    }
    return lines.join('\n  ');
  },

  async realtime() {
    const [frames, frameMs, muxRate] = [15_000, 40, 2e6];
    const input = join(folder, 'ten-minutes.mxf');
    const gop = mpeg2(['IPBBPBBPBB'], { sizeOf: () => 5000 });
    await wrap(Buffer.concat(Array(frames / 10).fill(gop)), input);
    const flags = `--format ts --mux-rate ${muxRate} --realtime -o - -q`.split(' ');
    const child = spawn(process.execPath, [CLI, 'remux', input, ...flags], { stdio: ['ignore', 'pipe', 'inherit'] });
    const closed = once(child, 'close');
    // At a constant rate, the count of bytes is the stream's clock.
    let [bytes, startTime, lateMs, latestMs] = [0, undefined, 0, 0];
    for await (const chunk of child.stdout) {
      startTime ??= performance.now();
      lateMs = performance.now() - startTime - (8000 * bytes) / muxRate;
      latestMs = Math.max(latestMs, Math.abs(lateMs));
      bytes += chunk.length;
    }
    assert.equal((await closed)[0], 0);
    const seconds = (8 * bytes) / muxRate;
    assert.ok(Math.abs(seconds - (frames * frameMs) / 1000) < 1, `the stream lasts ${seconds} s`);
    assert.ok(Math.abs(lateMs) < frameMs, `the last write is ${lateMs} ms late`);
    return `after ${seconds.toFixed(1)} s the last write is ${lateMs.toFixed(1)} ms late, and the worst was ${latestMs.toFixed(1)} ms off`;
  },

  async stall() {
    const paths = ['large.m2v', 'small.m2v', 'a.wav'].map((name) => join(folder, name));
    const gops = (count, size) => Buffer.concat(Array(count).fill(mpeg2(['IPBBPBBPBB'], { sizeOf: () => size })));
    [gops(100, 250_000), gops(20_000, 0), wav(1920 * 1000)].forEach((bytes, at) => writeFileSync(paths[at], bytes));
    await wrap(paths[1], output, { force: true });
    const jobs = {
      'wrap of large pictures': () => wrap([paths[0], paths[2]], join(folder, 'y.mxf')),
      'wrap of tiny pictures': () => wrap(paths[1], nowhere()),
      unwrap: () => unwrap(output, nowhere),
      validate: () => validate(output),
      repair: () => repair(output, nowhere()),
    };
    const lines = [];
    for (const [name, job] of Object.entries(jobs)) {
      const delays = monitorEventLoopDelay({ resolution: 1 });
      await sleep(200, delays.enable());
      await job();
      lines.push(`${name} ${Math.round(delays.max / 1e6)} ms`);
    }
    return `longest stall of the event loop: ${lines.join(', ')}`;
  },
};

try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS))
    console.log(`${name}: ${await CHECKS[name]()}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
