// Times each kernel routine against its twin, on a block of the size that a job gives it.
import { openSync, readSync } from 'node:fs';
import { loadKernel } from '../build/kernels.js';
import { median } from './measure.js';

const BLOCK = 2 ** 19;
const PACKET = 188;

function routines(kernel, make) {
  const { heap } = kernel;
  const load = (name) => {
    const { address } = heap.allocate(2 * BLOCK);
    readSync(openSync(make(name), 'r'), heap.view(address, BLOCK + PACKET), 0, BLOCK + PACKET, PACKET * 2 ** 14);
    return address;
  };
  const [mpeg2, avc, transport] = ['hd.m2v', 'hd.h264', 'hd.ts'].map(load);
  const [codes, rows, output, steps, routes, outlet] = Array.from(
    { length: 6 },
    () => heap.allocate(2 * BLOCK).address,
  );
  const extraction = (extract, block) => {
    const table = heap.allocate(BLOCK).address;
    const count = kernel.scanStartCodes(block, block + BLOCK, table);
    return () => extract(table, count, rows);
  };
  // What RDD 9 asks for: a key, one of eight 24-bit channels, and fill.
  for (let channel = 0; channel < 8; channel++) {
    heap.words.set(
      [0, mpeg2, 5760, 4, 4, mpeg2 + 3 * channel, 5760, 3 | (24 << 8), 3, mpeg2, 364, 0],
      (steps >> 2) + 12 * channel,
    );
  }
  heap.words[(routes >> 2) + 0x100] = outlet;
  const strip = () => {
    for (let at = transport; at < transport + BLOCK; at += PACKET) {
      heap.words.set([output, heap.bytes[at + 3] & 15, BLOCK], outlet >> 2);
      at = kernel.stripPackets(at, transport + BLOCK, PACKET, routes);
    }
  };
  return {
    'start-code scan': () => kernel.scanStartCodes(mpeg2, mpeg2 + BLOCK, codes),
    'MPEG-2 extraction': extraction(kernel.extractMpeg2, mpeg2),
    'AVC extraction': extraction(kernel.extractAvc, avc),
    'MPEG-4 extraction': extraction(kernel.extractMpeg4, mpeg2),
    'transport packet stripping': strip,
    'KLV packing with de-interleaving': () => kernel.packKlv(steps, 24, output),
  };
}

function microseconds(routine) {
  let calls = 0;
  const start = performance.now();
  for (; performance.now() - start < 20; calls += 20) for (let call = 0; call < 20; call++) routine();
  return (1000 * (performance.now() - start)) / calls;
}

export async function measureKernels(make) {
  const [wasm, js] = [routines(loadKernel('wasm'), make), routines(loadKernel('js'), make)];
  return Object.keys(wasm).map((name) => {
    const rounds = Array.from({ length: 15 }, () => [microseconds(wasm[name]), microseconds(js[name])]);
    const [fast, slow] = [0, 1].map((column) => median(rounds.map((round) => round[column])));
    return [name, `${fast.toFixed(2)} µs`, `${slow.toFixed(2)} µs`, (slow / fast).toFixed(1)];
  });
}
