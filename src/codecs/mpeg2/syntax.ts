import type { PictureType } from '../../media/packet.js';

/** Start codes, ISO/IEC 13818-2 Table 6-1. A slice's code, from 1 up, is its row of macroblocks. */
export const Mpeg2StartCode = {
  picture: 0x00,
  lastSlice: 0xaf,
  userData: 0xb2,
  sequenceHeader: 0xb3,
  extension: 0xb5,
  sequenceEnd: 0xb7,
  group: 0xb8,
};

/** Values of extension_start_code_identifier, Table 6-2. */
export const ExtensionId = { sequence: 1, sequenceDisplay: 2, pictureCoding: 8 };

/** Values of picture_structure, Table 6-14. */
export const PictureStructure = { topField: 1, bottomField: 2, frame: 3 };

/** Indexed by picture_coding_type. MPEG-1's D pictures are intra pictures too. */
export const CODING_TYPES: (PictureType | undefined)[] = [undefined, 'I', 'P', 'B', 'I'];

/** Above this height a slice has a slice_vertical_position_extension, and its code alone does not give its row (6.3.16). */
export const MAX_HEIGHT_WITHOUT_ROW_EXTENSION = 2800;
