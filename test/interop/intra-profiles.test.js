// The profiles whose pictures all have one size, as FFmpeg, MediaInfo and bmx see them.
import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openMxf, probe, repair, MemoryTarget, validate } from 'mxfkit/node';
import { bmxFields, differences, mediaInfoFields } from '../support/descriptions.js';
import { ancElement, DPP, d10Pictures, d10Sounds, imx, IMX_SIZES, intraFolder } from '../support/intra.js';
import { bytesOf, codes, digest, expectClean, wrapped } from '../support/jobs.js';
import { withMetadata } from '../support/header-metadata.js';
import { hasJudges } from '../support/judges.js';
import { index, items, klvs, number, partitions, pictures, segments } from '../support/mxf.js';
import { testSamples } from '../support/samples.js';
import { bmxInfo, decoded, expectValid, gstreamerEssence, HAS_BMX, picture, TONE } from '../support/tools.js';

const { sh, path, wrapAs, read } = intraFolder();

const D10 = { profile: 'd10' };
const HDF = { profile: 'ard-zdf-hdf' };

/** What names the writer, the file or a track, and what follows from the size of the header. */
const OF_THE_WRITER =
  /uid|uri|_date|_Date|[iI]dentification|Application|Library|track_id|\.ID$|Title|File_?[SN]|FooterSize|@ref|OverallBitRate|StreamSize|mxf_version|Format_Version|StreamOrder|\.locked|\.Locked/;

const profileOf = async (input) => (await openMxf(input)).profile;
const errorsOf = async (input, options) =>
  (await validate(input, options)).diagnostics.filter(({ severity }) => severity === 'error');
const valuesOf = (list) => list.map(({ value }) => digest(value));
/** The first channels of the first sound track, as FFmpeg decodes them. */
const samplesOf = (name, channels, seconds = 0.2) => {
  const routes = Array.from({ length: channels }, (_, channel) => `c${channel}=c${channel}`).join('|');
  return sh(`ff -i ${name} -map 0:a:0 -af 'pan=${channels}c|${routes},atrim=end=${seconds}' -c:a pcm_s32le -f md5 -`);
};

async function expectConforming({ path: file, file: bytes }, { profile }) {
  await expectClean(bytes, { profile });
  await expectValid(file);
  expect(await profileOf(bytes)).toBe(profile);
  if (HAS_BMX) bmxInfo(file);
}

function expectDescribedAlike(ours, theirs) {
  for (const fieldsOf of [bmxFields, mediaInfoFields]) {
    const reference = fieldsOf(path(theirs));
    expect(reference.size).toBeGreaterThan(40);
    expect(differences(reference, fieldsOf(path(ours))).filter((field) => !OF_THE_WRITER.test(field.path))).toEqual([]);
  }
}

