// The boxes that `remux` writes, read here with no code of the library.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryTarget, probe, remux } from 'mxfkit/node';
import { rawBlocksOfAdts } from '../../src/codecs/aac/raw-blocks.ts';
import { encodeBox, encodeBoxHeader } from '../../src/formats/isobmff/boxes/box.ts';
import { independentSample } from '../../src/formats/isobmff/mux/output-track.ts';
import { TableBuilder } from '../../src/formats/isobmff/mux/table-builder.ts';
import { workplace } from '../support/cli.js';
import { bytesOf, codes, digest, KERNELS, packetsIn, unwrapped, wrapped } from '../support/jobs.js';
import { channelsOf, noise, wavOf } from '../support/pcm.js';
import { chunked, fixture, mpeg2, mpeg2Units, samplesOfWav, XDCAM } from '../support/streams.js';
import { GOP, packetsOf } from '../support/transport.js';

const FRAMES = 36;
const SOUND = [noise(FRAMES * 1920, 1), noise(FRAMES * 1920, 2)];
const mxfOf = async (inputs, options) => (await wrapped(inputs, options)).file;
const clip = (options) => mxfOf([fixture('clip.m2v'), wavOf(SOUND)], options);

async function remuxed(input, { isPipe, ...options } = {}) {
  const target = new MemoryTarget();
  const output = isPipe ? { write: (chunks) => target.write(chunks) } : target;
  const result = await remux(input, output, { format: 'mov', ...options });
  return { ...result, file: bytesOf(target) };
}

function boxesIn(bytes) {
  const boxes = [];
  for (let at = 0; at < bytes.length;) {
    const size = bytes.readUInt32BE(at) || bytes.length - at;
    expect(at + size).toBeLessThanOrEqual(bytes.length);
    boxes.push({ type: bytes.toString('latin1', at + 4, at + 8), body: bytes.subarray(at + 8, at + size) });
    at += size;
  }
  return boxes;
}
const typesIn = (bytes) => boxesIn(bytes).map(({ type }) => type);
const childrenOf = (bytes, wanted) => boxesIn(bytes).flatMap(({ type, body }) => (type === wanted ? [body] : []));
const find = (bytes, path) => path.split('/').reduce((parent, type) => parent && childrenOf(parent, type)[0], bytes);
const wordsIn = (bytes) => Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readInt32BE(4 * index));
/** The words of a table, after its version, flags and count. */
const rowsOf = (table) => table && wordsIn(table.subarray(8));

function tracksOf(file) {
  return childrenOf(find(file, 'moov'), 'trak').map((trak) => {
    const stbl = find(trak, 'mdia/minf/stbl');
    const entries = boxesIn(find(stbl, 'stsd').subarray(8));
    return { trak, stbl, entries, table: (type) => rowsOf(find(stbl, type)), edits: rowsOf(find(trak, 'edts/elst')) };
  });
}
const visualBoxOf = ({ entries }, type) => find(entries[0].body.subarray(78), type);

function samplesOf(file, { stbl, table }) {
  const [constantSize, , ...sizes] = wordsIn(find(stbl, 'stsz').subarray(4));
  const layouts = table('stsc');
  const samples = [];
  for (const [index, offset] of table('stco').entries()) {
    const row = layouts.findLastIndex((first, at) => at % 3 === 0 && first <= index + 1);
    for (let left = layouts[row + 1], at = offset; left > 0; left--) {
      samples.push(file.subarray(at, at + (constantSize || sizes[samples.length])));
      at += samples.at(-1).length;
    }
  }
  return samples;
}

function lengthPrefixedUnits(sample) {
  if (sample.length === 0) return [];
  const end = 4 + sample.readUInt32BE(0);
  return [sample.subarray(4, end), ...lengthPrefixedUnits(sample.subarray(end))];
}

test.each(['mov', 'mp4'])('%s has its movie box first, and gives every picture and sample back', async (format) => {
  const source = await clip({ timecode: '10:00:00:00', language: 'de' });
  const [wasm, js] = await Promise.all(KERNELS.map((kernel) => remuxed(source, { format, kernel })));
  expect(digest(js.file)).toBe(digest(wasm.file));
  expect(wasm).toMatchObject({ format, duration: FRAMES, preCharge: 0, bytes: wasm.file.length, diagnostics: [] });
  expect(typesIn(wasm.file)).toEqual(['ftyp', 'moov', 'free', format === 'mov' ? 'wide' : 'free', 'mdat']);

  const again = await wrapped(wasm.file);
  expect(again).toMatchObject({ timecode: '10:00:00:00', tracks: [{ codec: 'mpeg2' }, { language: 'deu' }] });
  const [pictures, sound] = await unwrapped(again.file);
  expect(digest(pictures)).toBe(digest(fixture('clip.m2v')));
  expect(channelsOf(samplesOfWav(sound), again.tracks[1])).toEqual(SOUND);
});

