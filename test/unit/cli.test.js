import { once } from 'node:events';
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { translateMessage } from '../../src/cli/translate.js';
import { workplace } from '../support/cli.js';
import { digest, expectClean, unwrapped, wrapped } from '../support/jobs.js';
import { fixture, mpeg2, samplesOfWav } from '../support/streams.js';
import { packetsOf } from '../support/transport.js';

test('wrap, info, validate and unwrap do their jobs', () => {
  const { run, path } = workplace('clip.m2v', 'clip.wav');
  expect(run('wrap clip.m2v clip.wav -o x.mxf')).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/wasm kernel\n.*36 frames at 25/),
  });
  expect(run('info x.mxf').stdout).toMatch(
    /OP1a, frame wrapped, complete[^]*10:00:00:00[^]*MPEG-2, 176x144, 4:3.*GOP of up to 12/,
  );
  expect(JSON.parse(run('info x.mxf --json').stdout).tracks).toMatchObject([
    { type: 'video', codec: 'mpeg2' },
    { type: 'audio', codec: 'pcm' },
  ]);
  expect(JSON.parse(run('info x.mxf --json --frames').stdout)).toMatchObject({ duration: 36, frames: { length: 36 } });
  expect(JSON.parse(run('info x.mxf --json --klv').stdout).klv[0]).toMatchObject({
    offset: 0,
    name: 'header partition',
  });
  expect(JSON.parse(run('validate x.mxf --json').stdout)).toMatchObject({ valid: true, diagnostics: [] });
  expect(run('unwrap x.mxf -o out').status).toBe(0);
  expect(
    [readFileSync(path('out/track-1.m2v')), samplesOfWav(readFileSync(path('out/track-2.wav')))].map(digest),
  ).toEqual([fixture('clip.m2v'), samplesOfWav(fixture('clip.wav'))].map(digest));
});

test('standard input and output carry the files, and only the files', () => {
  const { shell, path } = workplace('clip.m2v');
  expect(shell('cat clip.m2v | mxfkit wrap - -o - | mxfkit unwrap - --track 1 -o - > back.m2v').status).toBe(0);
  expect(digest(readFileSync(path('back.m2v')))).toBe(digest(fixture('clip.m2v')));
});

test('--reproducible gives the same bytes on both kernels, and without it each file has its own identity', () => {
  const { run } = workplace('clip.m2v');
  const bytes = (flags) => digest(run(`wrap clip.m2v -o - -q ${flags}`, { encoding: 'buffer' }).stdout);
  expect(bytes('--reproducible --kernel js')).toBe(bytes('--reproducible --kernel wasm'));
  expect(bytes('--kag 1')).not.toBe(bytes('--kag 1'));
});

test.each([
  ['wrap missing.m2v -o x.mxf', 1, /missing\.m2v: there is no such file/],
  ['wrap . -o x.mxf', 1, /is a folder/],
  ['wrap clip.m2v -o nowhere/x.mxf', 1, /folder does not exist/],
  ['wrap clip.m2v -o clip.m2v --force', 1, /also an input/],
  ['wrap clip.m2v -o x.mxf --wrapping closed-gop', 1, /is open/],
  ['wrap clip.m2v -o x.mxf --rate fast', 2, /not a frame rate/],
  ['wrap clip.m2v -o x.mxf --timecode 10:00:00:25', 2, /no timecode/],
  ['wrap clip.m2v', 2, /--output/],
  ['unwrap clip.m2v -o out', 1, /not an MXF file/],
  ['repair clip.m2v -o x.mxf', 1, /nothing to repair/],
  ['shrink clip.m2v', 2, /unknown command/],
])('"%s" ends with status %i, one message and no file', (line, status, message) => {
  const { run, path } = workplace('clip.m2v');
  expect(run(line)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
  expect(run(line).stderr).not.toMatch(/\n\s+at /);
  expect(readdirSync(path('.'))).toEqual(['clip.m2v']);
});

test('an existing output needs --force, and survives a run that fails', () => {
  const { run, path } = workplace('clip.m2v');
  writeFileSync(path('x.mxf'), 'precious');
  writeFileSync(path('bad.m2v'), Buffer.concat([mpeg2(Array(900).fill('IPP')), mpeg2(['IPP'], { width: 64 })]));
  expect(run('wrap clip.m2v -o x.mxf')).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });
  expect(run('wrap bad.m2v -o x.mxf --force')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('x.mxf.partial'),
  });
  expect(readFileSync(path('x.mxf'), 'utf8')).toBe('precious');
  expect(run('repair x.mxf.partial -o x.mxf --force').status).toBe(0);
  expect(run('validate x.mxf').status).toBe(0);
});

