import { readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workplace } from '../support/cli.js';
import { fixture } from '../support/streams.js';

test('-o=NAME names the output, and only a separate word may begin with an equals sign', () => {
  const { run, path } = workplace('clip.m2v');
  for (const line of [
    'wrap clip.m2v -o=a.mxf',
    'wrap clip.m2v -qo=b.mxf',
    'wrap clip.m2v -o =c.mxf',
    'repair a.mxf -o=d.mxf',
    'unwrap a.mxf -o=tracks',
  ]) {
    expect(run(line).status).toBe(0);
  }
  expect(readdirSync(path('.')).sort()).toEqual(['=c.mxf', 'a.mxf', 'b.mxf', 'clip.m2v', 'd.mxf', 'tracks']);
});

test('info describes several files, and goes on after one that it cannot read', () => {
  const { run } = workplace('clip.m2v', 'ffmpeg.mxf');
  const both = `${run('info clip.m2v').stdout}\n${run('info ffmpeg.mxf').stdout}`;
  expect(run('info clip.m2v ffmpeg.mxf')).toMatchObject({ status: 0, stdout: both });

  const { status, stdout, stderr } = run('info clip.m2v missing.mxf ffmpeg.mxf --json');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^error: missing\.mxf/);
  expect(JSON.parse(stdout)).toMatchObject([
    { file: 'clip.m2v', format: 'es' },
    { file: 'missing.mxf', diagnostics: [{ severity: 'error', code: 'read-failed' }] },
    { file: 'ffmpeg.mxf', format: 'mxf' },
  ]);
});

test('a choice may be in any case', () => {
  const { run } = workplace('ffmpeg.mxf');
  expect(run('validate ffmpeg.mxf --profile OP1a --kernel JS').status).toBe(0);
  expect(run('validate ffmpeg.mxf --profile xdcam').stdout).toContain('rdd9-picture');
  expect(run('validate ffmpeg.mxf --profile beta')).toMatchObject({ status: 2, stdout: '' });
});

test('damage is printed before the routine notes of a capture', () => {
  const { run, path } = workplace();
  const capture = fixture('capture.ts');
  const packets = (from, to) => capture.subarray(188 * Math.floor(from), 188 * Math.floor(to));
  const count = capture.length / 188;
  const lostAt = 0.7 * count;
  writeFileSync(path('cut.ts'), Buffer.concat([packets(0.1 * count, lostAt), packets(lostAt + 3, 0.9 * count)]));

  const { stdout, stderr } = run('wrap cut.ts -o x.mxf --json');
  const { diagnostics } = JSON.parse(stdout);
  const lost = diagnostics.find(({ code }) => code === 'packets-lost');
  const skipped = diagnostics.find(({ code }) => code === 'bytes-skipped');
  expect(diagnostics.indexOf(lost)).toBeGreaterThan(diagnostics.indexOf(skipped));
  expect(stderr.split('\n')[0]).toBe(`warning: ${lost.message}`);
  expect(stderr).toContain(skipped.message);
});

test('unwrap takes --duration in place of --end', () => {
  const { run } = workplace('ffmpeg.mxf');
  const tracksOf = (flags) => JSON.parse(run(`unwrap ffmpeg.mxf -o out -f --json --start 2 ${flags}`).stdout).tracks;
  expect(tracksOf('--duration 120ms')).toEqual(tracksOf('--end 5'));
  expect(run('unwrap ffmpeg.mxf -o both --end 5 --duration 3')).toMatchObject({
    status: 2,
    stderr: 'error: Give --end or --duration, not both.\n',
  });
});