describe('D-10', () => {
  const forms = [625, 525].flatMap((lines) => [50, 40, 30].map((megabits) => [lines, megabits]));

  test.each(forms)(
    'of %i lines at %i Mb/s has the pictures and the samples that it was given',
    async (lines, megabits) => {
      const name = `${lines}-${megabits}`;
      const [wav, channels] = { 50: ['8.wav', 8], 40: ['4.wav', 4], 30: ['2.wav', 2] }[megabits];
      path(`${name}.m2v`, imx(lines, megabits));
      const ours = await wrapAs(`${name}.mxf`, [`${name}.m2v`, wav], D10);
      await expectConforming(ours, D10);
      expect(partitions(ours.file)).toHaveLength(2);
      expect(d10Pictures(ours.file).map(({ value }) => value.length)).toEqual(
        Array(6).fill(IMX_SIZES[lines][megabits]),
      );
      expect(decoded(ours.path)).toEqual(decoded(path(`${name}.m2v`)));
      expect(samplesOf(`${name}.mxf`, channels)).toBe(samplesOf(wav, channels));

      const headers = d10Sounds(ours.file).map(({ value }) => [value[0], value.readUInt16LE(1), value[3]]);
      const counts = lines === 625 ? Array(6).fill(1920) : [1602, 1601, 1602, 1601, 1602, 1602];
      expect(headers).toEqual(counts.map((count, at) => [lines === 625 ? 0 : 1 + (at % 5), count, 2 ** channels - 1]));
    },
  );

  test.runIf(HAS_BMX && hasJudges).each(forms)(
    'of %i lines at %i Mb/s is described as that of bmx is',
    async (lines, megabits) => {
      const name = `${lines}-${megabits}`;
      path(`${name}.m2v`, imx(lines, megabits));
      const ours = await wrapAs(`${name}-4.mxf`, [`${name}.m2v`, '4.wav'], D10);
      // bmx takes only pictures that have their one size already.
      writeFileSync(path('filled.m2v'), Buffer.concat(d10Pictures(ours.file).map(({ value }) => value)));
      const rate = lines === 625 ? 25 : 2997;
      sh(`raw2bmx -t d10 -f ${rate} -o ${name}-bmx.mxf --d10_${megabits} filled.m2v --wave 4.wav`);
      expectDescribedAlike(`${name}-4.mxf`, `${name}-bmx.mxf`);
      const theirs = read(`${name}-bmx.mxf`);
      const afterSequenceCount = (file) => d10Sounds(file).map(({ value }) => digest(value.subarray(1)));
      expect(afterSequenceCount(ours.file)).toEqual(afterSequenceCount(theirs));
      expect(index(ours.file)).toEqual(index(theirs));
      await expectClean(theirs, D10);
      expect(await profileOf(theirs)).toBe('d10');
    },
  );

  test('is read by GStreamer, and is the same from both kernels', async () => {
    const ours = await wrapAs('d10.mxf', ['imx.m2v', '4.wav'], D10);
    expect(digest(gstreamerEssence(ours.path, 2))).toBe(digest(read('imx.m2v')));
    const fromJs = await wrapAs('js.mxf', ['imx.m2v', '4.wav'], { ...D10, kernel: 'js' });
    expect(digest(fromJs.file)).toBe(digest(ours.file));
  });

  test('has the checksums of its elements', async () => {
    const { file, tracks } = await wrapped([path('imx.m2v'), path('4.wav')], { ...D10, checksum: 'md5' });
    const md5Of = (list) => digest(Buffer.concat(list.map(({ value }) => value))).slice(-32);
    const expected = [md5Of(d10Pictures(file)), md5Of(d10Sounds(file))];
    expect(tracks.map(({ checksum }) => checksum)).toEqual(expected);
    expect((await probe(file, { checksum: 'md5' })).tracks.map(({ checksum }) => checksum)).toEqual(expected);
  });

  test('takes sound of several files, depths and rates into its one element, and silence where there is none', async () => {
    path('44k.wav', '-f lavfi -i sine=r=44100:d=0.1');
    const ours = await wrapAs('mixed.mxf', ['imx.m2v', '2.wav', '4.wav', '44k.wav'], D10);
    await expectConforming(ours, D10);
    expect(ours.tracks[1]).toMatchObject({ channels: 8, bitDepth: 24, sampleRate: 48000 });
    sh("ff -i mixed.mxf -map 0:a -af 'pan=4c|c0=c2|c1=c3|c2=c4|c3=c5' -c:a pcm_s24le middle.wav");
    expect([samplesOf('mixed.mxf', 2), samplesOf('middle.wav', 4)]).toEqual([
      samplesOf('2.wav', 2),
      samplesOf('4.wav', 4),
    ]);

    const silent = await wrapAs('silent.mxf', ['imx.m2v'], D10);
    await expectConforming(silent, D10);
    expect(d10Sounds(silent.file).map(({ value }) => value.toString('hex', 0, 12))).toEqual(
      Array(6).fill('008007000000000001000000'),
    );
  });

  test.each([
    ['short pictures', imx(625, 50, { isFilled: false }), 250_000],
    ['a byte of stuffing too many', imx(525, 50, { rate: 50e6 }).replaceAll('1668328', '1668334'), 208_541],
  ])('gives its size to IMX with %s', async (_, recipe, size) => {
    path(`${size}.m2v`, recipe);
    const ours = await wrapAs('padded.mxf', [`${size}.m2v`], D10);
    expect(codes(ours)).toContain('picture-padded');
    expect(d10Pictures(ours.file).map(({ value }) => value.length)).toEqual(Array(6).fill(size));
    await expectConforming(ours, D10);
    expect(decoded(ours.path)).toEqual(decoded(path(`${size}.m2v`)));
  });

  test('refuses a picture that is too large, and more than eight channels', async () => {
    const noise = "-f lavfi -i 'nullsrc=s=720x608,noise=alls=100:allf=t' -frames:v 2";
    path(
      'large.m2v',
      `${noise} -c:v mpeg2video -pix_fmt yuv422p -g 1 -b:v 200M -maxrate 30M -b:v 30M -bufsize 9M -qmax 4 -v fatal`,
    );
    await expect(wrapped([path('large.m2v')], D10)).rejects.toThrow(
      /a picture has \d+ bytes, more than 150000.*ffmpeg /s,
    );
    await expect(wrapped([path('imx.m2v'), path('8.wav'), path('2.wav')], D10)).rejects.toThrow(
      /10 channels.*`audioMap`/s,
    );
  });

  test('of FFmpeg passes, and a rewrap or a trim of it is D-10 with the same elements', async () => {
    sh(`ff -r 25 -i ${path('imx.m2v')} -i ${path('4.wav')} -c copy -f mxf_d10 ffmpeg.mxf`);
    const theirs = read('ffmpeg.mxf');
    await expectClean(theirs, D10);
    const elementsOf = (file, from) => valuesOf([...d10Pictures(file).slice(from), ...d10Sounds(file).slice(from)]);
    for (const start of [0, 2]) {
      const ours = await wrapAs('rewrap.mxf', ['ffmpeg.mxf'], { start });
      expect(ours.diagnostics).toEqual([]);
      await expectConforming(ours, D10);
      expect(elementsOf(ours.file, 0)).toEqual(elementsOf(theirs, start));
    }
    const split = await wrapped([theirs], { audioMap: 'mono' });
    expect([codes(split).includes('profile-dropped'), split.tracks.length]).toEqual([true, 5]);
  });

  test('is made of IMX from QuickTime, unasked', async () => {
    const sound = `-i ${path('2.wav')} -i ${path('4.wav')} -map 0 -map 1 -map 2 -c:a pcm_s24be`;
    sh(`ff -r 25 -i ${path('imx.m2v')} ${sound} -c:v copy -bsf:v imxdump -vtag mx5p imx.mov`);
    const ours = await wrapAs('from-mov.mxf', ['imx.mov']);
    await expectConforming(ours, D10);
    expect(ours.tracks).toMatchObject([
      { height: 576, aspectRatio: { numerator: 16, denominator: 9 } },
      { channels: 8 },
    ]);
    expect(digest(Buffer.concat(d10Pictures(ours.file).map(({ value }) => value)))).toBe(digest(read('imx.m2v')));
    expect(samplesOf('from-mov.mxf', 2)).toBe(samplesOf('2.wav', 2));
  });

  const expectD10 = async (sample, options) => {
    const { file } = await wrapped([sample], options);
    expect(await profileOf(file)).toBe('d10');
    expect(await errorsOf(file, D10)).toEqual([]);
  };
  testSamples('is kept in a rewrap of', { folder: 'mxf', pattern: /d10-625i25/ }, async (sample) => {
    expect(await errorsOf(sample, D10)).toEqual([]);
    await expectD10(sample);
  });
  // The movie's track has 25 frames a second, which 525 lines cannot have.
  testSamples('is made of', { folder: 'mp4', pattern: /imx30-525/ }, (sample) =>
    expectD10(sample, { rate: '30000/1001' }),
  );

  testSamples('keeps to the colour in the bitstream of', { folder: 'mxf', pattern: /422-608-op1a/ }, async (sample) => {
    await expectClean((await wrapped([sample], D10)).file, D10);
  });

  test('on an output that cannot seek has an index for any length, and repair completes a file that is cut off', async () => {
    const piped = await wrapAs('piped.mxf', ['imx.m2v', '4.wav'], { ...D10, isPipe: true });
    expect(segments(piped.file).map((segment) => number(items(segment).get(0x3f0d)))).toEqual([0]);
    expect(await errorsOf(piped.file, D10)).toEqual([]);
    expect(decoded(piped.path)).toEqual(decoded(path('imx.m2v')));

    const target = new MemoryTarget();
    await repair(piped.file.subarray(0, d10Pictures(piped.file)[4].at + 1000), target);
    await expectClean(bytesOf(target), D10);
    expect(valuesOf(d10Sounds(bytesOf(target)))).toEqual(valuesOf(d10Sounds(piped.file).slice(0, 4)));
  });
});

