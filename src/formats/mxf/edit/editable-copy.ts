import { sameBytes, toHex } from '../../../core/bytes.js';
import { KEY_SIZE, type Klv } from '../klv/klv.js';
import { forEachItem } from '../klv/local-set.js';
import { MetadataDecoder } from '../metadata/decoder.js';
import { encodeProperties, encodeSet, type LocalItems } from '../metadata/encoder.js';
import { LocalTags } from '../metadata/local-tags.js';
import { isPropertyName, PROPERTIES, type MetadataSet } from '../metadata/model.js';
import { setsUnder } from '../metadata/references.js';
import type { MetadataPacket } from './metadata-area.js';
import { valueOf, withValue } from './packet-bytes.js';
import { tagsOfPrimer, withOnlyTags, withTags } from './primer.js';
import type { WantedPackets } from './rearrangement.js';
import { bytesOfPacket, type StoredCopy } from './stored-copy.js';

/** Numbers, ratios and dates have at most this many bytes. Labels and references have more. */
const MAX_NUMBER_SIZE = 8;

interface EncodedSet {
  readonly bytes: Uint8Array;
  /** The bytes can be written straight over the stored set, since any mixture of the two can be read. */
  readonly isPatch: boolean;
}

/**
 * A decoded copy of the header metadata, which may be changed, and then says which packets that makes. A set that has not
 * changed keeps its bytes, and one that has keeps those of its other properties, in their order.
 */
export class EditableCopy {
  readonly preface: MetadataSet;
  private readonly packets = new Map<number, Uint8Array>();
  private readonly sets: MetadataSet[];
  private readonly primer: ReadonlyMap<number, string>;
  private readonly tags: LocalTags;
  /** By the offset of each set under the preface: how its properties were encoded before any change. */
  private readonly itemsAtFirst = new Map<number, LocalItems>();

  constructor(private readonly stored: StoredCopy) {
    const decoder = new MetadataDecoder();
    for (const klv of stored.packets.filter(({ kind }) => kind !== 'fill')) {
      const bytes = bytesOfPacket(stored, klv);
      this.packets.set(klv.offset, bytes);
      if (klv.kind === 'primer') decoder.addPrimer(valueOf(bytes));
      if (klv.kind === 'set') decoder.addSet(toHex(bytes, 0, KEY_SIZE), valueOf(bytes), klv);
    }
    const { preface, sets } = decoder.finish();
    this.preface = preface!;
    this.sets = sets;
    this.primer = tagsOfPrimer(this.packets.get(stored.start)!);
    this.tags = new LocalTags(this.primer);
    for (const set of setsUnder([this.preface])) this.itemsAtFirst.set(set.offset!, this.itemsOf(set));
  }

  /** The sets that are new, or have other properties than they had. Every set must have its instance UID by now. */
  changedSets(): MetadataSet[] {
    return [...setsUnder([this.preface])].filter((set) => {
      return set.offset === undefined || this.changedItemsOf(set).size > 0;
    });
  }

  /** With `padsText`, text that has become shorter is filled up with null characters, so that its set keeps its size. */
  wantedPackets({ padsText, dropsUnusedTags }: { padsText: boolean; dropsUnusedTags: boolean }): WantedPackets {
    const current = setsUnder([this.preface]);
    const currentIds = new Set([...current].map(({ offset }) => offset));
    const droppedSets = this.sets.filter(({ offset }) => this.itemsAtFirst.has(offset!) && !currentIds.has(offset));
    const wanted = new Map(this.packets);
    for (const { offset } of droppedSets) wanted.delete(offset!);

    const repeatable = new Set(this.sets.filter(isRepeatable).map(({ offset }) => offset!));
    const patchable = new Set<number>();
    const newTags = new Map<number, string>();
    const newIds: number[] = [];
    for (const set of this.changedSets()) {
      for (const tag of this.tagsMissingFromPrimer(set)) newTags.set(tag, this.tags.ulOf(tag));
      // A new set takes the place of one that had its instance UID, as after an edit that was stopped.
      let id = set.offset ?? droppedSets.find((each) => each.InstanceUID === set.InstanceUID)?.offset;
      if (id === undefined) {
        id = -1 - newIds.length;
        newIds.push(id);
      }
      const { bytes, isPatch } = set.offset === undefined ? this.newSet(set) : this.patchedSet(set, padsText);
      wanted.set(id, bytes);
      if (isPatch) patchable.add(id);
      if (isRepeatable(set)) repeatable.add(id);
    }
    const primer = withTags(wanted.get(this.stored.start)!, newTags);
    const usedTags = dropsUnusedTags ? this.tagsInUse(wanted) : undefined;
    wanted.set(this.stored.start, usedTags ? withOnlyTags(primer, usedTags) : primer);

    const surplus = this.surplusSets(wanted);
    const kept = this.withNewIds(newIds).filter((id) => wanted.has(id) && !surplus.has(id));
    const packets = kept.map((id): MetadataPacket => ({ id, bytes: wanted.get(id)! }));
    return { packets, prefaceId: this.preface.offset!, repeatable, patchable, surplus };
  }

