/** Bytes to read. Implement it to read from anywhere that mxfkit has no adapter for. */
export interface Source {
  /** The name that messages give the source. */
  readonly name?: string | undefined;
  /** The length in bytes, where known. Nothing at or past it is asked for, except with `follow`. */
  readonly size?: number | undefined;
  /** Whether any position can be read. If not, each read starts where the last one ended. */
  readonly seekable: boolean;
  /** Puts bytes from `position` into `into` and returns how many: at least one, or 0 at the end. */
  read(into: Uint8Array, position: number): number | Promise<number>;
  /** A hint that the bytes from `from` to `to` will be read next, in order. */
  expect?(from: number, to: number): void;
  /** Called once, when mxfkit has finished with the source. If the job failed or was cancelled, `reason` says why. */
  close?(reason?: unknown): void | Promise<void>;
}

/** A source that knows how to open the files beside it. */
export interface SourceWithResolver extends Source {
  /** The caller's own way to find the file that a locator names, which takes the place of `openSibling`. */
  openLocator?(locator: string): Promise<Source | undefined>;
  /** Undefined where there is no such file. A file that is there and cannot be read is an error. */
  openSibling?(name: string): Promise<Source | undefined>;
}

/** Reads until `into` is full or the source ends, and returns how many bytes came. */
export async function readFully(source: Source, into: Uint8Array, position: number): Promise<number> {
  let filled = 0;
  while (filled < into.length) {
    const count = await source.read(into.subarray(filled), position + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}
