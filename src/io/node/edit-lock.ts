import type { BigIntStats } from 'node:fs';
import { errorCode } from './file-access.js';

/** The systems in which a process can hold a name that is no file: an abstract socket, or a named pipe. */
const NAME_PREFIXES: Partial<Record<NodeJS.Platform, string>> = { linux: '\0', win32: '\\\\.\\pipe\\' };

export interface EditLock {
  release(): void;
}

const NO_LOCK: EditLock = { release: () => undefined };

/**
 * Keeps other edits on this machine away from a file. Undefined where one of them has it. Node cannot lock a file, and a
 * lock file would outlive a kill and stop the edit that is to complete the change. So the lock is a name that the system
 * frees with the process. Where there is no such name, or it may not be taken, the edit goes ahead with no lock.
 */
export async function lockForEdit({ dev, ino }: BigIntStats): Promise<EditLock | undefined> {
  const prefix = NAME_PREFIXES[process.platform];
  if (prefix === undefined) return NO_LOCK;
  const { createServer } = await import('node:net');
  const holder = createServer((connection) => connection.destroy()).unref();
  try {
    await new Promise<void>((resolve, reject) => {
      holder.on('error', reject).listen({ path: `${prefix}mxfkit-edit-${dev}-${ino}`, exclusive: true }, resolve);
    });
  } catch (error) {
    return errorCode(error) === 'EADDRINUSE' ? undefined : NO_LOCK;
  }
  return { release: () => holder.close() };
}
