// Runs each command of the page that sets FFmpeg and bmx beside mxfkit, and checks what the page says of the results.
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { probe, validate } from 'mxfkit/node';
import { CLI, workplace } from '../support/cli.js';
import { imx } from '../support/intra.js';
import { digest, unwrapped, wrapped } from '../support/jobs.js';
import { FFMPEG_9, hasJudges } from '../support/judges.js';
import { BLOCKS, PEERS_PAGE } from '../support/manual.js';
import { fixturePath, samplesOfWav } from '../support/streams.js';
import { decoded, ffmpegEssence, ffprobe, HAS_BMX, NOISE, picture, shell, XDCAM_CODING } from '../support/tools.js';

const SECTIONS = BLOCKS.filter(({ page }) => page === PEERS_PAGE);
const PROGRAMS = { mxfkit: /^mxfkit /, ffmpeg: /^ffmpeg /, bmx: /^(raw2bmx|bmxtranswrap|mxf2raw) / };
/** Lines that make a file for the command after them. */
const PREPARATION = /^(echo|printf) /;
const SOURCE_TIMECODE = '10:00:00:00';
const ZERO_TIMECODE = '00:00:00:00';
const SEQUENCE_HEADER = Buffer.from('000001b3', 'hex');

const inputFolder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const input = (name) => join(inputFolder, name);
afterAll(() => rmSync(inputFolder, { recursive: true, force: true }));

beforeAll(() => {
  const hd = `${picture('1920x1080')} -frames:v 30 ${XDCAM_CODING} -gop_timecode ${SOURCE_TIMECODE}`;
  const mxfkit = `"${process.execPath}" "${CLI}"`;
  shell(
    inputFolder,
    `ff ${hd} -flags +ildct+ilme+cgop -sc_threshold 1000000000 hd.m2v
    ff ${NOISE} -t 1.2 -ac 2 -c:a pcm_s24le stereo.wav
    ff ${imx(625, 50)} imx.m2v
    ff ${picture()} -frames:v 12 -c:v libx264 -bf 2 -b_strategy 0 long-gop.h264
    cp "${fixturePath('open.h265')}" long-gop.h265
    cp "${fixturePath('capture.ts')}" .
    ${mxfkit} wrap hd.m2v stereo.wav -o programme.mxf
    ff -i programme.mxf -map 0 -c copy xdcam.mov
    cp programme.mxf closed-gop.mxf
    head -c 4000000 programme.mxf > cut-off.mxf
    ${mxfkit} wrap programme.mxf --end 10 -o reel-1.mxf
    ${mxfkit} wrap programme.mxf --start 10 -o reel-2.mxf
    echo '{ "MainTitle": "Evening news" }' | ${mxfkit} wrap programme.mxf --profile as10 --metadata - -o as10.mxf`,
  );
});

const videoOf = async (file) => digest((await unwrapped(file, { tracks: [1] }))[0]);
const sameAs = (name) => digest(readFileSync(input(name)));
const soundOf = ({ tracks }) => tracks.filter(({ type }) => type === 'audio');
const channelsOf = (info) => soundOf(info).map(({ channels }) => channels);

async function errorsOf(file, options) {
  const { diagnostics } = await validate(file, options);
  return diagnostics.filter(({ severity }) => severity === 'error').map(({ rule }) => rule);
}

/**
 * By heading. `observe` is given the tool's name, its MXF file, the folder's `path`, and what it printed.
 * `expected` gives, by tool, what the page says of that.
 */
