import base64 from '../../build/kernel.wasm';
import { Heap } from './heap.js';
import type { Kernel, Routines } from './kernel.js';

const PAGE_SIZE = 2 ** 16;

let compiled: WebAssembly.Module | undefined;

/** Rejects where WebAssembly or its SIMD is missing, or a content security policy forbids it. */
export async function createWasmKernel(): Promise<Kernel> {
  compiled ??= await WebAssembly.compile(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)));
  const instance = await WebAssembly.instantiate(compiled);
  const { memory, ...routines } = instance.exports as unknown as Routines & { memory: WebAssembly.Memory };
  const heap = new Heap(memory.buffer, (size) => {
    memory.grow(Math.ceil((size - memory.buffer.byteLength) / PAGE_SIZE));
    return memory.buffer;
  });
  return { name: 'wasm', heap, ...routines };
}
