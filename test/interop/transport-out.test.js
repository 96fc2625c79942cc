// Other people's tools judge the transport streams that `remux` writes.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { wrap } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { digest, scratchFolder, unwrapped } from '../support/jobs.js';
import { FFMPEG_9, hasJudges } from '../support/judges.js';
import { advisedRate, playedOut, refusal } from '../support/played-out.js';
import { SAMPLES } from '../support/samples.js';
import { mediaInfo, shell } from '../support/tools.js';
import { payloadOf, readTransport } from '../support/transport-reader.js';

const run = (program, line) => execFileSync(program, line.split(' '), { maxBuffer: 2 ** 28, stdio: 'pipe' });
const ffmpeg9 = (file, options) => run(FFMPEG_9, `-v error -i ${file} ${options} -`);
const picturesOf = (file) => `${ffmpeg9(file, '-map 0:v -fps_mode passthrough -f framemd5')}`.match(/\b[\da-f]{32}$/gm);

/** MediaInfo reads the NAL HRD, which the buffer model does not. */
function hrdOf(file) {
  const video = mediaInfo(file).find((track) => track['@type'] === 'Video');
  if (!/AVC|HEVC/.test(video?.Format) || !video.BufferSize) return undefined;
  return {
    cpbSize: parseInt(video.BufferSize),
    bitRate: Number(video.BitRate_Maximum ?? video.BitRate_Nominal ?? video.BitRate),
  };
}