const CLAIMS = {
  'Wrap MPEG-2 and WAV': {
    async observe({ file }) {
      const info = await probe(file);
      return [info.pattern, await videoOf(file), info.timecode, channelsOf(info)];
    },
    expected: () => ({
      mxfkit: ['OP1a', sameAs('hd.m2v'), SOURCE_TIMECODE, [2]],
      ffmpeg: ['OP1a', sameAs('hd.m2v'), ZERO_TIMECODE, [2]],
      bmx: ['OP1a', sameAs('hd.m2v'), ZERO_TIMECODE, [1, 1]],
    }),
  },
  'Wrap AVC': {
    observe: async ({ file }) => ({
      errors: await errorsOf(file),
      afterRewrap: await errorsOf((await wrapped(file)).file),
    }),
    expected: () => ({
      mxfkit: { errors: [], afterRewrap: [] },
      ffmpeg: { errors: ['index-temporal-offset'], afterRewrap: [] },
      bmx: { errors: [], afterRewrap: [] },
    }),
  },
  'Ingest a transport stream': {
    async observe({ file }) {
      const [{ codec, bitDepth, sampleRate, language }] = soundOf(await probe(file));
      return [codec, bitDepth, sampleRate, language];
    },
    expected: () => ({ mxfkit: ['pcm', 24, 48000, 'deu'], ffmpeg: ['pcm', 24, 48000, undefined] }),
  },
  'Convert MOV to MXF': {
    observe: async ({ file }) => [await videoOf(file), (await probe(file)).timecode],
    expected: () => ({ mxfkit: [sameAs('hd.m2v'), SOURCE_TIMECODE], ffmpeg: [sameAs('hd.m2v'), SOURCE_TIMECODE] }),
  },
  'Deliver XDCAM HD': {
    observe: ({ file }) => errorsOf(file, { profile: 'rdd9' }),
    expected: () => ({ mxfkit: [], ffmpeg: [], bmx: [] }),
  },
  'Deliver AS-10': {
    async observe({ file }) {
      const info = await probe(file);
      return [await errorsOf(file, { profile: 'as10' }), info.metadata.MainTitle, soundOf(info).length];
    },
    expected: () => ({ mxfkit: [[], 'Evening news', 8], bmx: [[], 'Evening news', 8] }),
  },
  'Deliver D-10 (IMX)': {
    observe: async ({ file }) => [await errorsOf(file, { profile: 'd10' }), channelsOf(await probe(file))],
    expected: () => ({ mxfkit: [[], [4]], ffmpeg: [[], [2]], bmx: [[], [4]] }),
  },
  'Change the timecode': {
    async observe({ file }) {
      const { timecode, profile, metadata } = await probe(file);
      return [timecode, profile === 'as10', metadata?.MainTitle];
    },
    expected: () => ({
      mxfkit: ['01:00:00:00', true, 'Evening news'],
      ffmpeg: ['01:00:00:00', false, undefined],
      bmx: ['01:00:00:00', false, undefined],
    }),
  },
  Trim: {
    async observe({ file }) {
      const { duration, timecode } = await probe(file);
      const [stored] = await unwrapped(file, { tracks: [1] });
      return { duration, timecode, storedFrom: readFileSync(input('hd.m2v')).indexOf(stored) };
    },
    async expected() {
      const widened = await wrapped(input('programme.mxf'), { start: 15, duration: 10, preCharge: false });
      expect(widened.timecode).toBe('10:00:00:10');
      const storedFrom = readFileSync(input('hd.m2v')).indexOf(SEQUENCE_HEADER, 1);
      const exact = { duration: 10, timecode: '10:00:00:15', storedFrom };
      return { mxfkit: exact, ffmpeg: { duration: 15, timecode: SOURCE_TIMECODE, storedFrom }, bmx: exact };
    },
  },
  Join: {
    observe: async ({ file }) => [await videoOf(file), (await probe(file)).timecode],
    expected: () => ({
      mxfkit: [sameAs('hd.m2v'), SOURCE_TIMECODE],
      ffmpeg: [sameAs('hd.m2v'), ZERO_TIMECODE],
      bmx: [sameAs('hd.m2v'), SOURCE_TIMECODE],
    }),
  },
  'Extract the essence': {
    async observe({ tool, path }) {
      const [video, sound] = {
        mxfkit: ['tracks/track-1.m2v', 'tracks/track-2.wav'],
        ffmpeg: ['video.m2v', 'sound.wav'],
        bmx: ['essence_v0.raw', 'essence_a0.raw'],
      }[tool].map(path);
      const isWav = sound.endsWith('.wav');
      const samples = isWav ? samplesOfWav(readFileSync(sound)) : readFileSync(sound);
      const timecode = tool === 'mxfkit' ? [(await probe(sound)).timecode] : [];
      return [digest(readFileSync(video)), digest(samples), ...timecode];
    },
    expected() {
      const essence = [sameAs('hd.m2v'), digest(samplesOfWav(readFileSync(input('stereo.wav'))))];
      return { mxfkit: [...essence, SOURCE_TIMECODE], ffmpeg: essence, bmx: essence };
    },
  },
  'Inspect, and take checksums': {
    observe: ({ printed }) => [...printed.matchAll(/(?:checksum[ :]+|MD5=)([\da-f]{32})/g)].map(([, md5]) => md5),
    expected() {
      const essence = [readFileSync(input('hd.m2v')), samplesOfWav(readFileSync(input('stereo.wav')))];
      const sums = essence.map((bytes) => digest(bytes).split(' ').at(-1));
      return { mxfkit: sums, ffmpeg: sums, bmx: sums };
    },
  },
  'Convert MXF to MOV': {
    observe({ tool, path }) {
      const movie = path(`${tool}.mov`);
      const { streams } = ffprobe(movie, '-show_streams');
      const bytes = readFileSync(movie);
      const isMoovFirst = bytes.indexOf('moov') < bytes.indexOf('mdat');
      return [streams.map((stream) => stream.codec_tag_string), streams[2].tags.timecode, isMoovFirst];
    },
    expected() {
      const movie = [['xd5c', 'in24', 'tmcd'], SOURCE_TIMECODE, true];
      return { mxfkit: movie, ffmpeg: movie };
    },
  },
  'Convert MXF to a transport stream': {
    observe({ tool, path }) {
      const stream = path(`${tool}.ts`);
      const codecs = ffprobe(stream, '-show_streams').streams.map(({ codec_name }) => codec_name);
      return [codecs, digest(ffmpegEssence(stream, 'v'))];
    },
    expected() {
      const stream = [['mpeg2video', 's302m'], sameAs('hd.m2v')];
      return { mxfkit: stream, ffmpeg: stream };
    },
  },
  'Recover a file that is cut off': {
    async observe({ file }) {
      const { isComplete, duration } = await probe(file);
      return { isComplete, duration };
    },
    async expected() {
      const { duration } = await wrapped(input('cut-off.mxf'));
      expect(duration).toBeGreaterThan(10);
      // A peer may keep the picture or the frame that the cut goes through.
      const peer = { isComplete: true, duration: expect.toBeOneOf([duration, duration + 1]) };
      return { mxfkit: { isComplete: true, duration }, ffmpeg: peer, bmx: peer };
    },
  },
  'Decode HEVC with FFmpeg': {
    readsOurFile: true,
    observe({ tool, path, printed }) {
      if (tool === 'mxfkit') return decoded(path('mxfkit.mxf'), { codec: 'hevc' });
      return Number([...printed.matchAll(/frame= *(\d+)/g)].at(-1)[1]);
    },
    expected() {
      const pictures = decoded(input('long-gop.h265'));
      expect(pictures).toHaveLength(36);
      return { mxfkit: pictures, ffmpeg: pictures.length };
    },
  },
};

