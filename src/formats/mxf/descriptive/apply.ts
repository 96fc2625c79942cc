import { MxfError } from '../../../core/errors.js';
import { anyOf } from '../../../core/lists.js';
import type { MetadataSet } from '../metadata/model.js';
import {
  AS10_CORE,
  AS11_CORE,
  AS11_SEGMENTATION,
  fieldsOf,
  SCHEMES,
  UK_DPP,
  type FieldType,
  type Scheme,
} from '../metadata/schemes.js';
import { materialPackageOf } from '../metadata/tracks.js';
import { decodeValue } from '../metadata/values.js';
import {
  disallowedValues,
  missingFields,
  totalFaults,
  totalsOf,
  type DescribedClip,
  type MetadataRules,
} from './checks.js';
import { collectFault, encodeField, rangeText, textOf } from './field-values.js';
import { frameworksOf, replaceTrack, storedValuesOf, storeValues, type StoredValues } from './frameworks.js';
import { readParts, segmentationTrack, storedParts, type Part } from './parts.js';
import { comparable, NO_METADATA, PARTS, SHIM_NAME, type MetadataRequest } from './request.js';

// Checks a caller's descriptive metadata, and merges it into what a header has.

/** AS-10 and AS-11 must name a shim. A file that keeps to no profile claims none. */
const NO_SHIM: Record<string, string | undefined> = { ShimName: '', ShimVersion: '0.0' };

/**
 * Puts the request into the preface's material package, and fills in what the profile and the parts decide. A request with
 * any fault is refused as a whole, before the preface is changed.
 */
export function applyMetadata(
  preface: MetadataSet,
  request: MetadataRequest,
  clip: DescribedClip,
  rules?: MetadataRules,
): void {
  const material = materialPackageOf(preface);
  if (!material) throw invalidMetadata('the file has no material package to describe', 'Rewrap it with `wrap()` first');
  const merge = new Merge(material, request, clip, rules);
  const parts = merge.newParts();
  const valuesByScheme = new Map(merge.schemes().map((scheme) => [scheme, merge.valuesOf(scheme, parts)]));
  merge.refuseFaults();

  for (const scheme of SCHEMES) {
    const values = valuesByScheme.get(scheme);
    if (values) storeValues(preface, scheme, values);
    if (scheme !== AS11_SEGMENTATION || !parts) continue;
    replaceTrack(preface, scheme, parts.length > 0 ? segmentationTrack(parts, clip) : undefined);
  }
}

export function invalidMetadata(reason: string, remedy: string, file?: string): MxfError {
  return new MxfError('invalid-metadata', reason, remedy, { file });
}

/** Works out the merged values, and collects all that is wrong with them. */
class Merge {
  private readonly faults: string[];
  private readonly missing: string[] = [];

  constructor(
    private readonly material: MetadataSet,
    private readonly request: MetadataRequest,
    private readonly clip: DescribedClip,
    private readonly rules: MetadataRules | undefined,
  ) {
    this.faults = [...request.faults];
  }

  /** Undefined where the request gives none, or wrong ones. */
  newParts(): Part[] | undefined {
    const { values } = this.request;
    return values.has(PARTS) ? readParts(values.get(PARTS), this.clip, this.faults) : undefined;
  }

  /** The schemes whose frameworks are written: the profile's, and those that the request has a field of. */
  schemes(): Scheme[] {
    const { request, rules } = this;

    const requested = SCHEMES.filter((scheme) => this.givenFields(scheme).length > 0);
    const chosen = new Set([...(rules?.schemes ?? []), ...requested]);
    chosen.delete(AS11_SEGMENTATION);
    for (const scheme of chosen) {
      if (!rules || rules.schemes.includes(scheme) || this.has(scheme)) continue;
      this.faults.push(`this profile has no ${scheme.name} metadata, and so no ${anyOf(this.givenFields(scheme))}`);
      chosen.delete(scheme);
    }
    // New parts make new totals.
    if (request.values.has(PARTS) && this.has(UK_DPP)) chosen.add(UK_DPP);
    const takesShim = chosen.has(AS10_CORE) || chosen.has(AS11_CORE);
    if (request.values.get(SHIM_NAME) && !takesShim) {
      const isAs11 = chosen.has(UK_DPP) || this.has(AS11_CORE);
      chosen.add(isAs11 ? AS11_CORE : AS10_CORE);
    }
    return SCHEMES.filter((scheme) => chosen.has(scheme));
  }

