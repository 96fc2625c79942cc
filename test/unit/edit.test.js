import { linkSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { edit as portableEdit } from 'mxfkit';
import { edit, probe, validate } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { edited, MemoryFile } from '../support/edits.js';
import { contentsOf, hex, isPrimer, metadataOf, packagesOf, withMetadata } from '../support/header-metadata.js';
import { codes, digest, expectClean, wrapped } from '../support/jobs.js';
import { elements, items, klvs, number, partitions, segments, sets, systemItems } from '../support/mxf.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { fixture, mpeg2, wav, XDCAM } from '../support/streams.js';

const kept = (name) => readFileSync(new URL(`../kept/0.1.0/${name}.mxf`, import.meta.url));
const clip = async (options) => (await wrapped([fixture('clip.m2v'), fixture('clip.wav')], options)).file;
const essenceOf = (file) => elements(file).map(({ at, value }) => `${at} ${digest(value)}`);
/** The last digits of each system item's user date, as they are stored. */
const systemTimecodes = (file) => systemItems(file).map(({ value }) => value.toString('hex', 41, 45));

const ALL = { timecode: '11:00:00:00', name: 'Épisode 3', aspect: '4:3', afd: 9, language: 'de' };
const TIMECODE_COMPONENT = 0x14;
const START_TIMECODE = 0x1501;

test.each([
  ['a new file', {}],
  ['a trim with system items on a grid', { start: 8, systemItem: true, kag: 512 }],
  ['clip wrapping', { wrapping: 'clip' }],
  ['a file that went through a pipe', { isPipe: true }],
])('an edit of %s says what a wrap with those options says', async (_, options) => {
  const file = await clip(options);
  const { bytes, result } = await edited(file, ALL);
  expect(result).toEqual({ changed: true, name: ALL.name, timecode: ALL.timecode, diagnostics: [] });
  const direct = await clip({ ...options, ...ALL });
  const { name, timecode, tracks, timecodes } = await probe(direct);
  expect(await probe(bytes)).toMatchObject({ name, timecode, tracks, timecodes });
  expect(systemTimecodes(bytes)).toEqual(systemTimecodes(direct));
  expect([bytes.length, essenceOf(bytes)]).toEqual([file.length, essenceOf(file)]);
  expect(codes(await validate(bytes))).toEqual(codes(await validate(direct)));

  const header = bytes.subarray(0, partitions(bytes)[1].at);
  expect([header, bytes].map((part) => packagesOf(part)[0].Name)).toEqual([ALL.name, ALL.name]);
  const again = await edited(bytes, ALL);
  expect([again.result.changed, again.writes]).toEqual([false, []]);
});

test('an edit is recorded in an Identification, whose generation the changed sets have', async () => {
  const { bytes } = await edited(await clip(), { name: 'New' });
  const { preface, sets: all } = metadataOf(bytes);
  const [, added] = preface.Identifications;
  const tied = all.filter(({ others }) => others?.some(({ value }) => hex(added.ThisGenerationUID).equals(value)));
  expect(tied.map(({ kind }) => kind)).toEqual(['Preface', 'MaterialPackage']);
  const [material, filePackage] = preface.ContentStorage.Packages;
  expect([preface.LastModifiedDate, material.PackageModifiedDate]).toEqual(Array(2).fill(added.ModificationDate));
  expect(filePackage.PackageModifiedDate).toBe(filePackage.PackageCreationDate);

  const back = await edited((await edited(bytes, { name: 'Other' })).bytes, { name: 'New' });
  const generations = metadataOf(back.bytes).preface.Identifications.map((set) => set.ThisGenerationUID);
  expect(new Set(generations).size).toBe(4);
  await expectClean(back.bytes);
});

test('what is not understood keeps its bytes, and an old name is not left in the fill', async () => {
  const darkSet = { kind: 'Other', key: '060e2b34025301010e7f010101010100' };
  const darkProperty = { ul: '060e2b34010101010e7f010101010200', value: hex('c0ffee') };
  const darkPacket = { key: '060e2b34010101010e7f010101010300', value: Buffer.from('<dark/>') };
  const file = withMetadata(await clip(), (material, _, preface) => {
    Object.assign(material, { Name: 'A secret title', others: [darkProperty] });
    const fill = { key: '060e2b34010101020301021001000000', value: Buffer.alloc(8000) };
    Object.assign(preface, { unowned: [darkSet], darkPackets: [darkPacket, fill] });
  });
  const { bytes } = await edited(file, { name: 'Public' });
  const after = contentsOf(bytes);
  const changedKinds = contentsOf(file).flatMap((set) => (after.includes(set) ? [] : set.slice(28, 30)));
  expect(changedKinds).toEqual(['2f', '36']);
  expect(packagesOf(bytes)[0].others[0]).toMatchObject({ ...darkProperty, value: Uint8Array.from(darkProperty.value) });
  expect(klvs(bytes).filter(({ key }) => key === darkPacket.key)).toMatchObject([darkPacket]);
  const [before, now] = [file, bytes].map((each) => klvs(each).find(isPrimer).value.toString('hex', 8));
  expect(now.startsWith(before)).toBe(true);
  expect(bytes.includes(Buffer.from('secret', 'utf16le').swap16())).toBe(false);
});

test('a copy of the metadata in a body partition is changed too', async () => {
  const file = await clip();
  const [header, body, footer] = partitions(file);
  const metadata = file.subarray(header.end, body.at);
  const parts = [file.subarray(0, body.end), metadata, file.subarray(body.end, klvs(file).at(-1).at)];
  const repeated = Buffer.concat(parts);
  repeated.writeUInt32BE(metadata.length, body.start + 36);
  for (const at of [header.start + 28, footer.start + metadata.length + 12, footer.start + metadata.length + 28]) {
    repeated.writeUInt32BE(footer.at + metadata.length, at);
  }
  const { bytes } = await edited(repeated, { name: 'Thrice' });
  const names = klvs(bytes).filter(({ key }) => key.endsWith('013600'));
  expect(names.map((set) => Buffer.from(items(set).get(0x4402)).swap16().toString('utf16le'))).toEqual(
    Array(3).fill('Thrice'),
  );
});

test('without system items, little more than the partitions is read', async () => {
  const { file } = await wrapped(wav(48000 * 60));
  const { readSize } = await edited(file, { timecode: '11:00:00:00' });
  expect(readSize).toBeLessThan(file.length / 10);
});

describe('a file of release 0.1.0', () => {
  test('takes a timecode without growing', async () => {
    const { bytes, result } = await edited(kept('frame'), { timecode: '11:00:00:00' });
    expect([bytes.length, codes(result)]).toEqual([kept('frame').length, ['edit-not-recorded']]);
    expect(sets(bytes, TIMECODE_COMPONENT).map((set) => number(set.get(START_TIMECODE)))).toEqual([990000, 990000]);
  });

  test.each(['frame', 'kag-system-item', 'clip'])('gets a longer footer for a name: %s', async (name) => {
    const file = kept(name);
    const { bytes } = await edited(file, { name: 'A name that is longer than any before', language: 'fr' });
    expect(bytes.length).toBeGreaterThan(file.length);
    const indexOf = (each) => segments(each).map(({ value }) => digest(value));
    expect([essenceOf(bytes), indexOf(bytes)]).toEqual([essenceOf(file), indexOf(file)]);
    expect((await probe(bytes)).tracks[1].language).toBe('fr');
    expect(codes(await validate(bytes))).toEqual(codes(await validate(file)));
  });

  test('loses the language in a track name that is no longer true', async () => {
    const languagesOf = async (file) =>
      (await probe(file)).tracks.filter(({ type }) => type === 'audio').map(({ name, language }) => [name, language]);
    const file = kept('transport');
    expect((await languagesOf(file))[0][0]).toMatch(/\[\w+\]/);
    const after = await languagesOf((await edited(file, { language: 'it' })).bytes);
    expect(after.filter(([name, language]) => language !== 'it' || /\[/.test(name))).toEqual([]);
  });
});

describe('timecode', () => {
  test('drop frame counts through a minute and midnight in the system items', async () => {
    const options = { rate: '30000/1001', systemItem: true };
    const file = await clip(options);
    for (const timecode of ['00:00:59;20', '23:59:59;20']) {
      const { bytes, result } = await edited(file, { timecode });
      expect(result.timecode).toBe(timecode);
      expect(systemTimecodes(bytes)).toEqual(systemTimecodes(await clip({ ...options, timecode })));
    }
  });

  test.each(['50', '60000/1001'])('at %s frames a second, system items flag the second of each pair', async (rate) => {
    const options = { rate, systemItem: true };
    const { bytes } = await edited(await clip(options), { timecode: '01:00:00:41' });
    expect(systemTimecodes(bytes)).toEqual(systemTimecodes(await clip({ ...options, timecode: '01:00:00:41' })));
  });

  test('an edit list gets the timecode, and its source keeps its own', async () => {
    const file = withMetadata(await clip(), (material) => {
      for (const { Sequence } of material.Tracks.slice(1)) {
        const [whole] = Sequence.StructuralComponents;
        const second = { ...whole, InstanceUID: undefined, Duration: 12 };
        Sequence.StructuralComponents = [{ ...whole, StartPosition: 12, Duration: whole.Duration - 12 }, second];
      }
    });
    const { bytes } = await edited(file, { timecode: '00:00:04:00' });
    expect(sets(bytes, TIMECODE_COMPONENT).map((set) => number(set.get(START_TIMECODE)))).toEqual([100, 900000]);
  });

  test('system items keep their flags and user bits, and a count of their own is warned of', async () => {
    const file = await clip({ systemItem: true });
    for (const { value } of systemItems(file)) {
      value[44] = 0x47;
      value.write('user', 45);
    }
    const { bytes, result } = await edited(file, { timecode: '11:00:00:00' });
    expect(result.diagnostics).toMatchObject([
      { code: 'timecode-replaced', message: expect.stringContaining('07:00:00:00') },
    ]);
    expect(systemItems(bytes)[3].value.toString('latin1', 41, 49)).toBe('\x03\x00\x00\x51user');
  });

  test('a package that has no timecode track gets one', async () => {
    const file = withMetadata(await clip(), (material, _, preface) => {
      material.Tracks.shift();
      preface.darkPackets = [{ key: '060e2b34010101020301021001000000', value: Buffer.alloc(2000) }];
    });
    const { bytes } = await edited(file, { timecode: '11:00:00:00' });
    expect(packagesOf(bytes)[0].Tracks.at(-1).Sequence.StructuralComponents).toMatchObject([{ StartTimecode: 990000 }]);
    expect(codes(await validate(bytes))).toEqual(codes(await validate(file)));
  });

  test('a track with a break runs on, with a warning', async () => {
    const file = withMetadata(await clip(), ({ Tracks: [{ Sequence }] }) => {
      const [first] = Sequence.StructuralComponents;
      const second = { ...first, InstanceUID: undefined, Duration: first.Duration - 10, StartTimecode: 5000 };
      Sequence.StructuralComponents = [{ ...first, Duration: 10 }, second];
    });
    const { bytes, result } = await edited(file, { timecode: '00:00:04:00' });
    expect(codes(result)).toContain('timecode-replaced');
    const components = packagesOf(bytes)[0].Tracks[0].Sequence.StructuralComponents;
    expect(components.map(({ StartTimecode }) => StartTimecode)).toEqual([100, 110]);
  });
});

test('each sound track takes its own language, and a dash leaves one as it is', async () => {
  const { file } = await wrapped([fixture('clip.m2v'), fixture('clip.wav'), fixture('tone.ac3')], { language: 'en' });
  const { tracks } = await probe((await edited(file, { language: '-,pt-BR' })).bytes);
  expect(tracks.map(({ language }) => language)).toEqual([undefined, 'en', 'pt-BR']);
});

describe('descriptive metadata', () => {
  const described = (options) => clip({ timecode: DPP_TIMECODE, metadata: DPP_FIELDS, ...options });

  test('is added to a file that has none, by the new timecode', async () => {
    const { bytes } = await edited(await clip(), { timecode: DPP_TIMECODE, metadata: DPP_FIELDS });
    const { metadata } = await probe(await described());
    expect(metadata).toMatchObject({ SeriesTitle: DPP_FIELDS.SeriesTitle });
    expect((await probe(bytes)).metadata).toEqual(metadata);
    await expectClean(bytes);
  });

  test('keeps the fields that are not given, and new parts replace the old', async () => {
    const changes = {
      Synopsis: 'Tea is made, at some length.',
      Parts: [{ start: '10:00:00:01', duration: '00:00:00:09' }],
    };
    const { bytes } = await edited(await described(), { metadata: JSON.stringify(changes) });
    const direct = await described({ metadata: { ...DPP_FIELDS, ...changes } });
    expect((await probe(bytes)).metadata).toEqual((await probe(direct)).metadata);
    expect(metadataOf(bytes).sets.length).toBe(metadataOf(direct).sets.length + 1);
    expect((await edited(bytes, { metadata: changes })).writes).toEqual([]);
  });
});

test('a change that breaks the profile is warned of', async () => {
  const { file } = await wrapped([mpeg2(['IPBB'], XDCAM), wav(7680)], { profile: 'rdd9' });
  expect((await edited(file, { aspect: '4:3' })).result.diagnostics).toMatchObject([
    { code: 'profile-dropped', message: expect.stringMatching(/was RDD 9.*aspect ratio is 4\/3/) },
    { code: 'bitstream-kept', severity: 'info' },
  ]);
  await expectClean((await edited(file, { ...ALL, aspect: '16:9' })).bytes, { profile: 'rdd9' });
});

describe('a refusal comes before any write, and the file is closed', () => {
  const damaged = async () => {
    const file = await clip({ systemItem: true });
    return file.fill(0, systemItems(file)[20].at, systemItems(file)[20].end);
  };
  const tooLong = { timecode: '11:00:00:00', name: 'x'.repeat(9000) };
  test.each([
    ['no room', clip, tooLong, 'cannot-edit', /does not fit in the header partition: it adds \d+ bytes/],
    ['no footer', async () => (await clip()).subarray(0, 60000), ALL, 'cannot-edit', /unfinished.*`wrap\(\)`/],
    ['damage among the system items', damaged, ALL, 'damaged-input', /`repair\(\)`/],
    ['sound in another file', () => kept('external-audio'), { language: 'de' }, 'cannot-edit', /another file/],
    ['not MXF', () => fixture('clip.m2v'), ALL, 'not-mxf', /not an MXF/],
    ['nothing to change', clip, {}, 'invalid-argument', /Nothing/],
    ['a wrong field', clip, { name: 'x', metadata: { MainTitel: 'x' } }, 'invalid-metadata', /MainTitle/],
    ['no such frame', clip, { timecode: '10:00:00:25' }, 'invalid-argument', /count to 24/],
    ['too many languages', clip, { language: 'de,fr' }, 'invalid-argument', /for 1 sound track/],
  ])('%s', async (_, make, options, code, message) => {
    const reasons = [];
    const file = Object.assign(new MemoryFile(await make()), { close: (reason) => reasons.push(reason) });
    await expect(edit(file, options)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    expect([file.writes, reasons]).toMatchObject([[], [{ code }]]);
  });

  test('another program writes to the file', async () => {
    const { path } = workplace();
    const file = await clip({ systemItem: true });
    writeFileSync(path('x.mxf'), file);
    const longer = Buffer.concat([file, Buffer.alloc(1)]);
    const onProgress = () => writeFileSync(path('x.mxf'), longer, { flag: 'r+' });
    await expect(edit(path('x.mxf'), { ...ALL, onProgress })).rejects.toMatchObject({ code: 'cannot-edit' });
    expect(digest(readFileSync(path('x.mxf')))).toBe(digest(longer));
  });
});

test.runIf(process.platform === 'linux')(
  'a second edit is refused while the first has the file, by any name',
  async () => {
    const { path, run } = workplace();
    writeFileSync(path('x.mxf'), await clip({ systemItem: true }));
    linkSync(path('x.mxf'), path('link.mxf'));
    let second;
    const onProgress = () => (second ??= run('edit link.mxf --name Second'));
    await edit(path('x.mxf'), { ...ALL, onProgress });
    expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining('another edit is changing it') });
    expect(await edit(path('link.mxf'), { name: 'Third' })).toMatchObject({ name: 'Third', timecode: ALL.timecode });
  },
);

test('a FileSystemFileHandle, whose reads do not see its writes, is changed when it closes', async () => {
  const original = kept('frame');
  let stored = original;
  const handle = {
    getFile: async () => new Blob([stored]),
    async createWritable() {
      const copy = new MemoryFile(stored);
      return {
        write: async ({ data, position }) => copy.overwrite(data, position),
        close: async () => (stored = copy.bytes),
      };
    },
  };
  await portableEdit(handle, ALL);
  expect(await probe(stored)).toMatchObject({ name: ALL.name, timecode: ALL.timecode, diagnostics: [] });
  expect(codes(await validate(stored))).toEqual(codes(await validate(original)));
});

describe('the command', () => {
  test('changes the file itself, and says so', () => {
    const { run, path } = workplace('ffmpeg.mxf');
    const { ino } = statSync(path('ffmpeg.mxf'));
    const line = 'edit ffmpeg.mxf --timecode 11:00:00:00 --name Clip';
    expect(run(line)).toMatchObject({ status: 0, stdout: 'Changed ffmpeg.mxf: "Clip", timecode 11:00:00:00\n' });
    expect(JSON.parse(run(`${line} --json`).stdout)).toMatchObject({ changed: false, name: 'Clip' });
    expect(statSync(path('ffmpeg.mxf')).ino).toBe(ino);
  });

  test.each([
    ['does not fit', (file) => file],
    ['unfinished', (file) => file.subarray(0, systemItems(file)[10].at)],
  ])('names a rewrap that works: %s', async (reason, cut) => {
    const { run, shell, path } = workplace();
    writeFileSync(path("it's.mxf"), cut(fixture('ffmpeg.mxf')));
    const name = `$(long) 'name' ${'x'.repeat(900)}`;
    const { status, stderr } = run(['edit', "it's.mxf", '--name', name, '--language', 'de']);
    expect([status, stderr]).toEqual([1, expect.stringContaining(reason)]);
    expect(shell(stderr.trimEnd().split('\n').at(-1)).status).toBe(0);
    expect(await probe(path("it's-edited.mxf"))).toMatchObject({ name, tracks: [{}, { language: 'de' }] });
  });

  test('completes the change after the file could not grow', async () => {
    const { run, shell, path } = workplace();
    writeFileSync(path('x.mxf'), kept('frame'));
    const line = 'edit x.mxf --name A-longer-name-than-before';
    const { status, stderr } = shell(`ulimit -f ${Math.ceil(kept('frame').length / 1024)}; mxfkit ${line}`);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/largest size allowed. The file is whole/)]);
    expect(digest(readFileSync(path('x.mxf')))).toBe(digest(kept('frame')));
    expect(run(line).status).toBe(0);
    await expectClean(path('x.mxf'));
  });
});