/** The same metadata, as bmx takes it. */
function writeBmxMetadata() {
  const { Parts, '3D': ThreeD, ...named } = DPP.metadata;
  const numbers = { AudioTrackLayout: 28, PSEPass: 2, AudioLoudnessStandard: 1, SigningPresent: 1 };
  const fields = Object.entries({ ShimName: 'UK DPP HD', ShimVersion: '1.1', ...named, ThreeD, ...numbers });
  const lines = fields.map(([name, value]) => `${name}: ${value}\n`);
  const dppStart = fields.findIndex(([name]) => name === 'ProductionNumber');
  writeFileSync(path('core.txt'), lines.slice(0, dppStart).join(''));
  writeFileSync(path('dpp.txt'), lines.slice(dppStart).join(''));
  writeFileSync(path('seg.txt'), `1/1 ${Parts[0].start} 00:00:00:01\n`);
}

const AVC_INTRA_FORMS = [
  { name: 'HDF02', options: HDF, inputs: ['1080i.264', '8.wav'], bmx: '-t op1a --ard-zdf-hdf', kind: '1080i' },
  { name: 'HDF03', options: HDF, inputs: ['720p.264', '8.wav'], bmx: '-t op1a --ard-zdf-hdf -f 50', kind: '720p' },
  {
    name: 'DPP',
    options: DPP,
    inputs: ['1080i.264', '4.wav'],
    bmx: `-t as11op1a -y ${DPP.timecode} --dm-file as11 core.txt --dm-file dpp dpp.txt --seg seg.txt`,
    kind: '1080i',
    inputOptions: '--afd 10',
  },
];