test('where the length is not known, the movie box comes last, and the result says so', async () => {
  const result = await remuxed(fixture('clip.m2v'));
  expect(typesIn(result.file)).toEqual(['ftyp', 'wide', 'mdat', 'moov']);
  expect([codes(result), result.bytes]).toEqual([['movie-box-last'], result.file.length]);
});

test('a movie box that outgrows its room comes last', async () => {
  // A few long picture parameter sets, which no slice uses, make the sample entry larger than any usual one.
  const spare = [0x53, 0x73, 0x24].flatMap((ids) => [0, 0, 0, 1, 0x68, ids, 0xcf, ...Array(3000).fill(0x55)]);
  const original = fixture('sample.h264');
  const split = original.indexOf('0000000168', 'hex');
  const stream = Buffer.concat([original.subarray(0, split), Buffer.from(spare), original.subarray(split)]);
  const result = await remuxed(await mxfOf(stream));
  expect(typesIn(result.file)).toEqual(['ftyp', 'free', 'wide', 'mdat', 'moov']);
  expect(codes(result)).toEqual(['movie-box-last']);
  expect((await wrapped(result.file)).duration).toBe(FRAMES);
});

test('an edit hides pre-charge and roll-out, and PCM is cut to the sample', async () => {
  const source = await mxfOf([mpeg2(Array(4).fill(GOP)), wavOf([noise(48 * 1920, 3)])], { timecode: '01:00:00:00' });
  const result = await remuxed(source, { start: 13, end: 34 });
  expect(result).toMatchObject({ duration: 21, preCharge: 13, rollOut: 1, timecode: '01:00:00:13' });
  const [picture, sound, timecode] = tracksOf(result.file);
  // Decoding runs a frame ahead, so that no composition offset is negative.
  expect(picture.edits).toEqual([2100, 1400, 0x10000]);
  expect(Math.min(...picture.table('ctts').filter((_, at) => at % 2 === 1))).toBe(0);
  expect(sound.edits).toEqual([2100, 0, 0x10000]);
  const samples = channelsOf(Buffer.concat(samplesOf(result.file, sound)), { channels: 1, bitDepth: 24 });
  expect(samples).toEqual([noise(48 * 1920, 3).slice(13 * 1920, 34 * 1920)]);
  expect(samplesOf(result.file, timecode).map((sample) => sample.readUInt32BE())).toEqual([90_013]);
});

test('the key frames of open GOPs are partial sync samples in MOV, and sync samples in MP4', async () => {
  const source = await mxfOf(mpeg2(['IPBB', GOP, GOP, 'IPBB', 'IPBB'], { closed: (gop) => gop % 2 === 0 }));
  const [[mov], [mp4]] = await Promise.all(
    ['mov', 'mp4'].map(async (format) => tracksOf((await remuxed(source, { format })).file)),
  );
  expect([mov.table('stss'), mov.table('stps')]).toEqual([[1, 17, 29, 33], [5]]);
  expect([mp4.table('stss'), mp4.table('stps')]).toEqual([[1, 5, 17, 29, 33], undefined]);
  // An I picture that others lead, the first of those, and a P picture.
  const dependencies = ({ stbl }) => [4, 5, 7].map((sample) => find(stbl, 'sdtp')[4 + sample]);
  expect([dependencies(mov), dependencies(mp4)]).toEqual([
    [0x60, 0x18, 0x50],
    [0xa0, 0x58, 0x90],
  ]);
});

const EX = { ...XDCAM, profile: 0x44, chroma: 1, bitRate: 35e6 };
const IMX = { width: 720, height: 608, profile: 0x85, chroma: 2, bitRate: 50e6 };

