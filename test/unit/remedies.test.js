// Advice that names a flag or a command, followed as it is printed. What needs FFmpeg is in interop/advice.test.js.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { workplace } from '../support/cli.js';
import { digest, unwrapped, wrapped } from '../support/jobs.js';
import { klvs, pictures, sets } from '../support/mxf.js';
import { fixture, mpeg2, wav } from '../support/streams.js';
import { packetsOf, SOUND, VIDEO } from '../support/transport.js';

const CLIP = mpeg2(Array(4).fill('IPP'));
const TIMELINE_TRACK = 0x3b;
const pidOf = (packet) => packet.readUInt16BE(1) & 0x1fff;

/** A folder with the `files`, and ways to run the command there. */
function folderWith(files) {
  const { run, path } = workplace();
  for (const [name, bytes] of Object.entries(files)) writeFileSync(path(name), bytes);
  const messagesOf = (line, expectedStatus) => {
    const { status, stderr } = run(line);
    expect(status, stderr).toBe(expectedStatus);
    return stderr;
  };
  return {
    refusal: (line) => messagesOf(line, 1),
    succeed: (line) => messagesOf(line, 0),
    tracksOf: async (name) => (await unwrapped(readFileSync(path(name)))).map(digest),
    path,
  };
}

describe('--streams', () => {
  const clear = Buffer.concat(packetsOf({ gops: 2 }));
  const tracksOfClear = async (streams) => (await unwrapped((await wrapped(clear, { streams })).file)).map(digest);

  test.each([
    [VIDEO, SOUND],
    [SOUND, VIDEO],
  ])('leaves out scrambled stream %i, and keeps all of stream %i', async (scrambled, kept) => {
    const packets = packetsOf({ gops: 2 });
    for (const packet of packets) if (pidOf(packet) === scrambled) packet[3] |= 0x80;
    const { refusal, succeed, tracksOf } = folderWith({ 'a.ts': Buffer.concat(packets) });
    expect(refusal('wrap a.ts -o x.mxf')).toContain('choose only the clear streams with --streams');
    succeed(`wrap a.ts -o x.mxf --streams ${kept}`);
    expect(await tracksOf('x.mxf')).toEqual(await tracksOfClear([kept]));
  });

  test('lets a repair keep the sound of a file that has no picture to start from', async () => {
    const { file } = await wrapped([CLIP, wav(12 * 1920)]);
    const [, sound] = await unwrapped(file);
    for (const { value } of pictures(file)) value.fill(0x55);
    const { refusal, succeed, tracksOf } = folderWith({ 'a.mxf': file });
    expect(refusal('repair a.mxf -o x.mxf')).toContain('nothing to start decoding from');
    expect(succeed('repair a.mxf -o x.mxf --streams 2')).not.toContain('not an option');
    expect(await tracksOf('x.mxf')).toEqual([digest(sound)]);
  });
});

test('a repair that meets a change of format names the command that has --end and --start', async () => {
  const narrow = mpeg2(['IPP'], { width: 64 });
  const { file } = await wrapped(Buffer.concat([mpeg2(['IPP']), mpeg2(['IPP'])]));
  narrow.copy(pictures(file)[3].value, 0, 0, 12);
  const { refusal, succeed, tracksOf } = folderWith({ 'a.mxf': file });
  const [, first, rest] = /with mxfkit (wrap --end \d+), .* mxfkit (wrap --start \d+)/.exec(
    refusal('repair a.mxf -o x.mxf'),
  );
  succeed(`${first} a.mxf -o first.mxf`);
  succeed(`${rest} a.mxf -o rest.mxf`);
  expect([await tracksOf('first.mxf'), await tracksOf('rest.mxf')]).toEqual([
    [digest(mpeg2(['IPP']))],
    [digest(narrow)],
  ]);
});

test('video that has no headers is kept in its multiplex', async () => {
  const packets = packetsOf({ gops: 2 }).filter((packet) => [VIDEO, SOUND].includes(pidOf(packet)));
  const stream = Buffer.concat(packets);
  const sequenceHeader = Buffer.from('000001b3', 'hex');
  for (let at; (at = stream.indexOf(sequenceHeader)) >= 0;) stream.fill(0x55, at, at + 4);
  const { refusal, succeed, tracksOf } = folderWith({ 'a.ts': stream });
  const [flag] = /--mapping \w+/.exec(refusal('wrap a.ts -o x.mxf'));
  succeed(`wrap a.ts -o x.mxf ${flag}`);
  expect(await tracksOf('x.mxf')).toEqual([digest(stream)]);
});