test('a message names flags and commands, and leaves file names as they are', () => {
  const { run, path } = workplace('clip.m2v');
  writeFileSync(path('a `rate` `repair()`.mxf'), 'precious');
  expect(run(['wrap', 'clip.m2v', '-o', 'a `rate` `repair()`.mxf']).stderr).toBe(
    'error: a `rate` `repair()`.mxf: it already exists. Choose another name, or replace it with --force.\n',
  );
  expect(run('wrap clip.m2v -o x.mov').stderr).toContain('; mxfkit remux writes');
  expect(run('wrap clip.m2v -o x.m2v').stderr).toContain('; mxfkit unwrap takes');
});

describe('translating a message', () => {
  const command = new Command()
    .option('--rate <rate>')
    .option('--profile <name>')
    .option('--track <numbers>')
    .option('--constant-size');
  command.parse(['--rate', '25'], { from: 'user' });

  test.each([
    ['Give `rate`, as in `rate: 25`', 'Give --rate, as in --rate 25'],
    ["`profile: 'rdd9'` cannot go with `constantSize`", '--profile rdd9 cannot go with --constant-size'],
    ['`constantSize: true, tracks: [1, 3]`', '--constant-size --track 1,3'],
    ['`repair()`, `unwrap()`, `probe()`', 'mxfkit repair, mxfkit unwrap, mxfkit info'],
    ['`kag` or `constantSize: false`', '`kag` or `constantSize: false`'],
    ['`streams: [1, 2]`', '--track 1,2'],
    ['it is in "`rate`.mxf"; see `rate`', 'it is in "`rate`.mxf"; see --rate'],
  ])('%s', (message, translated) => {
    expect(translateMessage(message, command)).toBe(translated);
  });

  test.each(['one`tick.m2v', 'one"quote.m2v', '`rate`.m2v'])('the file name %s hides no option', (file) => {
    const translated = translateMessage(`${file}: give \`rate\`, not "fast"`, command, file);
    expect(translated).toBe(`${file}: give --rate, not "fast"`);
  });
});

/** The text of every string in a TypeScript file, the fixed parts of templates included. */
function stringsIn(url) {
  const strings = [];
  const visit = (node) => {
    if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)) strings.push(node.text);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('x.ts', readFileSync(url, 'utf8'), ts.ScriptTarget.Latest));
  return strings;
}

test('no string of the library names a flag or a command', () => {
  // FFmpeg's flags, which some remedies give, have one hyphen.
  const flagOrCommand = /(?<![\w-])--([a-z]|$)|mxfkit (wrap|unwrap|info|validate|repair)\b/;
  const src = new URL('../../src/', import.meta.url);
  const files = readdirSync(src, { recursive: true }).filter((file) => file.endsWith('.ts') && !/^cli\b/.test(file));
  expect(files).toContain('index.ts');
  const found = files.flatMap((file) => {
    const strings = stringsIn(new URL(file, src));
    return strings.filter((text) => flagOrCommand.test(text)).map((text) => `${file}: ${text}`);
  });
  expect(found).toEqual([]);
});

