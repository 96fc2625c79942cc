// Makes the jobs that a command line asks for.
import { stat } from 'node:fs/promises';
import { basename, parse, resolve } from 'node:path';
import { wrap } from 'mxfkit/node';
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
  const inputsByJob = isOneJob ? [inputs] : inputs.map((input) => [input]);
  const jobs = inputsByJob.map((jobInputs) => {
    const name = outputName ?? `${stemOf(jobInputs[0])}.${extension}`;
    return { command, inputs: jobInputs, output: resolve(folder, name), options };
  });
  const outputs = new Set(jobs.map(({ output }) => output));
  if (outputs.size < jobs.length) throw new Error('No two inputs may have the same name.');
  return jobs;
}

function stemOf(location) {
  return parse(URL.canParse(location) ? basename(new URL(location).pathname) : location).name;
}

/** The file itself, or those of a folder that `mxfkit wrap --each` takes. */
async function mediaFilesAt(location) {
  const stats = await stat(location).catch(() => undefined);
  if (!stats?.isDirectory()) return [location];
  // A batch whose inputs get no output opens none of them for wrapping, and still lists them all.
  const noOutput = () => Promise.reject(new Error('The workers write the files.'));
  try {
    const { inputs, diagnostics } = await wrap(location, noOutput, { each: true });
    for (const { message } of diagnostics) console.error(JSON.stringify(message));
    return inputs.map(({ input }) => input);
  } catch (error) {
    if (error.code !== 'empty-input') throw error;
    console.error(JSON.stringify(error.message));
    return [];
  }
}
