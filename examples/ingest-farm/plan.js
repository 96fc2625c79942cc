// Makes the jobs that a command line asks for.
import { readdir, stat } from 'node:fs/promises';
import { basename, join, parse, resolve } from 'node:path';
import { probe } from 'mxfkit/node';
import { locationOf } from './flags.js';

/** Each job has its `command`, `inputs`, `output` and `options`. */
export async function planJobs({ command, options: given, positionals: [folder, ...named] }) {
  const { output: outputName, each, ...options } = given;
  const isOneJob = outputName !== undefined || options.join;
  if (named.length === 0) throw new Error('Give the output folder, and at least one input.');
  if (isOneJob && each) throw new Error('--each cannot go with --join or --output.');
  if (command === 'remux' && !options.format && !outputName) throw new Error('Give --format.');
  if (command === 'remux' && isOneJob && named.length > 1) throw new Error('With --output, remux takes one input.');

  const locations = named.map(locationOf);
  const inputs = each ? (await Promise.all(locations.map(mediaFilesAt))).flat() : locations;
  if (inputs.length === 0) throw new Error('No media file was found.');
  const extension = command === 'remux' ? options.format?.toLowerCase() : 'mxf';
  const jobs = (isOneJob ? [inputs] : inputs.map((input) => [input])).map((own) => {
    const name = outputName ?? `${stemOf(own[0])}.${extension}`;
    return { command, inputs: own, output: resolve(folder, name), options };
  });
  if (new Set(jobs.map(({ output }) => output)).size < jobs.length) {
    throw new Error('No two inputs may have the same name.');
  }
  return jobs;
}

function stemOf(location) {
  return parse(URL.canParse(location) ? basename(new URL(location).pathname) : location).name;
}

/** The file itself, or those of a folder that are not hidden and whose format is recognised. */
async function mediaFilesAt(location) {
  const stats = await stat(location).catch(() => undefined);
  if (!stats?.isDirectory()) return [location];
  const files = [];
  for (const entry of await readdir(location, { withFileTypes: true })) {
    const path = join(location, entry.name);
    const isCandidate = !entry.name.startsWith('.') && (entry.isFile() || entry.isSymbolicLink());
    if (isCandidate && (await probe(path).then(Boolean, isFaultOfMedia))) files.push(path);
    else console.error(JSON.stringify(path), 'skipped: it is no media file that mxfkit reads');
  }
  return files;
}

/** A damaged file gets a job, so that its failure is reported. */
function isFaultOfMedia({ code }) {
  return code !== 'unknown-format' && code !== 'unsupported-format';
}
