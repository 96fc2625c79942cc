import { ByteWriter } from '../../../core/byte-writer.js';
import { KEY_SIZE } from '../klv/klv.js';
import { BATCH_HEADER_SIZE } from '../klv/local-set.js';
import { itemOf } from './labels.js';
import { PROPERTIES, type MetadataSet, type OtherProperty, type PropertyName } from './model.js';

// Ways through the references between sets, whether or not the model knows the properties that hold them.

/** This property ties a set to an Identification of the file that it is in. */
export const GENERATION_UID = { ul: '060e2b34010101020520070108000000', tag: 0x0102 };

/** The properties of the model that are strong references. */
export const REFERENCE_NAMES = /* @__PURE__ */ referenceNames();

function referenceNames(): PropertyName[] {
  const names = Object.keys(PROPERTIES) as PropertyName[];
  return names.filter((name) => ['ref', 'refs'].includes(PROPERTIES[name][0]));
}

export function targetsOf(set: MetadataSet, name: PropertyName): MetadataSet[] {
  const value = set[name] as MetadataSet | MetadataSet[] | undefined;
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

/** Gives a reference property of either type its targets. */
export function setTargets(set: MetadataSet, name: PropertyName, targets: MetadataSet[]): void {
  const [type] = PROPERTIES[name];
  Object.assign(set, { [name]: type === 'ref' ? targets.at(0) : targets });
}

/** The sets that go wherever this one goes. */
export function childrenOf(set: MetadataSet): MetadataSet[] {
  const known = REFERENCE_NAMES.flatMap((name) => targetsOf(set, name));
  const references = (set.others ?? []).flatMap((property) => property.references ?? []);
  const owned = references.filter(({ type }) => type !== 'weak').map(({ target }) => target);
  return [...known, ...owned, ...(set.unowned ?? [])];
}

/** The roots and all that is under them, each once. It stops at sets that are `excluded`. */
export function setsUnder(roots: Iterable<MetadataSet>, excluded?: ReadonlySet<MetadataSet>): Set<MetadataSet> {
  const found = new Set(roots);
  for (const set of found) {
    for (const child of childrenOf(set)) {
      if (!excluded?.has(child)) found.add(child);
    }
  }
  return found;
}

/**
 * Visits each set once. `visit` returns the sets to go on to, and its `ancestors` include the set itself. The walk has a
 * stack of its own, since a file may nest its sets deeper than calls can go.
 */
export function walkDepthFirst(
  roots: MetadataSet[],
  visit: (set: MetadataSet, ancestors: ReadonlySet<MetadataSet>) => MetadataSet[],
): void {
  const visited = new Set<MetadataSet>();
  const ancestors = new Set<MetadataSet>();
  const stack = roots.toReversed().map((set) => ({ set, isLeaving: false }));
  for (let step = stack.pop(); step; step = stack.pop()) {
    const { set, isLeaving } = step;
    if (isLeaving) ancestors.delete(set);
    if (visited.has(set)) continue;
    visited.add(set);
    ancestors.add(set);
    stack.push({ set, isLeaving: true });
    for (const child of visit(set, ancestors)) stack.push({ set: child, isLeaving: false });
  }
}

/**
 * A copy of a set and all that is under it, for another file. The copies keep their instance UIDs, which weak references
 * go by. They lose what means something only in the file that they came from.
 */
export function copySet(root: MetadataSet): MetadataSet {
  const copies = new Map([...setsUnder([root])].map((set) => [set, { ...set }]));
  const copyOf = (set: MetadataSet): MetadataSet => copies.get(set) ?? set;
  for (const copy of copies.values()) {
    for (const name of REFERENCE_NAMES) {
      if (copy[name] !== undefined) setTargets(copy, name, targetsOf(copy, name).map(copyOf));
    }
    copy.unowned &&= copy.unowned.map(copyOf);
    copy.others &&= copy.others.filter(isPortable).map((property) => ({
      ...property,
      references: property.references?.map((reference) => ({ ...reference, target: copyOf(reference.target) })),
    }));
  }
  return copyOf(root);
}

function isPortable({ ul }: OtherProperty): boolean {
  return ul !== '' && itemOf(ul) !== itemOf(GENERATION_UID.ul);
}

/** A property less the instance UIDs at some offsets, for `flatMap`. Nothing is left of one that holds just one. */
export function withoutReferences(property: OtherProperty, offsets: ReadonlySet<number>): OtherProperty | [] {
  const { value, references = [] } = property;
  if (offsets.size === 0) return property;
  if (value.length === KEY_SIZE) return [];
  const count = (value.length - BATCH_HEADER_SIZE) / KEY_SIZE - offsets.size;
  const batch = new ByteWriter().u32(count).u32(KEY_SIZE);
  const newOffsets = new Map<number, number>();
  for (let at = BATCH_HEADER_SIZE; at < value.length; at += KEY_SIZE) {
    if (offsets.has(at)) continue;
    newOffsets.set(at, batch.length);
    batch.bytes(value.subarray(at, at + KEY_SIZE));
  }
  const kept = references.filter(({ at }) => newOffsets.has(at));
  const moved = kept.map((reference) => ({ ...reference, at: newOffsets.get(reference.at)! }));
  return { ...property, value: batch.written, references: moved };
}
