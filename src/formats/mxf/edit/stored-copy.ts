import { ByteWriter } from '../../../core/byte-writer.js';
import { readUnsigned } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { BufferedReader } from '../demux/buffered-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import { readMetadata, readPartition } from '../demux/header.js';
import type { Partition } from '../demux/klv-reader.js';
import { MAX_METADATA_SIZE } from '../demux/limits.js';
import { readMetadataKlv, type Klv } from '../klv/klv.js';
import { HEADER_BYTE_COUNT_AT } from '../klv/partition.js';

const BYTE_COUNT_SIZE = 8;

/** One copy of the header metadata as it lies in the file, from its primer pack to the end of its fill. */
export interface StoredCopy {
  readonly partition: Partition;
  /** The file offset of `bytes`. */
  readonly start: number;
  readonly bytes: Uint8Array;
  /** The end of the partition pack, from its HeaderByteCount on, with any fill that comes before `bytes`. */
  readonly packTail: Uint8Array;
  /** Every packet in `bytes`, fill included. */
  readonly packets: readonly Klv[];
}

/** The partitions that hold header metadata. The one whose copy readers go by comes first. */
export async function partitionsWithMetadata(file: MxfFileReader): Promise<Partition[]> {
  const { buffered, layout } = file;
  const { reporter } = file.context;
  const best = layout.metadata.partition;
  const { partitions } = await file.partitions();
  const offsets = new Set([layout.runIn, ...partitions.map(({ offset }) => offset)]);
  offsets.delete(best.offset);
  const found = [best];
  for (const offset of offsets) {
    const partition = await readPartition(buffered, reporter, offset);
    if (!partition) throw damagedFileError('there is no partition where one is due', offset, reporter);
    if (partition.pack.headerByteCount > 0) found.push(partition);
  }
  return found;
}

export async function readStoredCopy(
  buffered: BufferedReader,
  reporter: Reporter,
  partition: Partition,
): Promise<StoredCopy> {
  const { offset, packEnd, pack } = partition;
  const { isUsable, end } = await readMetadata(buffered, reporter, partition);
  const loaded = await buffered.load(offset, Math.min(end - offset, MAX_METADATA_SIZE));
  const [packKlv, ...all] = packetsIn(loaded, offset);
  const first = all.findIndex(({ kind }) => kind !== 'fill');
  if (!isUsable || all[first]?.kind !== 'primer') {
    throw damagedFileError(`the metadata in its ${pack.kind} partition is damaged`, packEnd, reporter);
  }
  // Fill that HeaderByteCount leaves out is no room for metadata. Sets that it leaves out are still metadata.
  const start = all[first].offset;
  const last = all.findLastIndex((klv) => klv.kind === 'set' || klv.end <= start + pack.headerByteCount);
  const bytes = loaded.slice(start - offset, all[last].end - offset);
  const packTail = loaded.slice(packKlv.valueOffset + HEADER_BYTE_COUNT_AT - offset, start - offset);
  return { partition, start, bytes, packTail, packets: all.slice(first, last + 1) };
}

/** The bytes before a copy, with `change` added to its HeaderByteCount. */
export function packTailWithCountChange({ packTail }: StoredCopy, change: number): Uint8Array {
  const count = readUnsigned(packTail, 0, BYTE_COUNT_SIZE);
  return new ByteWriter().u64(count + change).bytes(packTail.subarray(BYTE_COUNT_SIZE)).written;
}

/** The whole packets at the start of `bytes`, which lie at file offset `start`. */
export function packetsIn(bytes: Uint8Array, start: number): Klv[] {
  const packets: Klv[] = [];
  for (let at = 0; at < bytes.length;) {
    const klv = readMetadataKlv(bytes, at, bytes.length, start + at);
    if (typeof klv === 'string' || klv.end > start + bytes.length) break;
    packets.push(klv);
    at = klv.end - start;
  }
  return packets;
}

export function bytesOfPacket({ start, bytes }: StoredCopy, { offset, end }: Klv): Uint8Array {
  return bytes.subarray(offset - start, end - start);
}

export function damagedFileError(reason: string, offset: number, reporter: Reporter): Error {
  return reporter.error('damaged-input', reason, 'Edit the new file that `repair()` makes of it', offset);
}
