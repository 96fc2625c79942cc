import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { loadKernel } from '../../src/kernel/load.ts';
import {
  ASSEMBLER_WORDS,
  PACK_CHANNEL,
  PACK_COPY,
  PACK_FILL,
  PACK_INTO_SUBFRAMES,
  PACK_KEY_AND_LENGTH,
  PACK_SILENT_SUBFRAMES,
  PACK_ZEROS,
  PART_IS_RANDOM_ACCESS,
  PART_STARTS_PES,
  PES_PART_WORDS,
  ROUTE_CALLER,
  ROUTE_DROP,
  SENDER_CLOSES,
  SENDER_WORDS,
  TS_PACKET_SIZE,
  TS_SYNC_BYTE,
  WORD_SIZE,
} from '../../src/kernel/tables.ts';
import { SEED } from '../support/jobs.js';

/** Bytes that are thick with start codes. */
const bytes = fc
  .array(
    fc.oneof(
      fc.constantFrom([0], [0, 0, 1], [0, 0, 1, 0], [0, 0, 1, 0xb5], [0, 0, 1, 0x65]),
      fc.array(fc.nat(255), { maxLength: 90 }),
    ),
    { maxLength: 40 },
  )
  .map((parts) => Uint8Array.from(parts.flat()));
const kernels = ['wasm', 'js'].map((name) => {
  const kernel = loadKernel(name);
  const [input, table, output] = Array.from({ length: 3 }, () => kernel.heap.allocate(2 ** 16).address);
  return { kernel, input, table, output };
});

/** Both kernels have the same addresses, so their results can be compared as they are. */
function expectAgreement(data, run) {
  const [wasm, js] = kernels.map((place) => {
    place.kernel.heap.bytes.fill(0, place.input, place.output + 2 ** 16).set(data, place.input);
    return [run(place), Buffer.from(place.kernel.heap.view(place.table, 2 ** 17)).toString('base64')];
  });
  expect(wasm[0]).toEqual(js[0]);
  expect(wasm[1] === js[1]).toBe(true);
  return wasm[0];
}

test('the kernels find the start codes that a plain search does, and write the same header records', () => {
  const holds = (data, skip, headerScanner) => {
    const found = expectAgreement(data, ({ kernel, input, table, output }) => {
      const count = kernel.scanStartCodes(input + Math.min(skip, data.length), input + data.length, table);
      kernel[headerScanner](table, count, output);
      return [...kernel.heap.words.subarray(table >> 2, (table >> 2) + count)].map((address) => address - input);
    });
    expect(found).toEqual(
      [...data.keys()].filter((at) => at >= skip && data[at] === 0 && data[at + 1] === 0 && data[at + 2] === 1),
    );
  };
  fc.assert(
    fc.property(bytes, fc.nat(70), fc.constantFrom('extractMpeg2', 'extractMpeg4', 'extractAvc', 'extractHevc'), holds),
    {
      seed: SEED,
      numRuns: 500,
    },
  );
});

test('the kernels pack the same bytes', () => {
  const step = fc.oneof(
    fc.tuple(fc.constant(PACK_KEY_AND_LENGTH), fc.nat(2 ** 24 - 1), fc.constantFrom(4, 8, 8 | (77 << 8))),
    fc.tuple(fc.constantFrom(PACK_COPY, PACK_ZEROS, PACK_FILL), fc.integer({ min: 20, max: 300 }), fc.constant(0)),
    fc
      .tuple(fc.integer({ min: 2, max: 4 }), fc.nat(40), fc.integer({ min: 1, max: 8 }))
      .map(([sampleSize, count, channels]) => [
        PACK_CHANNEL,
        sampleSize * count,
        sampleSize | ((sampleSize * channels) << 8),
      ]),
  );
  const holds = (data, steps) => {
    expectAgreement(data, ({ kernel, input, table, output }) => {
      kernel.heap.words.set(
        steps.flatMap(([operation, length, params], at) => [operation, input + at, length, params]),
        table >> 2,
      );
      return kernel.packKlv(table, steps.length, output);
    });
  };
  fc.assert(fc.property(bytes, fc.array(step), holds), { seed: SEED, numRuns: 300 });
});

test('the kernels put the same samples into AES3 subframes, and take the same out', () => {
  const sampleSize = fc.constantFrom(2, 3);
  const holds = (data, size, channels, count, channel) => {
    const packedSize = expectAgreement(data, ({ kernel, input, table, output }) => {
      const params = size | ((size * channels) << 8) | (count << 16);
      const silence = [PACK_SILENT_SUBFRAMES, 0, 32 * count, 0];
      kernel.heap.words.set([...silence, PACK_INTO_SUBFRAMES, input, 32 * count - 4 * channel, params], table >> 2);
      return kernel.packKlv(table, 2, output) - output;
    });
    expect(packedSize).toBe(32 * count);
    expectAgreement(data, ({ kernel, input, output }) => {
      kernel.unpackSubframes(input, count, output, size | (channels << 8));
    });
  };
  const channels = fc.integer({ min: 1, max: 8 });
  fc.assert(fc.property(bytes, sampleSize, channels, fc.nat(60), fc.nat(7), holds), { seed: SEED, numRuns: 100 });
});

