// One numbered case: a damaged input, a job and a kernel. A job may succeed, or refuse with an MxfError.
// An MXF file that it writes must pass the validator.
import { chunked } from '../support/streams.js';
import { isAllowed } from './allowed.js';
import { captionJobsOf, createCaptionSeeds, mutateText } from './captions.js';
import { mutate, randomFrom } from './mutate.js';
import { createSeeds, SEED_FORMS } from './seeds.js';

/** No input here has more than a few kilobytes, or a few minutes of gaps. */
const MAX_OUTPUT = 2 ** 29;
const CHUNK_SIZE = 300;
/** The default form, which is also the first seed form, is chosen three times as often as any other. */
const FORMS = [
  {},
  {},
  ...SEED_FORMS,
  { prediction: 'strict' },
  { wrapping: 'stripe' },
  { interleave: 'source' },
  { mapping: 'multiplex' },
  { rate: 25 },
];
/** Wrapping has the most parsers behind it, so it gets three times the cases. */
const JOB_NAMES = {
  captionTexts: ['captionFile'],
  captionStreams: ['embeddedCaptions'],
  streams: ['wrap', 'wrap', 'wrap', 'probe', 'write'],
  files: ['read', 'rewrap', 'unwrap', 'validate', 'repair', 'list'],
};

/** One case in so many is about captions. */
const CAPTION_CASE_INTERVAL = 8;

const pick = (list, random) => list[random(list.length)];

async function drain(iterable) {
  for await (const item of iterable) void item;
}

/** Chunks cut from any bytes, with any timestamps and descriptions. MxfWriter refuses nearly all of these. */
function arbitraryChunks(bytes, random) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += CHUNK_SIZE) {
    const description = random(4) ? undefined : Uint8Array.of(1, ...bytes.subarray(at, at + random(40)));
    chunks.push({ data: bytes.subarray(at, at + CHUNK_SIZE), timestamp: random(2 ** random(30)), description });
  }
  return chunks;
}

/** The packets of a real stream, of which one is damaged. */
function damagedChunks(packets, random) {
  const at = random(packets.length);
  const data = mutate(packets[at].data, pick(packets, random).data, random);
  return packets.with(at, { ...packets[at], data });
}

/** Each job takes an input, a kernel and a source of random numbers. One that writes MXF returns the file. */
function jobsOf({ wrap, remux, unwrap, probe, openMxf, validate, repair, listKlv, MemoryTarget, MxfWriter }, seeds) {
  class BoundedTarget extends MemoryTarget {
    write(chunks) {
      const size = chunks.reduce((sum, { length }) => sum + length, this.bytes.length);
      if (size > MAX_OUTPUT) throw new Error('runaway output');
      super.write(chunks);
    }
  }

  async function wrapInAnyForm(input, kernel, random) {
    const target = new BoundedTarget();
    await wrap(input, target, { ...pick(FORMS, random), kernel });
    return target.bytes;
  }

  return {
    ...captionJobsOf({ wrap, remux, probe }, seeds, BoundedTarget),
    wrap: wrapInAnyForm,
    rewrap: wrapInAnyForm,
    async probe(input, kernel) {
      await probe(input, { kernel });
    },
    async write(bytes, kernel, random) {
      const target = new BoundedTarget();
      const writer = new MxfWriter(target, { kernel, editRate: 25 });
      const codec = pick(['avc', 'hevc', 'aac'], random);
      const track = codec === 'aac' ? writer.addAudioTrack({ codec }) : writer.addVideoTrack({ codec });
      const chunks = random(2) ? arbitraryChunks(bytes, random) : damagedChunks(seeds.packets[codec], random);
      for (const { description, ...chunk } of chunks) await track.add(chunk, { decoderConfig: { description } });
      await writer.finalize();
      return target.bytes;
    },
    async read(input, kernel, random) {
      const file = await openMxf(input, { kernel });
      JSON.stringify(file);
      await drain(file.packets(random(4) ? { start: random(9), end: 9 + random(3) } : {}));
      await file.tracks[0]?.getDecoderConfig();
    },
    async unwrap(input, kernel) {
      await unwrap(input, () => new BoundedTarget(), { kernel });
    },
    async validate(input, kernel, random) {
      await validate(input, { kernel, profile: pick(['op1a', 'rdd9'], random) });
    },
    async repair(input, kernel) {
      const target = new BoundedTarget();
      await repair(input, target, { kernel, channels: 1, sampleRate: 1000, bitDepth: 16 });
      return target.bytes;
    },
    list: (input) => drain(listKlv(input)),
  };
}

/**
 * Returns a function that runs the case with a given number. The function resolves to the name of the job, whether
 * the job succeeded, and a sentence for each finding.
 */
export async function createFuzzer(library) {
  const seeds = { ...(await createSeeds(library)), ...createCaptionSeeds() };
  const jobs = jobsOf(library, seeds);

  async function faultsOf(file, job) {
    const { diagnostics } = await library.validate(file);
    const faults = diagnostics.filter(({ rule }) => !isAllowed(rule, job));
    return faults.map(({ rule, message }) => `the output breaks ${rule}: ${message}`);
  }

  return async (number) => {
    const random = randomFrom(Math.imul(number, 0x9e3779b1));
    const kinds = number % CAPTION_CASE_INTERVAL === 0 ? ['captionStreams', 'captionTexts'] : ['streams', 'files'];
    const kind = pick(kinds, random);
    const damage = kind === 'captionTexts' ? mutateText : mutate;
    const bytes = damage(pick(seeds[kind], random), pick(seeds[kind], random), random);
    const job = pick(JOB_NAMES[kind], random);
    const kernel = random(4) ? 'wasm' : 'js';
    const isStreamed = random(4) === 0 && job !== 'write';
    const input = isStreamed ? chunked(bytes, [1 + random(2000), 512]) : bytes;

    let succeeded = false;
    let faults = [];
    try {
      const file = await jobs[job](input, kernel, random);
      succeeded = true;
      if (file) faults = await faultsOf(file, job);
    } catch (error) {
      const isRefusal = !succeeded && error.name === 'MxfError';
      if (!isRefusal) faults = [error.stack];
    }
    return { job, succeeded, findings: faults.map((fault) => `case ${number}, ${job} on ${kernel}: ${fault}`) };
  };
}
