import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { edit, MemoryTarget, MxfWriter, probe, wrap } from 'mxfkit/node';
import { storedMetadataFaults } from '../../src/formats/mxf/descriptive/checks.ts';
import { UK_DPP_METADATA } from '../../src/profiles/as11-metadata.ts';
import { workplace } from '../support/cli.js';
import { metadataOf, utf16, withMetadata } from '../support/header-metadata.js';
import { codes, digest, expectClean, wrapped } from '../support/jobs.js';
import { partitions } from '../support/mxf.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { mpeg2, mpeg2Units } from '../support/streams.js';

const VIDEO = mpeg2(['IPBB', 'IPBB', 'IPBB'], { closed: () => true });
const TOTALS = { TotalNumberOfParts: 2, TotalProgrammeDuration: '00:00:00:05' };
const NO_SHIM = { ShimName: '', ShimVersion: '0.0' };

const withFields = (metadata, options, input = VIDEO) =>
  wrapped(input, { timecode: DPP_TIMECODE, metadata, ...options });
const storedBy = async (...args) => (await probe((await withFields(...args)).file)).metadata;
const refusalOf = (...args) =>
  withFields(...args).then(
    () => expect.unreachable(),
    (error) => (expect(error.code).toBe('invalid-metadata'), error.reason),
  );
const { file: PROGRAMME } = await withFields(DPP_FIELDS);

describe('what is written', () => {
  test('is given back by probe(), with the totals filled in', async () => {
    const { metadata, schemes, name } = await probe(PROGRAMME);
    expect(name).toBe(DPP_FIELDS.ProgrammeTitle);
    expect(metadata).toEqual({ ...DPP_FIELDS, ...TOTALS, ...NO_SHIM });
    expect(schemes.map((scheme) => scheme.name)).toEqual(['AS-11 core', 'AS-11 segmentation', 'UK DPP']);
    await expectClean(PROGRAMME);
  });

  test('has fillers around the parts, for the whole clip, in a closed header', () => {
    const { Sequence } = metadataOf(PROGRAMME).preface.ContentStorage.Packages[0].Tracks.at(-2);
    const components = Sequence.StructuralComponents.map(({ kind, Duration }) => `${kind} ${Duration}`);
    expect(components).toEqual(['Filler 3', 'DMSegment 3', 'Filler 2', 'DMSegment 2', 'Filler 2']);
    expect([Sequence.Duration, partitions(PROGRAMME)[0].key.slice(-6)]).toEqual([12, '020400']);
  });

  test('is the same from what probe() gives, whole or not', async () => {
    const info = await probe(PROGRAMME);
    for (const metadata of [info, info.metadata, JSON.stringify(info)]) {
      expect(digest((await withFields(metadata)).file)).toBe(digest(PROGRAMME));
    }
  });

  test('has every field of AS-10', async () => {
    const fields = {
      ShimName: '',
      Type: 'News',
      MainTitle: '夜のニュース 🎬',
      SubTitle: ' Late ',
      TitleDescription: 'One line\nand another',
      OrganizationName: 'Example',
      PersonName: 'A. Reporter',
      LocationDescription: 'Oslo',
      CommonSpanningID: '060a2b34'.repeat(8),
      SpanningNumber: 2,
      CumulativeDuration: 2 ** 40,
    };
    expect(await storedBy(fields)).toEqual(fields);
  });

  test('counts in drop frame where the clip does', async () => {
    const video = mpeg2(['IPBB', 'IPBB'], { rateCode: 4, closed: () => true });
    const Parts = [{ start: '00:01:00:02', duration: 3 }];
    expect(await storedBy({ Parts }, { timecode: '00:00:59;28' }, video)).toEqual({
      Parts: [{ start: '00:01:00;02', duration: '00:00:00;03' }],
    });
  });

  test('counts through midnight', async () => {
    const Parts = [{ start: '00:00:00:01', duration: '00:00:00:02' }];
    expect(await storedBy({ Parts }, { timecode: '23:59:59:23' })).toEqual({ Parts });
  });

  test('comes from MxfWriter too', async () => {
    const target = new MemoryTarget();
    const writer = new MxfWriter(target, { editRate: 25, metadata: { MainTitle: 'Live' } });
    const track = writer.addVideoTrack({ codec: 'mpeg2' });
    for (const data of mpeg2Units(['IP'])) await track.add({ data });
    await writer.finalize();
    expect((await probe(target.bytes)).metadata.MainTitle).toBe('Live');
  });

  test('warns of a shim that no profile checks', async () => {
    expect(codes(await withFields({ ShimName: 'HIGH_HD_2014' }))).toEqual(['profile-doubt']);
  });
});