describe.each(AVC_INTRA_FORMS)('$name', ({ name, options, inputs, bmx, kind, inputOptions = '' }) => {
  const [video, wav] = inputs;

  test('has the pictures that it was given after its index, and a rewrap keeps the profile', async () => {
    const ours = await wrapAs(`${name}.mxf`, inputs, options);
    await expectConforming(ours, options);
    expect(digest(gstreamerEssence(ours.path, 2))).toBe(digest(read(video)));
    expect(decoded(ours.path)).toEqual(decoded(path(video)));
    expect(samplesOf(`${name}.mxf`, 1, 0.08)).toBe(samplesOf(wav, 1, 0.08));
    expect(segments(ours.file).map(({ at }) => at < partitions(ours.file)[1].at)).toEqual([true]);

    const rewrap = await wrapAs('rewrap.mxf', [`${name}.mxf`]);
    expect(rewrap.diagnostics).toEqual([]);
    await expectConforming(rewrap, options);
  });

  test.runIf(HAS_BMX && hasJudges)('is described as that of bmx is, which passes', async () => {
    const ours = await wrapAs(`${name}.mxf`, inputs, options);
    if (options === DPP) writeBmxMetadata();
    sh(`raw2bmx ${bmx} -o ${name}-bmx.mxf ${inputOptions} --avci100_${kind} ${video} --wave ${wav}`);
    expectDescribedAlike(`${name}.mxf`, `${name}-bmx.mxf`);
    const theirs = read(`${name}-bmx.mxf`);
    expect(index(ours.file)).toEqual(index(theirs));
    await expectClean(theirs, { profile: options.profile });
    await expectConforming(await wrapAs('rewrap.mxf', [`${name}-bmx.mxf`]), options);
  });
});