  /** The tags that a set uses and the primer lacks. A tag that the set had already stays out, as its writer left it. */
  private tagsMissingFromPrimer(set: MetadataSet): number[] {
    const atFirst = set.offset === undefined ? undefined : this.itemsAtFirst.get(set.offset);
    const items = atFirst ? this.changedItemsOf(set) : this.itemsOf(set);
    return [...items.keys()].filter((tag) => !this.primer.has(tag) && !atFirst?.has(tag));
  }

  /**
   * New sets go to the end, but before any Identification that is the last set. Avid's is, and has a ProductVersion of nine
   * bytes, after which FFmpeg passes over some kilobytes.
   */
  private withNewIds(newIds: readonly number[]): number[] {
    const ids = [...this.packets.keys()];
    const lastSet = this.sets.at(-1)!;
    const place = lastSet.kind === 'Identification' ? ids.indexOf(lastSet.offset!) : ids.length;
    return ids.toSpliced(place, 0, ...newIds);
  }

  /** The tags of the sets as they are and as they will be. Undefined where a packet that cannot be read may use others. */
  private tagsInUse(wanted: ReadonlyMap<number, Uint8Array>): Set<number> | undefined {
    const isReadable = ({ kind, hasBerLengths }: Klv): boolean =>
      kind === 'primer' || kind === 'fill' || (kind === 'set' && !hasBerLengths);
    if (!this.stored.packets.every(isReadable)) return undefined;
    const tags = new Set<number>();
    for (const [id, bytes] of [...this.packets, ...wanted]) {
      if (id === this.stored.start) continue;
      const isWhole = forEachItem(valueOf(bytes), (tag) => tags.add(tag));
      if (!isWhole) return undefined;
    }
    return tags;
  }

  /** An edit moves a set by writing it again further on, as it is or as it is to be, and then removing the first. */
  private surplusSets(wanted: ReadonlyMap<number, Uint8Array>): Set<number> {
    const firstIds = new Map<string, number>();
    const surplus = new Set<number>();
    for (const { InstanceUID, key, offset } of this.sets.filter(isRepeatable)) {
      const identity = key! + InstanceUID!;
      const firstId = firstIds.get(identity);
      if (firstId === undefined) {
        firstIds.set(identity, offset!);
        continue;
      }
      const first = this.packets.get(firstId)!;
      const isFirstChanged = wanted.get(firstId) !== first;
      if (isFirstChanged || sameBytes(first, this.packets.get(offset!)!)) surplus.add(offset!);
    }
    return surplus;
  }

  private itemsOf(set: MetadataSet): LocalItems {
    return encodeProperties(set, this.tags, ({ InstanceUID }) => InstanceUID ?? '');
  }

  /** The items of a set that was read that differ now. One that has been removed is undefined. */
  private changedItemsOf(set: MetadataSet): Map<number, Uint8Array | undefined> {
    const atFirst = this.itemsAtFirst.get(set.offset!)!;
    const now = this.itemsOf(set);
    const changed = new Map<number, Uint8Array | undefined>();
    for (const tag of new Set([...atFirst.keys(), ...now.keys()])) {
      const isSame = atFirst.has(tag) && now.has(tag) && sameBytes(atFirst.get(tag)!, now.get(tag)!);
      if (!isSame) changed.set(tag, now.get(tag));
    }
    return changed;
  }

  private newSet(set: MetadataSet): EncodedSet {
    return { bytes: encodeSet(set, this.itemsOf(set)), isPatch: false };
  }

  private patchedSet(set: MetadataSet, padsText: boolean): EncodedSet {
    const stored = this.packets.get(set.offset!)!;
    const { hasBerLengths } = this.stored.packets.find(({ offset }) => offset === set.offset)!;
    const items: LocalItems = new Map();
    forEachItem(valueOf(stored), (tag, item) => items.set(tag, item), hasBerLengths);

    const textTags = this.textTagsOf(set);
    let isPatch = !hasBerLengths;
    for (const [tag, changed] of this.changedItemsOf(set)) {
      const oldSize = items.get(tag)?.length;
      const isText = textTags.has(tag);
      const item = changed && isText && padsText ? paddedTo(oldSize ?? 0, changed) : changed;
      const keepsSize = item !== undefined && item.length === oldSize;
      // Half of a write leaves a wrong number or text, which can still be read. Half of a reference would lead nowhere.
      const canBePatched = keepsSize && (isText || item.length <= MAX_NUMBER_SIZE);
      isPatch &&= canBePatched;
      if (item) items.set(tag, item);
      else items.delete(tag);
    }
    const encoded = encodeSet(set, items);
    const hasSameKey = sameBytes(encoded.subarray(0, KEY_SIZE), stored.subarray(0, KEY_SIZE));
    const bytes = hasSameKey ? withValue(stored, valueOf(encoded)) : encoded;
    return { bytes, isPatch: isPatch && bytes.length === stored.length };
  }

  private textTagsOf(set: MetadataSet): Set<number> {
    const names = Object.keys(set).filter(isPropertyName);
    const texts = names.filter((name) => set[name] !== undefined && ['text', 'ascii'].includes(PROPERTIES[name][0]));
    return new Set(texts.map((name) => this.tags.ofKnown(name)));
  }
}

function isRepeatable({ kind, InstanceUID }: MetadataSet): boolean {
  return kind !== 'Preface' && InstanceUID !== undefined;
}

function paddedTo(size: number, item: Uint8Array): Uint8Array {
  const padded = new Uint8Array(Math.max(size, item.length));
  padded.set(item);
  return padded;
}
