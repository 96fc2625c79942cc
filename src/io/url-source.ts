import { copyFrom, NO_BYTES } from '../core/bytes.js';
import { messageOf, MxfError } from '../core/errors.js';
import { Connection, ResponseBody } from './http-response.js';
import { sleep } from './scheduler.js';
import type { Source, SourceWithResolver } from './source.js';

/** The part of a `URL` that is used. */
export interface UrlLike {
  readonly href: string;
  readonly protocol: string;
}

/** The bytes from `start` up to, and not including, `end`. */
interface ByteRange {
  start: number;
  end: number;
}

interface ContentRange extends ByteRange {
  /** Undefined where the server does not know the size of the file. */
  fileSize: number | undefined;
}

/** Small reads are rounded up to this and cached, since headers, packs and index segments lie close together. */
const BLOCK_SIZE = 2 ** 17;
const MAX_CACHED_BLOCKS = 9;
const MAX_READ_AHEAD = 2 ** 26;
/** Reading on through a gap this small costs less than a new request. */
const MAX_GAP = 2 ** 20;
const MAX_OPEN_RESPONSES = 4;
const RETRY_DELAYS_MS = [100, 400, 1600];
const RETRIED_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const PARTIAL_CONTENT = 206;
const RANGE_NOT_SATISFIABLE = 416;

/** Reads a URL by range requests, or forward only where its server ignores them. */
export async function openUrl(url: UrlLike, signal?: AbortSignal): Promise<Source> {
  const source = new UrlSource(url.href, signal);
  // The first answer tells the size, and whether ranges work.
  await source.read(NO_BYTES, 0);
  return source;
}

class UrlSource implements SourceWithResolver {
  readonly name: string;
  size: number | undefined;
  seekable = true;
  /** The newest is first. */
  private cache: { start: number; bytes: Uint8Array }[] = [];
  /** Responses that a later read may continue. The one read most recently is last. */
  private responses: ResponseBody[] = [];
  private expected: ByteRange = { start: 0, end: 0 };
  private hasAnswered = false;

  constructor(
    private readonly href: string,
    private readonly signal: AbortSignal | undefined,
  ) {
    // A query or a password may be a secret, and the name goes into messages.
    const { protocol, host, pathname } = new URL(href);
    this.name = `${protocol}//${host}${pathname}`;
  }

  expect(from: number, to: number): void {
    this.expected = { start: from, end: to };
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    for (let attempt = 0; ; attempt++) {
      try {
        return this.readCached(into, position) || (await this.readFromServer(into, position));
      } catch (error) {
        this.signal?.throwIfAborted();
        if (error instanceof MxfError) throw error;
        // fetch() says only "fetch failed", and gives the reason as the cause.
        const why = messageOf((error as Error).cause ?? error);
        const canRetry = this.seekable && attempt < RETRY_DELAYS_MS.length;
        if (!canRetry) throw this.failure(why, position, error);
        await sleep(RETRY_DELAYS_MS[attempt]);
      }
    }
  }

  openSibling(name: string): Promise<Source | undefined> {
    return openUrl(new URL(encodeURIComponent(name), this.href), this.signal).catch(() => undefined);
  }

  close(): void {
    for (const body of this.responses.splice(0)) body.cancel();
  }

  private readCached(into: Uint8Array, position: number): number {
    const block = this.cache.find(({ start, bytes }) => position >= start && position < start + bytes.length);
    return block ? copyFrom(block.bytes, position - block.start, into) : 0;
  }

  private async readFromServer(into: Uint8Array, position: number): Promise<number> {
    const previous = this.takeResponseNear(position);
    const canContinue = previous !== undefined && (!this.seekable || position < previous.end);
    if (canContinue) return this.readResponse(previous, into, position);
    previous?.cancel();

    const body = await this.request(this.rangeToRequest(position, into.length, previous));
    if (!body) return 0;
    const fitsCache = this.seekable && body.length <= BLOCK_SIZE;
    if (!fitsCache) return this.readResponse(body, into, position);
    await this.addToCache(body);
    // The response is used up, but tells a read that follows on from it to ask for more.
    this.keepResponse(body);
    return this.readCached(into, position);
  }

  private async readResponse(body: ResponseBody, into: Uint8Array, position: number): Promise<number> {
    const count = await body.read(into, position);
    this.keepResponse(body);
    return count;
  }

  private async addToCache(body: ResponseBody): Promise<void> {
    const bytes = await body.readAll();
    this.cache.unshift({ start: body.start, bytes });
    if (this.cache.length > MAX_CACHED_BLOCKS) this.cache.pop();
  }

