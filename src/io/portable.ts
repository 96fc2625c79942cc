import { adaptInput, type Input } from './inputs.js';
import type { Openers } from './openers.js';
import { toTarget, type Output } from './outputs.js';

/** The inputs and outputs that every runtime has. */
export const PORTABLE_OPENERS: Openers<Input, Output> = {
  adaptInput,
  adaptOutput: (output, { fail }) => toTarget(output, fail),
};
