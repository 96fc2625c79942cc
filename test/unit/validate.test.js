import { expect, test } from 'vitest';
import { MemoryTarget, MxfWriter, validate } from 'mxfkit/node';
import { RULES } from '../../src/formats/mxf/validate/rules.ts';
import { bytesOf, codes, expectClean, wrapped } from '../support/jobs.js';
import { mirrorFooter } from '../support/mutations.js';
import { index, items, klvs, partitions, pictures, segments, sets, sounds, systemItems } from '../support/mxf.js';
import { chunked, fixture, mpeg2, wav, XDCAM } from '../support/streams.js';

const VIDEO = mpeg2(['IPBBPBB', 'IBBPBBPBB', 'IBBPBBPBB']);
const INPUTS = [VIDEO, wav(25 * 1920), fixture('tone.mp2').subarray(0, 96 * 41)];
const fileOf = async (inputs, options) => (await wrapped(inputs, { partition: 0.3, ...options })).file;
async function labelledSound() {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: 25 });
  const track = writer.addAudioTrack({ codec: 'pcm-s16', sampleRate: 48000, channels: 2, language: 'de' });
  await track.add({ data: new Uint8Array(4 * 3840), timestamp: 0, type: 'key' });
  await writer.finalize();
  return bytesOf(target);
}

const FILES = {
  plain: await fileOf(INPUTS),
  filled: await fileOf(INPUTS, { kag: 64 }),
  system: await fileOf(INPUTS, { systemItem: true }),
  constant: await fileOf(VIDEO, { constantSize: true }),
  clip: await fileOf(VIDEO, { wrapping: 'clip' }),
  custom: await fileOf(mpeg2(['IPBBPBB', 'IBBPBBPBB', 'IBBPBBPBB'], { closed: () => true }), { wrapping: 'splice' }),
  spliced: await fileOf(VIDEO, { wrapping: 'splice' }),
  labelled: await labelledSound(),
  split: await fileOf(wav(3 * 1920)),
  open: await fileOf(mpeg2(['IBBPBB'], { closed: () => false })),
  recording: await fileOf(INPUTS, { isPipe: true }),
  xdcam: await fileOf([mpeg2(['IPBB'], XDCAM), wav(7680)]),
};
const [TRACK, SEQUENCE, CLIP, VIDEO_SET, WAVE_SET, MPEG_SOUND, MULTIPLE] = [0x3b, 0x0f, 0x11, 0x51, 0x48, 0x5e, 0x44];
const [PREFACE, CONTAINER_DATA, TIMECODE, CHANNEL_LABEL] = [0x2f, 0x23, 0x14, 0x6b];
const keyOf = (file, { at }) => file.subarray(at, at + 16);
const bump = (bytes, at = bytes.length - 1) => void bytes[at]++;
/** Gives a property a tag that means something else. */
const retag = (value) => void Buffer.from(value.buffer, value.byteOffset - 4, 2).writeUInt16BE(0x0102);
const entry = (file, position) => index(file).entries[position].bytes;

