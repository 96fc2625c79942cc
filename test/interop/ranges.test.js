// What `packets()` and `unwrap()` give for a range, judged by real decoders.
/* global VideoDecoder, EncodedVideoChunk */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { MemoryTarget, openMxf, unwrap } from 'mxfkit/node';
import { startServer } from '../../examples/web/server.js';
import { launchChromium } from '../../scripts/chromium.js';
import { all, digest, packetsIn, scratchFolder, unwrapped, wrapped } from '../support/jobs.js';
import { chunked, mpeg2 } from '../support/streams.js';
import { NOISE, picture, shell } from '../support/tools.js';

describe('every frame of open-GOP AVC decodes in Chromium', () => {
  const profile = mkdtempSync(join(tmpdir(), 'mxfkit-chromium-'));
  let browser, server, page;
  beforeAll(async () => {
    browser = await launchChromium(profile);
    server = await startServer(0);
    page = await browser.newPage();
    await page.goto(server.url);
  });
  afterAll(async () => {
    await browser?.close();
    server?.close();
    rmSync(profile, { recursive: true, force: true });
  });

  /** Runs in the page. It gives the timestamps of the frames that come out, or the decoder's error. */
  async function decodeInPage([config, chunks]) {
    const timestamps = [];
    const output = (frame) => {
      timestamps.push(frame.timestamp);
      frame.close();
    };
    const decoder = new VideoDecoder({ output, error: () => undefined });
    decoder.configure(config);
    for (const { type, timestamp, base64 } of chunks) {
      const data = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
      decoder.decode(new EncodedVideoChunk({ type, timestamp, data }));
    }
    await decoder.flush();
    decoder.close();
    return timestamps;
  }

  async function expectDecodes(open, frames) {
    expect(frames.length).toBeGreaterThan(10);
    for (const frame of frames) {
      const [track] = (await openMxf(open())).videoTracks;
      const packets = await all(track.packets({ start: frame, end: frame + 1 }));
      const chunks = packets.map(({ type, timestamp, data }) => ({
        type,
        timestamp,
        base64: Buffer.from(data).toString('base64'),
      }));
      expect(await page.evaluate(decodeInPage, [await track.getDecoderConfig(), chunks])).toContain(frame * 40_000);
    }
  }

  function encoded(parameters, name) {
    const folder = scratchFolder();
    const coding = `-c:v libx264 -x264-params open-gop=1:scenecut=0:b-adapt=0:${parameters}`;
    shell(folder, `ff ${picture('176x144')} -frames:v 60 ${coding} ${name}`);
    return readFileSync(join(folder, name));
  }
  const framesFrom = (first, end) => Array.from({ length: end - first }, (_, index) => first + index);

  test('from an IDR picture, where later pictures unmark references before their key frame', async () => {
    const { file } = await wrapped(encoded('keyint=25:bframes=3', 'a.h264'));
    await expectDecodes(() => file, framesFrom(20, 60));
    await expectDecodes(() => chunked(file), framesFrom(22, 34));
  });

  test("in FFmpeg's file", async () => {
    const file = encoded('keyint=25:bframes=3', 'a.mxf');
    await expectDecodes(() => file, framesFrom(40, 56));
  });

  test('in a capture that has no IDR picture', async () => {
    const stream = encoded('keyint=15:bframes=3:b-pyramid=strict', 'a.h264');
    const secondSps = stream.indexOf('0000000167', 10, 'hex');
    const { file } = await wrapped(stream.subarray(secondSps));
    await expectDecodes(() => file, framesFrom(16, 40));
  });
});

describe('a range of compressed sound decodes from its first sample', () => {
  const QUAD = "-af 'pan=quad|c0=c0|c1=c0|c2=c0|c3=c0'";
  /** The encoder's options, the file's extension and the channels. Noise substitution would make decodes differ. */
  const CODINGS = {
    'AAC with a program config element': [`${QUAD} -c:a aac -aac_pns 0`, 'aac', 4],
    LATM: ['-c:a aac -aac_pns 0', 'latm', 1],
    'LATM with one configuration': ['-c:a aac -aac_pns 0 -smc-interval 1000', 'latm', 1],
    'MP3 with its bit reservoir': ['-c:a libmp3lame -b:a 32k -write_xing 0 -id3v2_version 0', 'mp3', 1],
    MP2: ['-c:a mp2', 'mp2', 1],
  };

  test.each(Object.keys(CODINGS))('%s', async (name) => {
    const [coding, extension, channels] = CODINGS[name];
    const folder = scratchFolder();
    const decode = (bytes) => {
      writeFileSync(join(folder, `in.${extension}`), bytes);
      shell(folder, `ff -i in.${extension} -f f32le out.raw 2>log`);
      return new Float32Array(new Uint8Array(readFileSync(join(folder, 'out.raw'))).buffer);
    };
    shell(folder, `ff ${NOISE} -t 4 ${coding} source.${extension}`);
    const source = readFileSync(join(folder, `source.${extension}`));
    const whole = decode(source);
    const { file } = await wrapped([mpeg2(Array(20).fill('IPPPP')), source]);

    for (const [start, input] of [
      [1, () => file],
      [12, () => file],
      [71, () => file],
      [71, () => chunked(file)],
    ]) {
      const range = { start, end: start + 5 };
      const packets = await packetsIn(input(), 2, range);
      const [bytes] = await unwrapped(input(), { ...range, tracks: [2] });
      expect(digest(bytes)).toBe(digest(Buffer.concat(packets.map(({ data }) => data))));

      // A decoder may give nothing for a frame of the pre-roll, so the samples are lined up from the end.
      const last = packets.at(-1);
      const wanted = whole.subarray(start * 1920 * channels, (last.sample + last.samples) * channels);
      expect(wanted.length).toBeGreaterThanOrEqual(5 * 1920 * channels);
      const got = decode(bytes).subarray(-wanted.length);
      expect(got).toHaveLength(wanted.length);
      expect(wanted.reduce((worst, value, at) => Math.max(worst, Math.abs(value - got[at])), 0)).toBeLessThan(1e-3);
    }
  });
});

test('unwrap gives the offset of sound that FFmpeg started a second late', async () => {
  const folder = scratchFolder();
  shell(folder, `ff ${picture()} -itsoffset 1 ${NOISE} -t 3 -c:v mpeg2video -c:a mp2 late.ts`);
  const startOf = (stream) =>
    parseFloat(
      shell(folder, `ffprobe -v error -select_streams ${stream} -show_entries stream=start_time -of csv=p=0 late.ts`),
    );
  const { file } = await wrapped(join(folder, 'late.ts'));
  const { diagnostics } = await unwrap(file, () => new MemoryTarget());
  const lateness = (startOf('a') - startOf('v')).toFixed(3);
  expect(diagnostics).toMatchObject([
    { code: 'track-offset', message: expect.stringContaining(`${lateness} s after`) },
  ]);
});
