import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, remux, wrap } from 'mxfkit/node';
import {
  a53,
  AFD_PACKET,
  ancillaryIn,
  captionedUnits,
  captionsIn,
  cdpPacket,
  mcc,
  pairFor,
  RATE_CODES,
  scc,
  tripletsIn,
} from '../support/captions.js';
import { workplace } from '../support/cli.js';
import { bytesOf, codes, expectClean, wrapped } from '../support/jobs.js';
import { chunked, mpeg2, wav } from '../support/streams.js';

const video = (rate, frames = 100) =>
  mpeg2(Array(frames / 10).fill('IPBBPBBPBB'), { rateCode: RATE_CODES[rate], closed: () => true, sizeOf: () => 0 });
const NTSC = video(29.97);
const placed = async (input, captions, options) => captionsIn((await wrapped(input, { captions, ...options })).file);
const twoDigits = (number) => String(number).padStart(2, '0');

describe('SCC', () => {
  test.each([
    [29.97, { 40: 'fc9420', 41: 'fcc1c2', 42: 'fc942f' }],
    [59.94, { 80: 'fc9420', 82: 'fcc1c2', 84: 'fc942f' }],
    [23.976, { 32: 'fc9420 fcc1c2', 33: 'fc942f' }],
    [25, { 33: 'fc9420', 34: 'fcc1c2', 35: 'fc942f' }],
    [50, { 66: 'fc9420', 68: 'fcc1c2', 70: 'fc942f' }],
  ])('keeps its time at %s frames a second', async (rate, expected) => {
    const result = await wrapped(video(rate), { captions: scc('00:00:01:10\t9420 c1c2 942f') });
    expect(result.diagnostics).toEqual([]);
    expect(await captionsIn(result.file)).toEqual(expected);
    await expectClean(result.file);
  });

  test.each(Object.keys(RATE_CODES))('puts nothing between the pairs of a line at %s', async (rate) => {
    const pairs = Array.from({ length: 40 }, (_, index) => (index & 2 ? '942f' : '9420'));
    const { file } = await wrapped(video(rate), { captions: scc(`00:00:00:01\t${pairs.join(' ')}`) });
    const sent = (await tripletsIn(file, { withNulls: true })).flat().filter((triplet) => triplet.startsWith('fc'));
    expect(sent.join()).toContain(pairs.map((pair) => `fc${pair}`).join());
  });

  test.each([
    ['00:00:59;00', '00:01:00;02', 30],
    ['00:00:59;00', '00:01:00;00', 30],
    ['00:00:59:00', '00:01:00:02', 32],
    ['01:00:00:00', '01:00:01;00', 30],
    ['01:00:00;00', '01:00:01:00', 30],
    ['23:59:59;00', '00:00:01;00', 60],
  ])('for a clip from %s, the line at %s is frame %i', async (timecode, line, frame) => {
    expect(await placed(NTSC, scc(`${line}\t942c`), { timecode })).toEqual({ [frame]: 'fc942c' });
  });

  test('with drop frame keeps real time on a clip without it', async () => {
    expect(await placed(video(25, 1510), scc('00:01:00;02\t942c'))).toEqual({ 1501: 'fc942c' });
  });

  test("counts the picture's frames where its many lines show that it does", async () => {
    const lines = Array.from(
      { length: 50 },
      (_, n) => `00:00:0${Math.floor(n / 25)}:${twoDigits(n % 25)}\t${pairFor(n)}`,
    );
    const result = await wrapped(video(25), { captions: scc(...lines) });
    expect(codes(result)).toEqual(['captions-rate']);
    expect((await tripletsIn(result.file)).slice(0, 50)).toEqual(lines.map((_, n) => [`fc${pairFor(n)}`]));
    expect(await placed(video(59.94), scc('00:00:00:45\t942c'))).toEqual({ 45: 'fc942c' });
  });

  test('lines that overlap wait, lines out of order are sorted, and field 2 is told by its codes', async () => {
    const captions = scc('00:00:00:11\t942f', '00:00:00:10\t9420 c1c2');
    expect(await placed(NTSC, captions)).toEqual({ 10: 'fc9420', 11: 'fcc1c2', 12: 'fc942f' });
    expect(await placed(NTSC, scc('00:00:00:10\t1520 c1c2'))).toEqual({ 10: 'fd1520', 11: 'fdc1c2' });
  });

  test('a trim moves no caption from its picture, unless a new timecode does', async () => {
    const captions = scc('00:00:00:05\t9420', '00:00:01:00\t942f', '00:00:03:00\t942c 942c');
    const result = await wrapped(NTSC, { captions, start: 25, end: 60 });
    expect(await captionsIn(result.file)).toEqual({ 5: 'fc942f' });
    expect(result.diagnostics).toMatchObject([
      {
        severity: 'warning',
        message:
          'captions: the clip runs from 00:00:00:25 to 00:00:01:29, which leaves out captions from 1 line before it ' +
          '(00:00:00:05), and captions from 1 line after it (00:00:03:00)',
      },
    ]);
    expect(await placed(NTSC, captions, { start: 25, end: 40, timecode: '00:00:00:00' })).toEqual({ 5: 'fc9420' });
  });

  test('runs on through a join, and serves each input of a batch', async () => {
    const captions = scc('00:00:00:05\t9420', '00:00:04:00\t942f');
    expect(await placed([NTSC, NTSC], captions, { join: true })).toEqual({ 5: 'fc9420', 120: 'fc942f' });
    const targets = [];
    const outputOf = () => targets[targets.push(new MemoryTarget()) - 1];
    await wrap([NTSC, video(59.94)], outputOf, { each: true, captions: chunked(captions) });
    const each = await Promise.all(targets.map(({ bytes }) => captionsIn(bytes)));
    expect(each).toEqual([{ 5: 'fc9420' }, { 10: 'fc9420' }]);
  });

  test('the timecode that a warning advises brings the captions into the clip', async () => {
    const { path, run } = workplace();
    writeFileSync(path('v.m2v'), NTSC);
    writeFileSync(path('c.scc'), scc('00:00:00;00\t942c', '00:59:59;00\t942c', '01:00:01;00\t9420'));
    const [advice] = /--timecode \S+/.exec(run('wrap v.m2v --captions c.scc -o a.mxf').stderr);
    expect(advice).toBe('--timecode "01:00:00;00"');
    // A shell takes the quotes away.
    run(`wrap v.m2v --captions - ${advice.replaceAll('"', '')} -o b.mxf`, { input: readFileSync(path('c.scc')) });
    expect(await captionsIn(path('b.mxf'))).toEqual({ 30: 'fc9420' });
    expect(run('info b.mxf').stdout).toMatch(/packets +61\/01 caption distribution packet, line 9\n +captions CC1\n/);
    expect(run('wrap v.m2v c.scc -o c.mxf').stderr).toMatch(/an SCC caption file.*Give it as --captions/s);
    expect(run('wrap v.m2v --captions c.scc -o c.scc --force').stderr).toMatch(/input/);
  });
});

