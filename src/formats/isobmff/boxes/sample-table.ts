import { ByteWriter } from '../../../core/byte-writer.js';
import { NO_BYTES, readUnsigned, wordAt } from '../../../core/bytes.js';
import { encodeFullBox, encodeType, type Box, type BoxPart, type EncodedBox } from './box.js';

const COMPACT_SIZE_BITS = [4, 8, 16];

/** A table whose entries are rows of 32-bit words. It stays in the bytes of its box. */
export class WordTable {
  readonly length: number = 0;
  private readonly bytes: Uint8Array = NO_BYTES;

  /** Without a box, it has no rows. */
  constructor(
    box: Box | undefined,
    private readonly wordsInRow: number,
  ) {
    if (!box) return;
    const fields = box.fields();
    fields.versionAndFlags();
    this.length = fields.unsigned(4);
    this.bytes = fields.table(this.length, 4 * wordsInRow);
  }

  word(row: number, column = 0): number {
    return wordAt(this.bytes, 4 * (row * this.wordsInRow + column));
  }
}

/** The sample table box, `stbl` (ISO/IEC 14496-12 8.5 to 8.7). Samples and chunks count from 1 in its tables. */
export interface SampleTable extends SampleSizes {
  /** `stts`: a count of samples, and the duration of each. */
  readonly durations: WordTable;
  /** `ctts`: a count of samples, and the composition offset of each. */
  readonly compositionOffsets: WordTable | undefined;
  /** `stss`. Without it, every sample is a sync sample. */
  readonly syncSamples: WordTable | undefined;
  /** QuickTime's `stps`, which has the key frames of open GOPs. */
  readonly partialSyncSamples: WordTable | undefined;
  /** `stsc`: a first chunk, the samples in each chunk from there on, and their sample entry. */
  readonly chunkLayouts: WordTable;
  readonly chunkCount: number;
  /** `index` counts from 0. */
  chunkOffset(index: number): number;
}

interface SampleSizes {
  readonly sampleCount: number;
  /** The size of every sample, or 0 where they differ. */
  readonly constantSize: number;
  /** `index` counts from 0. */
  readonly sampleSize: (index: number) => number;
}

const NO_SAMPLES: SampleSizes = { sampleCount: 0, constantSize: 0, sampleSize: () => 0 };

/** A track with no samples of its own, as that of a fragmented file is, may lack any of the tables. */
export function decodeSampleTable(stbl: Box): SampleTable {
  const optionalTable = (type: string, wordsInRow: number): WordTable | undefined => {
    const table = new WordTable(stbl.child(type), wordsInRow);
    return table.length > 0 ? table : undefined;
  };
  const offsetBox = stbl.child('stco') ?? stbl.child('co64');
  const isWide = offsetBox?.type === 'co64';
  const offsets = new WordTable(offsetBox, isWide ? 2 : 1);
  const sizeBox = stbl.child('stsz') ?? stbl.child('stz2');
  if (!sizeBox && offsets.length > 0) throw stbl.damaged('has chunks, and no sizes for their samples');
  return {
    ...(sizeBox ? decodeSampleSizes(sizeBox) : NO_SAMPLES),
    durations: new WordTable(stbl.child('stts'), 2),
    compositionOffsets: optionalTable('ctts', 2),
    syncSamples: optionalTable('stss', 1),
    partialSyncSamples: optionalTable('stps', 1),
    chunkLayouts: new WordTable(stbl.child('stsc'), 3),
    chunkCount: offsets.length,
    chunkOffset: (index) => (isWide ? offsets.word(index) * 2 ** 32 + offsets.word(index, 1) : offsets.word(index)),
  };
}

function decodeSampleSizes(box: Box): SampleSizes {
  const fields = box.fields();
  fields.versionAndFlags();
  const sizeField = fields.unsigned(4);
  const sampleCount = fields.unsigned(4);
  if (box.type === 'stsz') {
    if (sizeField > 0) return { sampleCount, constantSize: sizeField, sampleSize: () => sizeField };
    const sizes = fields.table(sampleCount, 4);
    return { sampleCount, constantSize: 0, sampleSize: (index) => wordAt(sizes, 4 * index) };
  }

  const bits = sizeField & 0xff;
  if (!COMPACT_SIZE_BITS.includes(bits)) throw box.damaged(`has sizes of ${bits} bits`);
  const width = bits / 8;
  const sizes = fields.table(sampleCount, width);
  const nibbleAt = (index: number): number => (sizes[index >> 1] >> (index % 2 === 0 ? 4 : 0)) & 0x0f;
  const bytesAt = (index: number): number => readUnsigned(sizes, index * width, (index + 1) * width);
  return { sampleCount, constantSize: 0, sampleSize: bits === 4 ? nibbleAt : bytesAt };
}

/** Whether the samples are in `roll` groups, which say how many frames a decoder needs first (10.1). */
export function hasRollGroups(stbl: Box): boolean {
  return stbl.children().some((box) => {
    if (box.type !== 'sgpd') return false;
    const fields = box.fields();
    fields.versionAndFlags();
    return fields.fourCharacterCode() === 'roll';
  });
}

/** Says that each of so many samples of sound needs the one before it decoded first. */
export function encodeRollGroup(sampleCount: number): BoxPart {
  const description = new ByteWriter().u32(2).u32(1).u16(-1); // an entry's size, their count, and roll_distance
  const members = new ByteWriter().u32(1).u32(sampleCount).u32(1); // one run of samples, in the first group
  return [
    encodeFullBox('sgpd', { version: 1 }, encodeType('roll'), description),
    encodeFullBox('sbgp', {}, encodeType('roll'), members),
  ];
}

/** A table box: a count of rows, and the rows. */
export function encodeTable(type: string, rowCount: number, rows?: BoxPart): EncodedBox {
  return encodeFullBox(type, {}, new ByteWriter().u32(rowCount), rows);
}

/** The tables of a track whose samples are all in fragments. */
export function encodeEmptyTables(): BoxPart {
  const sizes = encodeFullBox('stsz', {}, new Uint8Array(8));
  return [encodeTable('stts', 0), encodeTable('stsc', 0), sizes, encodeTable('stco', 0)];
}