test('a clip of unequal pictures is wrapped without --constant-size, or frame wrapped', async () => {
  const { refusal, succeed, tracksOf } = folderWith({ 'a.m2v': CLIP });
  const message = refusal('wrap a.m2v -o refused.mxf --wrapping clip --constant-size');
  expect(message).toContain('Leave out --constant-size, or use frame wrapping');
  succeed('wrap a.m2v -o clip.mxf --wrapping clip');
  expect(succeed('wrap a.m2v -o padded.mxf --wrapping frame --constant-size')).toContain('leave out --constant-size');
  expect(succeed('wrap a.m2v -o plain.mxf')).toBe('');
  for (const name of ['clip.mxf', 'padded.mxf', 'plain.mxf']) expect(await tracksOf(name)).toEqual([digest(CLIP)]);
});

test.each([
  ['a key that is lost', (file, { at }) => file.fill(0, at, at + 16), /mxfkit repair makes a new file/],
  ['a length that is absurd', (file, { at }) => file.fill(0x87, at + 16, at + 17), /mxfkit repair/],
])('a file with %s is repaired, with every whole picture', async (_, damage, advice) => {
  const { file } = await wrapped(CLIP);
  const { refusal, succeed, tracksOf } = folderWith({ 'a.mxf': damage(file, pictures(file).at(-1)) });
  expect(refusal('info a.mxf --klv')).toMatch(advice);
  succeed('repair a.mxf -o x.mxf');
  const lastPictureSize = pictures((await wrapped(CLIP)).file).at(-1).value.length;
  expect(await tracksOf('x.mxf')).toEqual([digest(CLIP.subarray(0, -lastPictureSize))]);
});

test('a file that is cut off is finished by the repair that its warning names', async () => {
  const { file } = await wrapped(CLIP);
  const cut = klvs(file).find(({ at }) => at >= pictures(file).at(-1).end).at + 20;
  const { succeed, tracksOf } = folderWith({ 'a.mxf': file.subarray(0, cut) });
  expect(succeed('unwrap a.mxf -o tracks')).toContain('mxfkit repair can finish it');
  succeed('repair a.mxf -o x.mxf');
  expect(await tracksOf('x.mxf')).toEqual([digest(CLIP)]);
});

test("the validator's finding about an index of constant size is cured by wrap", async () => {
  const { path, succeed, tracksOf } = folderWith({ 'a.mxf': (await wrapped(CLIP, { constantSize: true })).file });
  const report = (name) => workplace().run(['validate', path(name)]).stdout;
  expect(report('a.mxf')).toContain('mxfkit wrap writes the file again');
  succeed('wrap a.mxf -o x.mxf');
  expect(report('x.mxf')).not.toContain('warning');
  expect(await tracksOf('x.mxf')).toEqual([digest(CLIP)]);
});

test('LATM is given back whole by the unwrap that its warning names', () => {
  const { succeed, path } = folderWith({ 'a.latm': fixture('tone.latm') });
  expect(succeed('wrap a.latm -o x.mxf')).toContain('what mxfkit unwrap gives');
  succeed('unwrap x.mxf -o tracks');
  expect(digest(readFileSync(path('tracks/track-1.latm')))).toBe(digest(fixture('tone.latm')));
});

test('the time that an ambiguous position is to be written as gives that time, with no warning', async () => {
  const video = mpeg2(Array(50).fill('I'));
  const { succeed, path } = folderWith({ 'a.m2v': video });
  const [, time] = /write (\S+)/.exec(succeed('wrap a.m2v -o x.mxf --end 00:00:01.20'));
  expect(succeed(`wrap a.m2v -o y.mxf --end ${time}`)).toBe('');
  expect(pictures(readFileSync(path('y.mxf')))).toHaveLength(30);
});

test('tracks whose origins lie far apart are taken out by unwrap', async () => {
  const { file } = await wrapped([CLIP, wav(12 * 1920)], { isPipe: true });
  const [picture] = await unwrapped(file);
  const [trackNumberTag, originTag] = [0x4804, 0x4b02];
  const soundTracks = sets(file, TIMELINE_TRACK).filter((track) => track.get(trackNumberTag)[0] === 0x16);
  for (const track of soundTracks) track.get(originTag).writeBigInt64BE(100_000n);
  const { refusal, succeed, path } = folderWith({ 'a.mxf': file });
  expect(refusal('wrap a.mxf -o x.mxf')).toContain('s apart. Take the tracks out with mxfkit unwrap');
  succeed('unwrap a.mxf -o tracks');
  expect(digest(readFileSync(path('tracks/track-1.m2v')))).toBe(digest(picture));
  expect(readFileSync(path('tracks/track-2.wav')).length).toBeGreaterThan(4 * 12 * 1920);
});