describe('UK DPP HD', () => {
  const inputs = () => [path('1080i.264'), path('4.wav')];
  const withLayout = (AudioTrackLayout) => ({ ...DPP, metadata: { ...DPP.metadata, AudioTrackLayout } });

  test('is the same on an output that cannot seek, and is refused from one pipe to another', async () => {
    const [toFile, toPipe] = [await wrapped(inputs(), DPP), await wrapped(inputs(), { ...DPP, isPipe: true })];
    expect(digest(toPipe.file)).toBe(digest(toFile.file));
    expect([toPipe.bytes, toPipe.diagnostics]).toEqual([toFile.bytes, toFile.diagnostics]);
    await expectClean((await wrapped([toFile.file], { isPipe: true, reproducible: false })).file, {
      profile: DPP.profile,
    });

    const pipeOf = (bytes) => new Blob([bytes]).stream();
    await expect(wrapped([pipeOf(read('1080i.264'))], { ...DPP, isPipe: true })).rejects.toThrow(/closed and complete/);
    expect(codes(await wrapped([pipeOf(toFile.file)], { isPipe: true }))).toContain('profile-dropped');
  });

  test('has the channels and the silence of its track layout', async () => {
    const stereo = withLayout('EBU R 48 2a');
    const doubt = (await wrapped(inputs(), stereo)).diagnostics.find(({ code }) => code === 'profile-doubt');
    expect(doubt).toMatchObject({
      count: 1,
      message: expect.stringMatching(/3 or 4 is not silent.*`audioMap: '1,2'`/),
    });
    await expectConforming(await wrapAs('stereo.mxf', ['1080i.264', '4.wav'], { ...stereo, audioMap: '1,2' }), DPP);
    const sixteen = await wrapAs('16.mxf', ['1080i.264', '2.wav'], withLayout('EBU R 123 16c'));
    await expectConforming(sixteen, DPP);
    expect(sixteen.tracks).toHaveLength(17);
  });

  test('takes audio metadata and another AFD, and refuses captions and an AFD that it does not allow', async () => {
    const dataOf = (did, sdid) => Buffer.concat(Array(2).fill(ancElement(did, sdid, 8)));
    await expectClean((await wrapped([...inputs(), dataOf(0x45, 1)], { ...DPP, afd: 14 })).file, {
      profile: DPP.profile,
    });
    await expect(wrapped([...inputs(), dataOf(0x43, 2)], DPP)).rejects.toThrow(/has closed captions/);
    await expect(wrapped(inputs(), { ...DPP, afd: 8 })).rejects.toThrow(/AFD is 8, not 9, 10 or 14/);
  });

  test('keeps one timecode of a source that has several', async () => {
    const { file } = await wrapped(inputs());
    const source = withMetadata(file, (material) => {
      material.Tracks.push({ ...structuredClone(material.Tracks[0]), TrackID: 99 });
    });
    const ours = await wrapped([source], DPP);
    await expectClean(ours.file, { profile: DPP.profile });
    expect(ours.diagnostics.find(({ code }) => code === 'metadata-not-carried').message).toMatch(/timecode/);
  });

  testSamples('passes, and is kept, in', { folder: 'bmx', pattern: /as11-dpp/ }, async (sample) => {
    const rewrap = await wrapped([sample]);
    for (const file of [sample, rewrap.file]) {
      expect([await errorsOf(file, { profile: DPP.profile }), await profileOf(file)]).toEqual([[], DPP.profile]);
    }
    expect(codes(rewrap)).not.toContain('profile-dropped');
  });
});

