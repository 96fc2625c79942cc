// The validator finds one fault in each rule of the profiles whose pictures all have one size.
import { expect, test } from 'vitest';
import { validate } from 'mxfkit/node';
import { withChanged } from '../support/descriptors.js';
import { withMetadata } from '../support/header-metadata.js';
import { ancElement, d10Pictures, DPP, imx, intraFolder } from '../support/intra.js';
import { wrapped } from '../support/jobs.js';
import { items, klvs, partitions, pictures, segments, sounds } from '../support/mxf.js';
import { picture } from '../support/tools.js';

const { path } = intraFolder();

// The kinds of set.
const [TIMECODE, CDCI, TRACK, SOUND, AES3, WAVE, MPEG_VIDEO, AVC] = [0x14, 0x28, 0x3b, 0x42, 0x47, 0x48, 0x51, 0x6e];
const FILL_KEY = '060e2b34010101020301021001000000';

const PROFILES = {
  d10: { inputs: ['imx.m2v', '4.wav'], options: { profile: 'd10' } },
  hdf: { inputs: ['720p.264', '8.wav'], options: { profile: 'ard-zdf-hdf' } },
  dpp: { inputs: ['1080i.264', '4.wav'], options: DPP },
};

const fileOf = async (inputs, options) => {
  const sources = inputs.map((input) => (typeof input === 'string' ? path(input) : input));
  return (await wrapped(sources, options)).file;
};

// Each of these gives a function from a conforming file, and its profile's row, to a faulty file.
const changing = (change) => (file) => {
  const copy = Buffer.from(file);
  change(copy);
  return copy;
};
const setting = (kind, tag, hex) => (file) =>
  withChanged(file, kind, (set) => set.get(tag).write(hex, set.get(tag).length - hex.length / 2, 'hex'));
const hiding = (listOf) => changing((file) => listOf(file).forEach(({ at }) => file.write(FILL_KEY, at, 'hex')));
const inSegment = (tag, hex) => changing((file) => items(segments(file)[0]).get(tag).write(hex, 'hex'));
/** Takes 512 bytes from the end of the second picture, and leaves fill there. */
const shortening = (listOf) =>
  changing((file) => {
    const { start, end } = listOf(file)[1];
    file.writeUIntBE(end - start - 512, start - 3, 3);
    file.write(`${FILL_KEY}830001ec`, end - 512, 'hex');
  });
const plain = (options, inputs) => (_, row) =>
  fileOf(inputs ?? row.inputs, { ...row.options, profile: 'op1a', ...options });
const encoded = (name, recipe) => () => fileOf([path(name, recipe)]);
const withKag = (kag) => changing((file) => partitions(file)[0].value.writeUInt32BE(kag, 4));
const withoutRip = (file) => file.subarray(0, klvs(file).at(-1).at);
const withoutDelimiter = changing((file) => pictures(file)[1].value.write('0c80', 4, 'hex'));
const anc = (did, sdid, frames) => Buffer.concat(Array(frames).fill(ancElement(did, sdid, 8)));
const SMALL_AVC = `${picture('320x180', 50)} -frames:v 2 -c:v libx264 -preset ultrafast`;

