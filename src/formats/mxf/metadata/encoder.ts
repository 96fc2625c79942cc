import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, hexByte, putHex, sameBytes } from '../../../core/bytes.js';
import { BER_LONG_FORM, MAX_SHORT_LENGTH } from '../klv/klv.js';
import { setKindOf } from './decoder.js';
import { LocalTags } from './local-tags.js';
import {
  isPropertyName,
  PROPERTIES,
  setKeyOf,
  type MetadataSet,
  type OtherProperty,
  type PropertyName,
} from './model.js';
import { setsUnder } from './references.js';
import { bytesOfValue, decodeValue } from './values.js';

/** The longest value that a 2-byte length holds. A set with a longer one has BER lengths (ST 377-1 9.6.1). */
const MAX_ITEM_SIZE = 0xffff;
// Byte 6 of a set's key.
const TWO_BYTE_LENGTHS = 0x53;
const BER_LENGTHS = 0x13;

/** The values of a local set, by their tags. */
export type LocalItems = Map<number, Uint8Array>;

type UidGiver = (set: MetadataSet) => string;

/**
 * The primer pack and every set under `preface`, each once. A set keeps the instance UID that it has, unless an earlier set
 * has it too; `uidOf` makes the nth new one. A set's properties are written in the order of its object's keys. With the
 * `primer` that the sets were read by, every property keeps its local tag.
 */
export function encodeMetadata(
  preface: MetadataSet,
  uidOf: (index: number) => string,
  primer?: ReadonlyMap<number, string>,
): Uint8Array {
  return new MetadataEncoder(uidOf, new LocalTags(primer)).encode(preface);
}

class MetadataEncoder {
  /** The sets in the order in which they are written. Each reference that is written adds its target. */
  private readonly uids = new Map<MetadataSet, string>();
  /** The instance UIDs that sets came with, and have not yet been given again. */
  private readonly unclaimedUids = new Set<string | undefined>();
  private readonly claimedUids = new Set<string>();
  private newUidCount = 0;

  constructor(
    private readonly uidOf: (index: number) => string,
    private readonly tags: LocalTags,
  ) {}

  encode(preface: MetadataSet): Uint8Array {
    for (const { InstanceUID } of setsUnder([preface])) this.unclaimedUids.add(InstanceUID);
    this.enqueue(preface);
    const packets: Uint8Array[] = [];
    for (const set of this.uids.keys()) {
      const items = encodeProperties(set, this.tags, (target) => this.enqueue(target));
      packets.push(encodeSet(set, items));
      for (const unowned of set.unowned ?? []) this.enqueue(unowned);
    }
    for (const { key, value } of preface.darkPackets ?? []) packets.push(encodePacket(key, value));
    // The primer comes first in the file, but only the sets tell which tags it must list.
    return concat([this.tags.encodePrimer(), ...packets]);
  }

  /** Adds a set to those that are to be written, and returns the instance UID that it will have. */
  private enqueue(set: MetadataSet): string {
    const known = this.uids.get(set);
    if (known !== undefined) return known;
    const { InstanceUID } = set;
    const uid = InstanceUID !== undefined && this.unclaimedUids.delete(InstanceUID) ? InstanceUID : this.newUid();
    this.claimedUids.add(uid);
    this.uids.set(set, uid);
    return uid;
  }

  private newUid(): string {
    for (;;) {
      const uid = this.uidOf(this.newUidCount++);
      if (!this.unclaimedUids.has(uid) && !this.claimedUids.has(uid)) return uid;
    }
  }
}

/** The stored value of each property of a set. `uidOf` gives the instance UID of the set and of each that it owns. */
export function encodeProperties(set: MetadataSet, tags: LocalTags, uidOf: UidGiver): LocalItems {
  const items = new Map([[tags.ofKnown('InstanceUID'), bytesOfValue('id', uidOf(set))]]);
  for (const [name, value] of Object.entries(set)) {
    if (name === 'InstanceUID' || !isPropertyName(name) || value === undefined) continue;
    items.set(tags.ofKnown(name), knownValue(set, name, uidOf));
  }
  for (const property of set.others ?? []) {
    const tag = tags.ofOther(property);
    if (!items.has(tag)) items.set(tag, otherValue(property, uidOf));
  }
  return items;
}

function knownValue(set: MetadataSet, name: PropertyName, uidOf: UidGiver): Uint8Array {
  const [type] = PROPERTIES[name];
  if (type === 'ref') return bytesOfValue('id', uidOf(set[name] as MetadataSet));
  if (type === 'refs') return bytesOfValue('ids', (set[name] as MetadataSet[]).map(uidOf));
  const bytes = bytesOfValue(type, set[name]);
  const stored = set.storedValues?.[name];
  const isUnchanged = stored && sameBytes(bytes, bytesOfValue(type, decodeValue(type, stored)));
  return isUnchanged ? stored : bytes;
}

/** A weak reference stays as it is, because its target keeps its instance UID. */
function otherValue({ value, references }: OtherProperty, uidOf: UidGiver): Uint8Array {
  if (!references) return value;
  const bytes = value.slice();
  for (const { at, target, type } of references) {
    if (type !== 'weak') putHex(uidOf(target), bytes, at);
  }
  return bytes;
}

/** A set keeps the key that it was read with, unless its kind has been changed. */
function keyOf({ kind, key }: MetadataSet): string {
  if (kind === 'Other') return key!;
  return key !== undefined && setKindOf(key) === kind ? key : setKeyOf(kind);
}

/** The packet of a set that has these items. */
export function encodeSet(set: MetadataSet, items: LocalItems): Uint8Array {
  const key = keyOf(set);
  const hasBerLengths = [...items.values()].some(({ length }) => length > MAX_ITEM_SIZE);
  const value = new ByteWriter();
  for (const [tag, item] of items) {
    value.u16(tag);
    if (hasBerLengths) writeBerLength(value, item.length);
    else value.u16(item.length);
    value.bytes(item);
  }
  const coding = hexByte(hasBerLengths ? BER_LENGTHS : TWO_BYTE_LENGTHS);
  return encodePacket(key.slice(0, 10) + coding + key.slice(12), value.written);
}

function encodePacket(key: string, value: Uint8Array): Uint8Array {
  const packet = new ByteWriter().hex(key);
  writeBerLength(packet, value.length);
  return packet.bytes(value).written;
}

function writeBerLength(writer: ByteWriter, length: number): void {
  if (length > MAX_SHORT_LENGTH) {
    writer.u8(BER_LONG_FORM + 4).u32(length);
  } else {
    writer.u8(BER_LONG_FORM + 3);
    writer.u8(length >> 16).u16(length);
  }
}
