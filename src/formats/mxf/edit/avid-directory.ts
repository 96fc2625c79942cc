import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, toHex } from '../../../core/bytes.js';
import { KEY_SIZE } from '../klv/klv.js';
import { forEachItem } from '../klv/local-set.js';
import type { MetadataArea, MetadataPacket } from './metadata-area.js';
import { valueOf, withValue } from './packet-bytes.js';
import type { WantedPackets } from './rearrangement.js';

// Many of Avid's files have a directory of the offset of every set, and a root set that has the offset of the directory.

const ROOT_KEY = '8053080036210804b3b398a51c9011d4';
const DIRECTORY_KEY = '9613b38a87348746f10296f056e04d2a';
const INSTANCE_UID_TAG = 0x3c0a;
/** The root's property whose last bytes are the offset of the directory. */
const DIRECTORY_TAG = 0x0003;
const OFFSET_SIZE = 8;
/** The directory begins with the count of its entries in eight bytes, and their size in one. */
const ENTRIES_START = 9;
/** An instance UID, an offset and a byte of flags. */
const ENTRY_SIZE = KEY_SIZE + OFFSET_SIZE + 1;

/** Makes the directory, if there is one, list the sets that are added and not those that are removed. */
export function withDirectoryEntries(wanted: WantedPackets, area: MetadataArea): WantedPackets {
  const directory = wanted.packets.find(isDirectory);
  if (!directory) return wanted;
  const uids = new Set(wanted.packets.map(instanceUidOf));
  const removedUids = new Set(area.packets.map(instanceUidOf).filter((uid) => !uids.has(uid)));
  const kept = entriesOf(directory.bytes).filter((entry) => !removedUids.has(uidOfEntry(entry)));
  const listedUids = new Set(kept.map(uidOfEntry));
  const addedUids = [...uids].filter((uid) => uid !== undefined).filter((uid) => !listedUids.has(uid));
  const entries = [...kept, ...addedUids.map(newEntry)];
  const value = new ByteWriter().u64(entries.length).u8(ENTRY_SIZE).bytes(concat(entries)).written;
  const others = wanted.packets.filter((packet) => packet !== directory);
  return { ...wanted, packets: [...others, { id: directory.id, bytes: withValue(directory.bytes, value) }] };
}

/** Brings the offsets up to date, once every set is in its place. `runIn` is where they count from. */
export function updateDirectoryOffsets(area: MetadataArea, runIn: number): void {
  const directoryIndex = area.packets.findIndex(isDirectory);
  if (directoryIndex < 0) return;
  const encodeOffset = (offset: number): Uint8Array => new ByteWriter().u64(area.start + offset - runIn).written;
  const offsets = new Map(area.packets.map((packet) => [instanceUidOf(packet), packet.offset]));
  const directory = area.packets[directoryIndex];
  const directoryBytes = directory.bytes.slice();
  for (const entry of entriesOf(directoryBytes)) {
    const offset = offsets.get(uidOfEntry(entry));
    if (offset !== undefined) entry.set(encodeOffset(offset), KEY_SIZE);
  }
  area.patch(directoryIndex, directoryBytes);

  const rootIndex = area.packets.findIndex((packet) => keyOf(packet) === ROOT_KEY);
  if (rootIndex < 0) return;
  const rootBytes = area.packets[rootIndex].bytes.slice();
  forEachItem(valueOf(rootBytes), (tag, item) => {
    const isOffset = tag === DIRECTORY_TAG && item.length >= OFFSET_SIZE;
    if (isOffset) item.set(encodeOffset(directory.offset), item.length - OFFSET_SIZE);
  });
  area.patch(rootIndex, rootBytes);
}

function keyOf({ bytes }: MetadataPacket): string {
  return toHex(bytes, 0, KEY_SIZE);
}

export function isDirectory(packet: MetadataPacket): boolean {
  return keyOf(packet) === DIRECTORY_KEY && valueOf(packet.bytes)[ENTRIES_START - 1] === ENTRY_SIZE;
}

/** Views of the entries. */
function entriesOf(directory: Uint8Array): Uint8Array[] {
  const entries = valueOf(directory).subarray(ENTRIES_START);
  const count = Math.floor(entries.length / ENTRY_SIZE);
  return Array.from({ length: count }, (_, index) => entries.subarray(index * ENTRY_SIZE, (index + 1) * ENTRY_SIZE));
}

/** An entry whose offset `updateDirectoryOffsets` will fill in. */
function newEntry(uid: string): Uint8Array {
  return new ByteWriter().hex(uid).zeros(ENTRY_SIZE - KEY_SIZE).written;
}

function uidOfEntry(entry: Uint8Array): string {
  return toHex(entry, 0, KEY_SIZE);
}

/** Undefined for a packet that is no set. */
function instanceUidOf({ bytes }: MetadataPacket): string | undefined {
  let uid: string | undefined;
  const isSet = forEachItem(valueOf(bytes), (tag, item) => {
    if (tag === INSTANCE_UID_TAG && item.length === KEY_SIZE) uid ??= toHex(item);
  });
  return isSet ? uid : undefined;
}
