import { readUnsigned, toHex } from '../../../core/bytes.js';
import type { Klv } from '../klv/klv.js';
import { batchItems, forEachItem, labelBatch } from '../klv/local-set.js';
import { byteOf, itemOf } from './labels.js';
import { linkSets, type PendingReference } from './linker.js';
import {
  FIRST_DYNAMIC_TAG,
  LAST_KEY_BYTES,
  PRIMER_ENTRY_SIZE,
  PROPERTIES,
  propertyUl,
  SET_KEY_PREFIX,
  SETS,
  type MetadataSet,
  type PropertyDefinition,
  type PropertyName,
  type SetKind,
} from './model.js';
import { decodeValue, isExact, isValidSize } from './values.js';

/** Something wrong with a set, which reading survives and validation reports. */
export interface MetadataFault {
  kind:
    'malformed-set' | 'unlisted-tag' | 'repeated-uid' | 'dangling-reference' | 'shared-reference' | 'reference-cycle';
  set: MetadataSet;
  detail: string;
}

export interface Metadata {
  preface: MetadataSet | undefined;
  sets: MetadataSet[];
  faults: MetadataFault[];
  /** The UL of each local tag. */
  primer?: ReadonlyMap<number, string>;
}

const MAX_FAULTS = 1000;
/** The ULs of classes 1 to 7 of the metadata dictionary, where the properties with static tags are. */
const PUBLIC_PROPERTY = /^060e2b34.{8}0[1-7]/;

/** The model, as a decoder looks things up in it. A join decodes thousands of headers, so it is made only once. */
interface ModelIndex {
  /** By byte 15 of their key. */
  readonly kindsByKeyByte: Map<number, SetKind[]>;
  readonly namesByItem: Map<string, PropertyName>;
  readonly namesByStaticTag: Map<number, PropertyName>;
}

let modelIndex: ModelIndex | undefined;

function indexOfModel(): ModelIndex {
  if (modelIndex) return modelIndex;
  modelIndex = { kindsByKeyByte: new Map(), namesByItem: new Map(), namesByStaticTag: new Map() };
  const { kindsByKeyByte, namesByItem, namesByStaticTag } = modelIndex;
  for (const [kind, [keyByte]] of Object.entries(SETS)) {
    kindsByKeyByte.set(keyByte, [...(kindsByKeyByte.get(keyByte) ?? []), kind as SetKind]);
  }
  for (const name of Object.keys(PROPERTIES) as PropertyName[]) {
    const [, , staticTag]: PropertyDefinition = PROPERTIES[name];
    namesByItem.set(itemOf(propertyUl(name)), name);
    if (staticTag !== undefined) namesByStaticTag.set(staticTag, name);
  }
  return modelIndex;
}

export function setKindOf(key: string): SetKind | 'Other' {
  if (!itemOf(key).startsWith(itemOf(SET_KEY_PREFIX))) return 'Other';
  const kinds = indexOfModel().kindsByKeyByte.get(byteOf(key, 15));
  const fitsLastByte = (kind: SetKind): boolean =>
    LAST_KEY_BYTES[kind] === undefined || LAST_KEY_BYTES[kind] === byteOf(key, 16);
  return kinds?.find(fitsLastByte) ?? 'Other';
}

/** Takes one copy of the header metadata, a packet at a time, and links its sets. */
export class MetadataDecoder {
  readonly sets: MetadataSet[] = [];
  private readonly faults: MetadataFault[] = [];
  /** The UL of each local tag. */
  private readonly primer = new Map<number, string>();
  private readonly model = indexOfModel();
  private readonly darkPackets: NonNullable<MetadataSet['darkPackets']> = [];
  private readonly references: PendingReference[] = [];

  addPrimer(value: Uint8Array): void {
    for (const entry of batchItems(value)) {
      if (entry.length !== PRIMER_ENTRY_SIZE) continue;
      const tag = readUnsigned(entry, 0, 2);
      this.primer.set(tag, toHex(entry, 2));
    }
  }

  addSet(key: string, value: Uint8Array, { offset, hasBerLengths }: Klv): void {
    const set: MetadataSet = { kind: setKindOf(key), key, offset };
    const isWellFormed = forEachItem(value, (tag, item) => this.addProperty(set, tag, item), hasBerLengths);
    if (!isWellFormed) this.addFault('malformed-set', set, 'its properties do not add up to its length');
    this.sets.push(set);
  }

  addDarkPacket(key: string, value: Uint8Array): void {
    this.darkPackets.push({ key, value: value.slice() });
  }

  finish(): Metadata {
    const { sets, faults, primer } = this;
    const preface = sets.findLast((set) => set.kind === 'Preface');
    linkSets(preface, sets, this.references, (kind, set, detail) => this.addFault(kind, set, detail));
    if (preface && this.darkPackets.length > 0) preface.darkPackets = this.darkPackets;
    return { preface, sets, faults, primer };
  }

  private addProperty(set: MetadataSet, tag: number, item: Uint8Array): void {
    const ul = this.primer.get(tag);
    if (!ul) this.addFault('unlisted-tag', set, `the primer lacks its tag ${tag.toString(16)}h`);
    const name = this.nameOf(tag, ul);
    if (name) {
      this.addKnownProperty(set, name, item);
    } else if (ul || tag < FIRST_DYNAMIC_TAG) {
      set.others ??= [];
      set.others.push({ ul: ul ?? '', tag, value: item.slice() });
    }
  }

  /** The primer decides. A static tag makes up for a UL that is missing or mistyped, but not for a private one. */
  private nameOf(tag: number, ul: string | undefined): PropertyName | undefined {
    const listed = this.model.namesByItem.get(itemOf(ul));
    if (listed) return listed;
    return ul === undefined || PUBLIC_PROPERTY.test(ul) ? this.model.namesByStaticTag.get(tag) : undefined;
  }

  private addKnownProperty(set: MetadataSet, name: PropertyName, item: Uint8Array): void {
    const [type] = PROPERTIES[name];
    if (!isValidSize(type, item.length)) {
      this.addFault('malformed-set', set, `its ${name} has ${item.length} bytes`);
    } else if (type === 'ref' || type === 'refs') {
      this.references.push({ set, name, uids: type === 'ref' ? [toHex(item)] : labelBatch(item) });
    } else {
      const value = decodeValue(type, item);
      (set as Record<PropertyName, unknown>)[name] = value;
      if (!isExact(type, value, item)) set.storedValues = { ...set.storedValues, [name]: item.slice() };
    }
  }

  private addFault(kind: MetadataFault['kind'], set: MetadataSet, detail: string): void {
    if (this.faults.length < MAX_FAULTS) this.faults.push({ kind, set, detail });
  }
}
