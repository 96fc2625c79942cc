import base64 from '../../build/kernel.wasm';
import { Heap } from './heap.js';
import type { Kernel, Routines } from './kernel.js';

const PAGE_SIZE = 2 ** 16;

let compiled: WebAssembly.Module | undefined;

/**
 * Throws where WebAssembly or its SIMD is missing, or a content security policy forbids it. The module is under the
 * 4 KiB that every browser compiles without waiting, and waiting would take longer than the work.
 */
export function createWasmKernel(): Kernel {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)));
  const instance = new WebAssembly.Instance(compiled);
  const { memory, ...routines } = instance.exports as unknown as Routines & { memory: WebAssembly.Memory };
  const heap = new Heap(memory.buffer, (size) => {
    memory.grow(Math.ceil((size - memory.buffer.byteLength) / PAGE_SIZE));
    return memory.buffer;
  });
  return { name: 'wasm', heap, ...routines };
}
