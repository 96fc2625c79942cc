// One numbered case: a damaged input, a job and a kernel. The only outcomes allowed are a result and an MxfError.
import { chunked, fixture, mpeg2, wav } from '../support/streams.js';
import { multiplexOf, packetsOf, pcmPackets } from '../support/transport.js';
import { mutate, randomFrom } from './mutate.js';

/** No input here has more than a few kilobytes, or a few minutes of gaps. */
const MAX_OUTPUT = 2 ** 29;
const FORMS = [
  {},
  {},
  {},
  { wrapping: 'clip' },
  { wrapping: 'splice', kag: 64 },
  { mapping: 'pes' },
  { systemItem: true, start: 3, end: 8 },
  { constantSize: true },
];
const MORE_FORMS = [
  ...FORMS,
  { prediction: 'strict' },
  { wrapping: 'stripe' },
  { interleave: 'source' },
  { mapping: 'multiplex' },
  { rate: 25 },
];

function discarding() {
  let size = 0;
  const write = (chunks) => {
    size += chunks.reduce((sum, { length }) => sum + length, 0);
    if (size > MAX_OUTPUT) throw new Error('runaway output');
  };
  return { write, overwrite() {} };
}

async function drain(iterable) {
  for await (const item of iterable) void item;
}

async function seedsOf({ wrap, MemoryTarget }) {
  const head = (name, size = 1500) => fixture(name).subarray(0, size);
  const [video, pcm] = [
    mpeg2(['IPBB', 'IBBPBB'], { sizeOf: () => 0, fields: (at) => at === 4 }),
    wav(400, { sampleRate: 1000, channels: 1 }),
  ];
  const transport = Buffer.concat(packetsOf({ gops: 1, subtitles: [[1, 5]] }));
  const streams = [
    ...['mpeg1.m1v', 'pyramid.h264', 'mbaff.h264', 'visual.m4v', 'pulldown.m2v', 'disc.vob'].map(fixture),
    ...['mp2', 'mp3', 'aac', 'latm', 'ac3', 'eac3'].map((kind) => head(`tone.${kind}`)),
    ...[
      video,
      pcm,
      transport,
      head('capture.ts', 188 * 50),
      multiplexOf(pcmPackets('s302m', 4)),
      multiplexOf(pcmPackets('bluray', 4)),
    ],
  ];
  const wrapped = async (inputs, options) => {
    const target = new MemoryTarget();
    await wrap(inputs, target, { ...options, reproducible: true, partition: 0.2 });
    return Buffer.from(target.bytes);
  };
  const files = [
    head('ffmpeg-avc.mxf', 12_000),
    ...(await Promise.all(FORMS.slice(2).map((form) => wrapped([video, pcm, head('tone.mp2', 960)], form)))),
    await wrapped([head('pyramid.h264', 1800), head('tone.aac', 600)]),
    await wrapped(fixture('visual.m4v')),
    await wrapped(transport),
    await wrapped(pcm, { wrapping: 'clip' }),
  ];
  return { streams, files };
}

function jobsOf(library) {
  const { wrap, unwrap, probe, openMxf, validate, repair, listKlv, MxfWriter } = library;
  const pick = (list, random) => list[random(list.length)];
  const rewrap = (input, kernel, random) => wrap(input, discarding(), { ...pick(MORE_FORMS, random), kernel });
  const write = async (bytes, kernel, random) => {
    const writer = new MxfWriter(discarding(), { kernel, editRate: 25 });
    const track = random(2) ? writer.addVideoTrack({ codec: 'avc' }) : writer.addAudioTrack({ codec: 'aac' });
    for (let at = 0; at < bytes.length; at += 300) {
      const description = random(4) ? undefined : Uint8Array.of(1, ...bytes.subarray(at, at + random(40)));
      await track.add(
        { data: bytes.subarray(at, at + 300), timestamp: random(2 ** random(30)) },
        { decoderConfig: { description } },
      );
    }
    await writer.finalize();
  };
  const read = async (input, kernel, random) => {
    const file = await openMxf(input, { kernel });
    JSON.stringify(file);
    await drain(file.packets(random(4) ? { start: random(9), end: 9 + random(3) } : {}));
    await file.tracks[0]?.getDecoderConfig();
  };
  return {
    streams: { wrap: rewrap, again: rewrap, more: rewrap, probe: (input, kernel) => probe(input, { kernel }), write },
    files: {
      read,
      rewrap,
      unwrap: (input, kernel) => unwrap(input, discarding, { kernel }),
      validate: (input, kernel, random) => validate(input, { kernel, profile: pick(['op1a', 'rdd9'], random) }),
      repair: (input, kernel) => repair(input, discarding(), { kernel, channels: 1, sampleRate: 1000, bitDepth: 16 }),
      list: (input) => drain(listKlv(input)),
    },
  };
}

/** Returns a function that runs the case with a given number, and rejects where its outcome is not allowed. */
export async function createFuzzer(library) {
  const [seeds, jobs] = [await seedsOf(library), jobsOf(library)];
  return async (number) => {
    const random = randomFrom(Math.imul(number, 0x9e3779b1));
    const kind = random(2) ? 'files' : 'streams';
    const [seed, other] = [0, 1].map(() => seeds[kind][random(seeds[kind].length)]);
    const bytes = mutate(seed, other, random);
    const [name, job] = Object.entries(jobs[kind])[random(Object.keys(jobs[kind]).length)];
    const kernel = random(4) ? 'wasm' : 'js';
    try {
      await job(random(4) || name === 'write' ? bytes : chunked(bytes, [1 + random(2000), 512]), kernel, random);
    } catch (error) {
      if (error.name === 'MxfError') return;
      throw new Error(`case ${number}, ${name} on ${kernel}: ${error.stack}`, { cause: error });
    }
  };
}
