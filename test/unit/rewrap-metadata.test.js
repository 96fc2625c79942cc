import { MemoryTarget, openMxf, probe, remux, repair } from 'mxfkit';
import { describe, expect, test } from 'vitest';
import { setsUnder } from '../../src/formats/mxf/metadata/references.ts';
import { batch, hex, metadataOf, packagesOf, packet, uid, utf16, withMetadata } from '../support/header-metadata.js';
import { bytesOf, codes, digest, expectClean, unwrapped, wrapped } from '../support/jobs.js';
import { klvs, partitions, pictures, systemItems } from '../support/mxf.js';
import { splitUp } from '../support/split.js';
import { chunked, mpeg2, wav } from '../support/streams.js';

const RATE = { numerator: 25, denominator: 1 };
const DESCRIPTIVE = '060e2b34040101010103020110000000';
const TEN_HOURS = 900000;
const INTRA = mpeg2(Array(20).fill('I'));
const SOUND = wav(20 * 1920);
const { file: plain } = await wrapped([INTRA, SOUND, SOUND], { timecode: '10:00:00:00' });

const ul = (item) => `060e2b3401010101${item}`;
const integer = (value, size) => hex(value.toString(16).padStart(2 * size, '0'));
const framework = (...others) => ({ kind: 'Other', key: '060e2b34025301010e7f010101010100', others });
const titled = (title) => framework({ ul: ul('0e7f010101010101'), value: utf16(title) });
const segment = (values) => ({ kind: 'DMSegment', DataDefinition: DESCRIPTIVE, ...values });
const filler = (Duration) => ({ kind: 'Filler', DataDefinition: DESCRIPTIVE, Duration });
const sequence = (StructuralComponents, Duration) => ({
  kind: 'Sequence',
  DataDefinition: DESCRIPTIVE,
  Duration,
  StructuralComponents,
});
const staticTrack = (TrackID, TrackName, ...segments) => ({
  kind: 'StaticTrack',
  TrackID,
  TrackName,
  TrackNumber: 0,
  Sequence: sequence(segments),
});

const trackNamed = (packageSet, name) => packageSet.Tracks.find(({ TrackName }) => TrackName === name);
const componentsOf = (track) => track.Sequence.StructuralComponents;
const numbersOf = ({ others }) => others.map(({ value }) => Number(BigInt(`0x${Buffer.from(value).toString('hex')}`)));
const runsOf = (track) => componentsOf(track).map(({ StartTimecode, Duration }) => [StartTimecode, Duration]);
const messageOf = ({ diagnostics }, code) => diagnostics.find((diagnostic) => diagnostic.code === code)?.message;
const essenceOf = async (file) => (await unwrapped(file)).map(digest);

function timecodeTrackLike(track, values, runs) {
  const [component] = componentsOf(track);
  const StructuralComponents = runs.map(([StartTimecode, Duration]) => ({ ...component, StartTimecode, Duration }));
  return { ...track, ...values, Sequence: { ...track.Sequence, StructuralComponents } };
}

async function repaired(input, options) {
  const target = new MemoryTarget();
  return { ...(await repair(input, target, options)), file: bytesOf(target) };
}

