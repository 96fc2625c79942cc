// The files of a split: their names, when they are finished, and what is refused.
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, validate, wrap } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { feed, feedBytes } from '../support/feed.js';
import { codes, expectClean, scratchFolder } from '../support/jobs.js';
import { killDuringSplit } from '../support/split-kill.js';
import { splitUp } from '../support/split.js';
import { chunked, mp2Frame, mpeg2 } from '../support/streams.js';
import { packetsOf, VIDEO } from '../support/transport.js';

const INPUT = feedBytes([{ gops: 6 }]);
const THREE_FILES = ['rec-001.mxf', 'rec-002.mxf', 'rec-003.mxf'];

/** A feed that has lost one transport packet at each of these fractions of its length. */
function withLosses(gops, fractions) {
  const packets = packetsOf({ gops });
  const isPicture = (packet) => (packet.readUInt16BE(1) & 0x5fff) === VIDEO;
  const lost = fractions.map((fraction) => packets.slice(Math.floor(fraction * packets.length)).find(isPicture));
  return Buffer.concat(packets.filter((packet) => !lost.includes(packet)));
}

/** Outputs that note what is done to them. */
function loggingOutputs(log, failsAt) {
  return (number) => {
    log.push(`open ${number}`);
    return {
      write() {
        if (number === failsAt) throw new Error('full');
      },
      close: () => void log.push(`close ${number}`),
      abort: () => void log.push(`abort ${number}`),
    };
  };
}