test('--json translates diagnostics as the printed warnings do', () => {
  const { run, path } = workplace();
  writeFileSync(path('cut.mxf'), fixture('ffmpeg.mxf').subarray(0, 30_000));
  const { stdout, stderr } = run('unwrap cut.mxf -o out --json');
  const { message } = JSON.parse(stdout).diagnostics.find(({ code }) => code === 'truncated');
  expect(message).toContain('mxfkit repair');
  expect(stderr).toContain(message);
});

test('a full disk and a closed pipe each give one message', () => {
  const { shell, path } = workplace();
  writeFileSync(path('big.m2v'), mpeg2(Array(30).fill('IPP'), { sizeOf: () => 99_000 }));
  expect(shell("ulimit -f 2000; trap '' XFSZ; mxfkit wrap big.m2v -o x.mxf")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: x\.mxf.*largest size.*repair.*\n$/),
  });
  expect(shell('set -o pipefail; mxfkit wrap big.m2v -o - | head -c 9 > /dev/null')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: .*pipe was closed.*\n$/),
  });
});

test('validate goes through all its files, and fails if one does', () => {
  const { status, stdout, stderr } = workplace('ffmpeg.mxf', 'ffmpeg-avc.mxf').run(
    'validate missing.mxf ffmpeg-avc.mxf ffmpeg.mxf',
  );
  expect([status, stdout, stderr]).toEqual([
    1,
    expect.stringMatching(/not valid[^]*index-temporal-offset \(ST 381-1 A\.2\)[^]*ffmpeg\.mxf: valid/),
    expect.stringContaining('missing.mxf'),
  ]);
});

test('a name cannot steer the terminal', async () => {
  const { run, path } = workplace();
  writeFileSync(path('é ü.MXF'), (await wrapped(fixture('clip.m2v'), { name: 'a\x1b[2J\nb' })).file);
  expect(run(['info', 'é ü.MXF']).stdout).toContain('a\\u001b[2J\\u000ab');
});

test('external sound is found beside the main file, and not through a link', () => {
  const { run, path, shell } = workplace('clip.m2v', 'clip.wav');
  run('wrap clip.m2v clip.wav -o x.mxf --external-audio');
  expect(run('unwrap x.mxf -o out').stdout).toContain('track-2.wav');
  shell('mv x-audio-1.mxf out');
  symlinkSync('out/x-audio-1.mxf', path('x-audio-1.mxf'));
  expect(run('unwrap x.mxf -o again').stderr).toContain('track 2: its essence is in "x-audio-1.mxf"');
});

describe('files that grow', () => {
  test.each(['SIGINT', 'SIGTERM'])('%s finishes a live recording', async (signal) => {
    const { start, path } = workplace();
    const child = start('wrap - -o live.mxf -q');
    child.stdin.write(Buffer.concat(packetsOf({ gops: 8 })));
    await expect
      .poll(() => existsSync(path('live.mxf')) && statSync(path('live.mxf')).size > 40_000, { timeout: 20_000 })
      .toBe(true);
    child.kill(signal);
    expect((await once(child, 'close'))[0]).toBe(0);
    await expectClean(path('live.mxf'));
  });

  test('--follow gives every packet of a file that is appended to in steps of 1,000 bytes', async () => {
    const { start, path } = workplace();
    const file = fixture('ffmpeg.mxf');
    writeFileSync(path('x.mxf'), '');
    const child = start('unwrap x.mxf --follow -o out');
    const closed = once(child, 'close');
    for (let at = 0; at < file.length; at += 1000) {
      appendFileSync(path('x.mxf'), file.subarray(at, at + 1000));
      await sleep(5);
    }
    expect([(await closed)[0], child.stderr.read()]).toEqual([0, null]);
    expect(['track-1.m2v', 'track-2.wav'].map((name) => digest(readFileSync(path(`out/${name}`))))).toEqual(
      (await unwrapped(file)).map(digest),
    );
  });
});
