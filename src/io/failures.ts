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

/** The string itself is left out of the message, since a URL may hold a secret. */
export function stringNotTaken(text: string): TypeError {
  if (/^https?:\/\//i.test(text)) return invalidArgument('A string is a path. Give a URL as `new URL(text)`.');
  return invalidArgument('A string is a path, and paths need the entry "mxfkit/node".');
}

/** Only HTTP is read, and no URL is written to. */
export function unreadProtocol(url: string): MxfError {
  const remedy = 'Receive it with another program, and give the output of that as a stream';
  return new MxfError('read-failed', 'only http, https and file URLs are read', remedy, { file: withoutSecrets(url) });
}

export function unwrittenProtocol(url: string): MxfError {
  const remedy = 'Write to a file, or to a stream that sends it there';
  return new MxfError('write-failed', 'a URL cannot be written to', remedy, { file: withoutSecrets(url) });
}

/** A URL as messages name it: a password or a query may be a secret. The text need not be a valid URL. */
export function withoutSecrets(url: string): string {
  return url.replace(/\/\/[^/]*@/, '//').replace(/[?#][^]*/, '');
}

export function endedEarly(file: string | undefined, offset: number, size: number): MxfError {
  const reason = `it ends here, although its size was given as ${size} bytes`;
  return new MxfError('read-failed', reason, 'Try again once nothing is changing it', { file, offset });
}

/** Whether a string that was taken for a path was meant as a URL. A scheme of one letter would be a Windows drive. */
export function isUrlText(text: string): boolean {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(text);
}