  /** A response is off the list while it is read, so that no other reader gets its bytes. */
  private takeResponseNear(position: number): ResponseBody | undefined {
    const isNear = (body: ResponseBody): boolean => position >= body.position && position <= body.position + MAX_GAP;
    const index = this.responses.findLastIndex((body) => !this.seekable || isNear(body));
    return index < 0 ? undefined : this.responses.splice(index, 1)[0];
  }

  private keepResponse(body: ResponseBody): void {
    this.responses.push(body);
    if (this.responses.length > MAX_OPEN_RESPONSES) this.responses.shift()?.cancel();
  }

  private rangeToRequest(position: number, readSize: number, previous: ResponseBody | undefined): ByteRange {
    const { size } = this;
    // The end of an MXF file is read backwards, from the RIP to the footer, so the last block is fetched whole.
    const isInLastBlock = size !== undefined && position < size && position + BLOCK_SIZE > size;
    if (isInLastBlock) return { start: Math.max(0, size - BLOCK_SIZE), end: size };
    const length = Math.max(BLOCK_SIZE, this.readAheadLength(position, readSize, previous));
    return { start: position, end: position + length };
  }

  /** Each range that follows on from another is twice as long, unless the reader has said how far it will go. */
  private readAheadLength(position: number, readSize: number, previous: ResponseBody | undefined): number {
    const { start, end } = this.expected;
    if (position >= start && position < end) return end - position;
    if (!previous) return Math.min(MAX_READ_AHEAD, readSize);
    // A reader that goes a little further than it said is about to stop.
    const isJustPastExpected = end > 0 && position >= end && position < end + MAX_GAP;
    if (isJustPastExpected) return readSize;
    return Math.min(MAX_READ_AHEAD, Math.max(readSize, 2 * previous.length));
  }

  /** Undefined where the file has no bytes in the range. */
  private async request(range: ByteRange): Promise<ResponseBody | undefined> {
    const { start, end } = range;
    const connection = new Connection(this.signal);
    const headers = { Range: `bytes=${start}-${end - 1}` };
    const response = await connection.waitFor(fetch(this.href, { headers, signal: connection.signal }));
    if (!response.ok || !response.body) {
      connection.cancel();
      if (response.ok || response.status === RANGE_NOT_SATISFIABLE) return undefined;
      throw this.statusError(response.status, start);
    }
    if (!this.isConsistent(response, start)) {
      connection.cancel();
      throw this.failure('the file has changed, or the server sent other bytes than were asked for', start);
    }
    this.hasAnswered = true;
    this.seekable = isPartial(response);
    this.size = fileSizeOf(response) ?? this.size;
    return new ResponseBody(connection, response.body.getReader(), start, endOf(response, range));
  }

  /** `read` tries again after any error but an MxfError. */
  private statusError(status: number, offset: number): Error {
    const why = `the server answered ${status}`;
    return RETRIED_STATUSES.includes(status) ? new Error(why) : this.failure(why, offset);
  }

  /** Whether a response holds the bytes from `start` on, of the same file as earlier responses did. */
  private isConsistent(response: Response, start: number): boolean {
    const range = contentRangeOf(response);
    const hasShrunk = range?.fileSize !== undefined && range.fileSize < (this.size ?? 0);
    if (hasShrunk) return false;
    // The whole file will do only as the answer to the first request.
    if (!isPartial(response)) return !this.hasAnswered;
    return !range || (range.start === start && range.end > start);
  }

  private failure(why: string, offset: number, cause?: unknown): MxfError {
    const place = { file: this.name, offset };
    return new MxfError('read-failed', `the request failed (${why})`, 'Check the URL and the server', place, cause);
  }
}

function isPartial({ status }: Response): boolean {
  return status === PARTIAL_CONTENT;
}

function contentRangeOf({ headers }: Response): ContentRange | undefined {
  const match = /^bytes (\d+)-(\d+)\/(\d+)?/.exec(headers.get('content-range') ?? '');
  if (!match) return undefined;
  const [, first, last, fileSize] = match;
  return { start: Number(first), end: Number(last) + 1, fileSize: fileSize ? Number(fileSize) : undefined };
}

function fileSizeOf(response: Response): number | undefined {
  // The lengths of a compressed response are not those of the file.
  if (response.headers.has('content-encoding')) return undefined;
  if (isPartial(response)) return contentRangeOf(response)?.fileSize;
  const contentLength = response.headers.get('content-length');
  return contentLength ? Number(contentLength) : undefined;
}

/** The offset in the file at which a response ends. */
function endOf(response: Response, requested: ByteRange): number {
  if (!isPartial(response)) return Infinity;
  const range = contentRangeOf(response);
  if (range) return range.end;
  // A browser hides Content-Range from another origin unless its server exposes it.
  const contentLength = response.headers.get('content-length');
  return contentLength === null ? requested.end : requested.start + Number(contentLength);
}
