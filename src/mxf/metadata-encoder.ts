import { ByteWriter } from '../core/byte-writer.js';
import { concat, hexByte } from '../core/bytes.js';
import type { Rational } from '../core/rational.js';
import { encodeKlv } from './klv.js';
import {
  PRIMER_KEY,
  PROPERTIES,
  propertyUl,
  SET_KEY_PREFIX,
  SETS,
  type MetadataSet,
  type PropertyName,
  type Values,
} from './model.js';

const FIRST_DYNAMIC_TAG = 0x8000;

/** The primer pack and every set under `preface`. `uidOf` makes the instance UID of the nth set. */
export function encodeMetadata(preface: MetadataSet, uidOf: (index: number) => string): Uint8Array {
  const sets = [preface];
  const tags = new Map<string, number>();
  let lastDynamicTag = 0x10000;
  const refer = (set: MetadataSet): string => uidOf(sets.push(set) - 1);

  const packets: Uint8Array[] = [];
  for (const [index, set] of sets.entries()) {
    const writer = new ByteWriter();
    const put = (ul: string, fixedTag: number | undefined, value: Uint8Array): void => {
      if (!tags.has(ul)) tags.set(ul, fixedTag ?? --lastDynamicTag);
      writer.u16(tags.get(ul)!).u16(value.length).bytes(value);
    };
    for (const [name, value] of Object.entries({ InstanceUID: '', ...set })) {
      if (value === undefined || !(name in PROPERTIES)) continue;
      const [type, , tag] = PROPERTIES[name as PropertyName];
      put(
        propertyUl(name as PropertyName),
        tag,
        encodeValue(type, name === 'InstanceUID' ? uidOf(index) : value, refer),
      );
    }
    for (const { ul, tag, value } of set.others ?? []) put(ul, tag < FIRST_DYNAMIC_TAG ? tag : undefined, value);
    const key = set.kind === 'Other' ? set.key! : `${SET_KEY_PREFIX}${hexByte(SETS[set.kind][0])}00`;
    packets.push(encodeKlv(key, writer.written));
  }

  const primer = new ByteWriter().u32(tags.size).u32(18);
  for (const [ul, tag] of tags) primer.u16(tag).hex(ul);
  return concat([encodeKlv(PRIMER_KEY, primer.written), ...packets]);
}

function encodeValue(type: keyof Values, value: unknown, refer: (set: MetadataSet) => string): Uint8Array {
  const writer = new ByteWriter();
  const batch = <T>(size: number, put: (item: T) => unknown): void => {
    writer.u32((value as T[]).length).u32(size);
    (value as T[]).forEach(put);
  };
  const encoders: Record<keyof Values, () => unknown> = {
    u8: () => writer.u8(value as number),
    i8: () => writer.u8(value as number),
    u16: () => writer.u16(value as number),
    i16: () => writer.u16(value as number),
    u32: () => writer.u32(value as number),
    i32: () => writer.u32(value as number),
    i64: () => writer.u64(value as number),
    bool: () => writer.u8(value ? 1 : 0),
    id: () => writer.hex(value as string),
    ids: () => batch<string>(16, (id) => writer.hex(id)),
    i32s: () => batch<number>(4, (number) => writer.u32(number)),
    ratio: () => writer.u32((value as Rational).numerator).u32((value as Rational).denominator),
    text: () => (value as string).split('').forEach((unit) => writer.u16(unit.charCodeAt(0))),
    ascii: () => (value as string).split('').forEach((unit) => writer.u8(unit.charCodeAt(0))),
    time: () => putTime(writer, new Date(value as string)),
    bytes: () => writer.bytes(value as Uint8Array),
    ref: () => writer.hex(refer(value as MetadataSet)),
    refs: () => batch<MetadataSet>(16, (set) => writer.hex(refer(set))),
  };
  encoders[type]();
  return writer.written;
}

function putTime(writer: ByteWriter, date: Date): void {
  writer.u16(date.getUTCFullYear());
  const parts = [date.getUTCMonth() + 1, date.getUTCDate(), date.getUTCHours(), date.getUTCMinutes()];
  for (const part of [...parts, date.getUTCSeconds(), date.getUTCMilliseconds() >> 2]) writer.u8(part);
}
