import { hexByte } from '../../../core/bytes.js';
import { decodeIndexSegment, entryCount, type IndexSegment } from '../klv/index-segment.js';
import type { Klv, KlvKind } from '../klv/klv.js';
import type { PartitionPack } from '../klv/partition.js';
import { setKindOf } from '../metadata/decoder.js';
import { byteOf, dotted } from '../metadata/labels.js';
import { BufferedReader } from './buffered-reader.js';
import { findRunIn } from './file-layout.js';
import { KlvIterator } from './klv-iterator.js';
import { damageError } from './klv-reader.js';
import type { ReadContext } from './read-context.js';
import { typeOfElement } from './track-map.js';

/** One KLV packet of a file. */
export interface KlvInfo {
  offset: number;
  key: string;
  /** The length of the packet's value. */
  length: number;
  kind: KlvKind;
  /** Such as `body partition`, `Preface` or `video element`. */
  name: string;
  /** What a partition pack or index segment says, in words. */
  detail?: string;
}

const KIND_NAMES: Record<Exclude<KlvKind, 'partition' | 'set' | 'essence'>, string> = {
  primer: 'primer pack',
  index: 'index segment',
  rip: 'random index pack',
  fill: 'fill',
  system: 'system item',
  encrypted: 'encrypted element',
  other: 'unknown',
};

/** The byte of a metadata set's key that tells its class (ST 377-1 9.6). */
const SET_KIND_BYTE = 15;

/** Lists every packet. No metadata is needed for that, so a damaged file is listed as far as the damage. */
export async function* listPackets({ source, scheduler, reporter }: ReadContext): AsyncGenerator<KlvInfo> {
  const buffered = new BufferedReader(source, scheduler);
  const packets = new KlvIterator(buffered, reporter, await findRunIn(buffered, reporter));
  for await (const klv of packets) {
    const key = packets.keyOf(klv);
    if (klv.kind === 'index') {
      const value = await packets.readValue(klv);
      if (!value) break;
      const segment = decodeIndexSegment(value, klv.hasBerLengths);
      yield { ...infoOf(klv, key, KIND_NAMES.index), detail: describeSegment(segment) };
      continue;
    }

    const isWhole = await packets.skipValue(klv);
    if (!isWhole) break;
    if (klv.kind === 'partition') {
      const { pack } = packets.partition!;
      yield { ...infoOf(klv, key, partitionName(pack)), detail: describePack(pack) };
    } else if (klv.kind === 'set') {
      yield infoOf(klv, key, setName(key));
    } else if (klv.kind === 'essence') {
      yield infoOf(klv, key, `${typeOfElement(klv.trackNumber) ?? 'essence'} element`);
    } else {
      yield infoOf(klv, key, KIND_NAMES[klv.kind]);
    }
  }

  if (packets.damageAt !== undefined) throw damageError(packets.damageAt, reporter);
  if (packets.truncatedAt !== undefined) {
    const reason = 'the file is cut off in the packet that starts here';
    throw reporter.error('damaged-input', reason, '`repair()` can finish it', packets.truncatedAt);
  }
}

function infoOf({ offset, valueOffset, end, kind }: Klv, key: string, name: string): KlvInfo {
  return { offset, key: dotted(key), length: end - valueOffset, kind, name };
}

function partitionName(pack: PartitionPack): string {
  return `${pack.isGenericStream ? 'generic stream' : pack.kind} partition`;
}

function setName(key: string): string {
  const kind = setKindOf(key);
  return kind === 'Other' ? `set ${hexByte(byteOf(key, SET_KIND_BYTE))}h` : kind;
}

function describePack({ isClosed, isComplete, kag, bodySid, bodyOffset, indexSid }: PartitionPack): string {
  const parts = [isClosed ? 'closed' : 'open', isComplete ? 'complete' : 'incomplete', `KAG ${kag}`];
  if (bodySid !== 0) parts.push(`body ${bodySid} from ${bodyOffset}`);
  if (indexSid !== 0) parts.push(`index ${indexSid}`);
  return parts.join(', ');
}

function describeSegment(segment: IndexSegment): string {
  const { start, editUnitByteCount, sliceCount } = segment;
  if (editUnitByteCount > 0) return `from edit unit ${start}, ${editUnitByteCount} bytes each`;
  return `from edit unit ${start}, ${entryCount(segment)} entries, ${sliceCount} slices`;
}
