import { readInteger, toHex } from '../../../core/bytes.js';
import type { Klv } from '../klv/klv.js';
import { batchItems, forEachItem, labelBatch } from '../klv/local-set.js';
import { byteOf, itemOf } from './labels.js';
import {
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
import { decodeValue, isValidSize } from './values.js';

/** Something wrong with a set, which reading survives and validation reports. */
export interface MetadataFault {
  kind: 'malformed-set' | 'unlisted-tag' | 'repeated-uid' | 'dangling-reference' | 'shared-reference';
  set: MetadataSet;
  detail: string;
}

export interface Metadata {
  preface: MetadataSet | undefined;
  sets: MetadataSet[];
  faults: MetadataFault[];
}

/** A strong reference, which can be followed only once every set has been read. */
interface PendingReference {
  set: MetadataSet;
  name: PropertyName;
  uids: string[];
}

const MAX_FAULTS = 1000;

export function setKindOf(key: string): SetKind | 'Other' {
  if (!itemOf(key).startsWith(itemOf(SET_KEY_PREFIX))) return 'Other';
  const keyByte = byteOf(key, 15);
  for (const [kind, [definedByte]] of Object.entries(SETS)) {
    if (definedByte === keyByte) return kind as SetKind;
  }
  return 'Other';
}

/** Takes one copy of the header metadata, a packet at a time, and links its sets. */
export class MetadataDecoder {
  readonly sets: MetadataSet[] = [];
  private readonly faults: MetadataFault[] = [];
  /** The UL of each local tag. */
  private readonly primer = new Map<number, string>();
  private readonly namesByItem = new Map<string, PropertyName>();
  private readonly namesByStaticTag = new Map<number, PropertyName>();
  private readonly references: PendingReference[] = [];

  constructor() {
    for (const name of Object.keys(PROPERTIES) as PropertyName[]) {
      const [, , staticTag]: PropertyDefinition = PROPERTIES[name];
      this.namesByItem.set(itemOf(propertyUl(name)), name);
      if (staticTag !== undefined) this.namesByStaticTag.set(staticTag, name);
    }
  }

  addPrimer(value: Uint8Array): void {
    for (const entry of batchItems(value)) {
      if (entry.length !== PRIMER_ENTRY_SIZE) continue;
      const tag = readInteger(entry, false, 0, 2);
      this.primer.set(tag, toHex(entry, 2));
    }
  }

  addSet(key: string, value: Uint8Array, { offset, hasBerLengths }: Klv): void {
    const set: MetadataSet = { kind: setKindOf(key), key, offset };
    const isWellFormed = forEachItem(value, (tag, item) => this.addProperty(set, tag, item), hasBerLengths);
    if (!isWellFormed) this.addFault('malformed-set', set, 'its properties do not add up to its length');
    this.sets.push(set);
  }

  finish(): Metadata {
    this.resolveReferences(this.indexByUid());
    const preface = this.sets.findLast((set) => set.kind === 'Preface');
    return { preface, sets: this.sets, faults: this.faults };
  }

  private addProperty(set: MetadataSet, tag: number, item: Uint8Array): void {
    const ul = this.primer.get(tag);
    if (!ul) this.addFault('unlisted-tag', set, `the primer lacks its tag ${tag.toString(16)}h`);
    const name = this.namesByStaticTag.get(tag) ?? this.namesByItem.get(itemOf(ul));
    if (name) {
      this.addKnownProperty(set, name, item);
    } else if (ul) {
      set.others ??= [];
      set.others.push({ ul, tag, value: item.slice() });
    }
  }

  private addKnownProperty(set: MetadataSet, name: PropertyName, item: Uint8Array): void {
    const [type] = PROPERTIES[name];
    if (!isValidSize(type, item.length)) this.addFault('malformed-set', set, `its ${name} has ${item.length} bytes`);
    else if (type === 'ref') this.references.push({ set, name, uids: [toHex(item)] });
    else if (type === 'refs') this.references.push({ set, name, uids: labelBatch(item) });
    else Object.assign(set, { [name]: decodeValue(type, item) });
  }

  /** Of several sets with one instance UID, the first counts. */
  private indexByUid(): Map<string, MetadataSet> {
    const setsByUid = new Map<string, MetadataSet>();
    for (const set of this.sets) {
      const uid = set.InstanceUID;
      if (uid === undefined) continue;
      if (setsByUid.has(uid)) this.addFault('repeated-uid', set, 'another set has its instance UID');
      else setsByUid.set(uid, set);
    }
    return setsByUid;
  }

  private resolveReferences(setsByUid: Map<string, MetadataSet>): void {
    const owned = new Set<MetadataSet>();
    for (const { set, name, uids } of this.references) {
      const targets = uids.flatMap((uid) => setsByUid.get(uid) ?? []);
      if (targets.length < uids.length) {
        this.addFault('dangling-reference', set, `${name} refers to a set that is missing`);
      }
      for (const target of targets) {
        if (owned.has(target)) {
          this.addFault('shared-reference', set, `${name} refers to a set that has an owner already`);
        }
        owned.add(target);
      }
      const [type] = PROPERTIES[name];
      const value = type === 'ref' ? targets.at(0) : [...new Set(targets)];
      Object.assign(set, { [name]: value });
    }
  }

  private addFault(kind: MetadataFault['kind'], set: MetadataSet, detail: string): void {
    if (this.faults.length < MAX_FAULTS) this.faults.push({ kind, set, detail });
  }
}
