import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createJsKernel } from '../../src/kernel/js/kernel.js';
import { SampleConverter } from '../../src/kernel/sample-converter.js';
import * as tables from '../../src/kernel/tables.js';
import { createWasmKernel } from '../../src/kernel/wasm.js';

const { SAMPLE_BIG_ENDIAN, SAMPLE_F32, SAMPLE_F64, SAMPLE_S16, SAMPLE_S24, SAMPLE_S32, SAMPLE_UNSIGNED } = tables;
const kernels = { wasm: createWasmKernel(), js: createJsKernel() };
const sizeOf = (encoding) => encoding & tables.SAMPLE_SIZE_MASK;

/** Converts packed samples into every other slot of a target, whose other slots must stay as they are. */
function convert(kernel, bytes, from, to) {
  const { heap } = kernel;
  const count = Math.floor(bytes.length / sizeOf(from));
  const stride = 2 * sizeOf(to);
  const converter = new SampleConverter(kernel);
  const source = { address: heap.store(bytes).address, stride: sizeOf(from), encoding: from };
  const target = { address: heap.store(new Uint8Array(count * stride).fill(0xaa)).address, stride, encoding: to };
  converter.convert(source, target, count);
  return { bytes: Buffer.from(heap.view(target.address, count * stride)), clipped: converter.clippedCount };
}

const bytesOf = (typedArray) => new Uint8Array(typedArray.buffer);

describe.each(Object.keys(kernels))('the %s kernel', (name) => {
  test.each([
    ['unsigned 8 bits', [0, 128, 255], 1 | SAMPLE_UNSIGNED, SAMPLE_S16, [-32768, 0, 32512], 0],
    ['signed 8 bits', [0x80, 1], 1, SAMPLE_S16, [-32768, 256], 0],
    ['16 bits, widened', [0x34, 0x92], SAMPLE_S16, SAMPLE_S24, [-0x6dcc00], 0],
    ['big-endian 24 bits', [0x12, 0x34, 0x56], SAMPLE_S24 | SAMPLE_BIG_ENDIAN, SAMPLE_S24, [0x123456], 0],
    ['24 bits, rounded', [0x7f, 1, 0, 0x80, 1, 0, 0xff, 0xff, 0x7f], SAMPLE_S24, SAMPLE_S16, [1, 2, 32767], 0],
    ['floats', bytesOf(Float32Array.of(0.5, -1, 1, NaN)), SAMPLE_F32, SAMPLE_S16, [16384, -32768, 32767, 0], 0],
    ['doubles that clip', bytesOf(Float64Array.of(1.5, -9)), SAMPLE_F64, SAMPLE_S32, [2 ** 31 - 1, -(2 ** 31)], 2],
  ])('converts %s', (_, input, from, to, expected, clippedCount) => {
    const { bytes, clipped } = convert(kernels[name], Uint8Array.from(input), from, to);
    const size = sizeOf(to);
    expect(expected.map((_, index) => bytes.readIntLE(2 * size * index, size))).toEqual(expected);
    expect(expected.map((_, index) => bytes[2 * size * index + size])).toEqual(expected.map(() => 0xaa));
    expect(clipped).toBe(clippedCount);
  });
});

test('both kernels convert any samples to the same integers', () => {
  const integers = [SAMPLE_S16, SAMPLE_S24, SAMPLE_S32];
  const littleEndian = [1, 1 | SAMPLE_UNSIGNED, ...integers, SAMPLE_F32, SAMPLE_F64];
  const sources = fc.constantFrom(...littleEndian.flatMap((each) => [each, each | SAMPLE_BIG_ENDIAN]));
  let compared = 0;
  const property = fc.property(fc.uint8Array({ minLength: 64 }), sources, fc.constantFrom(...integers), (...input) => {
    expect(convert(kernels.js, ...input)).toEqual(convert(kernels.wasm, ...input));
    compared++;
  });
  fc.assert(property, { numRuns: 500 });
  expect(compared).toBe(500);
});

test("both kernels round a decoder's floats to the same 24 bits, at halves and at the limits", () => {
  const steps = [
    0.49999997,
    0.5,
    0.50000006,
    1.5,
    2 ** 22 + 0.5,
    2 ** 23 - 1,
    2 ** 23 - 0.5,
    2 ** 23,
    1e-30,
    NaN,
    Infinity,
  ];
  const floats = bytesOf(
    Float32Array.from([...steps, ...steps.map((step) => -step), 0, 0, 3], (step) => step / 2 ** 23),
  );
  const expected = convert(kernels.js, floats, SAMPLE_F32, SAMPLE_S24);
  expect(expected.clipped).toBe(2);
  expect(convert(kernels.wasm, floats, SAMPLE_F32, SAMPLE_S24)).toEqual(expected);
});
