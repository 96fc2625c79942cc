import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { probe, remux, wrap } from 'mxfkit/node';
import { a53, ANCILLARY_STREAM, ancillaryIn, popOn, scte20, withUserData } from '../support/captions.js';
import { codes, scratchFolder } from '../support/jobs.js';
import { FFMPEG_9, hasJudges, MEDIAINFO_26 } from '../support/judges.js';
import { testSamples } from '../support/samples.js';
import { displayOrder } from '../support/streams.js';
import { bmxInfo, expectValid, HAS_BMX, picture, shell, TONE, XDCAM_CODING } from '../support/tools.js';
import { Multiplexer } from '../support/transport.js';

const NTSC = 30000 / 1001;
const rateOf = ({ editRate }) => editRate.numerator / editRate.denominator;

function folderPaths() {
  const folder = scratchFolder();
  return (name) => join(folder, name);
}

/** The captions that FFmpeg decodes, each with the frames at which it comes and goes. */
function cuesOf(input, rate) {
  const srt = execFileSync(FFMPEG_9, ['-v', 'error', ...input, '-map', '0:s', '-f', 'srt', '-'], { encoding: 'utf8' });
  const frameAt = (time) => Math.round((Date.parse(`1970-01-01T${time.replace(',', '.')}Z`) / 1000) * rate);
  const cues = [...srt.matchAll(/^(\S+) --> (\S+)\r?\n([^]*?)\r?\n\r?\n/gm)];
  return cues.map(([, from, to, text]) => ({ from: frameAt(from), to: frameAt(to), text }));
}

const cuesInTrack = (file, rate) => cuesOf(['-eia608_extract', '1', '-i', file], rate);
const cuesInPicture = (file, rate) => cuesOf(['-f', 'lavfi', '-i', `movie=${file}[out0+subcc]`], rate);
const textsOf = (cues) => cues.map(({ text }) => text);
/** When the last caption goes depends on where FFmpeg's last packet is, and a padded track has one for every frame. */
const withoutLastEnd = (cues) => cues.with(-1, { ...cues.at(-1), to: undefined });

function ancillaryServicesOf(file) {
  const { track } = JSON.parse(execFileSync(MEDIAINFO_26, ['--Output=JSON', file], { encoding: 'utf8' })).media;
  const texts = track.filter(({ MuxingMode = '' }) => MuxingMode.includes('Ancillary data / CDP'));
  return texts.map(({ Format, ID }) => `${Format} ${ID.split('-').at(-1)}`);
}

/** FFmpeg's MPEG-2 with B pictures, in which the nth picture shown has the user data of `dataOf(n)`. */
function captionedVideo(path, coding, dataOf) {
  shell(path(''), `ff ${coding} plain.m2v`);
  const parts = readFileSync(path('plain.m2v')).toString('latin1').split('\0\0\x01\0');
  const order = displayOrder(parts.slice(1).map((part) => ' IPB'[(part.charCodeAt(1) >> 3) & 7]));
  const units = parts.slice(1).map((part, stored) => {
    const unit = Buffer.from(`\0\0\x01\0${part}`, 'latin1');
    return withUserData(unit, () => [dataOf(order.indexOf(stored))]);
  });
  writeFileSync(path('v.m2v'), Buffer.concat([Buffer.from(parts[0], 'latin1'), ...units]));
  return path('v.m2v');
}

const PAIRS = ['One', 'Two', 'Three'].flatMap((text) => [...popOn(text), ...Array(7).fill('8080')]).concat('942c');
const pairAt = (frame) => PAIRS[frame] ?? '8080';

