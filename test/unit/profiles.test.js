import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { probe, validate, wrap } from 'mxfkit/node';
import { AES3, MPEG_VIDEO, withChanged } from '../support/descriptors.js';
import { codes, expectClean, wrapped } from '../support/jobs.js';
import { index, items, klvs, partitions, segments, sets } from '../support/mxf.js';
import { mpeg2, wav, XDCAM } from '../support/streams.js';

const GOP = 'IPBBPBBPBB';
const CLOSED = { ...XDCAM, closed: () => true };
const HD420 = { ...CLOSED, width: 1440, profile: 0x44, chroma: 1, bitRate: 35e6 };
const video = (format, gops = [GOP, GOP]) => mpeg2(gops, { ...CLOSED, ...format });
const SOUND = wav(20 * 1920);
const SHIMS = [
  ['HIGH_HD_2014', {}, 8, 24],
  ['NRK_HD_2012', {}, 8, 16],
  ['CNN_HD_2012', HD420, 4, 16],
  ['JVC_HD_35_VBR_2012', HD420, 2, 16],
  ['JVC_HD_25_CBR_2012', { ...HD420, profile: 0x46, bitRate: 25e6 }, 2, 16],
];

const FILES = {};
for (const profile of ['rdd9', 'as10', 'ard-zdf-hdf']) {
  FILES[profile] = (await wrapped([video(), SOUND], { profile })).file;
}
const depthsOf = ({ tracks }) => tracks.slice(1).map(({ channels, bitDepth }) => `${channels}x${bitDepth}`);
const messageOf = ({ diagnostics }, wanted) => diagnostics.find(({ code }) => code === wanted)?.message;

/** A copy of some bytes in which `change` has had the offset of each occurrence of a pattern. */
function patched(bytes, hex, change) {
  const copy = Buffer.from(bytes);
  const pattern = Buffer.from(hex, 'hex');
  expect(copy.includes(pattern)).toBe(true);
  for (let at = copy.indexOf(pattern); at >= 0; at = copy.indexOf(pattern, at + 1)) change(copy, at);
  return copy;
}

/** Changes one byte of each extension of a kind: 1 is the sequence extension, and 8 the picture coding extension. */
const withExtension = (bytes, kind, offset, change) =>
  patched(bytes, '000001b5', (copy, at) => {
    if (copy[at + 4] >> 4 === kind) copy[at + offset] = change(copy[at + offset]);
  });
const bottomFirst = (bytes) => withExtension(bytes, 8, 7, (byte) => byte & 0x7f);
const lowDelay = (bytes) => withExtension(bytes, 1, 9, (byte) => byte | 0x80);
const progressiveFrames = (bytes) => withExtension(bytes, 8, 8, (byte) => byte | 0x80);
const progressive = (bytes) => withExtension(progressiveFrames(bottomFirst(bytes)), 1, 5, (byte) => byte | 0x08);

describe.each(Object.keys(FILES))('%s', (profile) => {
  test('is valid, is recognised, and is kept by a rewrap and a trim', async () => {
    const copies = [await wrapped(FILES[profile]), await wrapped(FILES[profile], { start: 12, end: 17 })];
    expect(copies.flatMap(codes)).not.toContain('profile-dropped');
    for (const file of [FILES[profile], ...copies.map((copy) => copy.file)]) {
      await expectClean(file, { profile });
      await expectClean(file, { profile: 'rdd9' });
      expect((await probe(file)).profile).toBe(profile);
    }
  });

  test('says BT.709 where the stream says nothing, and gives the channel status', () => {
    expect(sets(FILES[profile], MPEG_VIDEO)[0].get(0x3210).toString('hex', 8)).toBe('0401010101020000');
    const [mode, status] = [0x3d10, 0x3d11].map((tag) => sets(FILES[profile], AES3)[0].get(tag).toString('hex', 8));
    const isHdf = profile === 'ard-zdf-hdf';
    expect([mode, status]).toEqual(isHdf ? ['02', `850004${'00'.repeat(20)}60`] : ['01', `85${'00'.repeat(23)}`]);
  });
});