describe('AVC-Intra', () => {
  const HEADER_SIZE = 512;
  const FRAME_SIZE = 284_672;

  test('gets its header back in each frame that lacks it', async () => {
    const whole = read('720p.264');
    const frames = [0, 1, 2, 3].map((frame) => whole.subarray(frame * FRAME_SIZE, (frame + 1) * FRAME_SIZE));
    // Such a frame has its delimiter in place of the filler.
    const bare = (frame) => Buffer.concat([frame.subarray(0, 6), frame.subarray(HEADER_SIZE + 6)]);
    const ours = await wrapped([Buffer.concat([frames[0], ...frames.slice(1).map(bare)])], HDF);
    expect(codes(ours)).toContain('headers-repeated');
    expect(valuesOf(pictures(ours.file))).toEqual(frames.map(digest));
  });

  test('from MP4 gets its header and its size, and silence where it has no sound', async () => {
    sh(`ff -r 50 -i ${path('720p.264')} -c copy -bsf:v filter_units=remove_types=7-9\\|12 -vtag avc1 720p.mp4`);
    const ours = await wrapAs('from-mp4.mxf', ['720p.mp4'], HDF);
    await expectConforming(ours, HDF);
    expect(ours.tracks).toHaveLength(9);
    expect(decoded(ours.path)).toEqual(decoded(path('720p.264')));
  });

  test('is told from other intra streams of its profile and level', async () => {
    const coding = '-pix_fmt yuv422p10le -c:v libx264 -preset superfast -g 1 -level 4.1';
    path('cabac.264', `${picture('1280x720', 50)} -frames:v 1 ${coding}`);
    await expect(wrapped([path('cabac.264')], HDF)).rejects.toThrow(/HDF03.*CABAC/);
  });

  test.each([
    ['files', (bytes) => bytes],
    ['a pipe', (bytes) => new Blob([bytes]).stream()],
  ])('leaves room for ancillary data of any size from %s', async (_, asInput) => {
    const data = [8, 200, 12, 8].map((size) => ancElement(0x45, 1, size));
    const ours = await wrapped([asInput(read('720p.264')), Buffer.concat(data)], HDF);
    await expectClean(ours.file, HDF);
    const stored = klvs(ours.file).filter(({ key }) => key.startsWith('0d01030117', 16));
    expect(valuesOf(stored)).toEqual(data.map(digest));
    expect(index(ours.file).unitSize).toBe(stored[1].at - stored[0].at);
  });
});

describe('the FFmpeg command of a refusal makes a picture fit', () => {
  const progressive = (size, rate) => `${picture(size, rate)} ${TONE} -frames:v 2 -t 0.08 -c:v mpeg2video`;
  test.each([
    ['D-10', D10, 'a.ts', progressive('352x288', 25), { height: 576, scan: 'top-field-first' }],
    [
      'D-10',
      D10,
      'b.mov',
      `${progressive('720x480', '30000/1001')} -vf setfield=bff -flags +ildct -aspect 4:3 -c:a pcm_s16le`,
      { height: 486, scan: 'top-field-first' },
    ],
    [
      'HDF02',
      HDF,
      'c.mp4',
      `${progressive('1920x1080', 25)} -vf setfield=tff -flags +ildct -g 1 -c:v libx264 -preset ultrafast -pix_fmt yuv422p10le`,
      { height: 1080 },
    ],
    [
      'HDF03',
      HDF,
      'd.ts',
      `${progressive('1280x720', 50)} -c:v libx264 -preset ultrafast -pix_fmt yuv422p10le`,
      { height: 720 },
    ],
    ['UK DPP HD', DPP, 'e.ts', progressive('352x288', 25), { height: 1080, scan: 'top-field-first' }],
  ])('%s', async (title, options, name, recipe, expected) => {
    const { message } = await wrapped([path(name, recipe)], options).catch((error) => error);
    expect(message).toContain(title);
    const [, command, output] = /(ffmpeg .* (OUT\.\w+))\./.exec(message);
    sh(`rm -f OUT.*; ${command.replace(/\bIN\b/, name)}`);
    const ours = await wrapAs('advised.mxf', [output], options);
    await expectConforming(ours, options);
    expect(ours.tracks[0]).toMatchObject(expected);
    expect(codes(ours)).not.toContain('profile-doubt');
  });
});
