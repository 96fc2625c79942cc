import { copyFrom, NO_BYTES } from '../../core/bytes.js';
import { MxfError } from '../../core/errors.js';
import type { OpeningContext } from '../openers.js';
import { sleep } from '../scheduler.js';
import type { Source, SourceWithResolver } from '../source.js';
import type { HttpClient } from './client.js';
import type { ByteRange } from './headers.js';
import { RemoteFile, StatusError } from './remote-file.js';
import type { ResponseBody } from './response-body.js';

/** Small reads are rounded up to this and cached, since headers, packs and index segments lie close together. */
const BLOCK_SIZE = 2 ** 17;
const MAX_CACHED_BLOCKS = 9;
const MAX_READ_AHEAD = 2 ** 26;
/** Reading on through a gap this small costs less than a new request. */
const MAX_GAP = 2 ** 20;
const MAX_OPEN_RESPONSES = 4;
const RETRY_DELAYS_MS = [100, 400, 1600];
/** A server that asks for a longer pause is taken to be down. */
const MAX_RETRY_AFTER_MS = 60_000;
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const FORBIDDEN = 403;
const MISSING_STATUSES = [404, 410];

/** Reads a URL by range requests, or forward only where its server ignores them. */
export async function openUrl(client: HttpClient, context: OpeningContext): Promise<Source> {
  const source = new UrlSource(client, context, false);
  await source.open();
  return source;
}

class UrlSource implements SourceWithResolver {
  readonly name: string;
  private readonly file: RemoteFile;
  /** The blocks that small reads have fetched, the newest first. */
  private cache: { start: number; bytes: Uint8Array }[] = [];
  /** Responses that a later read may continue. The one read most recently is last. */
  private responses: ResponseBody[] = [];
  private expected: ByteRange = { start: 0, end: 0 };

  constructor(
    private readonly client: HttpClient,
    private readonly context: OpeningContext,
    /** Whether the server has let this job in before. A 403 may then be a passing one, as while a token is renewed. */
    private wasAdmitted: boolean,
  ) {
    this.name = client.name;
    this.file = new RemoteFile(client, context);
  }

  get size(): number | undefined {
    return this.file.size;
  }

  get seekable(): boolean {
    return this.file.hasRanges;
  }

  /** The first answer tells the size, and whether ranges work. */
  async open(): Promise<void> {
    await this.read(NO_BYTES, 0);
    this.wasAdmitted = true;
  }

  expect(from: number, to: number): void {
    this.expected = { start: from, end: to };
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    const { signal, follow } = this.context;
    if (!follow && position >= (this.size ?? Infinity)) return 0;
    for (let attempt = 0; ; attempt++) {
      try {
        return this.readCached(into, position) || (await this.readFromServer(into, position));
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof MxfError) throw error;
        const delay = this.retryDelay(error, attempt);
        if (delay === undefined) throw this.client.failureFrom(error, position);
        await sleep(delay, signal);
      }
    }
  }

  async openSibling(name: string): Promise<Source | undefined> {
    const client = this.client.beside(name);
    if (!client) return undefined;
    const sibling = new UrlSource(client, this.context, true);
    try {
      await sibling.open();
      return sibling;
    } catch (error) {
      const cause = error instanceof MxfError ? error.cause : undefined;
      if (cause instanceof StatusError && MISSING_STATUSES.includes(cause.status)) return undefined;
      throw error;
    }
  }

  close(): void {
    for (const body of this.responses.splice(0)) body.cancel();
  }

  /** Undefined where another attempt would not help. */
  private retryDelay(error: unknown, attempt: number): number | undefined {
    if (!this.seekable || attempt === RETRY_DELAYS_MS.length) return undefined;
    if (!(error instanceof StatusError)) return RETRY_DELAYS_MS[attempt];
    const mayPass = TRANSIENT_STATUSES.includes(error.status) || (error.status === FORBIDDEN && this.wasAdmitted);
    if (!mayPass || error.retryAfterMs > MAX_RETRY_AFTER_MS) return undefined;
    return Math.max(RETRY_DELAYS_MS[attempt], error.retryAfterMs);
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

    const range = this.rangeToRequest(position, into.length, previous);
    let body = await this.file.request(range, position);
    if (body && body.end <= position) {
      // A server may send less than was asked for (RFC 9110 15.3.7), and this range began before the position.
      body.cancel();
      body = await this.file.request({ start: position, end: range.end }, position);
    }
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
}
