import { MxfError } from '../../core/errors.js';
import { writeFailure } from '../failures.js';
import { errorCode } from './file-access.js';

/** What to say for each error code of the system. */
const WRITE_ERRORS: Record<string, [reason: string, remedy: string] | undefined> = {
  ENOSPC: ['the disk is full', 'Free some space, or write to another disk'],
  EDQUOT: ['the disk quota is used up', 'Free some space, or write to another disk'],
  EFBIG: ['the file has reached the largest size allowed', 'Write to a file system that takes larger files'],
  EPIPE: ['the pipe was closed before the output was complete', 'Check the program that reads it'],
  ECONNRESET: ['the pipe was closed before the output was complete', 'Check the program that reads it'],
  ENOENT: ['its folder does not exist', 'Create the folder, or write somewhere else'],
  ENOTDIR: ['part of its path is not a folder', 'Write somewhere else'],
  EEXIST: ['it is a file, and a folder is needed', 'Give the name of a folder'],
  EISDIR: ['it is a folder', 'Give the name of a file'],
  EACCES: ['permission to write is denied', 'Change the permissions, or write somewhere else'],
  EROFS: ['the file system is read-only', 'Write somewhere else'],
};

export function systemWriteFailure(error: unknown, file: string, offset?: number): MxfError {
  const explanation = WRITE_ERRORS[errorCode(error)];
  if (!explanation) return writeFailure(error, file, offset);
  const [reason, remedy] = explanation;
  return new MxfError('write-failed', reason, remedy, { file, offset }, error);
}