describe("an MXF input's metadata", () => {
  test('is merged with the new, and null takes a field away', async () => {
    const { file } = await withFields({ Genre: 'Food', Distributor: 'Someone' }, {}, PROGRAMME);
    const metadata = await storedBy({ Synopsis: 'Tea.', Genre: null }, {}, file);
    expect(metadata).toEqual({ ...DPP_FIELDS, ...TOTALS, ...NO_SHIM, Synopsis: 'Tea.', Distributor: 'Someone' });
  });

  test('has its parts replaced, and counted anew', async () => {
    const Parts = [{ start: '10:00:00:01', duration: '00:00:00:08' }];
    const { file } = await withFields({ Parts }, {}, PROGRAMME);
    expect((await probe(file)).metadata).toMatchObject({
      Parts,
      TotalNumberOfParts: 1,
      TotalProgrammeDuration: '00:00:00:08',
    });
    await expectClean(file);
  });

  test('may have a required field that is empty, and is still taken back from probe()', async () => {
    const source = withMetadata(PROGRAMME, ({ Tracks }) => {
      Tracks.at(-1).Sequence.StructuralComponents[0].DMFramework.others[0].value = new Uint8Array(2);
    });
    const { metadata } = await probe(source);
    expect(metadata.ProductionNumber).toBe('');
    expect(await storedBy(metadata, {}, source)).toEqual(metadata);
  });

  test('cannot lose a required field', async () => {
    expect(await refusalOf({ Synopsis: '', Parts: [] }, {}, PROGRAMME)).toMatch(/Parts, Synopsis are missing$/);
  });
});

