// The programs that race, as functions that make a command of their options.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const CLI = here('../dist/cli.js');
/** FFmpeg 9 reads and writes on separate threads. It is not the one on PATH, which may be any release. */
export const FFMPEG_9 = join(process.env.MXFKIT_JUDGES ?? 'MXFKIT_JUDGES', 'ffmpeg');

export const tool = (command) => command.split(' ');
export const shell = (line, ...words) => ['sh', '-c', line, ...words];
export const mxfkit = (options) => [process.execPath, CLI, ...tool(options)];
/** Calls a function of the library, in a process that does nothing else. */
export const library = (name, ...values) => [process.execPath, here('library.js'), name, JSON.stringify(values)];
export const bareLoop = (...inputs) => [process.execPath, here('bare-loop.js'), 'out/x.bin', ...inputs];

/** The rows of both releases of FFmpeg. `remark` says how their job is smaller than mxfkit's. */
export function ffmpegs(options, remark) {
  const suffix = remark ? `, ${remark}` : '';
  return {
    [`FFmpeg 9${suffix}`]: [FFMPEG_9, ...tool(`-v error ${options}`)],
    [`FFmpeg${suffix}`]: tool(`ffmpeg -v error ${options}`),
  };
}

/** A pipeline that starts at a file, which is read 1 MiB at a time. Without --no-fault, a crash waits for a debugger. */
export function gstreamer(input, pipeline) {
  return tool(`gst-launch-1.0 -q --no-fault filesrc location=${input} blocksize=1048576 ! ${pipeline}`);
}

/** The command of the build of mxfkit in a folder. Its file's name differs between releases. */
export function commandIn(folder) {
  const { bin } = JSON.parse(readFileSync(resolve(folder, 'package.json'), 'utf8'));
  return resolve(folder, bin.mxfkit);
}

export function peerVersions() {
  const commands = {
    'FFmpeg 9': [FFMPEG_9, '-version'],
    FFmpeg: ['ffmpeg', '-version'],
    GStreamer: ['gst-launch-1.0', '--version'],
    bmx: ['raw2bmx', '--version'],
  };
  return Object.entries(commands).map(([name, [program, option]]) => {
    const { stdout, stderr } = spawnSync(program, [option], { encoding: 'utf8' });
    const version = /(?:version |\bv)(\d+(?:\.\d+)+)/.exec(`${stdout}${stderr}`)?.[1];
    return `${name}: ${version ?? 'not found'}`;
  });
}
