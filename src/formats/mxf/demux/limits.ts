// docs/errors.md lists these. Each is far above real use.

export const MAX_METADATA_SIZE = 2 ** 26;
export const MAX_SETS = 200_000;
export const MAX_TRACKS = 1024;
export const MAX_PARTITIONS = 2 ** 20;
/** A frame-wrapped element, or any other packet that must be held whole. */
export const MAX_ELEMENT_SIZE = 2 ** 27;
/** How much of a range's pre-charge is held back in the hope of a later key frame. */
export const MAX_HELD_SIZE = 2 ** 25;
