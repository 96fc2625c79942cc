import { parseChoice } from '../core/choices.js';
import { invalidArgument, messageOf } from '../core/errors.js';
import { createJsKernel } from './js/kernel.js';
import type { Kernel, KernelChoice } from './kernel.js';
import { createWasmKernel } from './wasm.js';

/** Makes a fresh kernel for one job, so that jobs running at once share nothing. */
export function loadKernel(name?: KernelChoice): Kernel {
  const choice = parseChoice('kernel', name, ['auto', 'wasm', 'js']) ?? 'auto';
  if (choice === 'js') return createJsKernel();
  try {
    return createWasmKernel();
  } catch (error) {
    if (choice === 'auto') return createJsKernel();
    throw invalidArgument(`The wasm kernel cannot run here (${messageOf(error)}). Choose the kernel auto or js.`);
  }
}
