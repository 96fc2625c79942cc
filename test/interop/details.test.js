import { join } from 'node:path';
import { expect, test } from 'vitest';
import { probe, wrap } from 'mxfkit/node';
import { scratchFolder } from '../support/jobs.js';
import { testSamples } from '../support/samples.js';
import { HAS_BMX, picture, shell, TONE } from '../support/tools.js';

/** The values are those that `mxf2raw -i` prints, or for Avid's own files ffprobe. */
const DETAILS = {
  'ard-zdf-hdf01.mxf': {
    profile: 'ard-zdf-hdf',
    timecodes: ['material', 'file', 'system-item'].map((kind) => ({ kind, timecode: '10:00:00:00' })),
  },
  'as10.mxf': { schemes: [{ name: 'AS-10 core' }], metadata: { ShimName: 'HIGH_HD_2014', MainTitle: 'Bars' } },
  'as11-dpp.mxf': {
    metadata: {
      SeriesTitle: 'Bars',
      ShimVersion: '1.1',
      AudioTrackLayout: 'EBU R 48 2a',
      CopyrightYear: 2026,
      '3D': false,
      PSEPass: 'Not tested',
      IdentClockStart: '09:59:59:24',
      TotalProgrammeDuration: '00:00:00:01',
      SigningPresent: 'No',
      CompletionDate: '2026-12-01',
      Parts: [{ start: '10:00:00:00', duration: '00:00:00:01' }],
    },
  },
  'avid_a1.mxf': { tapeName: 'T1', timecodes: [{ kind: 'tape', timecode: '13:46:12:04' }] },
  'channel-labels.mxf': {
    tracks: [{}, ...['chL', 'chR'].map((symbol) => ({ channelLabels: [{ channel: 1, symbol, soundfield: 'sgST' }] }))],
  },
  'pq-bt2020-afd.mxf': { tracks: [{ afd: 9, colour: { primaries: 'bt2020', transfer: 'pq', matrix: 'bt2020-ncl' } }] },
  'avid-mc84-dnxhr-uhd-opatom.mxf': {
    projectName: 'UHD 25p',
    timecodes: [{ kind: 'import', timecode: '01:00:00:00' }],
  },
  'ffmpeg62-d10-625i25.mxf': { tracks: [{ displayRectangle: { left: 0, top: 32, width: 720, height: 576 } }, {}] },
};

for (const folder of ['bmx', 'mxf']) {
  const pattern = new RegExp(`^(${Object.keys(DETAILS).join('|')})$`);
  testSamples('probe gives the details of', { folder, pattern }, async (path, name) => {
    expect(await probe(path)).toMatchObject(DETAILS[name]);
  });
}

test('a bare stream, a multiplex and their MXF file have the same colour and HDR values', async () => {
  const folder = scratchFolder();
  const hdr = 'mastering-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):cll=1000,400';
  const colour = '-color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc';
  shell(
    folder,
    `ff ${picture()} -frames 3 ${colour} -c:v libx264 -x264-params '${hdr}' v.ts; ff -i v.ts -c copy v.h264`,
  );
  await wrap(join(folder, 'v.ts'), join(folder, 'v.mxf'));
  for (const name of ['v.h264', 'v.ts', 'v.mxf']) {
    expect((await probe(join(folder, name))).tracks[0]).toMatchObject({
      colour: { primaries: 'bt2020', transfer: 'pq', matrix: 'bt2020-ncl' },
      masteringDisplay: { red: { x: 0.68, y: 0.32 }, maxLuminance: 1000, minLuminance: 0.005 },
      contentLight: { maxCll: 1000, maxFall: 400 },
    });
  }
});

test.skipIf(!HAS_BMX)("bmx's project, comments and embedded XML are read", async () => {
  const folder = scratchFolder();
  shell(
    folder,
    `ff ${TONE} -t 0.2 a.wav; echo '<a xmlns="urn:example" xml:lang="fr"/>' > short.xml
    { echo '<a xmlns="urn:example">'; seq 20000; echo '</a>'; } > long.xml
    raw2bmx -t avid --project Été --tape T1 --tag Scene 12 -o clip --wave a.wav
    raw2bmx -t op1a -o xml.mxf --xml-lang fr --embed-xml short.xml --xml-lang de --embed-xml long.xml --wave a.wav`,
  );
  expect(await probe(join(folder, 'clip_a1.mxf'))).toMatchObject({
    projectName: 'Été',
    comments: [{ name: 'Scene', value: '12' }],
  });
  const { genericStreams, texts, unknownSets } = await probe(join(folder, 'xml.mxf'));
  expect([genericStreams, unknownSets]).toEqual([
    [{ id: expect.any(Number), mimeType: 'application/xml', language: 'de' }],
    undefined,
  ]);
  expect(texts).toEqual([
    { mimeType: 'application/xml', language: 'fr', text: '<a xmlns="urn:example" xml:lang="fr"/>\n' },
  ]);
});