describe('MCC', () => {
  test('gives its packets to their frames, lines and fields', async () => {
    const captions = mcc('30DF', [
      ['00:01:00:02', cdpPacket(['fc9420', 'fd8080', 'ff0222', 'fe4142'], { counter: 77 })],
      ['00:01:00:02.1,574', AFD_PACKET],
    ]);
    const { file, diagnostics } = await wrapped(NTSC, { captions, timecode: '00:00:59;00' });
    expect(diagnostics).toEqual([]);
    expect(await captionsIn(file)).toEqual({ 30: 'fc9420 ff0222 fe4142' });
    expect((await ancillaryIn(file))[30][1]).toMatchObject({ line: 574, wrapping: 3, words: AFD_PACKET });
    await expectClean(file);
  });

  test.each([
    [24, 29.97],
    [30, 23.976],
    [30, 59.94],
    [60, 25],
  ])('at %i loses nothing on a picture at %s', async (base, rate) => {
    const tripletsAt = (frame) => {
      const pairs = base === 60 ? [`f${'cd'[frame % 2]}`] : ['fc', 'fd'];
      const dtvcc = Array.from(
        { length: Math.floor(540 / base) },
        (_, n) => `fe${twoDigits(frame)}${twoDigits(n + 1)}`,
      );
      return [...pairs.map((flags) => flags + pairFor(frame)), ...dtvcc];
    };
    const frames = Array.from({ length: base }, (_, frame) => tripletsAt(frame));
    const lines = frames.map((triplets, frame) => [
      `00:00:00:${twoDigits(frame)}`,
      cdpPacket(triplets, { rate: base }),
    ]);
    const { file, diagnostics } = await wrapped(video(rate), { captions: mcc(base, lines) });
    const sent = await tripletsIn(file);
    const byKind = (triplets) => ['fc', 'fd', 'fe'].map((kind) => triplets.filter((each) => each.startsWith(kind)));
    expect(diagnostics).toEqual([]);
    expect(byKind(sent.flat())).toEqual(byKind(frames.flat()));
    expect(Math.abs(sent.findLastIndex(({ length }) => length > 0) - rate)).toBeLessThan(3);
    await expectClean(file);
  });

  test('may abbreviate, and may frame its CDPs wrongly', async () => {
    const text = 'File Format=MacCaption_MCC V1.0\nTime Code Rate=30\n00:00:00:02\tT48S484F43ZZ72F4FC9420RONP74ZZ3D\n';
    const result = await wrapped(NTSC, { captions: Buffer.from(text) });
    expect(result.diagnostics).toMatchObject([{ code: 'captions-mended', message: expect.stringMatching(/line 3/) }]);
    expect(await captionsIn(result.file)).toEqual({ 2: 'fc9420' });
  });
});

