// The tables that cross between host and kernel. The AssemblyScript in assembly/ follows these layouts.

/**
 * A header row is two 32-bit words: the address of a start code, then its digest. The digest's low byte is the code
 * itself. Above it, from bit 8 up, MPEG-1 and MPEG-2 video have:
 *
 * - picture header: picture_coding_type (3 bits), temporal_reference (10)
 * - GOP header: broken_link (1), closed_gop (1)
 * - extension: identifier (4), then for a picture coding extension picture_structure (2), top_field_first (1),
 *   repeat_first_field (1), progressive_frame (1)
 * - slices: one row for a run of them, with the first one's address and the last one's code
 *
 * MPEG-4 Visual has vop_coding_type (2 bits) for a VOP. In AVC the code is the NAL unit's header, and a slice has
 * slice_type modulo 5 (3 bits), then a bit that is set where first_mb_in_slice is 0.
 */
export const HEADER_RECORD_WORDS = 2;

/** How many bytes from the start of a start code an extractor may read. */
export const SUMMARY_LOOKAHEAD = 16;

/** A packing step is four 32-bit words: an operation, an address, a length and a form. */
export const PACK_STEP_WORDS = 4;

/** The key at `address`, then a BER length. The form's low byte is its size, 4 or 8; the rest is the length's top. */
export const PACK_KEY_AND_LENGTH = 0;
/** `length` bytes from `address`. */
export const PACK_COPY = 1;
/** `length` zero bytes. */
export const PACK_ZEROS = 2;
/** A fill item of `length` bytes in all, under the key at `address`. */
export const PACK_FILL = 3;
/**
 * `length` bytes of one channel of interleaved sound, from its first sample at `address`. The form's low byte is the
 * size of a sample; the rest is the distance from one to the next.
 */
export const PACK_CHANNEL = 4;

/**
 * The route table has a 32-bit word for each of the 8192 PIDs: to drop its packets, to leave them to the host, or the
 * address of an outlet. An outlet is three words: where the next payload byte goes, the continuity counter that is
 * due, and how many more bytes the PES packet may have.
 */
export const ROUTE_DROP = 0;
export const ROUTE_CALLER = 1;
export const ASSEMBLER_CURSOR = 0;
export const ASSEMBLER_COUNTER = 1;
export const ASSEMBLER_REMAINING = 2;
