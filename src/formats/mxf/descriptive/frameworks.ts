import { itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { AS10_CORE, AS11_CORE, type Scheme } from '../metadata/schemes.js';
import { componentsOf } from '../metadata/tracks.js';
import { decodeValue } from '../metadata/values.js';

// Finds the frameworks of AS-10, AS-11 and UK DPP in a header.

/** The material package that a reader plays. */
export function materialPackageOf(preface: MetadataSet): MetadataSet | undefined {
  return preface.ContentStorage?.Packages?.find(({ kind }) => kind === 'MaterialPackage');
}

/** The frameworks of one scheme on the tracks of a package. */
export function frameworksOf(material: MetadataSet | undefined, { frameworkItem }: Scheme): MetadataSet[] {
  const frameworks = (material?.Tracks ?? []).flatMap(componentsOf).flatMap(({ DMFramework }) => DMFramework ?? []);
  return frameworks.filter(({ key }) => itemOf(key) === frameworkItem);
}

/** The shim that a file's AS-10 or AS-11 core framework names. */
export function shimNameOf(preface: MetadataSet): string | undefined {
  for (const scheme of [AS10_CORE, AS11_CORE]) {
    const properties = frameworksOf(materialPackageOf(preface), scheme).flatMap(({ others }) => others ?? []);
    const property = properties.find(({ ul }) => scheme.fields[itemOf(ul)]?.[0] === 'ShimName');
    if (property) return decodeValue('text', property.value) as string;
  }
  return undefined;
}
