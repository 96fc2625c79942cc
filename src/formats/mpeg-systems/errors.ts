import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';

export function scrambledError(reporter: Reporter, offset?: number): MxfError {
  const hint = 'Descramble it first, or choose only the clear streams with `streams`';
  return reporter.error('unsupported-format', 'it is scrambled', hint, offset);
}
