import type { Colour } from '../../../media/video-format.js';
import { dotted, itemOf, label } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';
import { fieldsPerHeight } from './track-info.js';

/** The labels for the code points of ITU-T H.273. */
type ColourLabels = Record<number, [version: string, byte14: string] | undefined>;

// Bytes 9 to 13 of the labels.
const TRANSFER_ITEM = '0401010101';
const MATRIX_ITEM = '0401010102';
const PRIMARIES_ITEM = '0401010103';

const TRANSFERS: ColourLabels = {
  1: ['01', '02'], // BT.709
  4: ['01', '01'], // BT.470 System M
  5: ['01', '01'], // BT.470 Systems B and G
  6: ['01', '02'], // BT.601, whose curve is that of BT.709
  7: ['01', '03'], // ST 240
  8: ['06', '06'], // Linear
  11: ['0d', '08'], // xvYCC
  12: ['06', '05'], // BT.1361
  13: ['0d', '0d'], // sRGB
  14: ['0e', '09'], // BT.2020, 10 bits
  15: ['0e', '09'], // BT.2020, 12 bits
  16: ['0d', '0a'], // ST 2084 (PQ)
  17: ['08', '07'], // ST 428-1
  18: ['0d', '0b'], // HLG
};

const MATRICES: ColourLabels = {
  0: ['0d', '05'], // GBR
  1: ['01', '02'], // BT.709
  5: ['01', '01'], // BT.601, 625 lines
  6: ['01', '01'], // BT.601, 525 lines
  7: ['06', '03'], // ST 240
  8: ['0d', '04'], // YCgCo
  9: ['0d', '06'], // BT.2020, non-constant luminance
  14: ['0d', '07'], // ICtCp
};

const PRIMARIES: ColourLabels = {
  1: ['06', '03'], // BT.709
  5: ['06', '02'], // BT.470 Systems B and G
  6: ['06', '01'], // ST 170
  7: ['06', '01'], // ST 240, whose primaries are those of ST 170
  9: ['0d', '04'], // BT.2020
  10: ['0d', '05'], // ST 428-1
  11: ['0d', '0a'], // DCI P3
  12: ['0d', '06'], // P3 D65
};

/** The registered labels that have no code point, by their bytes 9 to 14. */
const OTHER_NAMES: Record<string, string | undefined> = {
  '04010101010c': 'gamma26',
  '04010101010e': 'camera-log-s3',
  '04010101010f': 'camera-log-v',
  '040101010110': 'camera-log-c2',
  '040101010111': 'camera-log-c3',
  '040101010307': 'aces',
  '040101010309': 'p3-d60',
};
const NAMED_ITEM_LENGTH = 12;
const SMPTE_PREFIX = '060e2b34';

const UNSPECIFIED = 2;
const BT_709_TRANSFER = 1;
/** Another label for the curve of BT.709: that of ST 274 and ST 296. */
const ST_274_TRANSFER = '04';
/** The two code points of the matrix of BT.601 share a label. */
const MATRIX_OF_625_LINES = 5;
const MATRIX_OF_525_LINES = 6;
const HEIGHTS_OF_525_LINES = [480, 486, 496, 512];

/** A property is left out where its code point is not given, or has no label. */
export function colourProperties({ transfer, matrix, primaries }: Partial<Colour>): Properties {
  return {
    TransferCharacteristic: colourLabel(TRANSFER_ITEM, TRANSFERS, transfer),
    CodingEquations: colourLabel(MATRIX_ITEM, MATRICES, matrix),
    ColorPrimaries: colourLabel(PRIMARIES_ITEM, PRIMARIES, primaries),
  };
}

/** A code point is left out where the descriptor has no label for it, or one that ITU-T H.273 lacks. */
export function colourOf(descriptor: MetadataSet): Partial<Colour> {
  const { TransferCharacteristic, CodingEquations, ColorPrimaries, StoredHeight = 0 } = descriptor;
  const isSt274 = itemOf(TransferCharacteristic).startsWith(TRANSFER_ITEM + ST_274_TRANSFER);
  const matrix = codePointOf(MATRIX_ITEM, MATRICES, CodingEquations);
  const has525Lines = HEIGHTS_OF_525_LINES.includes(StoredHeight * fieldsPerHeight(descriptor));
  return {
    primaries: codePointOf(PRIMARIES_ITEM, PRIMARIES, ColorPrimaries),
    transfer: isSt274 ? BT_709_TRANSFER : codePointOf(TRANSFER_ITEM, TRANSFERS, TransferCharacteristic),
    matrix: matrix === MATRIX_OF_625_LINES && has525Lines ? MATRIX_OF_525_LINES : matrix,
  };
}

/** The code points that say something which no label can, in words. */
export function unlabelledColour({ primaries, transfer, matrix }: Partial<Colour>): string[] {
  const lacksLabel = (labels: ColourLabels, code = UNSPECIFIED): boolean => code !== UNSPECIFIED && !labels[code];
  const unlabelled: string[] = [];
  if (primaries && lacksLabel(PRIMARIES, primaries)) unlabelled.push(`colour primaries ${primaries}`);
  if (transfer && lacksLabel(TRANSFERS, transfer)) unlabelled.push(`transfer characteristic ${transfer}`);
  if (lacksLabel(MATRICES, matrix)) unlabelled.push(`colour matrix ${matrix}`);
  return unlabelled;
}

/** The colour labels of a descriptor that ITU-T H.273 has no code point for, each by its name or else as it is. */
export function otherColourOf(descriptor: MetadataSet): Partial<Record<keyof Colour, string>> {
  const coded = colourOf(descriptor);
  const nameOf = (codePoint: number | undefined, stored: string | undefined): string | undefined => {
    const ul = unswapped(stored);
    if (codePoint !== undefined || !ul.startsWith(SMPTE_PREFIX)) return undefined;
    return OTHER_NAMES[itemOf(ul).slice(0, NAMED_ITEM_LENGTH)] ?? dotted(ul);
  };
  return {
    primaries: nameOf(coded.primaries, descriptor.ColorPrimaries),
    transfer: nameOf(coded.transfer, descriptor.TransferCharacteristic),
    matrix: nameOf(coded.matrix, descriptor.CodingEquations),
  };
}

/** Avid stores these labels as AAF does, with their halves swapped. */
function unswapped(ul = ''): string {
  return itemOf(ul).startsWith(SMPTE_PREFIX) ? itemOf(ul) + ul.slice(0, 16) : ul;
}

/** Of several code points with one label, the lowest. */
function codePointOf(item: string, labels: ColourLabels, ul: string | undefined): number | undefined {
  const stated = itemOf(unswapped(ul));
  const row = Object.entries(labels).find(([, known]) => stated.startsWith(item + known![1]));
  return row && Number(row[0]);
}

function colourLabel(item: string, labels: ColourLabels, codePoint: number | undefined): string | undefined {
  const known = codePoint === undefined ? undefined : labels[codePoint];
  if (!known) return undefined;
  const [version, byte14] = known;
  return label(version + item + byte14);
}
