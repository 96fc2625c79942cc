import { invalidArgument, messageOf, MxfError } from '../core/errors.js';

export function readFailure(error: unknown, file: string | undefined, offset: number): MxfError {
  if (error instanceof MxfError) return error;
  const reason = `reading failed (${messageOf(error)})`;
  return new MxfError('read-failed', reason, 'Check the input and try again', { file, offset }, error);
}

export function writeFailure(error: unknown, file: string | undefined, offset?: number): MxfError {
  if (error instanceof MxfError) return error;
  const reason = `writing failed (${messageOf(error)})`;
  return new MxfError('write-failed', reason, 'Check the destination and try again', { file, offset }, error);
}

export function pathNeedsNode(): TypeError {
  return invalidArgument('A string is a path, and paths need the entry "mxfkit/node".');
}
