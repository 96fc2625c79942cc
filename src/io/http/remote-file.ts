import { NO_BYTES } from '../../core/bytes.js';
import { MxfError } from '../../core/errors.js';
import type { OpeningContext } from '../openers.js';
import { requestFailure, type HttpClient } from './client.js';
import {
  completeLengthOf,
  contentRangeOf,
  isCompressed,
  isOtherVersion,
  isPartial,
  mayHaveGrown,
  offersRanges,
  retryAfterMs,
  versionOf,
  type ByteRange,
  type FileVersion,
} from './headers.js';
import { Connection, discard, ResponseBody } from './response-body.js';

const NO_CONTENT = 204;
const RANGE_NOT_SATISFIABLE = 416;
/** So much of the file's start is kept, to tell the file from another that replaces it, or from a proxy's error page. */
const HEAD_SIZE = 2 ** 16;

/** The server answered with an error. The reader decides whether to try again. */
export class StatusError extends Error {
  readonly status: number;
  readonly retryAfterMs: number;

  constructor(response: Response) {
    const wait = retryAfterMs(response);
    const advice = wait > 0 ? `, and asks for a pause of ${Math.ceil(wait / 1000)} s` : '';
    super(`the server answered ${response.status}${advice}`);
    this.status = response.status;
    this.retryAfterMs = wait;
  }
}

/** Asks for ranges of a file, and makes sure that every answer holds bytes of the same version of it. */
export class RemoteFile {
  hasRanges = true;
  /** Undefined until the server has answered. */
  private version: FileVersion | undefined;
  private head: Uint8Array = NO_BYTES;

  constructor(
    private readonly client: HttpClient,
    private readonly context: OpeningContext,
  ) {}

  get size(): number | undefined {
    return this.version?.size;
  }

  /** A response that holds at least the first byte of the range. Undefined if the file ends at `position`. */
  async request(range: ByteRange, position: number): Promise<ResponseBody | undefined> {
    const connection = new Connection(this.context.signal);
    let response: Response | undefined;
    try {
      response = await this.client.get(connection, `bytes=${range.start}-${range.end - 1}`);
      if (isPartial(response) && isCompressed(response) && !this.version) {
        // A range of a compressed file cannot be decoded alone (RFC 9110 14.1.2), so the file is read whole.
        discard(response);
        response = await this.client.get(connection, undefined);
      }
      const body = await this.accept(response, connection, { range, position });
      if (body) return body;
    } catch (error) {
      discard(response);
      connection.cancel();
      throw error;
    }
    discard(response);
    connection.cancel();
    return undefined;
  }

  private async accept(
    response: Response,
    connection: Connection,
    { range, position }: { range: ByteRange; position: number },
  ): Promise<ResponseBody | undefined> {
    if (this.isEndOfFile(response, position)) return undefined;
    if (!response.ok || response.status === NO_CONTENT || !response.body) throw new StatusError(response);
    const version = await this.checkedVersion(versionOf(response), position);
    const isWhole = !isPartial(response);
    const { start, end } = isWhole ? { start: 0, end: version.size ?? Infinity } : contentRangeOf(response, range);
    if (isWhole && position >= end) return undefined;
    const holdsStart = start <= range.start && range.start < end && (isWhole || !isCompressed(response));
    if (!holdsStart) throw this.failure('the server sent other bytes than were asked for', position);

    const body = new ResponseBody(connection, response.body, start, end);
    if (!this.version) {
      // A server may send the whole file once, as a cache does on a miss, and ranges after that (RFC 9110 14.2).
      const hasRanges = !isWhole || (offersRanges(response) && version.size !== undefined);
      if (hasRanges) this.head = (await body.peek(HEAD_SIZE)).slice();
      this.hasRanges = hasRanges;
    } else if (isWhole && !this.context.follow) {
      if (!this.isHead(await body.peek(this.head.length))) throw this.changed(position);
    }
    this.version = version;
    return body;
  }

  /** An answer with no bytes is the end only where nothing says that the file goes on. */
  private isEndOfFile(response: Response, position: number): boolean {
    if (response.status === NO_CONTENT) return position >= (this.size ?? Infinity) || !this.version;
    if (response.status !== RANGE_NOT_SATISFIABLE) return response.ok && !response.body && !this.version;
    return position >= Math.max(this.size ?? 0, completeLengthOf(response) ?? 0);
  }

  /** All that is known of the file's version, if the latest answer agrees with the earlier ones. */
  private async checkedVersion(latest: FileVersion, position: number): Promise<FileVersion> {
    const known = this.version ?? latest;
    if (!(await this.isSameFile(known, latest))) throw this.changed(position);
    return {
      entityTag: latest.entityTag ?? known.entityTag,
      lastModified: latest.lastModified ?? known.lastModified,
      size: latest.size ?? known.size,
    };
  }

  private async isSameFile(known: FileVersion, latest: FileVersion): Promise<boolean> {
    // The tag and the date of a growing file change with each write, so only its size can be checked.
    if (this.context.follow) return (latest.size ?? Infinity) >= (known.size ?? 0);
    return mayHaveGrown(known, latest) ? this.startsAsBefore() : !isOtherVersion(known, latest);
  }

  /** Asks for the start of the file again. A recording that has only been added to still has the same. */
  private async startsAsBefore(): Promise<boolean> {
    const connection = new Connection(this.context.signal);
    try {
      const { length } = this.head;
      const response = await this.client.get(connection, `bytes=0-${length - 1}`);
      if (!response.ok || !response.body) {
        discard(response);
        throw new StatusError(response);
      }
      return this.isHead(await new ResponseBody(connection, response.body, 0, Infinity).peek(length));
    } finally {
      connection.cancel();
    }
  }

  private isHead(bytes: Uint8Array): boolean {
    return this.head.every((byte, index) => byte === bytes[index]);
  }

  private changed(offset: number): MxfError {
    const reason = 'the file changed on the server while it was being read';
    return new MxfError('read-failed', reason, 'Try again once nothing is changing it', {
      file: this.client.name,
      offset,
    });
  }

  private failure(why: string, offset: number): MxfError {
    return requestFailure(why, { file: this.client.name, offset });
  }
}
