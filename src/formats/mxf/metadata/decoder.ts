import { readInteger, toHex } from '../../../core/bytes.js';
import { batchItems, forEachItem, labelBatch, type Klv } from '../klv/klv.js';
import { byteOf, itemOf } from './labels.js';
import {
  PROPERTIES,
  propertyUl,
  SET_KEY_PREFIX,
  SETS,
  type MetadataSet,
  type PropertyName,
  type SetKind,
  type Values,
} from './model.js';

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

const FIXED_SIZES: Partial<Record<keyof Values, number>> = { ratio: 8, time: 8, ref: 16 };
const MAX_FAULTS = 1000;

export function setKindOf(key: string): SetKind | 'Other' {
  if (!itemOf(key).startsWith(itemOf(SET_KEY_PREFIX))) return 'Other';
  const byte = byteOf(key, 15);
  return (Object.keys(SETS) as SetKind[]).find((kind) => SETS[kind][0] === byte) ?? 'Other';
}

/** Takes one copy of the header metadata, a packet at a time, and links its sets. */
export class MetadataDecoder {
  readonly sets: MetadataSet[] = [];
  private readonly faults: MetadataFault[] = [];
  private readonly primer = new Map<number, string>();
  private readonly byItem = new Map<string, PropertyName>();
  private readonly byTag = new Map<number | undefined, PropertyName>();
  private readonly links: { set: MetadataSet; name: PropertyName; uids: string[] }[] = [];

  constructor() {
    for (const name of Object.keys(PROPERTIES) as PropertyName[]) {
      this.byItem.set(itemOf(propertyUl(name)), name);
      this.byTag.set(PROPERTIES[name][2], name);
    }
  }

  addPrimer(value: Uint8Array): void {
    for (const row of batchItems(value))
      if (row.length === 18) this.primer.set(readInteger(row, false, 0, 2), toHex(row, 2));
  }

  addSet(key: string, value: Uint8Array, { offset, hasBerLengths }: Klv): void {
    const set: MetadataSet = { kind: setKindOf(key), key, offset };
    const isWhole = forEachItem(value, (tag, item) => this.addProperty(set, tag, item), hasBerLengths);
    if (!isWhole) this.fault('malformed-set', set, 'its properties do not add up to its length');
    this.sets.push(set);
  }

  finish(): Metadata {
    const byUid = new Map<string | undefined, MetadataSet>();
    for (const set of this.sets) {
      if (!byUid.has(set.InstanceUID)) byUid.set(set.InstanceUID, set);
      else if (set.InstanceUID) this.fault('repeated-uid', set, 'another set has its instance UID');
    }
    const owned = new Set<MetadataSet>();
    for (const { set, name, uids } of this.links) {
      const targets = uids.flatMap((uid) => byUid.get(uid) ?? []);
      if (targets.length < uids.length)
        this.fault('dangling-reference', set, `${name} refers to a set that is missing`);
      for (const target of targets) {
        if (owned.has(target)) this.fault('shared-reference', set, `${name} refers to a set that has an owner already`);
        owned.add(target);
      }
      Object.assign(set, { [name]: PROPERTIES[name][0] === 'ref' ? targets[0] : [...new Set(targets)] });
    }
    return { preface: this.sets.findLast((set) => set.kind === 'Preface'), sets: this.sets, faults: this.faults };
  }

  private addProperty(set: MetadataSet, tag: number, item: Uint8Array): void {
    const ul = this.primer.get(tag);
    if (!ul) this.fault('unlisted-tag', set, `the primer lacks its tag ${tag.toString(16)}h`);
    const name = this.byTag.get(tag) ?? this.byItem.get(itemOf(ul));
    if (!name) return void (ul && (set.others ??= []).push({ ul, tag, value: item.slice() }));
    const type = PROPERTIES[name][0];
    if (item.length !== (FIXED_SIZES[type] ?? item.length) || (type === 'id' && item.length % 16 !== 0)) {
      this.fault('malformed-set', set, `its ${name} has ${item.length} bytes`);
    } else if (type === 'ref' || type === 'refs') {
      this.links.push({ set, name, uids: type === 'ref' ? [toHex(item)] : labelBatch(item) });
    } else {
      Object.assign(set, { [name]: decodeValue(type, item) });
    }
  }

  private fault(kind: MetadataFault['kind'], set: MetadataSet, detail: string): void {
    if (this.faults.length < MAX_FAULTS) this.faults.push({ kind, set, detail });
  }
}

function decodeValue(type: keyof Values, item: Uint8Array): unknown {
  switch (type) {
    case 'bool':
      return item.some((byte) => byte !== 0);
    case 'id':
      return toHex(item) || undefined;
    case 'ids':
      return labelBatch(item);
    case 'i32s':
      return batchItems(item).map((number) => readInteger(number.subarray(0, 4), true));
    case 'ratio':
      return { numerator: readInteger(item, true, 0, 4), denominator: readInteger(item, true, 4, 8) };
    case 'text':
    case 'ascii':
      return decodeText(item, type === 'text' ? 2 : 1);
    case 'time':
      return decodeTime(item);
    case 'bytes':
      return item.slice();
    default:
      return readInteger(item.subarray(0, Number(type.slice(1)) / 8), type.startsWith('i'));
  }
}

function decodeText(item: Uint8Array, unitSize: number): string {
  let text = '';
  for (let at = 0; at + unitSize <= item.length; at += unitSize) {
    const unit = readInteger(item, false, at, at + unitSize);
    if (unit === 0) break;
    text += String.fromCharCode(unit);
  }
  return text;
}

/** Empty where the writer left the time unknown. */
function decodeTime(item: Uint8Array): string {
  const [, , month, day, hours, minutes, seconds, quarters] = item;
  const year = readInteger(item, false, 0, 2);
  return month === 0
    ? ''
    : new Date(Date.UTC(year, month - 1, day, hours, minutes, seconds, 4 * quarters)).toISOString();
}
