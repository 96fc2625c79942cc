import { isRecord } from '../../../core/json.js';
import { nearestName } from '../../../core/nearest-name.js';
import { fieldsOf, SCHEMES } from '../metadata/schemes.js';

// Sorts the keys of a caller's metadata, in whatever way they are written, into the fields of the schemes.

export const PARTS = 'Parts';
export const SHIM_NAME = 'ShimName';

/** The specifications' symbols have these before their names, and a caller may group the fields under them. */
const SCHEME_PREFIX = /^(as10|as11)?(core)?((uk)?dpp)?/;
/** Other spellings, in the form that `comparable` gives. */
const SPELLINGS: [written: RegExp, usual: string][] = [
  [/program(?!me)/, 'programme'],
  [/organisation/, 'organization'],
  [/^threed/, '3d'],
  [/^captionlanguage$/, 'closedcaptionslanguage'],
];
const MAX_QUOTED_LENGTH = 40;
/** An object with more keys than this is something else, and a list of its faults would help nobody. */
const MAX_KEYS = 200;

/** A caller's descriptive metadata. Its values are checked once the clip that they describe is known. */
export interface MetadataRequest {
  /** By the names of `SCHEMES`. Null takes a field away. */
  readonly values: ReadonlyMap<string, unknown>;
  /** What is wrong with the keys, in words. */
  readonly faults: readonly string[];
  /** The file that it was read from. */
  readonly file?: string;
  /** That file is not Unicode. */
  readonly isEncodingGuessed?: boolean;
}

export const NO_METADATA: MetadataRequest = { values: /* @__PURE__ */ new Map(), faults: [] };

/** Takes the `metadata` of what `probe()` gives, too, and so the whole of that. */
export function metadataRequestOf(object: Record<string, unknown>, file?: string): MetadataRequest {
  const names = [...SCHEMES.flatMap(fieldsOf).map(({ name }) => name), PARTS];
  const values = new Map<string, unknown>();
  const faults: string[] = [];
  const fields = isRecord(object.metadata) ? object.metadata : object;
  const isGroup = (key: string): boolean => key !== '' && fieldKeyOf(key) === '';
  const entries = Object.entries(fields).flatMap(([key, value]): [string, unknown][] =>
    isGroup(key) && isRecord(value) ? Object.entries(value) : [[key, value]],
  );
  if (entries.length > MAX_KEYS) {
    return { values, faults: [`there are ${entries.length} keys, far more than the fields`], file };
  }
  for (const [key, given] of entries) {
    if (given === undefined) continue;
    const name = names.find((each) => comparable(each) === fieldKeyOf(key));
    // A form that is filled in leaves blank what does not apply.
    const value = typeof given === 'string' && given.trim() === '' ? null : given;
    if (name === undefined) {
      const nearest = nearestName(fieldKeyOf(key).slice(0, MAX_QUOTED_LENGTH), names);
      faults.push(`${quoted(key)} is no field${nearest ? ` (did you mean ${nearest}?)` : ''}`);
    } else if (values.has(name) && values.get(name) !== value) {
      faults.push(`${name} is given twice`);
    } else {
      values.set(name, value);
    }
  }
  return { values, faults, file };
}

function fieldKeyOf(key: string): string {
  const bare = comparable(key).replace(SCHEME_PREFIX, '');
  return SPELLINGS.reduce((text, [written, usual]) => text.replace(written, usual), bare);
}

/** A name without its case, its spaces and its punctuation. */
export function comparable(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** The start of a caller's value, fit to be shown in a message. */
export function quoted(value: unknown): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  const text = String(value).replace(/[\p{Cc}"]/gu, '?');
  return `"${text.slice(0, MAX_QUOTED_LENGTH)}${text.length > MAX_QUOTED_LENGTH ? '...' : ''}"`;
}
