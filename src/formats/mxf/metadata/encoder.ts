import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, hexByte } from '../../../core/bytes.js';
import { encodeKlv } from '../klv/klv.js';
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

type Refer = (set: MetadataSet) => string;
type Encoder<T> = (writer: ByteWriter, value: T, refer: Refer) => unknown;

const batchOf =
  <T>(size: number, encode: Encoder<T>): Encoder<T[]> =>
  (writer, items, refer) => {
    writer.u32(items.length).u32(size);
    for (const item of items) encode(writer, item, refer);
  };
const u8: Encoder<number> = (writer, value) => writer.u8(value);
const u16: Encoder<number> = (writer, value) => writer.u16(value);
const u32: Encoder<number> = (writer, value) => writer.u32(value);
const id: Encoder<string> = (writer, value) => writer.hex(value);
const ref: Encoder<MetadataSet> = (writer, set, refer) => writer.hex(refer(set));

const ENCODERS: { [Type in keyof Values]: Encoder<Values[Type]> } = {
  u8,
  u16,
  u32,
  i8: u8,
  i32: u32,
  id,
  ref,
  i64: (writer, value) => writer.u64(value),
  bool: (writer, value) => writer.u8(value ? 1 : 0),
  ids: /* @__PURE__ */ batchOf(16, id),
  i32s: /* @__PURE__ */ batchOf(4, u32),
  refs: /* @__PURE__ */ batchOf(16, ref),
  ratio: (writer, { numerator, denominator }) => writer.u32(numerator).u32(denominator),
  text: (writer, text) => text.split('').forEach((unit) => writer.u16(unit.charCodeAt(0))),
  ascii: (writer, text) => text.split('').forEach((unit) => writer.u8(unit.charCodeAt(0))),
  time: (writer, time) => putTime(writer, new Date(time)),
  bytes: (writer, bytes) => writer.bytes(bytes),
};

/** The primer pack and every set under `preface`. `uidOf` makes the instance UID of the nth set. */
export function encodeMetadata(preface: MetadataSet, uidOf: (index: number) => string): Uint8Array {
  const sets = [preface];
  const tags = new Map<string, number>();
  let lastDynamicTag = 0x10000;
  const refer: Refer = (set) => uidOf(sets.push(set) - 1);
  const writer = new ByteWriter();
  const put = (ul: string, fixedTag: number | undefined, type: keyof Values, value: unknown): void => {
    if (!tags.has(ul)) tags.set(ul, fixedTag ?? --lastDynamicTag);
    const start = writer.u16(tags.get(ul)!).u16(0).length;
    (ENCODERS[type] as Encoder<unknown>)(writer, value, refer);
    writer.endLength(start);
  };

  for (let index = 0; index < sets.length; index++) {
    const set = { InstanceUID: '', ...sets[index] };
    set.InstanceUID = uidOf(index);
    const start = writer
      .hex(set.kind === 'Other' ? set.key! : `${SET_KEY_PREFIX}${hexByte(SETS[set.kind][0])}00`)
      .u32(0x83000000).length;
    for (const name of Object.keys(set) as PropertyName[]) {
      const row = PROPERTIES[name];
      if (row && set[name] !== undefined) put(propertyUl(name), row[2], row[0], set[name]);
    }
    for (const { ul, tag, value } of set.others ?? [])
      put(ul, tag < FIRST_DYNAMIC_TAG ? tag : undefined, 'bytes', value);
    writer.endLength(start);
    writer.setByte(start - 3, (writer.length - start) >> 16);
  }

  const primer = new ByteWriter().u32(tags.size).u32(18);
  for (const [ul, tag] of tags) primer.u16(tag).hex(ul);
  return concat([encodeKlv(PRIMER_KEY, primer.written), writer.written]);
}

function putTime(writer: ByteWriter, date: Date): void {
  writer.u16(date.getUTCFullYear());
  const parts = [date.getUTCMonth() + 1, date.getUTCDate(), date.getUTCHours(), date.getUTCMinutes()];
  for (const part of [...parts, date.getUTCSeconds(), date.getUTCMilliseconds() >> 2]) writer.u8(part);
}