describe('descriptive metadata', () => {
  const part = (number, Duration) =>
    segment({
      Duration,
      DMFramework: framework(
        { ul: ul('0d0107010b020101'), value: integer(number, 2) },
        { ul: ul('0d0107010b020102'), value: integer(2, 2) },
      ),
    });
  const event = (EventStartPosition, Duration, DMFramework = titled('event')) =>
    segment({ EventStartPosition, Duration, DMFramework });
  const source = withMetadata(plain, (material, _, preface) => {
    preface.DMSchemes = ['060e2b34040101010d0107010b010000'];
    const dpp = [
      ['15', 1],
      ['16', 9],
      ['17', 2],
      ['18', 12],
    ].map(([item, value]) => ({ ul: ul(`0d0c01010101${item}00`), value: integer(value, item === '17' ? 2 : 8) }));
    const shot = framework({ ul: ul('0702010301090000'), value: integer(12, 8) });
    const onSecondSound = { ul: ul('0107010500000000'), tag: 0x6102, value: hex('000000010000000400000004') };
    material.Tracks.push(
      staticTrack(10, 'DPP', segment({ DMFramework: framework(...dpp) })),
      staticTrack(11, 'Commentary', segment({ DMFramework: titled('commentary'), others: [onSecondSound] })),
      {
        kind: 'TimelineTrack',
        TrackID: 12,
        TrackName: 'Parts',
        TrackNumber: 0,
        EditRate: RATE,
        Origin: 0,
        Sequence: sequence([filler(2), part(1, 4), filler(4), part(2, 8), filler(2)], 20),
      },
      {
        kind: 'EventTrack',
        TrackID: 13,
        TrackName: 'Events',
        TrackNumber: 0,
        EventEditRate: RATE,
        Sequence: sequence([event(1, 2), event(6, 4), event(12, 0, shot), event(14, 6), event(19, 1)]),
      },
    );
  });
  const outline = (file) => {
    const [material] = packagesOf(file);
    return {
      dpp: numbersOf(componentsOf(trackNamed(material, 'DPP'))[0].DMFramework),
      parts: componentsOf(trackNamed(material, 'Parts')).map(({ Duration, DMFramework }) =>
        DMFramework ? [Duration, ...numbersOf(DMFramework)] : Duration,
      ),
      events: componentsOf(trackNamed(material, 'Events')).map(({ EventStartPosition, Duration }) => [
        EventStartPosition,
        Duration,
      ]),
    };
  };

  test.each([
    ['a rewrap', () => wrapped(source)],
    ['a rewrap from pipe to pipe', () => wrapped(chunked(source), { isPipe: true })],
    ['a rewrap in two passes', () => wrapped(source, { constantSize: true })],
    ['a repair', () => repaired(source)],
  ])('%s keeps it all', async (_, job) => {
    const result = await job();
    expect(result.diagnostics).toEqual([]);
    expect(outline(result.file)).toEqual(outline(source));
    expect(metadataOf(result.file).preface.DMSchemes).toEqual(['060e2b34040101010d0107010b010000']);
    await expectClean(result.file);
  });

  test('a trim moves and cuts it, and recounts the parts', async () => {
    const result = await wrapped(source, { start: 8, end: 16 });
    expect(outline(result.file)).toEqual({
      dpp: [0, 1, 1, 6],
      parts: [2, [6, 1, 1]],
      events: [
        [0, 2],
        [4, 0],
        [6, 2],
      ],
    });
    expect(numbersOf(componentsOf(trackNamed(packagesOf(result.file)[0], 'Events'))[1].DMFramework)).toEqual([4]);
    expect(messageOf(result, 'metadata-trimmed')).toMatch(
      /1 segment of track "Parts"; 2 segments of track "Events"; LineUpStart/,
    );
    await expectClean(result.file);
  });

  test('a repair of a file that is cut off ends it with the essence', async () => {
    const { file, duration } = await repaired(source.subarray(0, pictures(source)[12].at));
    expect(duration).toBe(12);
    expect(outline(file).parts).toEqual([2, [4, 1, 2], 4, [2, 2, 2]]);
  });

  test('a segment goes with the only track that it describes', async () => {
    expect(trackNamed(packagesOf((await wrapped(source, { streams: [1, 3] })).file)[0], 'Commentary')).toBeDefined();
    const result = await wrapped(source, { streams: [1, 2] });
    expect(trackNamed(packagesOf(result.file)[0], 'Commentary')).toBeUndefined();
    expect(messageOf(result, 'metadata-not-carried')).toContain(
      'track "Commentary" that describes only tracks that are left out',
    );
  });

  test('that of a further input is named', async () => {
    const other = (await wrapped([INTRA], { name: 'other' })).file;
    const result = await wrapped([other, source], { streams: undefined });
    expect(messageOf(result, 'metadata-not-carried')).toMatch(
      /input 2: .*track "DPP"; track "Commentary"; track "Parts"/,
    );
    await expectClean(result.file);
  });
});