const linesOf = (code) => code.trimEnd().split('\n');
const toolsOf = (code) =>
  Object.keys(PROGRAMS).filter((tool) => linesOf(code).some((line) => PROGRAMS[tool].test(line)));

test('every block has its claims, and every line its tool', () => {
  expect(SECTIONS.map(({ heading }) => heading)).toEqual(Object.keys(CLAIMS));
  const kinds = [...Object.values(PROGRAMS), PREPARATION];
  const lines = SECTIONS.flatMap(({ code }) => linesOf(code));
  expect(lines.length).toBeGreaterThan(40);
  expect(lines.filter((line) => !kinds.some((kind) => kind.test(line)))).toEqual([]);
});

/** Runs one tool's lines of a block, in a folder with the inputs that the block names. */
function runBlock({ heading, code }, { tool, folder }) {
  const { path, shell: bash } = workplace();
  for (const word of code.split(/\s+/)) {
    if (/\.\w+$/.test(word) && existsSync(input(word))) copyFileSync(input(word), path(word));
  }
  const kinds = [PROGRAMS[tool], PREPARATION];
  if (CLAIMS[heading].readsOurFile) kinds.push(PROGRAMS.mxfkit);
  const lines = linesOf(code).filter((line) => kinds.some((kind) => kind.test(line)));
  const search = folder ? `PATH="${folder}:$PATH"; ` : '';
  const { status, stdout, stderr } = bash(`set -e; ${search}${lines.join('\n')}`);
  expect(status, stderr).toBe(0);
  return { tool, path, file: path(`${tool}.mxf`), printed: stdout + stderr };
}

describe.each([
  { name: 'mxfkit', tool: 'mxfkit', isInstalled: true },
  { name: "Debian's FFmpeg", tool: 'ffmpeg', isInstalled: true },
  { name: 'FFmpeg 9', tool: 'ffmpeg', isInstalled: hasJudges, folder: dirname(FFMPEG_9) },
  { name: 'bmx', tool: 'bmx', isInstalled: HAS_BMX },
])('$name', (program) => {
  const sections = SECTIONS.filter(({ code }) => toolsOf(code).includes(program.tool));
  test.skipIf(!program.isInstalled).each(sections)('$heading', async (section) => {
    const { observe, expected } = CLAIMS[section.heading];
    const byTool = await expected();
    expect(Object.keys(byTool)).toEqual(toolsOf(section.code));
    expect(await observe(runBlock(section, program))).toEqual(byTool[program.tool]);
  });
});
