// Looks into an MXF file by its bytes, with none of the library's code.

export function klvs(file) {
  const found = [];
  for (let at = 0; at < file.length;) {
    const extra = file[at + 16] & 0x80 ? file[at + 16] & 0x7f : 0;
    const length = extra ? Number(BigInt(`0x${file.toString('hex', at + 17, at + 17 + extra)}`)) : file[at + 16];
    const start = at + 17 + extra;
    found.push({
      at,
      start,
      end: start + length,
      key: file.toString('hex', at, at + 16),
      value: file.subarray(start, start + length),
    });
    at = start + length;
  }
  return found;
}

const withItem = (pattern) => (file) => klvs(file).filter(({ key }) => pattern.test(key.slice(16)));
export const partitions = withItem(/^0d010201010[234]/);
export const segments = withItem(/^0d0102010110/);
export const systemItems = withItem(/^0d01030104010100/);
export const pictures = withItem(/^0d01030115/);
export const sounds = withItem(/^0d01030116/);
export const elements = withItem(/^0d0103011[567]/);

/** A local set's values by tag. They are views, so writing to one changes the file. */
export function items({ value }) {
  const found = new Map();
  for (let at = 0; at < value.length; at += 4 + value.readUInt16BE(at + 2)) {
    found.set(value.readUInt16BE(at), value.subarray(at + 4, at + 4 + value.readUInt16BE(at + 2)));
  }
  return found;
}

function rows(batch) {
  const size = batch?.readUInt32BE(4);
  return Array.from({ length: batch?.readUInt32BE(0) ?? 0 }, (_, row) =>
    batch.subarray(8 + row * size, 8 + (row + 1) * size),
  );
}

/** The sets of one kind in the last copy of the metadata. Dynamic tags are replaced by bytes 9 to 16 of their ULs. */
export function sets(file, kind) {
  const all = klvs(file);
  const primer = all.findLastIndex(({ key }) => key.endsWith('0d01020101050100'));
  const uls = new Map(rows(all[primer].value).map((row) => [row.readUInt16BE(0), row.toString('hex', 10)]));
  return all
    .slice(primer)
    .filter(({ key }) => key.endsWith(`0d0101010101${kind.toString(16).padStart(2, '0')}00`))
    .map((klv) => new Map([...items(klv)].map(([tag, value]) => [tag < 0x8000 ? tag : uls.get(tag), value])));
}

export const number = (value) => value && Number(BigInt(`0x${value.toString('hex')}`));

export function index(file) {
  const all = segments(file).map(items);
  const entries = all.flatMap((segment) =>
    rows(segment.get(0x3f0a)).map((bytes) => {
      const [sliceCount, positionCount] = [segment.get(0x3f08)[0], segment.get(0x3f0e)?.[0] ?? 0];
      const at = 11 + 4 * sliceCount;
      return {
        ...{
          bytes,
          temporal: bytes.readInt8(0),
          key: bytes.readInt8(1),
          flags: bytes[2],
          offset: number(bytes.subarray(3, 11)),
        },
        slices: Array.from({ length: sliceCount }, (_, slice) => bytes.readUInt32BE(11 + 4 * slice)),
        positions: Array.from({ length: positionCount }, (_, row) => [
          bytes.readInt32BE(at + 8 * row),
          bytes.readInt32BE(at + 4 + 8 * row),
        ]),
      };
    }),
  );
  const deltas = rows(all[0].get(0x3f09)).map((row) => [row.readInt8(0), row[1], row.readUInt32BE(2)]);
  return { entries, deltas, unitSize: number(all[0].get(0x3f05)) };
}

/** Entries as temporal offset/key frame offset/flags. */
export const brief = (entries) =>
  entries.map(({ temporal, key, flags }) => `${temporal}/${key}/${flags.toString(16).padStart(2, '0')}`).join(' ');