describe('a value', () => {
  test.each([
    ['CopyrightYear', ' 2025 ', 2025],
    ['EpisodeTitleNumber', 12, '12'],
    ['ProductPlacement', 'Yes', true],
    ['TextlessElementsExist', 0, false],
    ['AudioTrackLayout', '49', 'EBU R 123 16c'],
    ['AudioTrackLayout', 'ebu r48: 2A', 'EBU R 48 2a'],
    ['AudioTrackLayout', 'Layout_EBU_R_123_16f', 'EBU R 123 16f'],
    ['PSEPass', 'PSE_Not_tested', 'Not tested'],
    ['SigningPresent', false, 'No'],
    ['AudioDescriptionType', 'AD Mix', 'AD Mix'],
    ['PrimaryAudioLanguage', 'cy-GB', 'cym'],
    ['PictureRatio', '21/9', '21:9'],
    ['CompletionDate', '2026-06-01 18:30+0200', '2026-06-01T16:30:00.000Z'],
    ['CompletionDate', new Date(Date.UTC(2026, 0, 2)), '2026-01-02'],
    ['IdentClockStart', 1, '09:59:59:23'],
    ['IdentClockStart', '10000000', '10:00:00:00'],
  ])('of %s may be written %j', async (name, given, stored) => {
    expect((await storedBy({ ...DPP_FIELDS, [name]: given }))[name]).toBe(stored);
  });

  test.each([
    [{ CopyrightYear: 70000 }, 'CopyrightYear is "70000", not a whole number'],
    [{ Synopsis: ['a'] }, 'Synopsis is a list, not text'],
    [{ Synopsis: 'a'.repeat(40000) }, 'more than 32767 characters'],
    [{ PSEPass: 3 }, 'not Yes (0), No (1) or Not tested (2)'],
    [{ PSEPass: 'Yes' }, 'PSEManufacturer (which this PSEPass needs), PSEVersion'],
    [{ PrimaryAudioLanguage: 'English' }, 'ISO 639-2'],
    [{ CompletionDate: '01/02/2026' }, 'not a date'],
    [{ CompletionDate: '2026-02-30' }, 'not a date'],
    [{ LineUpStart: '09:59:30:00' }, 'outside the clip, which starts at 09:59:59:22'],
    [{ LineUpStart: '10:00:00:25' }, 'frames count to 24'],
    [{ TotalNumberOfParts: 3 }, 'TotalNumberOfParts is 3, and the parts make it 2'],
    [{ Parts: [...DPP_FIELDS.Parts].reverse() }, 'part 2 of Parts starts before'],
    [{ Parts: [{ start: 3, duration: 10 }] }, 'ends after the clip, which runs from 09:59:59:22 to 10:00:00:08'],
    [{ Parts: [{ start: 3, end: 5 }] }, 'has "end", where only start and duration belong'],
    [{ Parts: [{ start: 3, duration: 0 }] }, 'is empty'],
    [{ Parts: 'all' }, 'Parts is not a list'],
    [{ Synopsys: 'a' }, '"Synopsys" is no field (did you mean Synopsis?)'],
    [{ synopsis: 'a' }, 'Synopsis is given twice'],
  ])('is refused, case %#', async (fields, words) => {
    expect(await refusalOf({ ...DPP_FIELDS, ...fields })).toContain(words);
  });

  test('is refused together with every other that is wrong or missing', async () => {
    const reason = await refusalOf({ SeriesTitle: 'A', CopyrightYear: 'soon', '3D': 'maybe', Colour: 1 });
    for (const name of Object.keys(DPP_FIELDS).slice(1)) expect(reason).toContain(name);
    expect(reason).toContain('"Colour" is no field');
    expect(reason).not.toMatch(/SeriesTitle|Shim|Total/);
  });

  test('beyond the end does not cost a live recording its file', async () => {
    const live = new Blob([VIDEO]).stream();
    const result = await withFields({ MainTitle: 'A', Parts: [{ start: 0, duration: 99 }] }, {}, live);
    expect(codes(result)).toEqual(['metadata-not-carried']);
    expect((await probe(result.file)).metadata).toEqual({ ShimName: '', MainTitle: 'A' });
    await expectClean(result.file);

    const path = workplace().path('x.mxf');
    const Parts = [{ start: '09:59:59:22', duration: '00:00:00:12' }];
    writeFileSync(path, result.file);
    await edit(path, { metadata: { Parts } });
    expect((await probe(path)).metadata.Parts).toEqual(Parts);
  });
});

