import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { probe } from 'mxfkit/node';
import { wrapped } from '../support/jobs.js';
import { SAMPLES } from '../support/samples.js';
import { fixturePath } from '../support/streams.js';
import { HAS_BMX } from '../support/tools.js';

const checksums = ({ tracks }) => tracks.map(({ checksum }) => checksum);
const printed = (program, options) => execFileSync(program, options, { encoding: 'utf8', stdio: 'pipe' });

test.each(['md5', 'sha256'])(
  "the %s of FFmpeg's file, and of its rewrap, is that of FFmpeg's streams",
  async (checksum) => {
    const path = fixturePath('ffmpeg.mxf');
    const lines = printed('ffmpeg', ['-i', path, ...`-map 0 -c copy -f streamhash -hash ${checksum} -`.split(' ')]);
    const expected = lines.match(/(?<==)\w+/g);
    expect(checksums(await probe(path, { checksum }))).toEqual(expected);
    expect(checksums(await wrapped(path, { checksum }))).toEqual(expected);
  },
);

const BMX_SAMPLES = ['bmx/as10.mxf', 'bmx/as11-dpp.mxf', 'mxf/mxflib-mpeg2-longgop-576p25.mxf'];

test.skipIf(!HAS_BMX || !SAMPLES).each(BMX_SAMPLES)("the checksums of %s are bmx's", async (name) => {
  const path = `${SAMPLES}/${name}`;
  const expected = printed('mxf2raw', ['--track-chksum', 'sha1', path]).match(/(?<=checksum +: )\w+/g);
  expect(checksums(await probe(path, { checksum: 'sha1' }))).toEqual(expected);
  expect(checksums(await wrapped(path, { checksum: 'sha1' }))).toEqual(expected);
});
