// Prints results as the tables of docs/performance.md.
import { LIMIT } from './cases.js';

const PEERS = ['FFmpeg 9', 'FFmpeg', 'GStreamer', 'bmx'];

export const inSeconds = (seconds) => `${seconds.toFixed(2)} s`;
export const inMegabytes = (megabytes) => (Number.isNaN(megabytes) ? 'needs GNU time' : `${Math.round(megabytes)} MB`);

export function printTable(title, head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

export function printCase(title, results) {
  const rows = results.map(({ name, absence, seconds, user, system, megabytes }) => {
    if (absence) return [name, absence, '', '', '', ''];
    const processorTimes = [user, system].map((time) => (Number.isNaN(time) ? '' : inSeconds(time)));
    return [
      name,
      inSeconds(seconds),
      (seconds / results[0].seconds).toFixed(2),
      ...processorTimes,
      inMegabytes(megabytes),
    ];
  });
  printTable(title, ['Command', 'Time', 'Ratio', 'User', 'System', 'Peak memory'], rows);
}

/** One row for each case that was raced against the limit. */
export function printRaces(resultsByCase) {
  const rows = [];
  for (const [caseName, results] of resultsByCase) {
    // A row's name may go on, after a comma, to say what its program was given.
    const secondsOf = (program) => results.find(({ name }) => name.split(',')[0] === program)?.seconds;
    if (!secondsOf(LIMIT)) continue;
    const own = results[0].seconds;
    const ratios = PEERS.map((peer) => (secondsOf(peer) ? (secondsOf(peer) / own).toFixed(2) : ''));
    rows.push([caseName, ...ratios, (own / secondsOf(LIMIT)).toFixed(2)]);
  }
  const title = "Each peer's time over mxfkit's, and mxfkit's over the bare loop's";
  if (rows.length > 0) printTable(title, ['Case', ...PEERS, 'mxfkit over the bare loop'], rows);
}
