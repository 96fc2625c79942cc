// What later releases must keep. The snapshots show any change as a diff, and the lists of the releases forbid a removal.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { VERSION } from 'mxfkit';
import { printApi } from '../support/api.js';
import { workplace } from '../support/cli.js';
import { promisesOf, releasedPromises } from '../support/promised.js';

const ROOT = new URL('../../', import.meta.url).pathname;
const DIST = `${ROOT}dist`;
const RELEASED = releasedPromises();

/** Promises that are still kept, by a type that has since been given a name or been widened. */
const NOW_KEPT_BY = {
  'type mxfkit MxfFile.videoTracks[]: MxfTrack': 'type mxfkit MxfFile.videoTracks[]: VideoTrack',
  'type mxfkit VideoTrack: MxfTrack': 'type mxfkit VideoTrack.packets: function',
  'type mxfkit StreamsInfo.programs[].number: number': 'type mxfkit ProgramSummary.number: number',
  'type mxfkit StreamsInfo.programs[].streams: Array': 'type mxfkit ProgramSummary.streams: Array',
  'type mxfkit StreamsInfo.programs[].streams[]: StreamInfo': 'type mxfkit ProgramSummary.streams[]: StreamInfo',
  'type mxfkit/node openMxf(2): OpenOptions': 'type mxfkit/node openMxf(2).resolve(): Input',
  'type mxfkit/node unwrap(3): UnwrapOptions': 'type mxfkit/node unwrap(3).resolve(): Input',
};

describe('nothing is taken away', () => {
  let promised;
  beforeAll(() => {
    promised = promisesOf(ROOT);
  });

  test.each(Object.entries(RELEASED))('from release %s', (_, lines) => {
    expect(lines.filter((line) => !promised.has(NOW_KEPT_BY[line] ?? line))).toEqual([]);
  });
});

test('the first release promised something of every kind', () => {
  const kinds = new Set(RELEASED['0.1.0'].map((line) => line.split(' ')[0]));
  expect([...kinds]).toEqual(['code', 'export', 'flag', 'json', 'rule', 'type']);
});

test('the version is the same everywhere, and has its list of promises', () => {
  const read = (path) => JSON.parse(readFileSync(ROOT + path));
  const lock = read('package-lock.json');
  const farmLock = read('examples/ingest-farm/package-lock.json');
  const stated = [read('package.json'), lock, lock.packages[''], farmLock.packages['../..']];
  expect(stated.map(({ version }) => version)).toEqual(Array(4).fill(VERSION));
  expect(workplace().run('--version').stdout).toBe(`${VERSION}\n`);
  expect(Object.keys(RELEASED)).toContain(VERSION);
});

test('the exported API is unchanged', async () => {
  await expect(printApi(DIST)).toMatchFileSnapshot('../promised/api.txt');
});

test("the command line's flags are unchanged", async () => {
  const { run } = workplace();
  const flagsOf = (command) =>
    run(`${command} --help`)
      .stdout.match(/^ {2}(-\w, )?--[\w-]+( <[\w.]+>)?/gm)
      .join('\n');
  const listed = ['wrap', 'info', 'unwrap', 'validate', 'repair', 'remux', 'edit'].map(
    (command) => `${command}\n${flagsOf(command)}\n`,
  );
  await expect(listed.join('')).toMatchFileSnapshot('../promised/flags.txt');
});
