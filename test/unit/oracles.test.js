// Judges that need only npm.
import fc from 'fast-check';
import mediaInfoFactory from 'mediainfo.js';
import Timecode from 'smpte-timecode';
import { expect, test } from 'vitest';
import { formatTimecode, parseTimecodeFields, timecodeAt } from '../../src/core/timecode.ts';
import { SEED, wrapped } from '../support/jobs.js';
import { fixture } from '../support/streams.js';

test.each([
  [25, 25, 1],
  [29.97, 30000, 1001],
  [59.94, 60000, 1001],
])('timecode at %d agrees with smpte-timecode', (rate, numerator, denominator) => {
  const dropFrame = denominator > 1;
  const holds = (count) => {
    const text = Timecode(count, rate, dropFrame).toString();
    expect(formatTimecode({ count, base: Math.round(rate), dropFrame })).toBe(text);
    expect(timecodeAt(parseTimecodeFields(text), { numerator, denominator }).count).toBe(count);
  };
  fc.assert(fc.property(fc.noBias(fc.nat(2_000_000)), holds), { seed: SEED, numRuns: 3000 });
});

test('MediaInfo reads the main job', async () => {
  const { file } = await wrapped([fixture('clip.m2v'), fixture('clip.wav')]);
  const mediaInfo = await mediaInfoFactory();
  const { media } = await mediaInfo.analyzeData(file.length, (size, offset) => file.subarray(offset, offset + size));
  mediaInfo.close();
  expect(media.track.slice(0, 4)).toMatchObject([
    { Format: 'MXF', Format_Profile: 'OP-1a', Format_Settings: 'Closed / Complete' },
    { Format: 'MPEG Video', Width: 176, Height: 144, FrameCount: 36, DisplayAspectRatio: 1.333 },
    { Format: 'PCM', SamplingRate: 48000, Channels: 1, SamplingCount: 69_120 },
    { TimeCode_FirstFrame: '10:00:00:00' },
  ]);
});
