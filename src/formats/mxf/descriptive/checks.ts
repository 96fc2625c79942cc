import { readUnsigned, sameBytes } from '../../../core/bytes.js';
import { anyOf } from '../../../core/lists.js';
import type { MetadataSet } from '../metadata/model.js';
import {
  AS11_SEGMENTATION,
  AUDIO_TRACK_LAYOUTS,
  fieldNamed,
  fieldsOf,
  hasValidSize,
  type Field,
  type Scheme,
} from '../metadata/schemes.js';
import { materialPackageOf } from '../metadata/tracks.js';
import { bytesOfValue, decodeValue } from '../metadata/values.js';
import { collectFault, encodeField, enumerationValueOf, lengthText, textOf, type ClipTiming } from './field-values.js';
import { frameworksOf, isListed, storedValuesOf, tracksOfScheme, type StoredValues } from './frameworks.js';
import { segmentationFaults, storedParts, totalLengthOf, type Part } from './parts.js';
import { SHIM_NAME, type MetadataRequest } from './request.js';

// What the schemes and a profile ask of descriptive metadata. The writer and the validator both go by it.

export const AUDIO_TRACK_LAYOUT = 'AudioTrackLayout';

/** What a delivery profile asks of descriptive metadata. */
export interface MetadataRules {
  /** The schemes that a file must have. */
  readonly schemes: readonly Scheme[];
  /** The values that the profile decides, as a caller would write them. They are filled in. */
  readonly fixed: Readonly<Record<string, string>>;
  /** The shims of the profile's other forms too, for the message about a name that is none of them. */
  readonly shims?: readonly string[];
  /** The only values that some fields may have. */
  readonly allowed?: Readonly<Record<string, readonly string[]>>;
  /** How many channels a file has with each AudioTrackLayout that is allowed. */
  readonly channelsByLayout?: Readonly<Record<string, number>>;
}

/** The clip that metadata describes. */
export interface DescribedClip extends ClipTiming {
  readonly channelCount: number;
}

/** UK DPP's totals, which follow from the parts. */
export function totalsOf(parts: readonly Part[]): StoredValues {
  return new Map([
    ['TotalNumberOfParts', bytesOfValue('u16', parts.length)],
    ['TotalProgrammeDuration', bytesOfValue('i64', totalLengthOf(parts))],
  ]);
}

/** What is wrong with the totals among `values`, in words. */
export function totalFaults(values: StoredValues, parts: readonly Part[], clip: ClipTiming): string[] {
  const faults: string[] = [];
  for (const [name, total] of totalsOf(parts)) {
    const stated = values.get(name);
    if (!stated || sameBytes(stated, total)) continue;
    const textOfTotal = (bytes: Uint8Array): string | number =>
      name === 'TotalNumberOfParts' ? readUnsigned(bytes) : lengthText(readUnsigned(bytes), clip);
    faults.push(`${name} is ${textOfTotal(stated)}, and the parts make it ${textOfTotal(total)}`);
  }
  return faults;
}

/** The fields that a scheme needs and `values` lack, each with the reason where it depends on another. */
export function missingFields(scheme: Scheme, values: StoredValues, clip: ClipTiming): Map<string, string> {
  const missing = new Map((scheme.required ?? []).map((name) => [name, name]));
  for (const { field, is, needs } of scheme.conditions ?? []) {
    const value = values.get(field);
    if (!value) continue;
    const applies = !is || isAmong(value, is, fieldNamed(scheme, field)!, clip);
    if (!applies) continue;
    for (const name of needs) missing.set(name, `${name} (which this ${field} needs)`);
  }
  for (const name of values.keys()) missing.delete(name);
  return missing;
}

function isAmong(value: Uint8Array, candidates: readonly string[], { type }: Field, clip: ClipTiming): boolean {
  // Stored text may end with a null character, and any byte but 0 is true.
  const isDecoded = type === 'text' || type === 'bool';
  const stored = isDecoded ? bytesOfValue(type, decodeValue(type, value)) : value;
  return candidates.some((candidate) => sameBytes(encodeField(type, candidate, clip), stored));
}

