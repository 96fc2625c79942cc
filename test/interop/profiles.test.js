// AS-10, HDF01 and descriptive metadata, as FFmpeg, MediaInfo and bmx see them.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { probe, validate, wrap } from 'mxfkit/node';
import { folderWith } from '../support/advice.js';
import { codes, expectClean, scratchFolder } from '../support/jobs.js';
import { FFMPEG_9, hasJudges } from '../support/judges.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { testSamples } from '../support/samples.js';
import { bmxInfo, expectValid, HAS_BMX, mediaInfo, TONE, XDCAM_CODING } from '../support/tools.js';

const bars = (size, rate = 25) => `-f lavfi -i smptehdbars=s=${size}:r=${rate}`;
/** Long enough for a second GOP, which FFmpeg leaves open unless it is told otherwise. */
const LENGTH = '-t 0.6';
const SD_COLOUR = 'setparams=color_primaries=bt470bg:color_trc=bt709:colorspace=bt470bg';
const UHD_COLOUR = 'setparams=color_primaries=bt2020:color_trc=bt2020-10:colorspace=bt2020nc';
const INTERLACED_SD = `${bars('720x576')} ${TONE} ${LENGTH} -vf setfield=bff,${SD_COLOUR} -aspect 4:3 -flags +ildct+ilme`;

describe.each([
  ['on the path', undefined],
  ['9', dirname(FFMPEG_9)],
])('the advised command, with FFmpeg %s,', (version, folderOfFfmpeg) => {
  const CASES = [
    ['HIGH_HD_2014', `${INTERLACED_SD} -c:v mpeg2video a.ts`, { width: 1920, scan: 'top-field-first' }],
    ['NRK_HD_2012', `${bars('640x360', 50)} ${TONE} ${LENGTH} -c:v libx264 a.mp4`, { scan: 'top-field-first' }],
    ['CNN_HD_2012', `${bars('640x360', '30000/1001')} ${LENGTH} a.m2v`, { width: 1440, scan: 'progressive' }],
    ['JVC_HD_35_VBR_2012', `${bars('640x360')} ${LENGTH} -vf ${UHD_COLOUR} -c:v libx264 a.mov`, { bitRate: 35e6 }],
    ['JVC_HD_25_CBR_2012', `${INTERLACED_SD} -c:v mpeg2video -c:a pcm_s16le a.mxf`, { bitRate: 25e6 }],
    ['HDF01', `${bars('640x360')} ${TONE} ${LENGTH} -c:v mpeg2video a.ts`, { scan: 'top-field-first' }],
  ];

  test.skipIf(version === '9' && !hasJudges).each(CASES)('makes a picture fit %s', async (shim, source, picture) => {
    const folder = folderWith(source);
    const profile = shim === 'HDF01' ? 'ard-zdf-hdf' : 'as10';
    const input = source.split(' ').at(-1);
    const options = { profile, metadata: profile === 'as10' ? { ShimName: shim } : undefined };
    const { remedy } = await wrap(folder.path(input), folder.path('x.mxf'), options).catch((error) => error);
    const [, command, output] = /(ffmpeg .* (OUT\.\w+))$/.exec(remedy);
    folder.sh(`${folderOfFfmpeg ? `${folderOfFfmpeg}/` : ''}${command.replace(/\bIN\b/, input)}`);

    const { tracks, duration, editRate } = await wrap(folder.path(output), folder.path('x.mxf'), options);
    expect(tracks[0]).toMatchObject(picture);
    expect((duration * editRate.denominator) / editRate.numerator).toBeCloseTo(0.6, 1);
    await expectClean(folder.path('x.mxf'), { profile });
    expect((await probe(folder.path('x.mxf'))).profile).toBe(profile);
    if (HAS_BMX && profile === 'as10') {
      const log = folder.sh(`bmxtranswrap -t as10 --shim-name ${shim} --mpeg-checks -o bmx.mxf x.mxf 2>&1`);
      expect(log).not.toMatch(/Warning|ERROR/);
    }
  });
});

/** What tells one writer, or one run, from another. bmx names its tracks, and we label the channels as the WAV file does. */
const OF_THE_WRITER =
  /^(@typeorder|ID|UniqueID|StreamOrder|Title|Encoded_.*|File.*|OverallBitRate|StreamSize|FooterSize|ChannelPositions|ChannelLayout|extra)$/;
const OF_THE_WRITER_IN_BMX =
  /created=|_uid|_date|_version|version_string|company_name|product_name|platform|file_uri|track_id/;