/** For each rule: a file, and a change that breaks the rule in it. */
const BREACHES = {
  'not-mxf': () => VIDEO,
  unreadable: (file) => file.subarray(0, 1000),
  'klv-damaged': (file) => void keyOf(file, pictures(file)[4]).fill(0),
  truncated: (file) => file.subarray(0, pictures(file)[9].start + 9),
  'trailing-bytes': (file) => Buffer.concat([file, Buffer.alloc(9)]),
  'partition-pack': (file) => bump(partitions(file)[1].value, 1),
  'partition-order': (file) => void (keyOf(file, partitions(file)[2])[13] = 2),
  'partition-links': (file) => bump(partitions(file)[2].value, 23),
  'partition-byte-count': (file) => bump(partitions(file)[2].value, 47),
  'partition-sid': (file) => void partitions(file)[2].value.fill(0, 48, 52),
  'partition-labels': (file) => bump(partitions(file)[0].value, 76),
  'stream-id': (file) => void sets(file, CONTAINER_DATA)[0].get(0x3f06).writeUInt32BE(9),
  'body-offset': (file) => bump(partitions(file)[2].value, 59),
  'kag-alignment': (file) => void partitions(file)[1].value.writeUInt32BE(4096, 4),
  'random-index': (file) => bump(klvs(file).at(-1).value, 23),
  'metadata-open': ['recording', (file) => void (keyOf(file, partitions(file).at(-1))[14] = 3)],
  'metadata-copies': (file) => bump(sets(file, TIMECODE)[0].get(0x1501)),
  'metadata-malformed': (file) =>
    bump(Buffer.from(file.buffer, sets(file, VIDEO_SET)[0].get(0x3c0a).byteOffset - 4, 4), 2),
  'primer-tag': (file) => retag(sets(file, VIDEO_SET)[0].get(0x3204)),
  reference: (file) => bump(sets(file, MULTIPLE)[0].get('0601010406100000'), 8),
  'required-property': (file) => retag(sets(file, VIDEO_SET)[0].get(0x3203)),
  'usual-property': (file) => retag(sets(file, VIDEO_SET)[0].get(0x320e)),
  'package-link': (file) => void sets(file, CLIP)[0].get(0x1102).writeUInt32BE(99),
  'sequence-duration': (file) => bump(sets(file, SEQUENCE)[0].get(0x0202)),
  'operational-pattern': (file) =>
    [sets(file, PREFACE)[0].get(0x3b09), ...partitions(file).map(({ value }) => value.subarray(64))].forEach(
      (label) => (label[12] = 0x10),
    ),
  'material-duration': (file) =>
    [sets(file, SEQUENCE)[2], sets(file, CLIP)[1]].forEach((set) => void set.get(0x0202)[7]--),
  'edit-rate': (file) => void sets(file, VIDEO_SET)[0].get(0x3001).writeUInt32BE(26),
  'data-definition': (file) => bump(sets(file, CLIP)[0].get(0x0201), 12),
  timecode: (file) => void sets(file, TIMECODE)[0].get(0x1502).writeUInt16BE(30),
  origin: (file) => bump(sets(file, TRACK)[2].get(0x4b02)),
  'video-descriptor-kind': (file) =>
    void (keyOf(
      file,
      klvs(file).findLast(({ key }) => key.endsWith('01015100')),
    )[14] = 0x28),
  'channel-label': ['labelled', (file) => void sets(file, CHANNEL_LABEL)[0].get('0103040a00000000').writeUInt32BE(3)],
  'wrapping-points': ['spliced', (file) => void (sets(file, VIDEO_SET)[0].get(0x3004)[15] = 7)],
  'index-reordering': (file) => void (items(segments(file)[0]).get(0x3f09)[8] = 0),
  'container-label': (file) => void (sets(file, WAVE_SET)[0].get(0x3004)[14] = 3),
  'constraints-placement': (file) => retag(sets(file, MULTIPLE)[0].get('0601010406100000')),
  'track-descriptor': (file) => void sets(file, WAVE_SET)[0].get(0x3006).writeUInt32BE(99),
  'mpeg-label': (file) => void (sets(file, VIDEO_SET)[0].get(0x3004)[14] = 0x40),
  'coding-label': (file) => void sets(file, VIDEO_SET)[0].get(0x3201).fill(0),
  'audio-descriptor-kind': (file) =>
    void (keyOf(
      file,
      klvs(file).findLast(({ key }) => key.endsWith('01015e00')),
    )[14] = 0x42),
  'element-track': (file) => bump(sets(file, TRACK).at(-1).get(0x4804)),
  'element-key': (file) => pictures(file).forEach((klv) => bump(keyOf(file, klv), 13)),
  'element-item': (file) =>
    [
      sets(file, TRACK).at(-1).get(0x4804),
      ...sounds(file)
        .filter((_, at) => at % 2)
        .map((klv) => keyOf(file, klv).subarray(12)),
    ].forEach((number) => bump(number, 0)),
  'element-wrapping': (file) => void (sets(file, VIDEO_SET)[0].get(0x3004)[15] = 0x7f),
  'element-length': [
    'custom',
    (file) =>
      klvs(file)
        .filter(({ key }) => key.endsWith('01015100'))
        .forEach((klv) => (items(klv).get(0x3004)[15] = 1)),
  ],
  'package-order': (file) => void file.copy(file, sounds(file)[7].at, sounds(file)[6].at, sounds(file)[6].at + 16),
  'item-order': (file) => void (keyOf(file, sounds(file)[1])[12] = 0x15),
  'fill-pattern': [
    'filled',
    (file) =>
      bump(
        keyOf(
          file,
          klvs(file).find(({ at }) => at === pictures(file)[3].end),
        ),
        12,
      ),
  ],
  'clip-elements': ['split', (file) => void (sets(file, WAVE_SET)[0].get(0x3004)[14] = 2)],
  'system-item': ['system', (file) => bump(systemItems(file)[5].value, 5)],
  'essence-duration': (file) => bump(sets(file, VIDEO_SET)[0].get(0x3002)),
  'picture-access-unit': (file) => void pictures(file)[2].value.copy(pictures(file)[2].value, 60, 0, 40),
  'picture-damaged': (file) => void (pictures(file)[2].value[pictures(file)[2].value.indexOf('00000102', 'hex')] = 9),
  'picture-undecodable': ['open', (file) => sets(file, TRACK).forEach((track) => track.get(0x4b02).fill(0))],
  'sound-access-unit': (file) => void sounds(file)[9].value.fill(0, 0, 4),
  'sound-samples': (file) => void sets(file, WAVE_SET)[0].get(0x3d07).writeUInt32BE(7),
  'sound-cadence': (file) => void sets(file, WAVE_SET)[0].get(0x3d03).writeUInt32BE(44100),
  'descriptor-codec': (file) => void (sets(file, VIDEO_SET)[0].get(0x3201)[13] = 0x31),
  'descriptor-picture': (file) => bump(sets(file, VIDEO_SET)[0].get(0x3203), 2),
  'descriptor-display': (file) => void sets(file, VIDEO_SET)[0].get(0x320e).writeUInt32BE(7),
  'descriptor-structure': (file) => bump(sets(file, VIDEO_SET)[0].get('0401060201060000')),
  'descriptor-sound': (file) => bump(sets(file, MPEG_SOUND)[0].get(0x3d07)),
  'index-missing': (file) => segments(file).forEach((klv) => bump(keyOf(file, klv), 10)),
  'index-segment': (file) => bump(items(segments(file)[0]).get(0x3f08)),
  'index-header': (file) => bump(items(segments(file)[0]).get(0x3f0d)),
  'index-coverage': (file) => bump(keyOf(file, segments(file)[0]), 10),
  'index-stream-offset': (file) => bump(entry(file, 5), 10),
  'index-element-offset': (file) => bump(entry(file, 5), 14),
  'index-temporal-offset': (file) => bump(entry(file, 5), 0),
  'index-key-frame-offset': (file) => bump(entry(file, 5), 1),
  'index-flags': (file) => void (entry(file, 5)[2] |= 0x80),
  'index-sound-position': (file) => void entry(file, 9).writeInt32BE(-40, 15),
  'index-constant-size': ['constant', () => undefined],
  'rdd9-layout': ['xdcam', () => undefined],
  'rdd9-picture': () => undefined,
  'rdd9-sound': ['xdcam', () => undefined],
};

