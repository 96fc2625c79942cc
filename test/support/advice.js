import { expect } from 'vitest';
import { workplace } from './cli.js';
import { shell } from './tools.js';

/** A folder in which FFmpeg has run each of the `commands`. */
export function folderWith(...commands) {
  const place = workplace();
  const sh = (command) => shell(place.path('.'), command);
  for (const command of commands) sh(`ff ${command}`);

  /** Runs a command that must fail, and returns its message. */
  const refusal = (line) => {
    const { status, stderr } = place.run(line);
    expect(status).toBe(1);
    return stderr;
  };
  const succeed = (line) => {
    const { status, stdout, stderr } = place.run(`${line} --json`);
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  /** Has `inputs` refused, runs the FFmpeg command of the message on them, and wraps what that writes as x.mxf. */
  const followAdvice = (inputs, flags = '') => {
    const message = refusal(`wrap ${inputs} -o refused.mxf ${flags}`.trim());
    const [, command, output] = /(ffmpeg .* (OUT\.\w+))\./.exec(message);
    const names = inputs.split(' ');
    sh(command.replace(/\bIN(\d?)\b/g, (_, number) => names[(number || 1) - 1]));
    return { command, ...succeed(`wrap ${output} -o x.mxf ${flags.replace(/--program \d+/, '')}`.trim()) };
  };
  /** The level of each channel of a file's nth sound track, in dB. */
  const levels = (file, track) => {
    const report = sh(`ffmpeg -nostdin -i ${file} -map 0:a:${track} -af astats=measure_overall=none -f null - 2>&1`);
    return [...report.matchAll(/RMS level dB: (\S+)/g)].map(([, level]) => Number(level.replace('inf', 'Infinity')));
  };
  const pcm = (file) => sh(`ff -i ${file} -map 0:a:0 -t 0.3 -c:a pcm_s32le -f md5 -`);
  return { ...place, sh, refusal, succeed, followAdvice, levels, pcm };
}
