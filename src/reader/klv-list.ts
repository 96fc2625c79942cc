import { hexByte } from '../core/bytes.js';
import { decodeIndexSegment, entryCount } from '../mxf/index-segment.js';
import type { Klv, KlvKind } from '../mxf/klv.js';
import { byteOf, dotted } from '../mxf/labels.js';
import { setKindOf } from '../mxf/metadata-decoder.js';
import type { PartitionPack } from '../mxf/partition.js';
import { typeOfElement } from './router.js';
import { findRunIn, type Context } from './structure.js';
import { damageError, Walker } from './walker.js';
import { Window } from './window.js';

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
export async function* listPackets(context: Context): AsyncGenerator<KlvInfo> {
  const { source, pacer, reporter } = context;
  const window = new Window(source, pacer);
  const found: KlvInfo[] = [];
  const take = (klv: Klv, value: Uint8Array): void => {
    const { offset, kind, end, valueOffset } = klv;
    const key = walker.keyOf(klv);
    const { pack } = walker.partition!;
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
  const interestIn = ({ kind }: Klv): 'whole' | 'skip' => (kind === 'index' ? 'whole' : 'skip');
  const walker: Walker = new Walker(window, reporter, { interestIn, take }, await findRunIn(window, reporter));
  while (!walker.isDone) {
    await walker.advance();
    yield* found.splice(0);
  }
  if (walker.damageAt !== undefined) throw damageError(walker.damageAt, reporter);
  if (walker.cutAt !== undefined) {
    throw reporter.error(
      'damaged-input',
      'the file is cut off in the packet that starts here',
      'mxfkit repair can finish it',
      walker.cutAt,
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
