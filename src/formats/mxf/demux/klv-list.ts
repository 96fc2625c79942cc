import { hexByte } from '../../../core/bytes.js';
import { decodeIndexSegment, entryCount } from '../klv/index-segment.js';
import type { Klv, KlvKind } from '../klv/klv.js';
import type { PartitionPack } from '../klv/partition.js';
import { setKindOf } from '../metadata/decoder.js';
import { byteOf, dotted } from '../metadata/labels.js';
import { BufferedReader } from './buffered-reader.js';
import { findRunIn } from './file-layout.js';
import { damageError, KlvReader } from './klv-reader.js';
import type { ReadContext } from './read-context.js';
import { typeOfElement } from './track-map.js';

/** One KLV packet of a file. */
export interface KlvInfo {
  offset: number;
  key: string;
  /** Of its value. */
  length: number;
  kind: KlvKind;
  /** Such as `body partition`, `Preface` or `video element`. */
  name: string;
  /** What a partition pack or index segment says, in words. */
  detail?: string;
}

const NAMES: Partial<Record<KlvKind, string>> = {
  ...{ primer: 'primer pack', index: 'index segment', rip: 'random index pack', fill: 'fill' },
  ...{ system: 'system item', encrypted: 'encrypted element', other: 'unknown' },
};

/** Lists every packet. It needs no metadata, so it shows a damaged file up to the damage. */
export async function* listPackets(context: ReadContext): AsyncGenerator<KlvInfo> {
  const { source, scheduler, reporter } = context;
  const buffered = new BufferedReader(source, scheduler);
  const found: KlvInfo[] = [];
  const take = (klv: Klv, value: Uint8Array): void => {
    const { offset, kind, end, valueOffset } = klv;
    const key = klvReader.keyOf(klv);
    const { pack } = klvReader.partition!;
    const detail =
      kind === 'partition' ? describePack(pack) : kind === 'index' ? describeSegment(value, klv) : undefined;
    found.push({
      offset,
      key: dotted(key),
      length: end - valueOffset,
      kind,
      name: nameOf(klv, key, pack),
      ...(detail && { detail }),
    });
  };
  const readModeOf = ({ kind }: Klv): 'whole' | 'skip' => (kind === 'index' ? 'whole' : 'skip');
  const klvReader: KlvReader = new KlvReader(
    buffered,
    reporter,
    { readModeOf, take },
    await findRunIn(buffered, reporter),
  );
  while (!klvReader.isDone) {
    await klvReader.advance();
    yield* found.splice(0);
  }
  if (klvReader.damageAt !== undefined) throw damageError(klvReader.damageAt, reporter);
  if (klvReader.truncatedAt !== undefined) {
    throw reporter.error(
      'damaged-input',
      'the file is cut off in the packet that starts here',
      'mxfkit repair can finish it',
      klvReader.truncatedAt,
    );
  }
}

function nameOf({ kind, trackNumber }: Klv, key: string, pack: PartitionPack): string {
  if (kind === 'partition') return `${pack.isGenericStream ? 'generic stream' : pack.kind} partition`;
  if (kind === 'set') return setKindOf(key) === 'Other' ? `set ${hexByte(byteOf(key, 15))}h` : setKindOf(key);
  return NAMES[kind] ?? `${typeOfElement(trackNumber) ?? 'essence'} element`;
}

function describePack({ isClosed, isComplete, kag, bodySid, bodyOffset, indexSid }: PartitionPack): string {
  const state = `${isClosed ? 'closed' : 'open'}, ${isComplete ? 'complete' : 'incomplete'}, KAG ${kag}`;
  return state + (bodySid ? `, body ${bodySid} from ${bodyOffset}` : '') + (indexSid ? `, index ${indexSid}` : '');
}

function describeSegment(value: Uint8Array, klv: Klv): string {
  const segment = decodeIndexSegment(value, klv.hasBerLengths);
  const { start, editUnitByteCount: size, sliceCount } = segment;
  return `from edit unit ${start}, ${size > 0 ? `${size} bytes each` : `${entryCount(segment)} entries, ${sliceCount} slices`}`;
}
