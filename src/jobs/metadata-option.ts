import { invalidArgument, messageOf } from '../core/errors.js';
import { decodeSavedText, isRecord, parseSavedJson } from '../core/json.js';
import { invalidMetadata } from '../formats/mxf/descriptive/apply.js';
import { metadataRequestOf, type MetadataRequest } from '../formats/mxf/descriptive/request.js';
import type { JobScope } from '../io/scope.js';
import { readFully, type Source } from '../io/source.js';

/** No scheme's values come near this, even as UTF-16. */
const MAX_FILE_SIZE = 2 ** 20;
/** Tells JSON from a path, which may begin with a brace too. */
const JSON_TEXT = /^\s*\{(\s*\}\s*$|[^]*[:\n])/;

/** An object of the fields in docs/profiles.md, or JSON of one: as text, or as an input such as bytes or, in Node, a path. */
export type MetadataInput = object | string;

class ReadMetadata {
  constructor(readonly request: MetadataRequest) {}
}

/** The option for each job of a batch, which has read it once for all, since it may come from a pipe. */
export function alreadyRead(request: MetadataRequest | undefined): MetadataInput | undefined {
  return request && new ReadMetadata(request);
}

/** Takes the `metadata` option over. The result reads it, and gives undefined where there is none. */
export function claimMetadata<In, Out>(
  scope: JobScope<In, Out>,
  options: { metadata?: MetadataInput } | undefined,
): () => Promise<MetadataRequest | undefined> {
  const metadata = options?.metadata;
  if (metadata === undefined) return () => Promise.resolve(undefined);
  if (metadata instanceof ReadMetadata) return () => Promise.resolve(metadata.request);
  if (typeof metadata === 'string' && JSON_TEXT.test(metadata)) return () => Promise.resolve(requestOfJson(metadata));
  if (isFields(metadata)) return () => Promise.resolve(metadataRequestOf(metadata));
  const isInput = typeof metadata === 'string' || isRecord(metadata);
  if (!isInput) scope.fail(invalidArgument('`metadata` is an object, its JSON, or a file of that.'));
  const open = scope.claimInput(metadata as In);
  return async () => {
    const source = await open();
    const { text, isGuess } = decodeSavedText(await readAll(source));
    return { ...requestOfJson(text, source.name), isEncodingGuessed: isGuess };
  };
}

/** A source and a file descriptor may be plain objects too. */
function isFields(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value) || Object.prototype.toString.call(value) !== '[object Object]') return false;
  const isInput = typeof value.read === 'function' || typeof value.fd === 'number';
  return !isInput && !(Symbol.asyncIterator in value) && !(Symbol.iterator in value);
}

async function readAll(source: Source): Promise<Uint8Array> {
  const bytes = new Uint8Array(Math.min(source.size ?? Infinity, MAX_FILE_SIZE + 1));
  const size = await readFully(source, bytes, 0);
  if (size <= MAX_FILE_SIZE) return bytes.subarray(0, size);
  throw invalidMetadata('it is too large to be descriptive metadata', 'Give `metadata` a JSON file', source.name);
}

function requestOfJson(text: string, file?: string): MetadataRequest {
  const remedy = 'Give `metadata` one JSON object, such as { "MainTitle": "News" }';
  let parsed: unknown;
  try {
    parsed = parseSavedJson(text);
  } catch (error) {
    throw invalidMetadata(`the descriptive metadata is not JSON: ${messageOf(error)}`, remedy, file);
  }
  const object: unknown = Array.isArray(parsed) && parsed.length === 1 ? parsed[0] : parsed;
  if (!isRecord(object)) throw invalidMetadata('the descriptive metadata is not one JSON object', remedy, file);
  return metadataRequestOf(object, file);
}
