import { ByteWriter } from '../../../core/byte-writer.js';
import { concat } from '../../../core/bytes.js';
import { encodeKlv } from '../klv/klv.js';
import {
  isPropertyName,
  PRIMER_ENTRY_SIZE,
  PRIMER_KEY,
  PROPERTIES,
  propertyUl,
  setKeyOf,
  type MetadataSet,
  type PropertyDefinition,
  type PropertyName,
} from './model.js';
import { encodeValue } from './values.js';

// The range of dynamic local tags (ST 377-1 9.2). mxfkit gives them out from the top down.
const FIRST_DYNAMIC_TAG = 0x8000;
const LAST_DYNAMIC_TAG = 0xffff;

/**
 * The primer pack and every set under `preface`. `uidOf` makes the instance UID of the nth set. A set's properties are
 * written in the order of its object's keys.
 */
export function encodeMetadata(preface: MetadataSet, uidOf: (index: number) => string): Uint8Array {
  return new MetadataEncoder(uidOf).encode(preface);
}

class MetadataEncoder {
  /** The sets in the order in which they are written. Each reference that is written adds its target. */
  private readonly sets: MetadataSet[] = [];
  private readonly tagsByUl = new Map<string, number>();
  private nextDynamicTag = LAST_DYNAMIC_TAG;

  constructor(private readonly uidOf: (index: number) => string) {}

  encode(preface: MetadataSet): Uint8Array {
    const packets: Uint8Array[] = [];
    this.sets.push(preface);
    for (let index = 0; index < this.sets.length; index++) {
      packets.push(this.encodeSet(this.sets[index], this.uidOf(index)));
    }
    // The primer comes first in the file, but only the sets tell which tags it must list.
    return concat([this.encodePrimer(), ...packets]);
  }

  private encodeSet(set: MetadataSet, uid: string): Uint8Array {
    const writer = new ByteWriter();
    this.writeProperty(writer, 'InstanceUID', uid);
    for (const [name, value] of Object.entries(set)) {
      // A set that was copied from another file still has the instance UID that it had there.
      if (name === 'InstanceUID') continue;
      if (isPropertyName(name) && value !== undefined) this.writeProperty(writer, name, value);
    }
    for (const { ul, tag, value } of set.others ?? []) {
      const staticTag = tag < FIRST_DYNAMIC_TAG ? tag : undefined;
      writer.u16(this.tagOf(ul, staticTag)).u16(value.length).bytes(value);
    }
    const key = set.kind === 'Other' ? set.key! : setKeyOf(set.kind);
    return encodeKlv(key, writer.written);
  }

  private writeProperty(writer: ByteWriter, name: PropertyName, value: unknown): void {
    const [type, , staticTag]: PropertyDefinition = PROPERTIES[name];
    writer.u16(this.tagOf(propertyUl(name), staticTag));
    // The length is filled in once the value has been written.
    writer.u16(0);
    const valueStart = writer.length;
    if (type === 'ref') {
      encodeValue(writer, 'id', this.enqueue(value as MetadataSet));
    } else if (type === 'refs') {
      const uids = (value as MetadataSet[]).map((target) => this.enqueue(target));
      encodeValue(writer, 'ids', uids);
    } else {
      encodeValue(writer, type, value);
    }
    writer.endLength(valueStart);
  }

  /** Adds a set to those that are still to be written, and returns the instance UID that it will have. */
  private enqueue(set: MetadataSet): string {
    this.sets.push(set);
    return this.uidOf(this.sets.length - 1);
  }

  private tagOf(ul: string, staticTag: number | undefined): number {
    let tag = this.tagsByUl.get(ul);
    if (tag === undefined) {
      tag = staticTag ?? this.nextDynamicTag--;
      this.tagsByUl.set(ul, tag);
    }
    return tag;
  }

  private encodePrimer(): Uint8Array {
    const writer = new ByteWriter();
    writer.u32(this.tagsByUl.size).u32(PRIMER_ENTRY_SIZE);
    for (const [ul, tag] of this.tagsByUl) writer.u16(tag).hex(ul);
    return encodeKlv(PRIMER_KEY, writer.written);
  }
}
