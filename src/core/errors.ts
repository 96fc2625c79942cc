/** Why a job failed. These strings are stable; docs/errors.md explains each. */
export type MxfErrorCode =
  | 'empty-input'
  | 'unknown-format'
  | 'unsupported-format'
  | 'damaged-input'
  | 'no-start-point'
  | 'format-changed'
  | 'rate-unknown'
  | 'incompatible-inputs'
  | 'choice-needed'
  | 'cannot-wrap'
  | 'cannot-edit'
  | 'no-decoder'
  | 'decoder-failed'
  | 'no-checksum'
  | 'outside-profile'
  | 'invalid-metadata'
  | 'out-of-range'
  | 'not-mxf'
  | 'limit-exceeded'
  | 'read-failed'
  | 'write-failed'
  | 'output-exists'
  | 'output-is-input';

/** Where in which input or output something was found. */
export interface Place {
  /** The file's name, or a stand-in such as `input 2`. */
  file?: string;
  /** Bytes from the start of that file. */
  offset?: number;
}

/** Bad input or failed I/O. The message gives the place, the cause and the remedy. */
export class MxfError extends Error {
  override readonly name: string = 'MxfError';
  readonly code: MxfErrorCode;
  /** The cause alone, without place or remedy. */
  readonly reason: string;
  readonly remedy: string;
  readonly file: string | undefined;
  readonly offset: number | undefined;
  /** The path of the output, where a job failed midway and left what it had written. */
  declare unfinishedFile?: string;
  /** The same for each output, the main one first, since a job may write several. */
  declare unfinishedFiles?: string[];

  // eslint-disable-next-line max-params -- This signature is public API, which later releases must keep.
  constructor(code: MxfErrorCode, reason: string, remedy: string, place: Place = {}, cause?: unknown) {
    const message = `${placePrefix(place)}${reason}. ${remedy}.`;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.reason = reason;
    this.remedy = remedy;
    this.file = place.file;
    this.offset = place.offset;
  }
}

/** The start of a message, such as "clip.m2v, byte 12: ". */
export function placePrefix({ file, offset }: Place): string {
  const parts: string[] = [];
  if (file !== undefined) parts.push(file);
  if (offset !== undefined) parts.push(`byte ${offset}`);
  return parts.length > 0 ? `${parts.join(', ')}: ` : '';
}

/** The error for a wrong call. The `code` tells this from a TypeError that a bug would throw. */
export function invalidArgument(message: string): TypeError {
  return Object.assign(new TypeError(message), { code: 'invalid-argument' });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
