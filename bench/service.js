// Times the library as a service uses it: several jobs in one process, whose event loop has other work to do.
import { checkPictures, inTurn, median, run } from './measure.js';
import { here } from './programs.js';
import { inMegabytes, inSeconds, printTable } from './tables.js';

/** Each job has this share of the other cases' input, so that together they write as much. */
export const SERVICE_JOBS = 8;

export function measureService({ make, partFrames }, rounds) {
  const inputs = [make('part.m2v'), make('part.wav')];
  const rows = [1, SERVICE_JOBS].map((atOnce) => ({
    name: atOnce === 1 ? 'One after another' : 'All at once',
    command: [process.execPath, here('many-jobs.js'), String(SERVICE_JOBS), String(atOnce), ...inputs],
    runs: [],
  }));
  for (const { name, command } of rows) {
    run(command);
    checkPictures(name, partFrames);
  }
  for (let round = 0; round < rounds; round++) {
    for (const row of inTurn(rows, round)) row.runs.push(run(row.command));
  }
  const cells = rows.map(({ name, runs }) => [
    name,
    inSeconds(median(runs.map(({ seconds }) => seconds))),
    `${Math.round(Math.max(...runs.map(({ stdout }) => Number(stdout))))} ms`,
    inMegabytes(Math.max(...runs.map(({ megabytes }) => megabytes))),
  ]);
  const title = `${SERVICE_JOBS} wraps of ${partFrames} frames in one process`;
  printTable(title, ['Jobs', 'Time', 'Longest stall of the event loop', 'Peak memory'], cells);
}