describe('a function of outputs', () => {
  test('is asked for a file once the one before is closed and reported', async () => {
    const log = [];
    const onFile = async ({ number }) => void log.push(await sleep(1, `told ${number}`));
    await wrap(INPUT, loggingOutputs(log), { split: 36, onFile });
    expect(log).toEqual(['open 1', 'close 1', 'told 1', 'open 2', 'close 2', 'told 2']);
  });

  test('is reported with the diagnostics so far, which later repeats do not change', async () => {
    const reports = [];
    const onFile = (_, diagnostics) => void reports.push(diagnostics.find(({ code }) => code === 'packets-lost'));
    const input = chunked(withLosses(60, [0.45, 0.9]));
    const { diagnostics } = await wrap(input, () => new MemoryTarget(), { split: 240, onFile });
    expect(reports.map((report) => report?.count)).toEqual([undefined, 1, 2]);
    expect(diagnostics).toContainEqual(reports[2]);
  });

  test('has only its unfinished file aborted by a failure or by the signal', async () => {
    const log = [];
    await expect(wrap(INPUT, loggingOutputs(log, 2), { split: 24 })).rejects.toThrow('full');
    expect(log.splice(0)).toEqual(['open 1', 'close 1', 'open 2', 'abort 2']);
    const controller = new AbortController();
    const options = { split: 24, signal: controller.signal, onFile: () => controller.abort('enough') };
    await expect(wrap(INPUT, loggingOutputs(log), options)).rejects.toBe('enough');
    expect(log.filter((line) => line.endsWith('1'))).toEqual(['open 1', 'close 1']);
  });

  test('`stop` finishes the last file of an endless input', async () => {
    const controller = new AbortController();
    async function* endless() {
      yield* feed([{ gops: Infinity, isOpen: true }]);
    }
    const onFile = ({ number }) => void (number === 3 && controller.abort());
    const { files } = await splitUp(endless(), '10s', { stop: controller.signal, onFile });
    expect(files.length).toBeGreaterThanOrEqual(4);
    for (const { file } of files) await expectClean(file);
  });

  test('a feed that ends just after its codec changes is finished properly', async () => {
    const gops = [...feed([{ gops: 2 }, { gops: 1, codec: 'avc' }])];
    const tables = gops[2].subarray(0, 2 * 188);
    const result = await splitUp(Buffer.concat([gops[0], gops[1], tables]), 'change');
    expect(result.files).toMatchObject([{ duration: 24 }]);
    expect(result.diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  });

  test('a feed of many changes has one file open, and needs no more buffers as it goes on', async () => {
    const formats = [{}, { width: 64 }, { rateCode: 6 }, { codec: 'avc' }, { sampleRate: 44_100 }];
    const stretches = Array.from({ length: 40 }, (_, index) => ({ gops: 3, ...formats[index % formats.length] }));
    const soundFrame = (_, sampleRate) => mp2Frame(0, sampleRate).fill(0, 4);
    async function* live() {
      yield* feed(stretches, { soundFrame });
    }
    const heapSizes = [];
    let openCount = 0;
    const outputOf = (number) => {
      expect(++openCount).toBe(1);
      return {
        write: ([chunk]) => void (heapSizes[number - 1] = chunk.buffer.byteLength),
        close: () => void openCount--,
      };
    };
    const { files } = await wrap(live(), outputOf, { split: '1s', audioMap: 'mono' });
    expect(files.length).toBeGreaterThan(70);
    // A file that kept even its smallest table would add 64 KiB.
    expect(heapSizes.at(-1) - heapSizes[Math.floor(files.length / 2)]).toBeLessThan(2 ** 20);
  });
});

describe('a path', () => {
  test('gives the files their names, past 999 too', async () => {
    const folder = scratchFolder();
    const { files } = await wrap(mpeg2(Array(1001).fill('I')), join(folder, 'a.b'), { split: 1 });
    const names = files.map(({ path }) => basename(path));
    expect([names[0], ...names.slice(-3)]).toEqual(['a.b-001.mxf', 'a.b-999.mxf', 'a.b-1000.mxf', 'a.b-1001.mxf']);
    expect(readdirSync(folder)).toHaveLength(1001);
  });

  test('is refused before anything is written if a file of any number exists', async () => {
    const folder = scratchFolder();
    const output = join(folder, 'rec.mxf');
    const others = ['rec.mxf', 'rec-01.mxf', 'rec-0001.mxf', 'rec-002.mxf.txt', 'other-001.mxf'];
    for (const name of [...others, 'rec-1234.mxf']) writeFileSync(join(folder, name), 'old');
    const existing = join(folder, 'rec-1234.mxf');
    await expect(wrap(INPUT, output, { split: 24 })).rejects.toMatchObject({ code: 'output-exists', file: existing });
    expect(readdirSync(folder)).toHaveLength(6);

    const { diagnostics } = await wrap(INPUT, output, { split: 24, force: true });
    expect(diagnostics).toMatchObject([{ code: 'output-name', file: existing }]);
    await expect(wrap(join(folder, THREE_FILES[2]), output, { split: 12, force: true })).rejects.toMatchObject({
      code: 'output-is-input',
    });
  });

  test('does not overwrite a file that appears meanwhile', async () => {
    const folder = scratchFolder();
    const onFile = () => writeFileSync(join(folder, THREE_FILES[1]), 'theirs');
    await expect(wrap(INPUT, join(folder, 'rec.mxf'), { split: 24, onFile })).rejects.toMatchObject({
      code: 'output-exists',
    });
    expect(readFileSync(join(folder, THREE_FILES[1]), 'utf8')).toBe('theirs');
    await expectClean(join(folder, THREE_FILES[0]));
  });

  test('has the sound files of each beside it', async () => {
    const { files } = await wrap(INPUT, join(scratchFolder(), 'rec.mxf'), { split: 36, externalAudio: true });
    expect(files.map(({ externalFiles }) => externalFiles)).toEqual([['rec-001-audio-1.mxf'], ['rec-002-audio-1.mxf']]);
    for (const { path } of files) await expectClean(path);
  });
});

test.each([
  [{ split: 'hourly' }, /no length to split at/],
  [{ split: 0 }, /at least one frame/],
  [{ split: 24, wrapping: 'clip' }, /must know its sizes/],
  [{ split: 24, constantSize: true }, /must know its sizes/],
  [{ split: 24, wrapping: 'fixed-audio' }, /in two files/],
  [{ split: 24, mapping: 'pes' }, /packets of a multiplex/],
  [{ split: 24, mapping: 'multiplex' }, /packets of a multiplex/],
  [{ split: 24, interleave: 'source' }, /its picture/],
  [{ split: 24, metadata: { Parts: [{ start: 0, duration: 2 }] } }, /those of one file/],
  [{}, /only with `split`/],
])('%o is refused', async (options, message) => {
  await expect(wrap(INPUT, () => new MemoryTarget(), options)).rejects.toThrow(message);
});

describe('the command', () => {
  test('lists the files, as text or JSON, and refuses standard output and a folder', () => {
    const { path, run } = workplace();
    writeFileSync(path('in.ts'), INPUT);
    const { stdout } = run('wrap in.ts --split 24 -o rec.mxf');
    expect(stdout.match(/(?<=^Wrote )\S+(?=: .* 24 frames)/gm)).toEqual(THREE_FILES);
    expect(stdout).toMatch(/^3 files: /m);
    const { files } = JSON.parse(run('wrap in.ts --split 24 -o rec.mxf -f --json').stdout);
    expect(files.map((file) => file.path)).toEqual(THREE_FILES);
    expect(run('wrap in.ts --split 24 -o -')).toMatchObject({
      status: 2,
      stdout: '',
      stderr: /--split writes several/,
    });
    expect(run('wrap in.ts --split 24 -o .')).toMatchObject({ status: 2, stderr: /is a folder/ });
  });

  test('names every file of each input in the table of a batch', () => {
    const { path, run } = workplace();
    writeFileSync(path('rec.ts'), INPUT);
    expect(run('wrap rec.ts --each --split 24 -o out').stdout.match(/rec-\d+\.mxf/g)).toEqual(THREE_FILES);
    expect(readdirSync(path('out'))).toEqual(THREE_FILES);
  });

  test('does what the message about a change of format advises', () => {
    const { path, run, shell } = workplace();
    writeFileSync(path('in.ts'), feedBytes([{ gops: 2 }, { gops: 2, width: 64 }]));
    for (const { stderr } of [run('wrap in.ts -o a.mxf'), shell('cat in.ts | mxfkit wrap - -o b.mxf')]) {
      const [advice] = /--split \w+/.exec(stderr);
      expect(run(`wrap in.ts ${advice} -o rec.mxf -f`)).toMatchObject({ status: 0, stdout: /^2 files/m });
    }
  });

  test('finishes each file of a live input while it waits, and the last at Ctrl-C', async () => {
    const { path, start } = workplace();
    const child = start('wrap - --split 48 -o rec.mxf');
    child.stdin.write(feedBytes([{ gops: 11 }]));
    while (!existsSync(path(THREE_FILES[2]))) await sleep(10);
    for (const name of THREE_FILES.slice(0, 2)) await expectClean(path(name));
    child.kill('SIGINT');
    expect((await once(child, 'close'))[0]).toBe(0);
    expect(codes(await validate(path(THREE_FILES[2])))).toEqual([]);
  });

  test.each(['', ' --quiet', ' --json'])('warns as a file ends, and again only of a repeat%s', async (flags) => {
    const child = workplace().start(`wrap - --split 120 -o rec.mxf${flags}`);
    let stderr = '';
    child.stderr.on('data', (data) => (stderr += data));
    child.stdout.resume();
    const losses = () => stderr.split('\n').filter((line) => line.includes('transport packets are missing'));
    const input = withLosses(60, [0.1, 0.7]);
    child.stdin.write(input.subarray(0, input.length / 2));
    await expect.poll(losses, { timeout: 60_000 }).toHaveLength(1);
    child.stdin.end(input.subarray(input.length / 2));
    expect((await once(child, 'close'))[0]).toBe(0);
    expect(losses()).toEqual([expect.not.stringContaining('times'), expect.stringContaining('(2 times')]);
  });

  test.each([0, 15, 40])(
    'loses nothing that was whole when it is killed %i ms after its second file',
    async (delay) => {
      const library = await import('mxfkit/node');
      const { finishedCount } = await killDuringSplit(library, scratchFolder(), delay);
      expect(finishedCount).toBeGreaterThan(0);
    },
  );
});