test('names, numbers, comments, unknown properties and dark packets stay where they were', async () => {
  const privateProperty = (number) => ({ ul: ul(`0e7f0101010102${number}`), value: hex(number) });
  const source = withMetadata(plain, (material, filePackage, preface) => {
    const [, picture] = material.Tracks;
    Object.assign(picture, { TrackID: 1001, TrackNumber: 7, TrackName: 'V1', others: [privateProperty('01')] });
    filePackage.Name = 'file';
    filePackage.Tracks[1].TrackName = 'stored picture';
    filePackage.Descriptor.others = [privateProperty('02')];
    material.UserComments = [{ kind: 'TaggedValue', others: [privateProperty('03')] }];
    const owned = {
      ul: ul('0e7f010101010204'),
      value: hex(uid(0)),
      references: [{ at: 0, target: titled('owned'), type: 'held' }],
    };
    const primaryPackage = { ul: ul('0601010401080000'), tag: 0x3b08, value: hex(filePackage.InstanceUID) };
    const toSecondSound = {
      ul: ul('0e7f010101010205'),
      value: batch(picture.InstanceUID, material.Tracks[3].InstanceUID),
    };
    Object.assign(preface, { others: [owned, primaryPackage, toSecondSound], unowned: [titled('alone')] });
    preface.darkPackets = [{ key: '060e2b34010101050301022001000000', value: Buffer.from('<NonRealTimeMeta/>') }];
  });
  const result = await wrapped(source, { streams: [1, 2] });
  const { preface, faults } = metadataOf(result.file);
  const [material, filePackage] = preface.ContentStorage.Packages;
  expect(faults).toEqual([]);
  expect(material.Tracks[1]).toMatchObject({ TrackID: 1001, TrackNumber: 7, TrackName: 'V1' });
  expect([filePackage.Name, filePackage.Tracks[1].TrackName]).toEqual(['file', 'stored picture']);
  expect([material.Tracks[1], filePackage.Descriptor, material.UserComments[0]].map(numbersOf)).toEqual([
    [1],
    [2],
    [3],
  ]);
  const [owned, primaryPackage, tracks] = preface.others.map(({ references }) =>
    references.map(({ target }) => target),
  );
  expect(Buffer.from(owned[0].others[0].value)).toEqual(utf16('owned'));
  expect(primaryPackage[0]).toBe(filePackage);
  expect(tracks).toEqual([material.Tracks[1]]);
  expect(Buffer.from(preface.unowned[0].others[0].value)).toEqual(utf16('alone'));
  expect(result.file.includes('<NonRealTimeMeta/>')).toBe(true);
  expect(messageOf(result, 'metadata-not-carried')).toContain('property 060e2b34.01010101.0e7f0101.01010205');
});

describe('timecode tracks', () => {
  const source = withMetadata(plain, (material, filePackage) => {
    const [timecode] = material.Tracks;
    material.Tracks[0] = timecodeTrackLike(timecode, { TrackName: 'Main' }, [
      [TEN_HOURS, 10],
      [5000, 10],
    ]);
    material.Tracks.push(timecodeTrackLike(timecode, { TrackID: 9, TrackName: 'Aux' }, [[100, 20]]));
    componentsOf(filePackage.Tracks[0])[0].StartTimecode = 90000;
  });
  const timecodesOf = (file) => {
    const [material, filePackage] = packagesOf(file);
    return [trackNamed(material, 'Main'), trackNamed(material, 'Aux'), filePackage.Tracks[0]].map(runsOf);
  };

  test('each keeps its own values through a trim', async () => {
    const { file, diagnostics } = await wrapped(source, { start: 8, end: 16 });
    expect(timecodesOf(file)).toEqual([
      [
        [TEN_HOURS + 8, 2],
        [5000, 6],
      ],
      [[108, 8]],
      [[90008, 8]],
    ]);
    expect(diagnostics).toEqual([]);
  });

  test('a trim that starts after a break starts with the timecode there', async () => {
    const result = await wrapped(source, { start: 12 });
    expect(timecodesOf(result.file)[0]).toEqual([[5002, 8]]);
    expect(result.timecode).toBe('00:03:20:02');
  });

  test('the timecode track of a movie has a sample for each run', async () => {
    const counts = Buffer.alloc(8);
    counts.writeUInt32BE(TEN_HOURS + 8);
    counts.writeUInt32BE(5000, 4);
    const target = new MemoryTarget();
    await remux(source, target, { format: 'mov', start: 8, end: 12 });
    expect(bytesOf(target).includes(counts)).toBe(true);

    const late = new MemoryTarget();
    const { timecode } = await remux(source, late, { format: 'mov', start: 12 });
    expect([timecode, (await probe(late.bytes)).timecode]).toEqual(['00:03:20:02', '00:03:20:02']);
  });

  test('a timecode finds its frame across a break, and one that is jumped over is refused', async () => {
    const result = await wrapped(source, { start: '00:03:20:02', end: '00:03:20:07' });
    expect([result.timecode, result.duration]).toEqual(['00:03:20:02', 5]);
    const file = await openMxf(source);
    const frames = Array.from({ length: 20 }, (_, frame) => frame);
    expect(file.timecodeAt(12)).toBe('00:03:20:02');
    expect(frames.map((frame) => file.frameAt(file.timecodeAt(frame)))).toEqual(frames);
    await expect(wrapped(source, { start: '00:03:00:00' })).rejects.toThrow('at frame 10 it jumps to 00:03:20:00');
  });

  test('a new timecode replaces only the first of the material package', async () => {
    const result = await wrapped(source, { timecode: '00:00:01:00' });
    expect(timecodesOf(result.file)).toEqual([[[25, 20]], [[100, 20]], [[90000, 20]]]);
    expect(messageOf(result, 'metadata-not-carried')).toContain('the breaks in timecode track "Main"');
  });

  test("the file package's follows where it was the same", async () => {
    const { file } = await wrapped(plain, { timecode: '00:00:01:00' });
    expect(
      packagesOf(file)
        .slice(0, 2)
        .map(({ Tracks }) => runsOf(Tracks[0])),
    ).toEqual([[[25, 20]], [[25, 20]]]);
  });
});

