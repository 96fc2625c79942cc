import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';

const GNU_TIME = '/usr/bin/time';
/** A pipeline of GStreamer that cannot do its job may wait for ever. */
const TIMEOUT_MS = 300_000;
// Loading more certificates slows every start of Node, and no job here uses them.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const isInstalled = (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;

/** Runs a command with an empty folder `out`. Its processor time and peak memory are NaN without GNU time. */
export function run(command) {
  rmSync('out', { recursive: true, force: true });
  mkdirSync('out');
  const [program, ...words] = existsSync(GNU_TIME) ? [GNU_TIME, '-f', 'usage %U %S %M', ...command] : command;
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(program, words, {
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr}`);
  const [, user, system, kibibytes] = /usage (\S+) (\S+) (\d+)/.exec(stderr) ?? [];
  return { seconds, user: Number(user), system: Number(system), megabytes: (1024 * Number(kibibytes)) / 1e6, stdout };
}

/** FFmpeg must find every picture in what a command wrote. */
export function checkPictures(name, frames) {
  const largest = readdirSync('out')
    .map((file) => `out/${file}`)
    .sort((a, b) => statSync(b).size - statSync(a).size)[0];
  if (!largest) throw new Error(`${name} wrote nothing`);
  // The bare loop's output is its inputs, one after another.
  if (largest.endsWith('.bin')) return;
  const options =
    '-v quiet -select_streams v -count_packets -show_entries stream=nb_read_packets -of default=nk=1:nw=1';
  const count = parseInt(execFileSync('ffprobe', [...options.split(' '), largest], { encoding: 'utf8' }));
  if (count !== frames) throw new Error(`${name} wrote ${count} pictures, not ${frames}`);
}

/** `frames` is undefined for a command that writes no new file. */
function tryOut(row, frames, mayFail) {
  try {
    run(row.command);
  } catch (error) {
    if (!mayFail) throw error;
    row.absence = 'cannot do this job';
    return;
  }
  if (frames !== undefined) checkPictures(row.name, frames);
}

/** GStreamer 1.22 crashes on some long inputs. */
const isGstreamer = ({ command }) => command[0] === 'gst-launch-1.0';

/** Every other round runs backwards, so that no command always follows the same one. */
export function inTurn(rows, round) {
  return round % 2 === 0 ? rows : rows.toReversed();
}

/** Times whole processes in turn, and gives each one's medians. A first round, which is not timed, checks each output. */
export function measure({ commands, frames, extraRounds = 1, mayFail = [] }, rounds) {
  const rows = Object.entries(commands).map(([name, command]) => ({ name, command, runs: [] }));
  for (const row of rows) {
    if (!isInstalled(row.command[0])) row.absence = 'is not installed';
    else
      tryOut(
        row,
        row.command.includes('validate') ? undefined : frames,
        mayFail.includes(row.name) || isGstreamer(row),
      );
  }
  const present = rows.filter(({ absence }) => !absence);
  for (let round = 0; round < rounds * extraRounds; round++) {
    for (const row of inTurn(present, round)) row.runs.push(run(row.command));
  }
  rmSync('out', { recursive: true });
  return rows.map(({ name, absence, runs }) => {
    const medianOf = (figure) => median(runs.map((result) => result[figure]));
    const megabytes = Math.max(...runs.map((result) => result.megabytes));
    return {
      name,
      absence,
      seconds: medianOf('seconds'),
      user: medianOf('user'),
      system: medianOf('system'),
      megabytes,
    };
  });
}
