import { Reporter } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { sniffFormat } from '../../formats/sniff.js';
import type { ListedPath, Openers } from '../../io/openers.js';
import { PeekableSource } from '../../io/peekable.js';
import { JobScope } from '../../io/scope.js';
import { hasMediaExtension } from '../output-name.js';

/** One input of a batch. */
export interface BatchInput<In> {
  readonly input: In;
  /** As messages name it. */
  readonly name: string;
  /** The last part of that, from which its output is named. */
  readonly fileName: string;
  /** In bytes, where that is known before it is opened. */
  readonly size: number | undefined;
}

export interface ListingContext<In, Out> {
  readonly openers: Openers<In, Out>;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
}

/** The file at a path, or the media files of a folder. Undefined for an input that is no path. */
export async function inputsAtPath<In, Out>(
  input: In,
  context: ListingContext<In, Out>,
): Promise<BatchInput<In>[] | undefined> {
  const listing = await context.openers.listPath?.(input);
  if (!listing) return undefined;
  if (!listing.entries) return [batchInputOf(listing)];
  const inputs: BatchInput<In>[] = [];
  for (const entry of listing.entries) {
    const reason = await reasonToSkip(entry, context);
    if (reason) context.reporter.forFile(entry.path).inform('input-skipped', `it is skipped, since ${reason}`);
    else inputs.push(batchInputOf(entry));
  }
  if (inputs.length === 0) context.reporter.forFile(listing.path).warn('input-skipped', 'it has no media file');
  return inputs;
}

/** The last part of a URL's path or of a file's name. It can name no other folder, whatever escapes it has. */
export function fileNameIn(name: string): string {
  const path = /^https?:\/\//i.test(name) && URL.canParse(name) ? decodedPathOf(new URL(name)) : name;
  return path
    .split(/[\\/]/)
    .at(-1)!
    .replace(/\p{Cc}/gu, '_');
}

function decodedPathOf({ pathname }: URL): string {
  try {
    return decodeURIComponent(pathname);
  } catch {
    return pathname;
  }
}

function batchInputOf<In>({ path, fileName, size }: ListedPath): BatchInput<In> {
  return { input: path as In, name: path, fileName, size };
}

/** A file that is named as media is taken whatever it holds, so that a damaged one fails, and is not passed over. */
async function reasonToSkip<In, Out>(entry: ListedPath, context: ListingContext<In, Out>): Promise<string | undefined> {
  if (entry.fileName.startsWith('.')) return 'it is hidden';
  if (entry.kind === 'folder') return 'it is a folder; name it as an input to take its files';
  if (entry.kind === 'special') return 'it is no regular file';
  const isMedia = hasMediaExtension(entry.fileName) || (await mayHoldMedia(entry.path as In, context));
  return isMedia ? undefined : 'it is no media file';
}

async function mayHoldMedia<In, Out>(input: In, { openers, signal }: ListingContext<In, Out>): Promise<boolean> {
  const scope = new JobScope(openers, { signal });
  const open = scope.claimInput(input);
  try {
    await scope.run(async () => sniffFormat(new PeekableSource(await open(), ''), new Reporter()));
    return true;
  } catch (error) {
    if (!(error instanceof MxfError)) throw error;
    return error.code === 'read-failed';
  }
}