describe('system items', async () => {
  const { file } = await wrapped([mpeg2(['IPBBP', 'IPBBP', 'IPBBP']), wav(15 * 1920)], {
    systemItem: true,
    timecode: '10:00:00:00',
  });
  /** From frame `from` on, the hours are 23 and there are user bits. */
  const withBreak = (from) => {
    const bytes = Buffer.from(file);
    for (const { value } of systemItems(bytes).slice(from)) value.set([0x23, 0xab], 44);
    return bytes;
  };
  const datesOf = (bytes) => systemItems(bytes).map(({ value }) => value.toString('hex', 23));
  const hoursOf = (bytes) => systemItems(bytes).map(({ value }) => value[44]);

  test.each([
    ['a rewrap', (input) => wrapped(input)],
    ['a rewrap of a pipe', (input) => wrapped(chunked(input))],
    ['a rewrap in two passes', (input) => wrapped(input, { constantSize: true })],
    ['a repair', repaired],
  ])('%s keeps their breaks and user bits', async (_, job) => {
    expect(datesOf(withBreak(7))).toHaveLength(15);
    expect(datesOf((await job(withBreak(7))).file)).toEqual(datesOf(withBreak(7)));
  });

  test('a trim keeps those of the frames that it stores', async () => {
    const result = await wrapped(withBreak(7), { start: 8 });
    expect(result.preCharge).toBe(3);
    expect(datesOf(result.file)).toEqual(datesOf(withBreak(7)).slice(5));
  });

  test("a new timecode changes them only if they started as the clip's", async () => {
    const followed = await wrapped(withBreak(7), { timecode: '01:00:00:00' });
    expect(hoursOf(followed.file)).toEqual(Array(15).fill(1));
    expect(messageOf(followed, 'metadata-not-carried')).toContain("the breaks in the system item's timecode");
    expect(datesOf((await wrapped(withBreak(0), { timecode: '01:00:00:00' })).file)).toEqual(datesOf(withBreak(0)));
  });

  test.each([{ systemItem: false }, { wrapping: 'clip' }])('%o leaves them out, and says so', async (options) => {
    const result = await wrapped(file, options);
    expect(systemItems(result.file)).toEqual([]);
    expect(messageOf(result, 'metadata-not-carried')).toContain('the system item');
  });
});