describe.skipIf(!HAS_BMX)('from the same input, bmx', () => {
  const CLOSED_CODING = XDCAM_CODING.replace('+ilme', '+ilme+cgop -sc_threshold 1000000000');

  test.each([
    ['as10', '-t as10 --shim-name HIGH_HD_2014 --mpeg-checks --dm as10 MainTitle News', { MainTitle: 'News' }],
    ['ard-zdf-hdf', '-t rdd9 --ard-zdf-hdf', undefined],
    ['rdd9', '-t rdd9', undefined],
  ])('writes %s that is described as ours is, and passes our validator', async (profile, flags, metadata) => {
    const { path, sh } = folderWith(
      `${bars('1920x1080')} -frames:v 24 ${CLOSED_CODING} v.m2v`,
      `${TONE} -t 0.96 -c:a pcm_s24le a.wav`,
    );
    const sounds = Array(8).fill('a.wav');
    sh(`raw2bmx ${flags} -o bmx.mxf --mpeg2lg v.m2v ${sounds.map((name) => `--wave ${name}`).join(' ')}`);
    await wrap(
      ['v.m2v', ...sounds].map((name) => path(name)),
      path('x.mxf'),
      { profile, metadata, audioMap: 'mono' },
    );

    const byMediaInfo = (name) =>
      mediaInfo(path(name)).map((track) => Object.entries(track).filter(([key]) => !OF_THE_WRITER.test(key)));
    expect(byMediaInfo('x.mxf')).toEqual(byMediaInfo('bmx.mxf'));
    const byBmx = (name) =>
      sh(`mxf2raw -i --as10 ${name}`)
        .split('\n')
        .map((line) => line.trim().replace(/\s+/g, ' '))
        .filter((line) => !OF_THE_WRITER_IN_BMX.test(line) && !/McaLabels|_summary/.test(line));
    expect(byBmx('x.mxf').length).toBeGreaterThan(100);
    expect(byBmx('x.mxf')).toEqual(byBmx('bmx.mxf'));
    bmxInfo(path('x.mxf'));
    await expectValid(path('x.mxf'));
    expect([(await validate(path('bmx.mxf'), { profile })).valid, (await probe(path('bmx.mxf'))).profile]).toEqual([
      true,
      profile,
    ]);
  });
});

describe('the metadata of AS-11', () => {
  const written = async () => {
    const folder = folderWith(`${bars('352x288')} -frames:v 12 v.m2v`);
    writeFileSync(folder.path('m.json'), JSON.stringify({ ...DPP_FIELDS, ShimName: 'UK DPP HD', ShimVersion: 1.1 }));
    folder.succeed(`wrap v.m2v --timecode ${DPP_TIMECODE} --metadata m.json -o x.mxf`);
    return folder;
  };

  test('is read by MediaInfo, and FFmpeg still plays the file', async () => {
    const { path, sh } = await written();
    const report = sh('mediainfo x.mxf').replace(/ +/g, ' ');
    for (const line of [
      'Series Title : Café stories',
      'Audio Track Layout : EBU R 123: 4b',
      'Line Up Start : 09:59:59:22',
      'Total Programme Duration : 00:00:00:05',
      'Part Total : 2',
      '10:00:00:05 + 00:00:00:02 = 10:00:00:07',
    ]) {
      expect(report).toContain(line);
    }
    expect(sh('ff -i x.mxf -f framecrc - 2>&1').match(/^[^#].*/gm)).toHaveLength(12);
    await expectValid(path('x.mxf'));
  });

  test.skipIf(!HAS_BMX)('is read by bmx', async () => {
    const report = (await written()).sh('mxf2raw -i --as11 x.mxf').replace(/\s+/g, ' ');
    expect(report).toContain("pse_pass : Not_Tested (value='2')");
    expect(report).toContain("part_number : 2 part_total : 2 som : 10:00:00:05 duration : 00:00:00:02 (count='2')");
  });
});

testSamples(
  'the profile is recognised, passed and kept in',
  { folder: 'bmx', pattern: /^(as10|ard-zdf-hdf01)\./ },
  async (path, name) => {
    const profile = name.startsWith('as10') ? 'as10' : 'ard-zdf-hdf';
    const copy = join(scratchFolder(), 'x.mxf');
    expect(codes(await wrap(path, copy))).not.toContain('profile-dropped');
    for (const file of [path, copy]) {
      expect([(await probe(file)).profile, (await validate(file, { profile })).valid]).toEqual([profile, true]);
    }
  },
);

testSamples('what info gives is taken unchanged for', { folder: 'bmx', pattern: /^as1(0|1-dpp)\./ }, async (path) => {
  const info = await probe(path);
  const copy = join(scratchFolder(), 'x.mxf');
  await wrap(path, copy, { metadata: JSON.stringify(info) });
  expect((await probe(copy)).metadata).toEqual(info.metadata);
});

testSamples(
  'silence makes up the channels of a new layout for',
  { folder: 'bmx', pattern: /^as11-dpp\./ },
  async (path) => {
    const copy = join(scratchFolder(), 'x.mxf');
    const { tracks } = await wrap(path, copy, { profile: 'as11-dpp', metadata: { AudioTrackLayout: 'EBU R 123 16c' } });
    expect([tracks.length, (await validate(copy, { profile: 'as11-dpp' })).valid]).toEqual([17, true]);
  },
);