test('an RDD 9 file of release 0.1.0 is still RDD 9', async () => {
  const file = readFileSync(new URL('../kept/0.1.0/rdd9.mxf', import.meta.url));
  expect([(await validate(file, { profile: 'rdd9' })).valid, (await probe(file)).profile]).toEqual([true, 'rdd9']);
});

describe.each(['as10', 'ard-zdf-hdf'])('%s', (profile) => {
  test('repeats the whole index in the footer, also through a pipe', async () => {
    const { file } = await wrapped(video({}, Array(50).fill(GOP)), { profile, isPipe: true, audioMap: 's' });
    const footer = partitions(file).at(-1);
    const starts = (list) => list.map((segment) => Number(items(segment).get(0x3f0c).readBigUInt64BE()));
    expect(starts(segments(file).filter(({ at }) => at < footer.at))).toEqual([0, 240]);
    expect(starts(segments(file).filter(({ at }) => at > footer.at))).toEqual([0, 240, 480]);
    expect(index(file).entries.length).toBe(480 + 500);
    expect((await validate(file, { profile })).valid).toBe(true);
  });

  test('gives silence to a picture with no sound', async () => {
    const result = await wrapped(video(), { profile });
    expect([depthsOf(result), codes(result)]).toEqual([Array(8).fill('1x24'), ['silence-added']]);
  });

  test('is made of the other, and of RDD 9', async () => {
    for (const source of Object.values(FILES)) {
      const { file } = await wrapped(source, { profile });
      await expectClean(file, { profile });
      expect((await probe(file)).profile).toBe(profile);
    }
  });

  test('stays RDD 9 where it cannot stay itself', async () => {
    const result = await wrapped(FILES[profile], { streams: [1, 2, 3] });
    expect(messageOf(result, 'profile-dropped')).toMatch(/2 channels, not 8/);
    expect((await probe(result.file)).profile).toBe('rdd9');
  });

  test('takes progressive frames in an interlaced sequence', async () => {
    const { file } = await wrapped(progressiveFrames(video()), { profile });
    expect([(await validate(file, { profile })).valid, (await probe(file)).profile]).toEqual([true, profile]);
  });
});

describe('the shim of AS-10', () => {
  test.each(SHIMS)('%s is chosen by the metadata, and then by the file', async (ShimName, format, count, bits) => {
    const metadata = { ShimName: ShimName.toLowerCase() };
    const first = await wrapped([video(format), SOUND], { profile: 'as10', metadata });
    for (const result of [first, await wrapped(first.file, { profile: 'as10' })]) {
      expect(depthsOf(result)).toEqual(Array(count).fill(`1x${bits}`));
      expect(await probe(result.file)).toMatchObject({ profile: 'as10', metadata: { ShimName } });
      await expectClean(result.file, { profile: 'as10' });
    }
  });

  test.each(['rdd9', 'ard-zdf-hdf', 'op1a'])('is not claimed by a copy as %s', async (profile) => {
    const source = await wrapped([video(), SOUND], { profile: 'as10', metadata: { MainTitle: 'News' } });
    const result = await wrapped(source.file, { profile });
    expect(messageOf(result, 'metadata-not-carried')).toMatch(/HIGH_HD_2014, is left empty/);
    const info = await probe(result.file);
    expect(info.metadata).toEqual({ ShimName: '', MainTitle: 'News' });
    expect(info.profile).not.toBe('as10');
  });

  test('that takes a picture is named in its refusal', async () => {
    await expect(wrapped(video(HD420), { profile: 'as10' })).rejects.toThrow(
      /ShimName CNN_HD_2012 or JVC_HD_35_VBR_2012 in `metadata`/,
    );
  });

  test('must be known, and has no fields of AS-11', async () => {
    const metadata = { ShimName: 'HIGH_HD', SeriesTitle: 'A' };
    await expect(wrapped(video(), { profile: 'as10', metadata })).rejects.toThrow(
      /no AS-11 core metadata.*SeriesTitle; ShimName is not HIGH_HD_2014, NRK_HD_2012, /,
    );
  });

  test('decides the depth that may be asked for', async () => {
    const options = { profile: 'as10', audioBits: 16 };
    await expect(wrapped([video(), SOUND], options)).rejects.toThrow(/cannot go with AS-10, which has 24 bits/);
    const result = await wrapped([video(), SOUND], { ...options, metadata: { ShimName: 'NRK_HD_2012' } });
    expect(depthsOf(result)[0]).toBe('1x16');
  });
});

