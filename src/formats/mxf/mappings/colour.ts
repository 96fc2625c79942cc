import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import type { StreamStatistics } from './stream-statistics.js';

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
  11: ['0d', '0a'], // DCI P3
  12: ['0d', '06'], // P3 D65
};

/** A property is left out where the stream does not state it, changes it, or has a code point with no label. */
export function colourProperties(statistics: StreamStatistics): Properties {
  const transfer = statistics.common(({ colour }) => colour?.transfer);
  const matrix = statistics.common(({ colour }) => colour?.matrix);
  const primaries = statistics.common(({ colour }) => colour?.primaries);
  return {
    TransferCharacteristic: colourLabel(TRANSFER_ITEM, TRANSFERS, transfer),
    CodingEquations: colourLabel(MATRIX_ITEM, MATRICES, matrix),
    ColorPrimaries: colourLabel(PRIMARIES_ITEM, PRIMARIES, primaries),
  };
}

function colourLabel(item: string, labels: ColourLabels, codePoint: number | undefined): string | undefined {
  const known = codePoint === undefined ? undefined : labels[codePoint];
  if (!known) return undefined;
  const [version, byte14] = known;
  return label(version + item + byte14);
}
