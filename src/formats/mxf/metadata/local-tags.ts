import { ByteWriter } from '../../../core/byte-writer.js';
import { MxfError } from '../../../core/errors.js';
import { encodeKlv } from '../klv/klv.js';
import { itemOf } from './labels.js';
import {
  FIRST_DYNAMIC_TAG,
  PRIMER_ENTRY_SIZE,
  PRIMER_KEY,
  PROPERTIES,
  propertyUl,
  type OtherProperty,
  type PropertyDefinition,
  type PropertyName,
} from './model.js';

/** mxfkit gives dynamic tags out from the top down. */
const LAST_DYNAMIC_TAG = 0xffff;
/** Index table segments use these static tags, and a reader may look them up in the primer. */
const FIRST_INDEX_TAG = 0x3f05;
const LAST_INDEX_TAG = 0x3f13;

export function isIndexTag(tag: number): boolean {
  return tag >= FIRST_INDEX_TAG && tag <= LAST_INDEX_TAG;
}

/** Gives each property its local tag, and makes the primer pack that lists them (ST 377-1 9.2). */
export class LocalTags {
  private readonly ulsByTag: Map<number, string>;
  private readonly tagsByUl = new Map<string, number>();
  private readonly tagsByName = new Map<PropertyName, number>();
  private readonly modelTags = new Set<number | undefined>();
  private nextDynamicTag = LAST_DYNAMIC_TAG;

  /** The entries of `primer` all stay as they are. */
  constructor(primer?: ReadonlyMap<number, string>) {
    this.ulsByTag = new Map(primer);
    for (const [tag, ul] of this.ulsByTag) this.tagsByUl.set(withoutVersion(ul), tag);
    for (const [, , staticTag] of Object.values<PropertyDefinition>(PROPERTIES)) this.modelTags.add(staticTag);
  }

  ofKnown(name: PropertyName): number {
    const [, , staticTag]: PropertyDefinition = PROPERTIES[name];
    const tag = this.tagsByName.get(name) ?? this.tagOf(propertyUl(name), staticTag);
    this.tagsByName.set(name, tag);
    return tag;
  }

  ofOther({ ul, tag = FIRST_DYNAMIC_TAG }: OtherProperty): number {
    if (ul === '') return tag;
    const isReserved = this.modelTags.has(tag) || isIndexTag(tag);
    return this.tagOf(ul, tag < FIRST_DYNAMIC_TAG && !isReserved ? tag : undefined);
  }

  /** The UL of a tag that has been given out. */
  ulOf(tag: number): string {
    return this.ulsByTag.get(tag)!;
  }

  encodePrimer(): Uint8Array {
    const writer = new ByteWriter();
    writer.u32(this.ulsByTag.size).u32(PRIMER_ENTRY_SIZE);
    for (const [tag, ul] of this.ulsByTag) writer.u16(tag).hex(ul);
    return encodeKlv(PRIMER_KEY, writer.written);
  }

  private tagOf(ul: string, staticTag: number | undefined): number {
    const listed = this.tagsByUl.get(withoutVersion(ul));
    if (listed !== undefined) return listed;
    const tag = staticTag && !this.ulsByTag.has(staticTag) ? staticTag : this.takeDynamicTag();
    this.tagsByUl.set(withoutVersion(ul), tag);
    this.ulsByTag.set(tag, ul);
    return tag;
  }

  private takeDynamicTag(): number {
    while (this.ulsByTag.has(this.nextDynamicTag)) this.nextDynamicTag--;
    if (this.nextDynamicTag >= FIRST_DYNAMIC_TAG) return this.nextDynamicTag;
    const reason = 'the header metadata has more kinds of property than there are local tags';
    throw new MxfError('limit-exceeded', reason, 'Take the tracks out with `unwrap()`, and wrap those');
  }
}

/** Byte 8 of a SMPTE UL is the version of the register, and makes no other property of it. */
function withoutVersion(ul: string): string {
  return ul.startsWith('060e2b34') ? itemOf(ul) : ul;
}
