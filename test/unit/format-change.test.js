// One track has one format, so a change matters only where the output would hold both sides of it.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { probe } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { codes, expectClean, wrapped } from '../support/jobs.js';
import { chunked, mp2Frame, mpeg2Units } from '../support/streams.js';
import { Multiplexer, pes, SOUND, VIDEO } from '../support/transport.js';

const FRAMES = 36;
const MP2_STREAM = [SOUND, 3];
const LPCM_STREAM = [SOUND, 0x80];

/** A Blu-ray LPCM packet of one frame's 16-bit samples. */
function lpcm(channels) {
  const size = 1920 * 2 * channels;
  const layout = channels === 2 ? 0x30 : 0x70;
  return Buffer.concat([Buffer.from([size >> 8, size, layout | 1, 0x40]), Buffer.alloc(size, 1)]);
}

/** A transport stream of 36 frames. */
function part({ width = 32, sampleRate = 48000, pcmChannels } = {}) {
  const multiplexer = new Multiplexer();
  const descriptors = pcmChannels ? [5, 4, ...Buffer.from('HDMV')] : [];
  const packets = multiplexer.tables([[VIDEO, 2], pcmChannels ? LPCM_STREAM : MP2_STREAM], [1], descriptors);
  const ticksPerSoundFrame = (1152 * 90_000) / sampleRate;
  let soundFrame = 0;
  for (const [frame, unit] of mpeg2Units(Array(3).fill('IPPPPPPPPPPP'), { width, closed: () => true }).entries()) {
    const time = 900_000 + 3600 * frame;
    packets.push(...multiplexer.packets(VIDEO, pes(0xe0, unit, time)));
    if (pcmChannels) packets.push(...multiplexer.packets(SOUND, pes(0xbd, lpcm(pcmChannels), time)));
    for (; !pcmChannels && ticksPerSoundFrame * soundFrame < 3600 * (frame + 1); soundFrame++) {
      const soundTime = 900_000 + ticksPerSoundFrame * soundFrame;
      packets.push(...multiplexer.packets(SOUND, pes(0xc0, mp2Frame(soundFrame, sampleRate), soundTime)));
    }
  }
  return Buffer.concat(packets);
}

const CHANGES = [
  ['picture size', {}, { width: 64 }, [{ width: 32 }, {}], [{ width: 64 }, {}]],
  ['sample rate', {}, { sampleRate: 44100 }, [{}, { sampleRate: 48000 }], [{}, { sampleRate: 44100 }]],
  ['PCM channels', { pcmChannels: 2 }, { pcmChannels: 4 }, [{}, { channels: 2 }], [{}, { channels: 4 }]],
  ['size and rate', {}, { width: 64, sampleRate: 44100 }, [{ width: 32 }, {}], [{ width: 64 }, { sampleRate: 44100 }]],
];

describe.each(CHANGES)('a change of %s', (_, before, after, tracksBefore, tracksAfter) => {
  const input = Buffer.concat([part(before), part(after)]);

  test('is refused with the ranges that wrap each part, and they lose no frame', async () => {
    const error = await wrapped(input).catch((reason) => reason);
    expect(error).toMatchObject({ code: 'format-changed', offset: expect.any(Number) });
    expect(error.remedy).toContain(`\`end: ${FRAMES}\`, and the rest with \`start: ${FRAMES}\``);
    const first = await wrapped(input, { end: FRAMES });
    const second = await wrapped(input, { start: FRAMES });
    expect(first).toMatchObject({ duration: FRAMES, tracks: tracksBefore });
    expect(second).toMatchObject({ duration: FRAMES, tracks: tracksAfter });
    await expectClean(first.file);
    await expectClean(second.file);
  });

  test('does not matter to a range on either side, from a file or a pipe', async () => {
    for (const source of [() => input, () => chunked(input)]) {
      expect(await wrapped(source(), { start: 3, end: 30 })).toMatchObject({ duration: 27, tracks: tracksBefore });
      expect(await wrapped(source(), { start: 50, end: 60 })).toMatchObject({ duration: 10, tracks: tracksAfter });
    }
    await expect(wrapped(input, { start: 20, end: 50 })).rejects.toMatchObject({ code: 'format-changed' });
  });

  test('finishes a live recording properly', async () => {
    const { file, duration, diagnostics } = await wrapped(chunked(input));
    expect(duration).toBeGreaterThanOrEqual(FRAMES);
    expect(duration).toBeLessThanOrEqual(FRAMES + 2);
    expect(diagnostics.filter(({ severity }) => severity === 'error')).toMatchObject([{ code: 'format-changed' }]);
    expect(await probe(file)).toMatchObject({ tracks: tracksBefore });
    await expectClean(file);
  });
});

test('the command leaves a finished live recording, and does not exit 0', async () => {
  const { path, shell } = workplace();
  writeFileSync(path('both.ts'), Buffer.concat([part(), part({ width: 64 })]));
  const { status, stderr } = shell('cat both.ts | mxfkit wrap - -o live.mxf');
  expect([status, stderr]).toEqual([1, expect.stringMatching(/32x32 to 64x32 at frame 36.*finished there/)]);
  await expectClean(readFileSync(path('live.mxf')));
});

test('a change of frame rate has no `start` that leads past it, so the advice is to cut the stream', async () => {
  const input = Buffer.concat([...mpeg2Units(['IPPPPP']), ...mpeg2Units(['IPPPPP'], { rateCode: 5 })]);
  const error = await wrapped(input, { start: 8 }).catch((reason) => reason);
  expect(error.code).toBe('format-changed');
  const { remedy, offset } = await wrapped(input).catch((reason) => reason);
  expect(remedy).toMatch(/`end: 6`, and cut the stream at this byte/);
  const parts = [await wrapped(input, { end: 6 }), await wrapped(input.subarray(offset))];
  expect(parts.map((result) => [result.duration, codes(result)])).toEqual(Array(2).fill([6, []]));
});