describe.skipIf(!hasJudges)('FFmpeg 9 decodes the same captions, on the same frames,', () => {
  const SMALL = `${picture('64x64', '30000/1001')} -frames 60 -bf 2 -flags +ildct -vf setfield=tff`;

  test.each([
    ['A/53', (frame) => a53([`fc${pairAt(frame)}`, 'fd8080'], 20)],
    [
      'SCTE 20',
      (frame) =>
        scte20([
          [1, pairAt(frame)],
          [2, '8080'],
        ]),
    ],
  ])('from %s in MPEG-2, whole and trimmed', async (_, dataOf) => {
    const path = folderPaths();
    const video = captionedVideo(path, SMALL, dataOf);
    shell(path(''), 'ff -fflags +genpts -i v.m2v -c copy v.ts');
    const expected = cuesInPicture(path('v.ts'), NTSC);
    expect(textsOf(expected).join()).toMatch(/One.*Two.*Three/);
    await wrap(video, path('whole.mxf'), { captions: 'embedded' });
    expect(cuesInTrack(path('whole.mxf'), NTSC)).toEqual(expected);
    await expectValid(path('whole.mxf'));

    // FFmpeg plays the pre-charge too.
    const { preCharge } = await wrap(path('v.ts'), path('cut.mxf'), { captions: 'embedded', start: 15 });
    const shift = 15 - preCharge;
    const later = expected.slice(1).map(({ from, to, text }) => ({ from: from - shift, to: to - shift, text }));
    expect(shift).toBeGreaterThan(0);
    expect(cuesInTrack(path('cut.mxf'), NTSC)).toEqual(later);
  });

  testSamples('from', { folder: 'captions', pattern: /bunny\.ts$/ }, async (input) => {
    const path = folderPaths();
    const rate = rateOf(await wrap(input, path('out.mxf'), { captions: 'embedded', streams: [0x1e1] }));
    const expected = cuesInPicture(input, rate);
    expect(expected).toHaveLength(13);
    expect(cuesInTrack(path('out.mxf'), rate)).toEqual(expected);
    await expectValid(path('out.mxf'));

    const services = ['CC1', 'CC3', 1, 2, 3, 4, 5, 6];
    const [video, data] = (await probe(path('out.mxf'))).tracks;
    expect(data.captionServices).toEqual(services.map((id) => ({ name: id > 0 ? `SERVICE${id}` : id })));
    expect(video.captionServices).toEqual(data.captionServices);
    expect((await probe(input)).tracks[0].captionServices).toEqual(data.captionServices);
    expect(ancillaryServicesOf(path('out.mxf'))).toEqual(services.map((id) => `EIA-${id > 0 ? 708 : 608} ${id}`));

    await remux(path('out.mxf'), path('out.mcc'));
    expect(cuesOf(['-i', path('out.mcc')], 24)).toEqual(expected);
    await remux(input, path('out.scc'));
    const field1 = cuesOf(['-data_field', 'first', '-eia608_extract', '1', '-i', path('out.mxf')], rate);
    expect(textsOf(cuesOf(['-i', path('out.scc')], rate))).toEqual(textsOf(field1));
  });

  testSamples('from', { folder: 'mp4', pattern: /c608|a53/ }, async (input, name) => {
    const path = folderPaths();
    const rate = rateOf(await wrap(input, path('out.mxf'), { captions: 'embedded' }));
    const expected = name.includes('c608') ? cuesOf(['-i', input], rate) : cuesInPicture(input, rate);
    expect(withoutLastEnd(cuesInTrack(path('out.mxf'), rate))).toEqual(withoutLastEnd(expected));
    await expectValid(path('out.mxf'));
  });

  testSamples('from', { folder: 'captions', pattern: /\.mcc$/ }, async (captions) => {
    const path = folderPaths();
    shell(path(''), `ff ${picture('32x32', 24)} -frames 688 v.m2v`);
    await wrap(path('v.m2v'), path('out.mxf'), { captions });
    const expected = cuesOf(['-i', captions], 24);
    expect(expected).toHaveLength(13);
    expect(cuesInTrack(path('out.mxf'), 24)).toEqual(expected);
    await expectValid(path('out.mxf'));
  });
});

describe.skipIf(!hasJudges)('a real SCC file', () => {
  testSamples(
    'gives FFmpeg its text, and comes out as it went in:',
    { folder: 'captions', pattern: /\.scc$/ },
    async (captions) => {
      const path = folderPaths();
      shell(path(''), `ff ${picture('32x32', '30000/1001')} -frames 2700 -bf 2 v.m2v`);
      const result = await wrap(path('v.m2v'), path('out.mxf'), { captions, timecode: '00:00:00;00' });
      expect(codes(result)).toEqual(['captions-outside']);
      const cues = cuesInTrack(path('out.mxf'), NTSC);
      const expected = cuesOf(['-i', captions], NTSC).slice(0, cues.length);
      expect(cues.length).toBeGreaterThan(10);
      expect(textsOf(cues)).toEqual(textsOf(expected));
      // FFmpeg takes an SCC timecode for a time of the clock, which is up to two frames out between the frames that are dropped.
      expect(cues.filter(({ from }, index) => Math.abs(from - expected[index].from) > 2)).toEqual([]);

      await remux(path('out.mxf'), path('out.scc'));
      const wordsOf = (file) => readFileSync(file, 'latin1').match(/\b(?!8080)[\da-f]{4}\b/g);
      const words = wordsOf(path('out.scc'));
      expect(words.length).toBeGreaterThan(400);
      expect(words).toEqual(wordsOf(captions).slice(0, words.length));
    },
  );
});

test.skipIf(!hasJudges || !HAS_BMX)(
  'bmx and MediaInfo find the captions of an RDD 9 file, and bmx rewraps them',
  async () => {
    const path = folderPaths();
    const coding = `${picture('1920x1080', '30000/1001')} -frames 12 ${XDCAM_CODING}`;
    const video = captionedVideo(path, coding, (frame) => a53([`fc${pairAt(frame)}`, 'fd8080'], 20));
    shell(path(''), `ff ${TONE} -t 0.4 -ac 2 a.wav`);
    await wrap([video, path('a.wav')], path('out.mxf'), { captions: 'embedded', profile: 'rdd9' });
    expect(bmxInfo(path('out.mxf'))).toMatch(/ANC_Data[^]*line_number +: 9[^]*VANC_Frame[^]*did +: 0x61/);
    expect(ancillaryServicesOf(path('out.mxf'))).toEqual(['EIA-608 CC1']);
    shell(path(''), 'bmxtranswrap -t rdd9 --pass-anc all -o bmx.mxf out.mxf');
    expect(await ancillaryIn(path('bmx.mxf'))).toEqual(await ancillaryIn(path('out.mxf')));
  },
);

testSamples(
  'with a programme map, every packet is kept of',
  { folder: 'captions', pattern: /no-pmt/ },
  async (input) => {
    const path = folderPaths();
    writeFileSync(path('in.ts'), Buffer.concat([...new Multiplexer().tables([ANCILLARY_STREAM]), readFileSync(input)]));
    await wrap(path('in.ts'), path('out.mxf'), { rate: '30000/1001' });
    const counts = {};
    for (const { words } of (await ancillaryIn(path('out.mxf'))).flat()) {
      const type = words.toString('hex', 0, 2);
      counts[type] = (counts[type] ?? 0) + 1;
    }
    expect(counts).toEqual({ 6101: 406, 4105: 406, 4107: 406, 4101: 924 });
  },
);