test.each([
  ['xd5c', GOP, XDCAM],
  ['xd5b', GOP, { ...XDCAM, rateCode: 4 }],
  ['xdvc', GOP, EX],
  ['xdv3', GOP, { ...EX, width: 1440 }],
  ['hdv2', GOP, { ...EX, width: 1440, bitRate: 25e6, rateCode: 4 }],
  ['mx5p', 'I', IMX],
  ['mx3n', 'I', { ...IMX, height: 512, rateCode: 4, bitRate: 30e6 }],
  ['m2v1', GOP, IMX],
  ['m2v1', GOP, { ...XDCAM, width: 1440 }],
])('MPEG-2 is of type %s', async (type, gop, options) => {
  const { file } = await remuxed(mpeg2([gop, gop], options));
  const [track] = tracksOf(file);
  expect([track.entries[0].type, visualBoxOf(track, 'fiel').toString('hex')]).toEqual([type, '0209']);
});

test('an IMX sample is a D-10 element, and its entry has the active lines', async () => {
  const pictures = mpeg2Units(['I', 'I', 'I'], IMX);
  const { file } = await remuxed(await mxfOf(Buffer.concat(pictures)));
  const [track] = tracksOf(file);
  const elementOf = (bytes) =>
    `060e2b34010201010d0103010501010083${bytes.length.toString(16).padStart(6, '0')}${bytes.toString('hex')}`;
  expect(samplesOf(file, track).map((sample) => sample.toString('hex'))).toEqual(pictures.map(elementOf));
  expect([track.entries[0].body.readUInt16BE(26), track.table('stss'), track.table('ctts')]).toEqual([
    576,
    undefined,
    undefined,
  ]);
});

const withoutStartCodes = (stream) =>
  stream
    .toString('latin1')
    .split('\0\0\x01')
    .slice(1)
    .map((unit) => Buffer.from(unit.replace(/\0+$/, ''), 'latin1'));

test.each(
  KERNELS.flatMap((kernel) => [
    ['pyramid.h264', kernel],
    ['open.h265', kernel],
  ]),
)(
  'each NAL unit of %s comes after its length, whatever its start code and padding, on the %s kernel',
  async (name, kernel) => {
    const units = withoutStartCodes(fixture(name));
    const padded = units.flatMap((unit, index) => [Buffer.alloc([1, 0, 0, 37][index % 4]), Buffer.of(0, 0, 1), unit]);
    const { file } = await remuxed(Buffer.concat(padded), { format: 'mp4', kernel });
    expect(samplesOf(file, tracksOf(file)[0]).flatMap(lengthPrefixedUnits).map(digest)).toEqual(units.map(digest));
  },
);

test('parameter sets that change make an MP4 track avc3, and are reported', async () => {
  const first = fixture('sample.h264');
  const second = Buffer.from(first);
  // The same SPS at another level.
  for (let at = second.indexOf('00000167', 'hex'); at >= 0; at = second.indexOf('00000167', at + 4, 'hex'))
    second[at + 6] = 40;
  const source = await mxfOf(Buffer.concat([first, second]));
  const [mp4, mov] = await Promise.all(['mp4', 'mov'].map((format) => remuxed(source, { format })));
  expect([mp4, mov].map(({ file }) => tracksOf(file)[0].entries[0].type)).toEqual(['avc3', 'avc1']);
  expect(mp4.mimeType).toMatch(/^video\/mp4; codecs="avc3\.[\da-f]{6}"$/);
  expect([mp4, mov].map(({ diagnostics }) => diagnostics)).toMatchObject([
    [{ code: 'parameter-sets-changed', severity: 'info' }],
    [{ code: 'parameter-sets-changed', severity: 'warning' }],
  ]);
});

test.each([
  ['tone.aac', 'mp4a.40.2'],
  ['tone.latm', 'mp4a.40.2'],
  ['tone.ac3', 'ac-3'],
  ['tone.eac3', 'ec-3'],
  ['tone.mp2', 'mp4a.6B'],
  ['clip.wav', 'ipcm'],
])('%s alone is %s, and as long as its samples', async (name, codec) => {
  const source = await wrapped(fixture(name));
  for (const fragmented of [false, true]) {
    const { file, mimeType, duration } = await remuxed(source.file, { format: 'mp4', fragmented });
    expect([mimeType, duration]).toEqual([`audio/mp4; codecs="${codec}"`, source.duration]);
    expect((await wrapped(file)).duration).toBe(source.duration);
  }
});