/** The other rules that each change breaks on the way. A change that is not listed breaks its own rule alone. */
const ALSO_BROKEN = {
  truncated: ['descriptor-structure'],
  'metadata-open': ['partition-pack'],
  'body-offset': ['index-stream-offset'],
  'metadata-malformed': ['container-label', 'reference', 'required-property', 'track-descriptor', 'usual-property'],
  reference: ['constraints-placement'],
  'required-property': ['descriptor-picture', 'primer-tag'],
  'usual-property': ['primer-tag'],
  'sequence-duration': ['timecode'],
  'container-label': ['element-wrapping'],
  'track-descriptor': ['package-link'],
  'mpeg-label': ['container-label'],
  'wrapping-points': ['container-label'],
  'picture-undecodable': ['material-duration'],
  'constraints-placement': ['primer-tag'],
  'element-key': ['element-track', 'essence-duration'],
  'element-item': ['element-key'],
  'element-wrapping': ['container-label'],
  'element-length': [
    'container-label',
    'element-wrapping',
    'essence-duration',
    'index-coverage',
    'index-flags',
    'index-key-frame-offset',
    'index-stream-offset',
    'index-temporal-offset',
    'picture-access-unit',
  ],
  'package-order': ['essence-duration', 'sound-cadence'],
  'item-order': ['element-key', 'element-track', 'essence-duration', 'package-order'],
  'fill-pattern': ['index-element-offset'],
  'clip-elements': ['container-label', 'element-wrapping', 'index-element-offset'],
  'sound-samples': ['descriptor-sound', 'sound-cadence'],
  'sound-cadence': ['descriptor-sound'],
  'index-missing': ['package-order', 'partition-byte-count', 'partition-order', 'partition-sid'],
  'index-segment': ['index-element-offset'],
  'index-coverage': ['package-order', 'partition-byte-count', 'partition-sid'],
  'rdd9-layout': ['rdd9-sound'],
  'rdd9-picture': ['rdd9-layout', 'rdd9-sound'],
  'rdd9-sound': ['rdd9-layout'],
};