  valuesOf(scheme: Scheme, newParts: Part[] | undefined): StoredValues {
    const { clip, faults } = this;
    const rules = this.rules?.schemes.includes(scheme) ? this.rules : undefined;
    const values = storedValuesOf(this.material, scheme);
    const given: StoredValues = new Map();
    const wrong = new Set<string>();
    for (const { name, type } of fieldsOf(scheme)) {
      const requested = this.requested(name, rules);
      // Blank text is what `probe()` gives for a field that is there and empty.
      const staysEmpty = requested === null && isEmptyText(values.get(name), type);
      if (requested !== undefined && !staysEmpty) values.delete(name);
      const value = requested ?? (values.has(name) ? undefined : NO_SHIM[name]);
      if (value === undefined) continue;
      const bytes = collectFault(faults, name, value, () => encodeField(type, value, clip));
      if (bytes) given.set(name, bytes);
      else wrong.add(name);
    }
    const totals = scheme === UK_DPP ? this.totals(given, newParts) : [];
    const merged = new Map([...values, ...given, ...totals]);
    for (const [name, text] of missingFields(scheme, merged, clip)) {
      if (!wrong.has(name)) this.missing.push(text);
    }
    if (rules) faults.push(...disallowedValues(scheme, merged, rules, clip));
    return merged;
  }

  refuseFaults(): void {
    const { faults, missing, request } = this;
    if (faults.length === 0 && missing.length === 0) return;
    const absence = missing.length > 0 ? [`${missing.join(', ')} ${missing.length > 1 ? 'are' : 'is'} missing`] : [];
    const isOutsideClip = faults.some((fault) => fault.includes(rangeText(this.clip)));
    const remedy = request === NO_METADATA ? 'Give them with `metadata`' : 'Correct `metadata`';
    throw invalidMetadata(
      `the descriptive metadata is wrong or incomplete: ${[...absence, ...faults].join('; ')}`,
      isOutsideClip ? `${remedy}, or give the clip's first timecode with \`timecode\`` : remedy,
      request.file,
    );
  }

  /** The fields that the request sets, or takes out of a framework that is there. Two schemes share ShimName. */
  private givenFields(scheme: Scheme): string[] {
    const { values } = this.request;
    const names = fieldsOf(scheme).map(({ name }) => name);
    const mentioned = names.filter((name) => name !== SHIM_NAME && values.has(name));
    return this.has(scheme) ? mentioned : mentioned.filter((name) => values.get(name) !== null);
  }

  private has(scheme: Scheme): boolean {
    return frameworksOf(this.material, scheme).length > 0;
  }

  /** The caller's value, or the profile's where that is all that the caller's can mean. */
  private requested(name: string, rules: MetadataRules | undefined): unknown {
    const value = this.request.values.get(name);
    const fixed = rules?.fixed[name];
    const meansFixed = fixed !== undefined && comparable(textOf(value ?? fixed) ?? '') === comparable(fixed);
    if (meansFixed) return fixed;
    // The ShimName is meant for the profile's own framework, and not for another that the file has besides.
    const isOutsideProfile = this.rules !== undefined && rules === undefined;
    return name === SHIM_NAME && isOutsideProfile ? undefined : value;
  }

  private totals(given: StoredValues, newParts: Part[] | undefined): StoredValues {
    const arePartsWrong = this.request.values.has(PARTS) && !newParts;
    const parts = newParts ?? storedParts(this.material);
    if (arePartsWrong) return totalsOf(parts);
    if (parts.length === 0) this.missing.push(PARTS);
    else this.faults.push(...totalFaults(given, parts, this.clip));
    return totalsOf(parts);
  }
}

function isEmptyText(stored: Uint8Array | undefined, type: FieldType): boolean {
  const isText = type === 'text' || type === 'language';
  return isText && stored !== undefined && (decodeValue('text', stored) as string).trim() === '';
}