describe('one fault in the picture', () => {
  const OF_BOTH = [
    ['1440x1080', video({ width: 1440 })],
    ['rate is 24,', video({ rateCode: 2 })],
    ['aspect ratio is 4/3', video({ aspectCode: 2 })],
    ['not 422P@HL', video({ profile: 0x44 })],
    ['sampling is 4:2:0', video({ chroma: 1 })],
    ['35 Mb/s, not 50', video({ bitRate: 35e6 })],
    ['bottom field first', bottomFirst(video())],
  ];
  const FAULTS = [
    ...OF_BOTH.flatMap((fault) => [
      ['as10', ...fault],
      ['ard-zdf-hdf', ...fault],
    ]),
    ['as10', 'low delay', lowDelay(video({}, ['IPP']))],
    ['as10', 'a GOP is open', video({ closed: (gop) => gop === 0 })],
    ['as10', 'more than 16 pictures', video({}, [`I${'P'.repeat(16)}`])],
    ['as10', '3 B pictures', video({}, ['IPBBB'])],
    ['as10', 'GOPs differ', video({}, ['IPBB', 'IPPP', 'IPBB'])],
    ['ard-zdf-hdf', 'rate is 30000/1001, not 25', video({ rateCode: 4 })],
    ['ard-zdf-hdf', 'progressive, not top field first', progressive(video())],
    ['ard-zdf-hdf', 'more than 12 pictures', video({}, [`I${'P'.repeat(12)}`])],
  ];

  test.each(FAULTS)('%s: "%s" is refused before a byte, and is found', async (profile, words, stream) => {
    const target = { write: () => expect.unreachable() };
    const error = await wrap(stream, target, { profile }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'outside-profile', reason: expect.stringContaining(words) });
    expect(error.reason).not.toContain(';');
    const { diagnostics } = await validate((await wrapped(stream)).file, { profile });
    const found = diagnostics.filter(({ rule }) => /^(as10|hdf)-picture$/.test(rule));
    expect(found).toMatchObject([{ severity: 'error', message: expect.stringContaining(words) }]);
  });

  test('is listed with all the others', async () => {
    const stream = mpeg2(['IPBBB', 'IPBBB'], { width: 1280, height: 720 });
    const { reason } = await wrapped([stream, wav(100, { channels: 9 })], { profile: 'as10' }).catch((error) => error);
    expect(reason).toMatch(/1280x720.*4\/3.*422P@HL.*4:2:0.*4 Mb\/s.*3 B pictures.*open.*9 channels/);
  });

  test('is refused when it comes late', async () => {
    const stream = Buffer.concat([video({}, [GOP, GOP, GOP]), video({ aspectCode: 2 })]);
    await expect(wrapped(stream, { profile: 'as10' })).rejects.toThrow(/by frame 30, the aspect ratio is 4\/3/);
    expect(codes(await wrapped([stream, SOUND], { profile: 'rdd9' }))).toContain('profile-doubt');
  });

  test.each(['as10', 'ard-zdf-hdf'])('%s: a bit rate that is only stated is a warning', async (profile) => {
    const result = await wrapped(video({}, [GOP, GOP, GOP]), { profile });
    const words = /the pictures average 0\.\d Mb\/s, and not a constant 50/;
    expect(messageOf(result, 'profile-doubt')).toMatch(words);
    expect((await validate(result.file, { profile })).diagnostics).toMatchObject([
      { severity: 'warning', message: expect.stringMatching(words) },
    ]);
  });

  test('is not a short GOP, nor a last one of other types', async () => {
    const { file } = await wrapped(video({}, ['IPBBPBB', 'IPBB', 'IPBBPBB', 'IPP']), { profile: 'as10' });
    await expectClean(file, { profile: 'as10' });
    expect((await probe(file)).profile).toBe('as10');
  });
});