describe.each([
  ['SCC', scc('00:00:00:05\t9420 c1c2', '00:00:01:00\t942f')],
  [
    'MCC',
    mcc(30, [
      ['00:00:00:05', cdpPacket(['fc9420'])],
      ['00:00:00:06', cdpPacket(['fcc1c2'])],
      ['00:00:01:00', cdpPacket(['fc942f'])],
    ]),
  ],
])('%s reads the same', (_, bytes) => {
  const text = bytes.toString();
  const utf16 = (string) => Buffer.from(string, 'utf16le');
  test.each([
    ['with CR LF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['in upper case', text.toUpperCase()],
    ['in lower case', text.toLowerCase()],
    ['with blank lines and spaces', `\n \n${text.replaceAll('\t', '   ').replaceAll('\n', ' \t\n\n')}`],
    ['with no blank line and no last line end', text.replace(/\n+/g, '\n').trim()],
    ['with a byte order mark and the end mark of DOS', `\ufeff${text}\x1a`],
    ['in UTF-16', utf16(`\ufeff${text}`)],
    ['in UTF-16 with no mark', utf16(text)],
    ['in big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['with a comment in Latin-1', Buffer.from(text.replace('\n', '\n// Caf\xe9\n'), 'latin1')],
  ])('%s', async (_, variant) => {
    const captions = chunked(Buffer.from(variant), [7]);
    expect(await placed(NTSC, captions)).toEqual({ 5: 'fc9420', 6: 'fcc1c2', 30: 'fc942f' });
  });
});

describe('a bad caption file is refused before anything is written', () => {
  const MCC_HEAD = 'File Format=MacCaption_MCC V1.0\r\n\r\nTime Code Rate=24\r\n';
  test.each([
    [scc('00:00:00:05\t9420', '00:00:01:00\t94zf'), /line 5 has "94zf" in place of four hexadecimal digits/],
    [scc('00:61:00:05\t9420'), /line 3 has the timecode "00:61:00:05", which does not exist/],
    [scc('9420 \x1b[2J'), /line 3 does not begin with a timecode and a tab: "9420 \?\[2J"/],
    [`Scenarist_SCC V1.0\r\n${'\r\n'.repeat(40_000)}oops`, /line 40002 does not begin/],
    [scc(`00:00:00:00\t${'9420 '.repeat(30_000)}`), /line 3 is too long/],
    [`${MCC_HEAD}00:00:00:24\t410500`, /line 4 has the timecode "00:00:00:24"/],
    [`${MCC_HEAD}00:00:00:00\tT49S`, /line 4 has 5 bytes, where its packet and checksum take 77/],
    [`${MCC_HEAD}00:00:00:00\t4105X0`, /line 4 has no hexadecimal byte at "X0"/],
    [`${MCC_HEAD}Time Code Rate=27`, /line 4 has the rate "27"/],
    ['File Format=MacCaption_MCC V1.0\n00:00:00:00\t410500', /line 2 comes before any "Time Code Rate"/],
    ['1\n00:00:01,000 --> 00:00:02,000\nHello\n', /not an SCC or MCC file/],
    ['', /it is empty/],
  ])('case %#', async (text, message) => {
    const output = { write: () => expect.unreachable() };
    const refusal = wrap(NTSC, output, { captions: Buffer.from(text) });
    await expect(refusal).rejects.toMatchObject({ name: 'MxfError', message: expect.stringMatching(message) });
  });
});

describe('taking captions out', () => {
  async function taken(input, format, options) {
    const target = new MemoryTarget();
    const result = await remux(input, target, { format, ...options });
    return { ...result, text: bytesOf(target).toString().replaceAll('\r\n', '\n') };
  }

  test.each([29.97, 59.94])('gives the SCC file that went in, at %s', async (rate) => {
    const captions = scc('00:59:59;28\t9420 9420 c1c2 942f', '01:00:01;00\t942c 942c');
    const { file } = await wrapped(video(rate, 150), { captions, timecode: '00:59:59;00' });
    expect(await taken(file, 'scc')).toMatchObject({ text: captions.toString(), duration: 150, diagnostics: [] });
    expect((await taken(file, 'scc', { start: '01:00:00;20' })).text).toBe(scc('01:00:01;00\t942c 942c').toString());
  });

  test('looks in the picture where there is no track, and says what SCC cannot hold', async () => {
    const dataOf = (frame) => [a53(frame === 2 ? ['fc942c', 'fd152c'] : [])];
    const { file } = await wrapped(Buffer.concat(captionedUnits(['IPBB'], dataOf)));
    const result = await taken(file, 'scc');
    expect(result.text).toBe(scc('00:00:00:02\t942c').toString());
    expect(result.diagnostics).toMatchObject([{ message: expect.stringMatching(/field 2.*`format: 'mcc'`/) }]);
    expect((await taken(file, 'mcc')).text).toMatch(
      /\nTime Code Rate=30\n[^]*\n00:00:00:02\tT49S494F43Z0272F4FC942CFD152COO74Z02/,
    );
  });

  test('needs only the track, and says when there is nothing', async () => {
    const { file } = await wrapped(NTSC, { captions: scc('00:00:03:09\t942c') });
    expect((await taken(file, 'scc', { tracks: [2] })).text).toBe(scc('00:00:03:09\t942c').toString());
    expect(codes(await taken(NTSC, 'scc'))).toEqual(['no-captions']);
    await expect(taken(wav(4800), 'mcc')).rejects.toThrow(/no track is either/);
    await expect(taken(file, 'scc', { start: 500 })).rejects.toMatchObject({ code: 'out-of-range' });
  });
});
