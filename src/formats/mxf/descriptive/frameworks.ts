import { itemOf, label } from '../metadata/labels.js';
import type { MetadataSet, OtherProperty } from '../metadata/model.js';
import { AS10_CORE, AS11_CORE, fieldsOf, type Scheme } from '../metadata/schemes.js';
import { componentsOf, materialPackageOf, nextTrackIdOf } from '../metadata/tracks.js';
import { bytesOfValue, decodeValue } from '../metadata/values.js';
import { SHIM_NAME } from './request.js';

// Finds and makes the sets that hold the frameworks of AS-10, AS-11 and UK DPP in a header.

/** The data definition of descriptive metadata. */
export const DESCRIPTIVE_DATA = /* @__PURE__ */ label('010103020110');
const FRAMEWORK_KEY_PREFIX = '060e2b3402530101';
const PROPERTY_UL_PREFIX = '060e2b3401010101';

/** The stored values of a scheme's fields, by their names. */
export type StoredValues = Map<string, Uint8Array>;

function frameworksOn(track: MetadataSet, { frameworkItem }: Scheme): MetadataSet[] {
  const frameworks = componentsOf(track).flatMap(({ DMFramework }) => DMFramework ?? []);
  return frameworks.filter(({ key }) => itemOf(key) === frameworkItem);
}

/** The tracks of a package that hold frameworks of one scheme. */
export function tracksOfScheme(material: MetadataSet | undefined, scheme: Scheme): MetadataSet[] {
  return (material?.Tracks ?? []).filter((track) => frameworksOn(track, scheme).length > 0);
}

export function frameworksOf(material: MetadataSet | undefined, scheme: Scheme): MetadataSet[] {
  return (material?.Tracks ?? []).flatMap((track) => frameworksOn(track, scheme));
}

export function storedValuesOf(material: MetadataSet | undefined, scheme: Scheme): StoredValues {
  const values: StoredValues = new Map();
  for (const { ul, value } of frameworksOf(material, scheme).flatMap(({ others }) => others ?? [])) {
    const [name] = scheme.fields[itemOf(ul)] ?? [];
    if (name !== undefined) values.set(name, value);
  }
  return values;
}

/** The shim that a file's AS-10 framework names, or else its AS-11 core framework. */
export function shimNameOf(preface: MetadataSet, schemes = [AS10_CORE, AS11_CORE]): string | undefined {
  const names = schemes.flatMap((scheme) => storedValuesOf(materialPackageOf(preface), scheme).get(SHIM_NAME) ?? []);
  return names.length > 0 ? (decodeValue('text', names[0]) as string) : undefined;
}

/** Leaves the ShimName of a scheme's framework empty. Returns the name that it had. */
export function clearShimName(preface: MetadataSet, scheme: Scheme): string | undefined {
  const name = shimNameOf(preface, [scheme]);
  if (!name) return undefined;
  const values = storedValuesOf(materialPackageOf(preface), scheme);
  storeValues(preface, scheme, values.set(SHIM_NAME, bytesOfValue('text', '')));
  return name;
}

export function propertyOf(item: string, value: Uint8Array): OtherProperty {
  return { ul: PROPERTY_UL_PREFIX + item, value };
}

export function newFramework({ frameworkItem }: Scheme): MetadataSet {
  return { kind: 'Other', key: FRAMEWORK_KEY_PREFIX + frameworkItem };
}

export function segmentOf(framework: MetadataSet): MetadataSet {
  return { kind: 'DMSegment', DataDefinition: DESCRIPTIVE_DATA, DMFramework: framework };
}

export function sequenceOf(components: MetadataSet[]): MetadataSet {
  return { kind: 'Sequence', DataDefinition: DESCRIPTIVE_DATA, StructuralComponents: components };
}

/** Puts a track in the place of a scheme's tracks, or takes those away, and keeps the preface's list of schemes true. */
export function replaceTrack(preface: MetadataSet, scheme: Scheme, track: MetadataSet | undefined): void {
  const material = materialPackageOf(preface)!;
  const earlier = tracksOfScheme(material, scheme);
  const { TrackID = nextTrackIdOf(material), TrackName = scheme.trackName } = earlier.at(0) ?? {};
  material.Tracks = (material.Tracks ?? []).filter((each) => !earlier.includes(each));
  if (track) {
    material.Tracks.push({ ...track, TrackID, TrackNumber: 0, TrackName });
    listScheme(preface, scheme);
  } else {
    preface.DMSchemes = preface.DMSchemes?.filter((ul) => itemOf(ul) !== scheme.item);
  }
}

export function isListed({ DMSchemes = [] }: MetadataSet, { item }: Scheme): boolean {
  return DMSchemes.some((ul) => itemOf(ul) === item);
}

function listScheme(preface: MetadataSet, scheme: Scheme): void {
  if (!isListed(preface, scheme)) preface.DMSchemes = [...(preface.DMSchemes ?? []), label(`01${scheme.item}`)];
}

/** Gives a scheme's framework these values. One that is there already keeps the properties that the scheme lacks. */
export function storeValues(preface: MetadataSet, scheme: Scheme, values: StoredValues): void {
  const frameworks = frameworksOf(materialPackageOf(preface), scheme);
  if (frameworks.length === 0) {
    frameworks.push(newFramework(scheme));
    replaceTrack(preface, scheme, { kind: 'StaticTrack', Sequence: sequenceOf(frameworks.map(segmentOf)) });
  }
  listScheme(preface, scheme);
  for (const framework of frameworks) {
    const earlier = framework.others ?? [];
    const known = fieldsOf(scheme).flatMap(({ item, name }) => {
      const value = values.get(name);
      if (!value) return [];
      const stored = earlier.find(({ ul }) => itemOf(ul) === item);
      return stored ? { ...stored, value } : propertyOf(item, value);
    });
    framework.others = [...known, ...earlier.filter(({ ul }) => !scheme.fields[itemOf(ul)])];
  }
}
