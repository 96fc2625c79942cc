import type { Reporter } from '../../../core/diagnostics.js';
import type { MxfError } from '../../../core/errors.js';

/** The refusal of a change that cannot be made in place, and that a rewrap can make. */
export function cannotEdit(reason: string, reporter: Reporter, offset?: number): MxfError {
  return reporter.error(
    'cannot-edit',
    reason,
    'Nothing was changed; `wrap()` writes a new file with the change',
    offset,
  );
}