test.each([
  ['sowt', 2, { bitDepth: 16 }],
  ['in24', 1, {}],
  ['in32', 2, { bitDepth: 32 }],
  ['lpcm', 6, {}],
  ['lpcm', 2, { sampleRate: 96_000 }],
])('PCM is %s with %i channels and %o', async (type, count, format) => {
  const channels = Array.from({ length: count }, (_, seed) => noise(3840, seed + 1, format.bitDepth));
  for (const container of ['mov', 'mp4']) {
    const { file } = await remuxed(wavOf(channels, format), { format: container });
    expect(tracksOf(file)[0].entries[0].type).toBe(container === 'mov' ? type : 'ipcm');
    const again = await wrapped(file);
    expect(again.tracks[0]).toMatchObject({ channels: count, sampleRate: 48_000, ...format });
    expect(channelsOf(samplesOfWav((await unwrapped(again.file))[0]), again.tracks[0])).toEqual(channels);
  }
});

/** The frames of the AAC fixture, and then the same again with a header that says 5.1. */
function changingAac() {
  const first = fixture('tone.aac');
  const second = Buffer.from(first);
  for (let at = 0; at < second.length; at += (second.readUInt32BE(at + 2) >> 5) & 0x1fff) {
    second.writeUInt16BE((second.readUInt16BE(at + 2) & 0xfe3f) | (6 << 6), at + 2);
  }
  return Buffer.concat([first, second]);
}

test('AAC that changes its channels has a sample entry for each, which fragments cannot', async () => {
  const [track] = tracksOf((await remuxed(changingAac(), { format: 'mp4' })).file);
  expect(track.entries.map(({ body }) => body.readUInt16BE(16)).at(1)).toBe(6);
  expect(track.table('stsc').at(-1)).toBe(2);
  await expect(remuxed(changingAac(), { fragmented: true })).rejects.toMatchObject({
    code: 'format-changed',
    remedy: expect.stringContaining("`audio: 'pcm'`"),
  });
});

test('the raw data blocks of an ADTS frame are taken apart where it says where they lie', () => {
  const frame = (protection, blocks, rest) =>
    Uint8Array.of(0xff, 0xf0 | protection, 0x4c, 0x80, 0, 0, blocks - 1, ...rest);
  const blocksOf = (bytes) => rawBlocksOfAdts(bytes)?.map((block) => [...block]);
  expect(blocksOf(frame(0, 1, [9, 9, 1, 2]))).toEqual([[1, 2]]);
  expect(blocksOf(frame(0, 2, [0, 5, 9, 9, 1, 2, 3, 9, 9, 4, 9, 9]))).toEqual([[1, 2, 3], [4]]);
  expect(blocksOf(frame(1, 2, [1, 2, 3, 4]))).toBeUndefined();
});

test('sound that starts late has an empty edit, and what follows a gap in it stays on time', async () => {
  const stream = Buffer.concat(packetsOf({ gops: 4, soundDelay: 9000, hasSound: (gop) => gop !== 1 }));
  const { file } = await remuxed(await mxfOf(stream));
  const [, sound] = tracksOf(file);
  const movieTimescale = find(file, 'moov/mvhd').readUInt32BE(12);
  expect([sound.edits[0] / movieTimescale, sound.edits[1]]).toEqual([0.1, -1]);
  expect(sound.table('stts').slice(1, 4)).toEqual([1152, 1, 21 * 1152]);
});

test.each([false, true])('an empty frame lengthens a picture, with fragmented %s', async (fragmented) => {
  const source = await wrapped(
    mpeg2(Array(6).fill(GOP), { rateCode: 4, repeats: (at) => at % 5 === 0, closed: () => true }),
  );
  expect(source.duration).toBeGreaterThan(72);
  const result = await remuxed(source.file, { fragmented });
  expect(result.duration).toBe(source.duration);
  const framesOf = async (file) =>
    (await packetsIn(file, 1)).flatMap(({ position, data }) => (data.length > 0 ? [position] : []));
  const again = await wrapped(result.file, { rate: '30000/1001' });
  expect([again.duration, await framesOf(again.file)]).toEqual([source.duration, await framesOf(source.file)]);
});

test('an output that cannot seek gets the same fragments as `fragmented` does', async () => {
  const source = await clip();
  const [piped, asked] = await Promise.all(
    [{ isPipe: true }, { fragmented: true }].map((form) => remuxed(source, { format: 'mp4', ...form })),
  );
  expect([codes(piped), codes(asked)]).toEqual([['fragmented'], []]);
  expect(digest(piped.file)).toBe(digest(asked.file));
  expect(typesIn(piped.file).join(' ')).toMatch(/^ftyp moov( moof mdat)+ mfra$/);
  const [pictures, sound] = await unwrapped((await wrapped(chunked(piped.file))).file);
  expect(digest(pictures)).toBe(digest(fixture('clip.m2v')));
  expect(channelsOf(samplesOfWav(sound), { channels: 2, bitDepth: 24 })).toEqual(SOUND);
});