describe('generic streams', () => {
  const DATA_KEY = '060e2b340101010c0d01050901000000';
  const textTrack = (id, sid) =>
    staticTrack(
      id,
      `Text ${sid}`,
      segment({ DMFramework: framework({ ul: ul('0103040800000000'), value: integer(sid, 4) }) }),
    );
  const sourceWith = (streams) =>
    withMetadata(plain, (material) => material.Tracks.push(textTrack(20, 1), textTrack(21, 9)), streams);
  const stream = (sid, value, isLate) => ({ sid, isLate, packets: [packet(DATA_KEY, value)] });
  const source = sourceWith([stream(1, Buffer.from('<early/>')), stream(9, Buffer.alloc(3e6, 'late'), true)]);
  const textsOf = (file) =>
    klvs(file)
      .filter(({ key }) => key === DATA_KEY)
      .map(({ value }) => digest(value));

  test('each file of a split has them', async () => {
    const { files } = await splitUp(source, 1);
    expect(files.length).toBeGreaterThan(1);
    for (const { file } of files) expect(textsOf(file)).toEqual(textsOf(source));
  });

  test.each([
    ['a rewrap', () => wrapped(source)],
    ['a trim on a grid', () => wrapped(source, { start: 5, end: 9, kag: 512 })],
    ['a rewrap to a clip', () => wrapped(source, { wrapping: 'clip' })],
    ['a rewrap from pipe to pipe', () => wrapped(chunked(source, [65536]), { isPipe: true })],
    ['a repair', () => repaired(source)],
  ])('%s copies them under their own BodySIDs', async (_, job) => {
    const result = await job();
    expect(codes(result)).not.toContain('metadata-not-carried');
    expect(textsOf(result.file)).toEqual(textsOf(source));
    expect(partitions(result.file).map(({ value }) => value.readUInt32BE(60))).toEqual([0, 1, 3, 9, 0]);
    await expectClean(result.file);
  });

  test('one that is cut off is named, and so is the segment that needs it', async () => {
    const result = await repaired(source.subarray(0, source.length - 1000));
    expect(textsOf(result.file)).toHaveLength(1);
    expect(messageOf(result, 'metadata-not-carried')).toMatch(
      /track "Text 9" whose text is in generic stream 9.*generic stream 9, which is cut off/,
    );
  });

  test('a pipe cannot bring one of more than 16 MiB, though a file can', async () => {
    const large = sourceWith([
      stream(1, Buffer.from('<early/>')),
      stream(9, Buffer.alloc(9e6), true),
      stream(9, Buffer.alloc(9e6), true),
    ]);
    expect(textsOf((await wrapped(large)).file)).toEqual(textsOf(large));
    const result = await wrapped(chunked(large, [2 ** 20]));
    expect(textsOf(result.file)).toHaveLength(1);
    expect(messageOf(result, 'metadata-not-carried')).toContain('generic stream 9, which is too large');
  });
});

describe('the chain of sources', () => {
  const clipOf = (packageSet) => componentsOf(packageSet.Tracks[1])[0];

  test('a new file has new UMIDs, and says where in its source it starts', async () => {
    const { file: source } = await wrapped([mpeg2(['IPBBP', 'IPBBP', 'IPBBP'])]);
    const earlier = packagesOf(source).map(({ PackageUID }) => PackageUID);
    const [material, filePackage, lowerLevel] = packagesOf((await wrapped(source, { start: 8 })).file);
    expect(earlier).not.toContain(material.PackageUID);
    expect(earlier).not.toContain(filePackage.PackageUID);
    expect(lowerLevel.PackageUID).toBe(earlier[1]);
    expect(filePackage.Tracks[1].Origin).toBe(3);
    expect(clipOf(filePackage)).toMatchObject({ SourcePackageID: earlier[1], SourceTrackID: 2, StartPosition: 5 });
  });

  test('the header of a file that is rewrapped again and again stops growing', async () => {
    const files = [plain];
    for (let count = 0; count < 10; count++) files.push((await wrapped(files.at(-1))).file);
    expect(files[10].length).toBe(files[8].length);
    const fileUids = files.map((file) => packagesOf(file)[1].PackageUID).reverse();
    expect(new Set(fileUids).size).toBe(11);
    expect(
      packagesOf(files[10])
        .slice(1)
        .map(({ PackageUID }) => PackageUID),
    ).toEqual(fileUids.slice(0, 9));
    await expectClean(files[10]);
  });

  test('a tape stays directly under the file package, through two trims', async () => {
    const tapeUid = '060a2b34'.padEnd(64, '7');
    const source = withMetadata(plain, (_, filePackage, preface) => {
      const tape = structuredClone({
        ...filePackage,
        PackageUID: tapeUid,
        Name: 'T1',
        Descriptor: { kind: 'TapeDescriptor' },
      });
      for (const set of setsUnder([tape])) delete set.InstanceUID;
      Object.assign(clipOf(filePackage), { SourcePackageID: tapeUid, SourceTrackID: 2, StartPosition: 1000 });
      preface.ContentStorage.Packages.push(tape);
    });
    const { file } = await wrapped((await wrapped(source, { start: 3 })).file, { start: 4 });
    const [, filePackage, tape] = packagesOf(file);
    expect(clipOf(filePackage)).toMatchObject({ SourcePackageID: tapeUid, StartPosition: 1007 });
    expect(tape).toMatchObject({ Name: 'T1', PackageUID: tapeUid });
  });
});