const CLEAN_FILES = Object.keys(FILES).filter((name) => name !== 'constant' && name !== 'spliced');
test.each(CLEAN_FILES)('the %s file is clean to begin with', (name) => expectClean(FILES[name]));

// The rules of ancillary data, and of every profile but RDD 9, have their faults in tests of their own.
const GENERAL_RULES = Object.keys(RULES).filter((rule) => /^(ST|RDD) (?!386|436|334)/.test(RULES[rule][1]));

test.each(GENERAL_RULES)('%s', async (rule) => {
  const [name, change] = Array.isArray(BREACHES[rule]) ? BREACHES[rule] : ['plain', BREACHES[rule]];
  const copy = Buffer.from(FILES[name]);
  const changed = change(copy) ?? copy;
  const metadataOf = (file) => file.subarray(partitions(FILES[name]).at(-1).end, segments(FILES[name]).at(-1).at);
  const changesMetadata = !metadataOf(copy).equals(metadataOf(FILES[name]));
  if (changesMetadata && rule !== 'metadata-copies') mirrorFooter(copy);
  const { diagnostics, valid } = await validate(changed, {
    profile: rule.startsWith('rdd9') ? 'rdd9' : undefined,
  });
  const [severity, clause] = RULES[rule];
  expect(diagnostics).toContainEqual(
    expect.objectContaining({ rule, code: rule, severity, clause, offset: expect.any(Number) }),
  );
  const broken = new Set(diagnostics.map((finding) => finding.rule));
  expect([...broken].sort().join(' ')).toBe([rule, ...(ALSO_BROKEN[rule] ?? [])].sort().join(' '));
  expect(valid).toBe(diagnostics.every((finding) => finding.severity === 'warning'));
});

test.each(['clip', 'custom'])('the index of a %s wrapping is held against its pictures', async (name) => {
  for (const [at, rule] of [
    [0, 'index-temporal-offset'],
    [10, /index-stream-offset|picture-access-unit/],
  ]) {
    const file = Buffer.from(FILES[name]);
    entry(file, 7)[at] += 9;
    expect(codes(await validate(file)).join()).toMatch(rule);
  }
});

test.each([false, true])('the same error in 10,000 frames is one finding (forward-only: %s)', async (isForward) => {
  const { file } = await wrapped(mpeg2(Array(1000).fill('IPPPPPPPPP'), { sizeOf: () => 0 }));
  for (const { bytes } of index(file).entries) bump(bytes, 10);
  const { diagnostics } = await validate(isForward ? chunked(file, [50_000]) : file);
  expect(diagnostics).toMatchObject([
    { rule: 'index-stream-offset', offset: pictures(file)[0].at, editUnit: 0, lastEditUnit: 9999, count: 10_000 },
  ]);
});

test('an index of constant size is clean for intra pictures, and a rewrap gives long GOP a full one', async () => {
  await expectClean(await fileOf(mpeg2(['I', 'I', 'I']), { constantSize: true }));
  await expectClean(await fileOf(FILES.constant));
});

test('a file that does not claim ST 379-2 is judged by the older rules, and what was not checked is said', async () => {
  expect(await validate(fixture('ffmpeg.mxf'))).toMatchObject({ valid: true, standard: 'ST 379-1', unchecked: [] });
  expect((await validate(chunked(FILES.clip))).unchecked).toEqual([expect.stringContaining('pictures of track 1')]);
});
