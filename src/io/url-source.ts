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

/** Small reads are rounded up to this and kept, since headers, packs and index segments lie close together. */
const BLOCK_SIZE = 2 ** 17;
const KEPT_BLOCKS = 8;
const MAX_RANGE = 2 ** 26;
/** Reading on through a gap this small costs less than a new request. */
const MAX_GAP = 2 ** 20;
const MAX_OPEN_RESPONSES = 4;
const RETRY_DELAYS_MS = [100, 400, 1600];
const RETRIED_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const PARTIAL_CONTENT = 206;
const PAST_THE_END = 416;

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
  private blocks: { start: number; bytes: Uint8Array }[] = [];
  private bodies: ResponseBody[] = [];
  private expected = { from: 0, to: 0 };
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
    this.expected = { from, to };
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    for (let attempt = 0; ; attempt++) {
      try {
        return this.copyKept(into, position) || (await this.receive(into, position));
      } catch (error) {
        this.signal?.throwIfAborted();
        if (error instanceof MxfError) throw error;
        const why = messageOf((error as Error).cause ?? error);
        if (attempt === RETRY_DELAYS_MS.length || !this.seekable) throw this.failure(why, position, error);
        await sleep(RETRY_DELAYS_MS[attempt]);
      }
    }
  }

  openSibling(name: string): Promise<Source | undefined> {
    return openUrl(new URL(encodeURIComponent(name), this.href), this.signal).catch(() => undefined);
  }

  close(): void {
    for (const body of this.bodies.splice(0)) body.cancel();
  }

  private copyKept(into: Uint8Array, position: number): number {
    const block = this.blocks.find(({ start, bytes }) => position >= start && position < start + bytes.length);
    return block ? copyFrom(block.bytes, position - block.start, into) : 0;
  }

  private async receive(into: Uint8Array, position: number): Promise<number> {
    const index = this.bodies.findLastIndex(
      (body) => !this.seekable || (position >= body.position && position <= body.position + MAX_GAP),
    );
    // A body is taken off the list while it is read, so that no other reader gets its bytes.
    const [near] = index < 0 ? [] : this.bodies.splice(index, 1);
    const isOpen = near && (!this.seekable || position < near.end);
    if (!isOpen) near?.cancel();
    const body = isOpen ? near : await this.request(position, into.length, near);
    if (!body) return 0;
    const isBlock = !isOpen && this.seekable && body.end - body.start <= BLOCK_SIZE;
    if (isBlock)
      this.blocks = [{ start: body.start, bytes: await body.readAll() }, ...this.blocks.slice(0, KEPT_BLOCKS)];
    const count = isBlock ? this.copyKept(into, position) : await body.read(into, position);
    if (this.bodies.push(body) > MAX_OPEN_RESPONSES) this.bodies.shift()!.cancel();
    return count;
  }

  /** Each range that follows on from another is twice as long, unless the reader has said how far it will go. */
  private request(
    position: number,
    size: number,
    previous: ResponseBody | undefined,
  ): Promise<ResponseBody | undefined> {
    const { from, to } = this.expected;
    const guess = Math.min(MAX_RANGE, Math.max(size, previous ? 2 * (previous.end - previous.start) : 0));
    const isOverrun = to > 0 && previous !== undefined && position >= to && position < to + MAX_GAP;
    const length = Math.max(BLOCK_SIZE, position >= from && position < to ? to - position : isOverrun ? size : guess);
    const isTail = this.size !== undefined && position < this.size && position + BLOCK_SIZE > this.size;
    const start = isTail ? Math.max(0, this.size! - BLOCK_SIZE) : position;
    return this.fetchRange(start, isTail ? this.size! : start + length);
  }

  private async fetchRange(start: number, end: number): Promise<ResponseBody | undefined> {
    const connection = new Connection(this.signal);
    const headers = { Range: `bytes=${start}-${end - 1}` };
    const response = await connection.await(fetch(this.href, { headers, signal: connection.signal }));
    const { status, body } = response;
    if (!response.ok || !body) {
      connection.cancel();
      if (status === PAST_THE_END || response.ok) return undefined;
      const why = `the server answered ${status}`;
      throw RETRIED_STATUSES.includes(status) ? new Error(why) : this.failure(why, start);
    }
    const range = /^bytes (\d+)-(\d+)\/(\d+)?/.exec(response.headers.get('content-range') ?? '');
    const isPartial = status === PARTIAL_CONTENT;
    const isWrong = isPartial ? range && (Number(range[1]) !== start || Number(range[2]) < start) : this.hasAnswered;
    if (isWrong || Number(range?.[3]) < (this.size ?? 0)) {
      connection.cancel();
      throw this.failure('the file has changed, or the server sent other bytes than were asked for', start);
    }
    this.hasAnswered = true;
    this.seekable = isPartial;
    const stated = isPartial ? range?.[3] : response.headers.get('content-length');
    if (stated && !response.headers.has('content-encoding')) this.size = Number(stated);
    // A browser hides Content-Range from another origin unless its server exposes it.
    const last = range ? Number(range[2]) + 1 : start + Number(response.headers.get('content-length') ?? end - start);
    return new ResponseBody(connection, body.getReader(), start, isPartial ? last : Infinity);
  }

  private failure(why: string, offset: number, cause?: unknown): MxfError {
    const place = { file: this.name, offset };
    return new MxfError('read-failed', `the request failed (${why})`, 'Check the URL and the server', place, cause);
  }
}