describe('one fault in a file', () => {
  const inSegments = (change) => (file) => {
    const copy = Buffer.from(file);
    for (const segment of segments(copy)) change(items(segment));
    return copy;
  };
  const inSound = (change) => (file) => withChanged(file, AES3, change);
  const renamed = (item) => (file) => patched(file, item, (copy, at) => (copy[at + 3] ^= 0x40));
  const withKag = (file) => patched(file, '0d01020101030400', (copy, at) => copy.writeUInt32BE(256, at + 16));
  const withoutRandomIndex = (file) => file.subarray(0, klvs(file).at(-1).at);
  const otherShim = (file) => patched(file, '0048004900470048', (copy, at) => copy[at + 1]++);

  test.each([
    ['as10', 'as10-layout', 'KAG is 256', withKag],
    ['as10', 'as10-layout', 'no random index pack', withoutRandomIndex],
    ['as10', 'as10-layout', 'IsRIPPresent', renamed('0404050300000000')],
    ['as10', 'as10-picture', 'aspect ratio', (file) => withChanged(file, MPEG_VIDEO, (set) => set.get(0x320e)[3]++)],
    ['as10', 'as10-sound', '44100 Hz', inSound((set) => set.get(0x3d03).writeUInt32BE(44100))],
    ['as10', 'as10-metadata', 'no AS-10 core metadata', renamed('0d0107010a010100')],
    ['as10', 'as10-metadata', 'ShimName is missing', renamed('0d0107010a010101')],
    ['as10', 'as10-metadata', 'ShimName is not HIGH_HD_2014, ', otherShim],
    ['as10', 'as10-metadata', 'does not list', renamed('0d0107010a010000')],
    ['ard-zdf-hdf', 'hdf-layout', 'KAG is 256', withKag],
    ['ard-zdf-hdf', 'hdf-layout', 'IsRIPPresent', renamed('0404050300000000')],
    ['ard-zdf-hdf', 'hdf-layout', 'not all false', inSegments((segment) => segment.get(0x3f12).fill(1))],
    ['ard-zdf-hdf', 'hdf-sound', 'SoundEssenceCoding', inSound((set) => set.get(0x3d06).fill(1, 12, 13))],
    ['ard-zdf-hdf', 'hdf-sound', 'ChannelStatusMode', inSound((set) => set.get(0x3d10).fill(1, 8))],
    ['ard-zdf-hdf', 'hdf-sound', 'FixedChannelStatusData', inSound((set) => set.get(0x3d11).fill(0, 10, 11))],
  ])('%s: %s finds "%s"', async (profile, rule, words, change) => {
    const { diagnostics } = await validate(change(FILES[profile]), { profile });
    const found = diagnostics.filter((finding) => /^(as10|hdf)-/.test(finding.rule));
    expect(found).toMatchObject([{ rule, severity: 'error', message: expect.stringContaining(words) }]);
  });

  test.each(['as10', 'ard-zdf-hdf'])('%s finds what plain RDD 9 lacks', async (profile) => {
    const { file } = await wrapped([video({}, Array(25).fill(GOP)), SOUND], { profile: 'rdd9' });
    const { diagnostics } = await validate(file, { profile });
    const lines = diagnostics.map(({ severity, message }) => `${severity}: ${message}`).join('\n');
    for (const pattern of [
      /error.*whole index/,
      /error.*16 bits/,
      /error.*2 channels/,
      /warning.*fewer than 2097152/,
    ]) {
      expect(lines).toMatch(pattern);
    }
  });
});