/** The values of one scheme that a profile does not allow, in words. */
export function disallowedValues(
  scheme: Scheme,
  values: StoredValues,
  { fixed, shims = [], allowed, channelsByLayout }: MetadataRules,
  clip: DescribedClip,
): string[] {
  const faults: string[] = [];
  for (const field of fieldsOf(scheme)) {
    const { name } = field;
    const value = values.get(name);
    const layouts = name === AUDIO_TRACK_LAYOUT ? channelsByLayout : undefined;
    const choices = allowed?.[name] ?? (layouts && Object.keys(layouts));
    const candidates = name in fixed ? [fixed[name]] : choices;
    if (!value || !candidates) continue;
    const match = candidates.find((candidate) => isAmong(value, [candidate], field, clip));
    if (match === undefined) {
      const isUnknownShim = name === SHIM_NAME && shims.length > 0 && !isAmong(value, shims, field, clip);
      faults.push(`${name} is not ${anyOf(isUnknownShim ? shims : candidates)}`);
    } else if (layouts && layouts[match] !== clip.channelCount) {
      faults.push(`${name} is ${match}, which is for a file of ${layouts[match]} channels, not ${clip.channelCount}`);
    }
  }
  return faults;
}

/** How many channels the caller's AudioTrackLayout needs. Undefined where it gives none that the profile allows. */
export function channelsOfRequestedLayout({ values }: MetadataRequest, rules: MetadataRules): number | undefined {
  const text = textOf(values.get(AUDIO_TRACK_LAYOUT))?.trim() ?? '';
  const layout = collectFault([], AUDIO_TRACK_LAYOUT, text, () => enumerationValueOf(AUDIO_TRACK_LAYOUTS, text));
  return layout === undefined ? undefined : rules.channelsByLayout?.[AUDIO_TRACK_LAYOUTS[layout]];
}

/** What is wrong with a finished file's descriptive metadata, in words. */
export function storedMetadataFaults(preface: MetadataSet, rules: MetadataRules, clip: DescribedClip): string[] {
  const material = materialPackageOf(preface);
  return rules.schemes.flatMap((scheme) => {
    if (!material || tracksOfScheme(material, scheme).length === 0) return `there is no ${scheme.name} metadata`;
    const faults = structureFaults(preface, material, scheme);
    if (scheme === AS11_SEGMENTATION) return [...faults, ...segmentationFaults(material, clip.duration)];

    const values = storedValuesOf(material, scheme);
    for (const field of missingFields(scheme, values, clip).values()) faults.push(`${field} is missing`);
    for (const { name, type } of fieldsOf(scheme)) {
      const value = values.get(name);
      if (!value) continue;
      const isUnnamed = typeof type !== 'string' && value[0] >= type.length;
      if (!hasValidSize(type, value) || isUnnamed) faults.push(`${name} has no value of its type`);
    }
    return [
      ...faults,
      ...disallowedValues(scheme, values, rules, clip),
      ...totalFaults(values, storedParts(material), clip),
    ];
  });
}

function structureFaults(preface: MetadataSet, material: MetadataSet, scheme: Scheme): string[] {
  const faults: string[] = [];
  const tracks = tracksOfScheme(material, scheme);
  const isSegmentation = scheme === AS11_SEGMENTATION;
  const count = isSegmentation ? tracks.length : frameworksOf(material, scheme).length;
  if (count > 1) faults.push(`the ${scheme.name} metadata is there ${count} times`);
  if (tracks[0].kind !== (isSegmentation ? 'TimelineTrack' : 'StaticTrack')) {
    faults.push(`the ${scheme.name} metadata is not on a ${isSegmentation ? 'timeline' : 'static'} track`);
  }
  if (!isListed(preface, scheme)) faults.push(`the preface does not list the ${scheme.name} scheme`);
  return faults;
}