describe('bad metadata', () => {
  /** The source with the instance UID of one set changed, so that what referred to it dangles. */
  const without = (choose) => {
    let lost;
    const bytes = withMetadata(plain, (...sets) => (lost = choose(...sets)));
    const own = Buffer.concat([hex('3c0a0010'), hex(lost.InstanceUID)]);
    bytes[bytes.indexOf(own) + own.length - 1] ^= 0xff;
    return bytes;
  };
  const SOURCES = {
    'a sequence that holds itself': () =>
      withMetadata(plain, ({ Tracks }) => componentsOf(Tracks[1]).push(Tracks[1].Sequence)),
    'a sub descriptor that holds its descriptor': () =>
      withMetadata(plain, (_, { Descriptor }) => (Descriptor.FileDescriptors[0].SubDescriptors = [Descriptor])),
    'a package that is its own source': () =>
      withMetadata(plain, (_, { Tracks, PackageUID }) =>
        Object.assign(componentsOf(Tracks[1])[0], { SourcePackageID: PackageUID, SourceTrackID: 2 }),
      ),
    'a missing identification': () => without((_material, _file, preface) => preface.Identifications[0]),
    'a missing timecode component': () => without(({ Tracks }) => componentsOf(Tracks[0])[0]),
    'a missing material package': () => without((material) => material),
    'a missing material track': () => without(({ Tracks }) => Tracks[2]),
    'a missing material sequence': () => without(({ Tracks }) => Tracks[2].Sequence),
    'a missing file track': () => without((_, { Tracks }) => Tracks[2]),
    'a missing file sequence': () => without((_, { Tracks }) => Tracks[2].Sequence),
    'a missing sound descriptor': () => without((_, { Descriptor }) => Descriptor.FileDescriptors[1]),
  };

  test.each(Object.keys(SOURCES))('%s is reported, and the essence is saved', async (name) => {
    const result = await wrapped(SOURCES[name]());
    expect(codes(result)).toContain('metadata-damaged');
    expect((await essenceOf(result.file)).sort()).toEqual((await essenceOf(plain)).sort());
    await expectClean(result.file);
  });

  test.each([
    ['multiple descriptor', (_, { Descriptor }) => Descriptor],
    ['file package', (_, filePackage) => filePackage],
  ])('with the %s missing, a repair that is told the format of the sound saves it all', async (_, choose) => {
    await expect(wrapped(without(choose))).rejects.toMatchObject({
      code: 'damaged-input',
      remedy: expect.stringContaining('repair()'),
    });
    const result = await repaired(without(choose), { channels: 2 });
    expect(result.timecode).toBe('10:00:00:00');
    expect(await essenceOf(result.file)).toEqual(await essenceOf(plain));
  });

  test('more sets than the limit are refused', async () => {
    const source = withMetadata(plain, () => undefined);
    const bodyAt = partitions(source)[1].at;
    const empty = packet('060e2b34025301010e7f010101010100', Buffer.alloc(0));
    const crowded = Buffer.concat([
      source.subarray(0, bodyAt),
      Buffer.alloc(200_000 * empty.length, empty),
      source.subarray(bodyAt),
    ]);
    await expect(probe(crowded)).rejects.toMatchObject({ code: 'limit-exceeded' });
  }, 30000);
});