test('the kernels strip the same transport packets, and leave the same ones to the caller', () => {
  const [DROPPED_PID, CALLER_PID, ASSEMBLED_PID] = [0, 1, 2];
  const mostly = (usual, ...others) =>
    fc.oneof({ weight: 12, arbitrary: fc.constant(usual) }, fc.constantFrom(...others));
  const packet = fc.record({
    indicators: mostly(0, 0x80, 0x40, 0x20),
    pid: mostly(ASSEMBLED_PID, DROPPED_PID, CALLER_PID),
    control: fc.oneof(fc.constant(0x10), mostly(0x30, 0x20, 0x90)),
    adaptationFieldLength: mostly(7, 0, 1, 182, 183, 255),
    adaptationFlags: mostly(0x10, 0x80),
  });
  const holds = (packets, remaining) => {
    const data = Uint8Array.from({ length: packets.length * TS_PACKET_SIZE }, (_, at) => at);
    packets.forEach(({ indicators, pid, control, adaptationFieldLength, adaptationFlags }, index) => {
      const header = [TS_SYNC_BYTE, indicators, pid, control | (index & 0x0f), adaptationFieldLength, adaptationFlags];
      data.set(header, index * TS_PACKET_SIZE);
    });
    expectAgreement(data, ({ kernel, input, table: assembler, output }) => {
      const routes = assembler + ASSEMBLER_WORDS * WORD_SIZE;
      kernel.heap.words.set([output, 0, remaining], assembler >> 2);
      kernel.heap.words.set([ROUTE_DROP, ROUTE_CALLER, assembler], routes >> 2);
      return kernel.stripPackets(input, input + data.length, TS_PACKET_SIZE, routes);
    });
  };
  fc.assert(fc.property(fc.array(packet, { maxLength: 20 }), fc.nat(4000), holds), { seed: SEED, numRuns: 300 });
});

test('the kernels give the same slots of a transport stream to the same senders', () => {
  const payloadSize = 184;
  const partsPerSender = 4;
  const partsOffset = 2 ** 10;
  const data = Uint8Array.from({ length: 2 ** 16 }, (_, index) => index % 251);
  const part = fc.record({
    size: fc.oneof(fc.integer({ min: 1, max: 3000 }), fc.constantFrom(payloadSize, 2 * payloadSize)),
    flags: fc.constantFrom(0, PART_STARTS_PES, PART_STARTS_PES | PART_IS_RANDOM_ACCESS),
  });
  // As in a multiplex, one sender often has most of the slots.
  const quota = fc.oneof(fc.nat(5), fc.nat(68));
  const senders = fc.array(fc.record({ quota, parts: fc.array(part, { maxLength: partsPerSender }) }), {
    minLength: 1,
    maxLength: 5,
  });
  let comparisons = 0;
  const property = fc.property(senders, (list) => {
    const slotCount = list.reduce((sum, sender) => sum + sender.quota, 0);
    expectAgreement(data, ({ kernel, input, table, output }) => {
      const { words } = kernel.heap;
      for (const [index, sender] of list.entries()) {
        const addressOf = (number) =>
          number < sender.parts.length
            ? table + partsOffset + (index * partsPerSender + number) * PES_PART_WORDS * WORD_SIZE
            : 0;
        for (const [number, { size, flags }] of sender.parts.entries()) {
          words.set([input + 100 * index, size, flags, addressOf(number + 1)], addressOf(number) / WORD_SIZE);
        }
        words.set([0x100 + index, index, addressOf(0), sender.quota], table / WORD_SIZE + index * SENDER_WORDS);
      }
      kernel.packTransport(table, list.length, slotCount, output);
      // What a kernel leaves in this word, which is its own, means nothing once a quota is met.
      for (const index of list.keys()) words[table / WORD_SIZE + index * SENDER_WORDS + SENDER_CLOSES] = 0;
    });
    comparisons++;
  });
  fc.assert(property, { seed: SEED, numRuns: 1000 });
  expect(comparisons).toBe(1000);
});

test('the JS fallback takes over where there is no WebAssembly', () => {
  vi.stubGlobal('WebAssembly', undefined);
  try {
    expect(loadKernel().name).toBe('js');
    expect(() => loadKernel('wasm')).toThrow(/cannot run here/);
  } finally {
    vi.unstubAllGlobals();
  }
  expect(loadKernel().name).toBe('wasm');
});