const FAULTS = [
  ['d10-layout', 'the KAG is 256', withKag(256)],
  ['d10-layout', 'no system item', hiding((file) => klvs(file).filter(({ key }) => key.startsWith('0d01030104', 16)))],
  ['d10-layout', 'no index comes before', hiding(segments)],
  ['d10-layout', 'the index has entries', inSegment(0x3f05, '00000000')],
  ['d10-layout', 'no random index pack', withoutRip],
  ['d10-layout', 'essence is not in the header partition', plain()],
  ['d10-layout', 'more than one partition', plain({ partition: 0.08 })],
  ['d10-layout', 'there is a data track', plain({}, ['imx.m2v', anc(0x45, 1, 6)])],
  ['d10-picture', 'has 249488 bytes, not 250000', shortening(d10Pictures)],
  ['d10-picture', 'container label is not', plain()],
  ['d10-picture', 'coding label is not', setting(CDCI, 0x3201, '07')],
  [
    'd10-picture',
    'the bit rate is 30 Mb/s, not 50',
    changing((file) => d10Pictures(file).forEach(({ value }) => value.write('493e', 8, 'hex'))),
  ],
  ['d10-picture', 'not every picture is an I picture', encoded('gop.m2v', imx(625, 50).replace('-g 1', '-g 3'))],
  ['d10-picture', '720x576, not', encoded('576.m2v', imx(625, 50).replace('x608', 'x576'))],
  ['d10-picture', 'DisplayYOffset is 0, not 16', setting(CDCI, 0x320b, '00'), 'warning'],
  ['d10-picture', 'aspect ratio is 16/11', setting(CDCI, 0x320e, '0b'), 'warning'],
  ['d10-picture', 'bottom field is first', setting(CDCI, 0x3212, '02'), 'warning'],
  ['d10-sound', "not in D-10's 8-channel element", plain()],
  ['d10-sound', '2 sound tracks, not one', plain({ audioMap: '1+2,3+4' })],
  ['d10-sound', '44100 Hz', setting(SOUND, 0x3d03, 'ac4400000001')],
  ['d10-sound', 'ChannelCount is 2', setting(SOUND, 0x3d07, '02'), 'warning'],

  ['hdf-layout', 'the KAG is 2', withKag(2)],
  ['hdf-layout', 'no system item', hiding((file) => klvs(file).filter(({ key }) => key.startsWith('0d01030104', 16)))],
  ['hdf-layout', 'are not all true', inSegment(0x3f12, '00')],
  ['hdf-layout', 'the index has entries', inSegment(0x3f05, '00000000')],
  ['hdf-layout', 'no index comes before', hiding(segments)],
  ['hdf-layout', 'more than one partition', plain({ partition: 0.04 })],
  ['hdf-picture', 'has 284160 bytes, not 284672', shortening(pictures)],
  ['hdf-picture', 'does not begin with a delimiter', withoutDelimiter],
  [
    'hdf-picture',
    'no AVC Sub Descriptor',
    changing((file) =>
      klvs(file)
        .filter(({ key }) => key.endsWith(`${AVC.toString(16)}00`))
        .forEach(({ at }) => (file[at + 14] = 0x7e)),
    ),
  ],
  ['hdf-picture', 'AVCSequenceParameterSetFlag is missing', plain()],
  ['hdf-picture', 'coding label is not', setting(CDCI, 0x3201, '08')],
  ['hdf-sound', 'FixedChannelStatusData', setting(AES3, 0x3d11, '00')],

  ['dpp-layout', 'the KAG is 2', withKag(2)],
  ['dpp-layout', 'not closed and complete', changing((file) => (file[14] = 0x02))],
  ['dpp-layout', 'no random index pack', withoutRip],
  ['dpp-layout', 'no index comes before', hiding(segments)],
  ['dpp-layout', 'more than one partition', plain({ partition: 0.04 })],
  ['dpp-layout', 'is drop frame', setting(TIMECODE, 0x1503, '01')],
  ['dpp-layout', 'edit rate and base', setting(TIMECODE, 0x1502, '18')],
  ['dpp-layout', '0 timecode tracks', (file) => withMetadata(file, (material) => material.Tracks.shift())],
  ['dpp-picture', 'has 568320 bytes, not 568832', shortening(pictures)],
  ['dpp-picture', 'does not begin with a delimiter', withoutDelimiter],
  ['dpp-picture', 'the AFD is 8', setting(MPEG_VIDEO, 0x3218, '44')],
  ['dpp-picture', 'the AFD is missing', plain()],
  ['dpp-picture', 'display height is 544', setting(MPEG_VIDEO, 0x3208, '0220')],
  ['dpp-picture', 'coding label is not', setting(MPEG_VIDEO, 0x3201, '01')],
  ['dpp-picture', 'not AVC-Intra 100', encoded('small.264', SMALL_AVC)],
  [
    'dpp-sound',
    'TrackNumbers 1 to 4',
    (file) => withChanged(file, TRACK, (set) => set.get(0x4804).readUInt32BE() === 2 && set.get(0x4804).fill(0)),
  ],
  ['dpp-sound', '44100 Hz', setting(WAVE, 0x3d03, 'ac4400000001')],
  ['dpp-sound', '16 bits, not 24', plain({ audioBits: 16 })],
  ['dpp-sound', 'more than one channel', plain()],
  ['dpp-sound', '2 channels, not 4 or 16', plain({ audioMap: '1,2' })],
  [
    'dpp-sound',
    '3 or 4 is not silent',
    async () => {
      const file = await fileOf(['1080i.264', '2.wav'], { ...DPP, metadata: { ...DPP.metadata, AudioTrackLayout: 3 } });
      sounds(file).at(-1).value[100] = 1;
      return file;
    },
    'warning',
  ],
  ['dpp-captions', 'closed captions', plain({}, ['1080i.264', anc(0x61, 2, 2)])],
  ['dpp-metadata', 'no UK DPP metadata', plain({ metadata: undefined })],
];

const conforming = {};

test.each(FAULTS)('%s: %s', async (rule, words, spoil, ...[severity = 'error']) => {
  const [family] = rule.split('-');
  const row = PROFILES[family];
  conforming[family] ??= await fileOf(row.inputs, row.options);
  const { diagnostics } = await validate(await spoil(conforming[family], row), { profile: row.options.profile });
  expect(diagnostics).toContainEqual(
    expect.objectContaining({ rule, severity, message: expect.stringContaining(words) }),
  );
});