describe('JSON as people save it', () => {
  const TEXT = JSON.stringify(DPP_FIELDS, null, 2);
  const withKeys = (change) => TEXT.replace(/"\w+":/g, change);

  test.each([
    ['with a byte order mark and CRLF', Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16 LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    ['in UTF-16 BE with no mark', utf16(TEXT)],
    ['in Windows-1252', Buffer.from(TEXT, 'latin1')],
    ['in a Blob', new Blob([TEXT])],
    ['with keys in capitals', withKeys((key) => key.toUpperCase())],
    ['with keys in snake case', withKeys((key) => key.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase())],
    ["with the specification's symbols", TEXT.replace('SeriesTitle', 'AS_11_Series_Title').replace('3D', 'UKDPP_3D')],
    ['with values in quotes', TEXT.replace(/: (\d+|false)/g, ': "$1"')],
    ['with comments and trailing commas', `// "Notes"\n${TEXT.replace(/\n}$/, ', /* , */\n}')}`.replace(/^/, '\ufeff')],
    ['in a group', `{ "UK DPP": ${TEXT} }`],
  ])('%s', async (_, metadata) => {
    const result = await withFields(typeof metadata === 'string' ? Buffer.from(metadata) : metadata);
    expect(digest(result.file)).toBe(digest(PROGRAMME));
    expect(codes(result)).toEqual(_.includes('1252') ? ['encoding-guessed'] : []);
  });

  test('keeps the zeros of a number that is text, and the slashes of text', async () => {
    expect(await storedBy('{ "MainTitle": 007.50, "SubTitle": "a // b, }" }')).toMatchObject({
      MainTitle: '007.50',
      SubTitle: 'a // b, }',
    });
  });

  test.each([
    ['{\n"MainTitle": "a"\n"SubTitle": "b"\n}', /not JSON.* line 3$/],
    ['{ "MainTitle": "a", "MainTitle": "b" }', /"MainTitle" is there twice/],
    ['[1, 2]', /not one JSON object/],
    ['', /not JSON/],
    [`{"${'\\"'.repeat(2 ** 17)}`, /not JSON/],
    [JSON.stringify({ ...Array(999).fill(0) }), /there are 999 keys/],
    [' '.repeat(2 ** 20 + 1), /too large/],
  ])('is refused, case %#', async (text, pattern) => {
    expect(await refusalOf(Buffer.from(text))).toMatch(pattern);
  });

  test('is read from a path, which is named in a refusal that leaves no file', async () => {
    const { path, run } = workplace();
    writeFileSync(path('a.m2v'), VIDEO);
    writeFileSync(path('{a}.json'), TEXT);
    const { status, stderr } = run('wrap a.m2v --metadata {a}.json -o x.mxf');
    expect([status, existsSync(path('x.mxf'))]).toEqual([1, false]);
    expect(stderr).toMatch(/\{a\}\.json: .*outside the clip.*with --timecode/);
    await wrap(VIDEO, path('x.mxf'), { metadata: path('{a}.json'), timecode: DPP_TIMECODE, reproducible: true });
    expect(digest(readFileSync(path('x.mxf')))).toBe(digest(PROGRAMME));
  });
});

describe("UK DPP's rules for a finished file", async () => {
  const { file } = await withFields({ ...DPP_FIELDS, ShimName: 'UK DPP HD', ShimVersion: '1.1', PictureRatio: '4:3' });
  const clip = { editRate: { numerator: 25, denominator: 1 }, timecode: { count: 0, base: 25 }, duration: 12 };
  const faultsAfter = (change, channelCount = 4) => {
    const { preface } = metadataOf(file);
    const { Tracks: tracks } = preface.ContentStorage.Packages[0];
    const properties = tracks.flatMap(({ Sequence }) =>
      Sequence.StructuralComponents.flatMap(({ DMFramework }) => DMFramework?.others ?? []),
    );
    change({ preface, tracks, property: (end) => properties.find(({ ul }) => ul.endsWith(end)) });
    return storedMetadataFaults(preface, UK_DPP_METADATA, { ...clip, channelCount });
  };

  test('pass what is written', () => expect(faultsAfter(() => {})).toEqual([]));

  test.each([
    [({ tracks }) => tracks.splice(-2, 1), /no AS-11 segmentation/],
    [({ tracks }) => tracks.push(tracks.at(-1)), /UK DPP metadata is there 2 times/],
    [({ tracks }) => (tracks.at(-1).kind = 'EventTrack'), /not on a static track/],
    [({ tracks }) => tracks.at(-2).Sequence.Duration++, /lasts 13 edit units/],
    [({ preface }) => preface.DMSchemes.shift(), /does not list the AS-11 core/],
    [({ property }) => (property('0b010101').ul = ''), /SeriesTitle is missing/],
    [({ property }) => (property('0b010104').value = utf16('UK DPP SD')), /ShimName is not UK DPP HD/],
    [({ property }) => property('0b01010a').value[1]++, /ShimVersion is not 1.1/],
    [({ property }) => (property('0b010105').value[0] = 0), /AudioTrackLayout is not/],
    [({ property }) => (property('0b010105').value[0] = 49), /16 channels, not 4/],
    [({ property }) => (property('01010a00').value[0] = 1), /3DType/],
    [({ property }) => (property('01010d00').value[0] = 9), /PSEPass has no value/],
    [({ property }) => property('01010900').value[3]++, /PictureRatio is not/],
    [({ property }) => property('01011700').value[1]++, /TotalNumberOfParts is 3/],
    [({ property }) => property('01011800').value[7]++, /TotalProgrammeDuration is 00:00:00:06/],
    [({ property }) => property('0b020101').value[1]++, /not numbered/],
  ])('catch one fault, case %#', (change, pattern) => {
    expect(faultsAfter(change).join()).toMatch(pattern);
  });
});
