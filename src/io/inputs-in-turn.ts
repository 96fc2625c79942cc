import { copyFrom } from '../core/bytes.js';
import { MxfError } from '../core/errors.js';
import { PeekableSource } from './peekable.js';
import type { Source, SourceWithResolver } from './source.js';

/** No more of a forward-only input is held in memory before its turn. */
const MAX_PREVIEW_SIZE = 2 ** 24;

/** An input that a job owns, and may not have opened yet. */
export interface ClaimedInput {
  /** It is a path or a URL, so each `open` gives a new source. Any other input gives the same one. */
  readonly isNamed: boolean;
  open(): Promise<SourceWithResolver>;
}

/** Closes a source before its job ends. */
export type SourceCloser = (source: Source) => Promise<void>;

/** Lets many inputs be read with one of them open at a time. Those that cannot be opened again stay open. */
export class InputsInTurn {
  private current: InputInTurn | undefined;

  constructor(readonly closeSource: SourceCloser) {}

  /** Opens an input, to learn what it is. `standIn` is its name if it has none. */
  async add(claimed: ClaimedInput, standIn: string): Promise<InputInTurn> {
    await this.current?.yieldTurn();
    const source = await claimed.open();
    this.current = new InputInTurn(this, claimed, source, source.name ?? standIn);
    return this.current;
  }

  async giveTurnTo(input: InputInTurn): Promise<void> {
    await this.current?.yieldTurn();
    this.current = input;
  }
}

/** A source that opens itself when it is read, and is closed when another is. Reads must not overlap. */
export class InputInTurn implements Source {
  readonly size: number | undefined;
  readonly seekable: boolean;
  /** A named pipe has a path, but no size. A server that ignores ranges still states one. */
  private readonly canReopen: boolean;
  private opened: { source: SourceWithResolver; peekable: PeekableSource } | undefined;
  /** A forward-only input that has been read from would lose its place if it were closed. */
  private isInMidRead = false;
  private expected: { from: number; to: number } | undefined;

  constructor(
    private readonly turns: InputsInTurn,
    private readonly claimed: ClaimedInput,
    source: SourceWithResolver,
    readonly name: string,
  ) {
    this.size = source.size;
    this.seekable = source.seekable && source.size !== undefined;
    this.canReopen = claimed.isNamed && source.size !== undefined;
    this.opened = { source, peekable: new PeekableSource(source) };
  }

  /** The same bytes, to be looked at without using a forward-only input up. Of such an input it has only the start. */
  get preview(): Source {
    if (this.seekable) return this;
    return { name: this.name, seekable: false, read: (into, position) => this.peek(into, position) };
  }

  read(into: Uint8Array, position: number): number | Promise<number> {
    if (!this.opened) return this.open().then(() => this.read(into, position));
    if (this.seekable) return this.opened.source.read(into, position);
    this.isInMidRead = true;
    return Promise.resolve(this.opened.peekable.read(into, position)).then((count) => {
      this.isInMidRead = count > 0;
      return count;
    });
  }

  expect(from: number, to: number): void {
    if (this.opened) this.opened.source.expect?.(from, to);
    else this.expected = { from, to };
  }

  /** The source itself, which is good until another input is read. */
  async open(): Promise<SourceWithResolver> {
    if (this.opened) return this.opened.source;
    await this.turns.giveTurnTo(this);
    const source = await this.claimed.open();
    this.checkSize(source);
    this.opened = { source, peekable: new PeekableSource(source) };
    if (this.expected) source.expect?.(this.expected.from, this.expected.to);
    this.expected = undefined;
    return source;
  }

  async yieldTurn(): Promise<void> {
    if (!this.isInMidRead) await this.close();
  }

  async close(): Promise<void> {
    const { opened } = this;
    if (!opened || !this.canReopen) return;
    this.opened = undefined;
    this.isInMidRead = false;
    await this.turns.closeSource(opened.source);
  }

  private async peek(into: Uint8Array, position: number): Promise<number> {
    if (position >= MAX_PREVIEW_SIZE) return 0;
    await this.open();
    return copyFrom(await this.opened!.peekable.peekFrom(position), 0, into);
  }

  private checkSize({ size }: Source): void {
    if (size === undefined || size >= this.size!) return;
    const reason = `it had ${this.size} bytes when the job began, and now has ${size}`;
    throw new MxfError('read-failed', reason, 'Leave the inputs as they are until the job ends', { file: this.name });
  }
}