/** `tsreport` finds no PES packet that comes after its time, no gap in the PCRs and no break in continuity. */
function expectTsreportContent(file, streamCount) {
  const report = `${run('tsreport', `-b ${file}`)}`;
  const leads = [...report.matchAll(/Minimum difference was +(-?\d+)t/g)].map(([, ticks]) => Number(ticks));
  expect(leads.length).toBeGreaterThanOrEqual(streamCount);
  expect(Math.min(...leads)).toBeGreaterThan(0);
  expect(report).toMatch(/Bad \(>\.1s\) gaps: 0,/);
  expect(report).not.toMatch(/###|Continuity/);
}

/** A flash, and a beep that starts with it. */
const SOURCES = (size, rate) =>
  `-f lavfi -i "testsrc2=s=${size}:r=${rate},drawbox=c=white:t=fill:enable='eq(n,12)'" ` +
  `-f lavfi -i "aevalsrc='0.5*sin(2000*PI*(t-12/(${rate})))*gte(t,12/(${rate}))':s=48000" -t 1.2`;
const MPEG2_HD =
  '-pix_fmt yuv422p -c:v mpeg2video -b:v 50M -minrate 50M -maxrate 50M -bufsize 17825792 -g 12 -bf 2 -flags +ildct';
const IMX =
  '-pix_fmt yuv422p -c:v mpeg2video -g 0 -b:v 50M -minrate 50M -maxrate 50M -bufsize 2000000 -rc_init_occupancy 2000000';
const AVC = '-c:v libx264 -preset veryfast -g 15 -b:v 800k -maxrate 800k -bufsize 800k -nal-hrd cbr';

/** The seconds from the flash to the beep, by the timestamps that FFmpeg gives them. */
function beepAfterFlash(file) {
  const timesOf = (options) => {
    const text = `${ffmpeg9(file, `-copyts ${options} -f framemd5`)}`;
    const [, numerator, denominator] = /#tb 0: (\d+)\/(\d+)/.exec(text);
    return [...text.matchAll(/^0, +\S+ +(\d+),/gm)].map(([, pts]) => (pts * numerator) / denominator);
  };
  const flash = timesOf('-map 0:v -fps_mode passthrough -enc_time_base 1/90000')[
    ffmpeg9(file, '-map 0:v -fps_mode passthrough -s 1x1 -pix_fmt gray -f rawvideo').findIndex((level) => level > 250)
  ];
  const sound = ffmpeg9(file, '-map 0:a:0 -af pan=mono|c0=c0 -f s16le');
  const onset = new Int16Array(new Uint8Array(sound).buffer).findIndex((sample) => Math.abs(sample) > 4000);
  return timesOf('-map 0:a:0')[0] + onset / 48000 - flash;
}

describe.skipIf(!hasJudges)('FFmpeg 9, GStreamer and tsreport', () => {
  test.each([
    [
      'XDCAM with eight mono tracks',
      'mov',
      `${SOURCES('1920x1080', 25)} -t 0.64 -map 0 ${'-map 1 '.repeat(8)} ${MPEG2_HD} -c:a pcm_s24le`,
    ],
    ['IMX, which has all the rate of its level', 'mov', `${SOURCES('720x608', 25)} ${IMX} -c:a pcm_s16le -ac 2`],
    ['AVC with an HRD, and AC-3', 'ts', `${SOURCES('352x288', '30000/1001')} ${AVC} -c:a ac3 -b:a 640k -ac 2`],
    [
      'HEVC and AAC',
      'ts',
      `${SOURCES('352x288', 50)} -c:v libx265 -preset ultrafast -x265-params log-level=none -c:a aac`,
    ],
  ])('take %s', async (_, extension, options) => {
    const folder = scratchFolder();
    const [source, mxf, ts] = [`source.${extension}`, 'clip.mxf', 'out.ts'].map((name) => join(folder, name));
    shell(folder, `ff ${options} ${source}`);
    await wrap(source, mxf);
    const model = { hrd: hrdOf(source) };
    await playedOut(mxf, { model });
    const { file, streams } = await playedOut(mxf, {
      model,
      muxRate: advisedRate(await refusal(mxf, { muxRate: '200k' })),
    });
    writeFileSync(ts, file);

    expectTsreportContent(ts, streams.length);
    expect(picturesOf(ts)).toEqual(picturesOf(source));
    expect(Math.abs(beepAfterFlash(ts) - beepAfterFlash(source))).toBeLessThan(0.001);
    if (extension === 'mov') {
      const firstChannel = (path) => digest(ffmpeg9(path, '-map 0:a:0 -af pan=mono|c0=c0 -f s32le'));
      expect(firstChannel(ts)).toBe(firstChannel(source));
    }
    shell(
      folder,
      `gst-launch-1.0 -q filesrc location=${ts} ! tsdemux name=d d.video_0_0100 ! filesink location=gst.es`,
    );
    expect(digest(readFileSync(join(folder, 'gst.es')))).toBe(digest(payloadOf(streams[0])));
  });
});

/** The PIDs, in the Italian capture, whose timestamps are hours from those of their pictures. */
const STREAMS_WITH_OWN_CLOCKS = [576, 577, 578, 697];

describe.skipIf(!SAMPLES)('a broadcast capture goes to MXF and back', () => {
  test.each(
    [
      ['streams/ts-dvb-h264-1080i-eac3-subtitles.ts', 1],
      ['streams/ts-dvb-mpeg2-576i-mid-gop.ts', 2],
      ['streams/ts-dvb-rai-8-programs-teletext.ts', 5, 3401],
      ['streams/ts-dvb-rai-8-programs-teletext.ts', 5, 3402],
      ['streams/ts-dvb-rai-8-programs-teletext.ts', 4, 3403],
      ['streams/ts-dvb-rai-8-programs-teletext.ts', 1, 3404],
      ['streams/ts-h264-aac-late-pat-pmt.ts', 2],
      ['streams/ts-mpeg4-visual.ts', 1, undefined, { video: 'unlimited' }],
      ['streams/m2ts-sony-a7m3-avchd.mts', 3],
      ['hevc/ts-hevc-portrait-aac.ts', 2],
      ['sound/ts-avc-720p25-eac3-51.ts', 2],
      ['captions/ts-avc-a53-608-708-bunny.ts', 2],
    ].map(([name, count, program, model]) => ({ name, count, program, model })),
  )('$name $program', async ({ name, count, program, model }) => {
    const folder = scratchFolder();
    const [path, mxf, ts] = [join(SAMPLES, name), join(folder, 'clip.mxf'), join(folder, 'out.ts')];
    await wrap(path, mxf, { program });
    const { streams, file } = await playedOut(mxf, { model: { hrd: hrdOf(path), ...model } });
    writeFileSync(ts, file);
    const bytes = readFileSync(path);
    const stride = name.endsWith('.mts') ? 192 : 188;
    const packets = Array.from({ length: bytes.length / stride }, (_, at) =>
      bytes.subarray(stride * (at + 1) - 188, stride * (at + 1)),
    );
    const originals = readTransport(Buffer.concat(packets), program).streams.map((stream) => ({
      ...stream,
      bytes: payloadOf(stream),
    }));
    const stored = (await unwrapped(mxf)).map(digest);

    const shifts = streams
      .filter(({ pes }) => pes.length > 0)
      .map((stream) => {
        const ours = payloadOf(stream);
        const original = originals.find((each) => each.bytes.includes(ours));
        originals.splice(originals.indexOf(original), 1);
        const isTeletext = stream.descriptors.some((descriptor) => descriptor.startsWith('56'));
        if (!isTeletext && stream.type !== 0x90) expect(stored).toContain(digest(ours));
        const isKept = (descriptor) => /^(56|59|6a|7a|7f|81)/.test(descriptor);
        expect(stream.descriptors.filter(isKept)).toEqual(original.descriptors.filter(isKept));

        // A PTS is that of the first frame that starts in its PES packet.
        const timesOf = ({ pes }, offset) =>
          pes.map(({ pts, payload }) => ({ pts, start: (offset += payload.length) - payload.length }));
        const frames = timesOf(stream, 0);
        const differences = timesOf(original, -original.bytes.indexOf(ours)).flatMap(({ pts, start }, at, all) => {
          const frame = frames.find((each) => each.start >= start && each.start < (all[at + 1]?.start ?? Infinity));
          return frame && start >= 0 && pts !== undefined ? [frame.pts - pts] : [];
        });
        expect(differences.length).toBeGreaterThan(0);
        expect(Math.max(...differences) - Math.min(...differences)).toBeLessThan(0.001);
        return STREAMS_WITH_OWN_CLOCKS.includes(original.pid) ? [] : [differences[0]];
      });
    expect(shifts.length).toBe(count);
    expect(Math.max(...shifts.flat()) - Math.min(...shifts.flat())).toBeLessThan(0.001);
    expectTsreportContent(ts, count);
  });
});

describe('the command', () => {
  test('advises a rate that works', () => {
    const { run: mxfkit } = workplace('clip.m2v', 'clip.wav');
    mxfkit('wrap clip.m2v clip.wav -o clip.mxf');
    const refused = mxfkit('remux clip.mxf -o clip.ts --mux-rate 500k');
    const [advice] = /--mux-rate [\d.]+M/.exec(refused.stderr);
    expect([refused.status, mxfkit(`remux clip.mxf -o clip.ts ${advice}`).status]).toEqual([1, 0]);
  });

  test('ends quietly when the reader of a paced stream goes away', () => {
    const place = workplace('clip.m2v');
    const script =
      'mxfkit remux clip.m2v --format ts --mux-rate 20M --realtime -o - | head -c 1880 | wc -c; echo ${PIPESTATUS[0]}';
    expect(place.shell(script)).toMatchObject({ stdout: '1880\n0\n', stderr: '' });
  });
});
