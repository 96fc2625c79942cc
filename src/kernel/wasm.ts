import base64 from '../../build/kernel.wasm';
import { Heap } from './heap.js';
import type { Kernel, Routines } from './kernel.js';

const PAGE_SIZE = 2 ** 16;

/** The module is compiled once, and each job has an instance of its own. */
let compiled: WebAssembly.Module | undefined;

/**
 * Throws where WebAssembly or its SIMD is missing, or a content security policy forbids it. The module has a few
 * kilobytes, so waiting for it would take longer than the work. Chrome before 115 then throws too, outside a Worker.
 */
export function createWasmKernel(): Kernel {
  compiled ??= new WebAssembly.Module(moduleBytes());
  const instance = new WebAssembly.Instance(compiled);
  const { memory, ...routines } = instance.exports as unknown as Routines & { memory: WebAssembly.Memory };
  const heap = new Heap(memory.buffer, (size) => {
    const missingPages = Math.ceil((size - memory.buffer.byteLength) / PAGE_SIZE);
    memory.grow(missingPages);
    return memory.buffer;
  });
  return { name: 'wasm', heap, ...routines };
}

function moduleBytes(): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}