test('fragments hide nothing, so their range is widened', async () => {
  const result = await remuxed(mpeg2(Array(4).fill(GOP)), { start: 17, end: 30, fragmented: true });
  expect(result).toMatchObject({ duration: 16, preCharge: 0, rollOut: 0 });
  expect(codes(result)).toContain('range-widened');
});

test('past 4 GiB, chunk offsets and the size of the media have 64 bits', () => {
  const table = new TableBuilder({ handler: 'soun' });
  for (const [index, offset] of [48, 2 ** 32 - 10, 2 ** 32 + 500].entries())
    table.add([independentSample(index, 1, 100)], offset);
  const stbl = find(Buffer.concat(encodeBox('stbl', table.encode())), 'stbl');
  expect([find(stbl, 'stco'), rowsOf(find(stbl, 'co64'))]).toEqual([undefined, [0, 48, 0, -10, 1, 500]]);
  expect(Buffer.from(encodeBoxHeader('mdat', 2 ** 32)).toString('hex')).toBe('000000016d6461740000000100000010');
});

test('a data track is refused before a file is made, and the option that the message gives works', () => {
  const { path, run } = workplace();
  writeFileSync(path('in.ts'), Buffer.concat(packetsOf({ gops: 2, subtitles: [[3, 5]] })));
  run('wrap in.ts -o in.mxf');
  for (const input of ['in.mxf', 'in.ts']) {
    const { status, stderr } = run(`remux ${input} -o ${input}.mov`);
    expect([status, existsSync(path(`${input}.mov`))]).toEqual([1, false]);
    const [, option] = /its dvb-subtitles cannot be written to MOV\. Leave it out with (--track [\d,]+)\./.exec(stderr);
    expect(run(`remux ${input} -o ${input}.mov ${option}`).status).toBe(0);
    expect(tracksOf(readFileSync(path(`${input}.mov`))).map(({ entries }) => entries[0].type)).toEqual([
      'm2v1',
      '.mp2',
      'tmcd',
    ]);
  }
});

test.each([false, true])(
  'a failure midway leaves a movie of what was written, with fragmented %s',
  async (fragmented) => {
    const { path } = workplace();
    const stream = mpeg2(Array(40).fill(GOP), { sizeOf: () => 20_000 });
    async function* failing() {
      yield* chunked(stream, [2 ** 16]);
      throw new Error('the connection was lost');
    }
    await expect(remux(failing(), path('out.mp4'), { fragmented })).rejects.toMatchObject({
      unfinishedFile: path('out.mp4'),
    });
    const file = readFileSync(path('out.mp4'));
    if (fragmented) expect(typesIn(file)).not.toContain('mfra');
    else expect(find(file, 'moov/udta/©cmt').toString()).toContain('Unfinished');
    expect((await probe(file)).seconds).toBeGreaterThan(10);
  },
);

test('a file that cannot grow gets its tables in the room that was kept', async () => {
  const { path, shell } = workplace();
  writeFileSync(path('in.mxf'), await mxfOf([mpeg2(Array(20).fill(GOP), { sizeOf: () => 20_000 })]));
  const { status, stderr } = shell('ulimit -f 1000; mxfkit remux in.mxf -o out.mov');
  expect([status, stderr]).toEqual([1, expect.stringContaining('What was written is in out.mov')]);
  const file = readFileSync(path('out.mov'));
  expect(find(file, 'moov/udta/©cmt').toString()).toContain('Unfinished');
  expect(samplesOf(file, tracksOf(file)[0])[30]).toEqual(
    Buffer.from((await packetsIn(readFileSync(path('in.mxf')), 1))[30].data),
  );
});

test('a closed pipe ends the job quietly', async () => {
  const { path, shell } = workplace();
  writeFileSync(path('in.m2v'), mpeg2(Array(20).fill(GOP), { sizeOf: () => 20_000 }));
  const { stdout, stderr } = shell(
    'mxfkit remux in.m2v --format mp4 -q -o - | head -c 8 | tail -c 4; echo " ${PIPESTATUS[0]}"',
  );
  expect([stdout, stderr]).toEqual(['ftyp 0\n', '']);
});
