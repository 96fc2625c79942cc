// Start codes, ISO/IEC 13818-2 Table 6-1.
export const PICTURE = 0x00;
export const LAST_SLICE = 0xaf;
export const USER_DATA = 0xb2;
export const SEQUENCE = 0xb3;
export const EXTENSION = 0xb5;
export const SEQUENCE_END = 0xb7;
export const GROUP = 0xb8;

// Extension identifiers, Table 6-2.
export const SEQUENCE_EXTENSION = 1;
export const DISPLAY_EXTENSION = 2;
export const PICTURE_EXTENSION = 8;

export const TOP_FIELD = 1;
export const FRAME = 3;
export const MAX_SEQUENCE_HEADER_SIZE = 140;
/** Above this height a slice's code no longer gives its row (6.3.16). */
export const MAX_PLAIN_HEIGHT = 2800;
