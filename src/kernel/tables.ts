// The layouts of the tables that a kernel and its caller share. The AssemblyScript kernel imports this file too, so it
// may hold nothing but integer constants.

/** Every table is made of 32-bit words. `address >> 2` is the index of a word in `Heap.words`. */
export const WORD_SIZE = 4;

/**
 * A header record is two words: the address of a start code, then its header summary. The summary's low byte is the
 * code itself. Above it, from bit 8 up, MPEG-1 and MPEG-2 video have:
 *
 * - picture header: picture_coding_type (3 bits), temporal_reference (10)
 * - GOP header: broken_link (1), closed_gop (1)
 * - extension: identifier (4), then for a picture coding extension picture_structure (2), top_field_first (1),
 *   repeat_first_field (1), progressive_frame (1)
 * - slices: one record for a run of them, with the first one's address and the last one's code
 *
 * MPEG-4 Visual has vop_coding_type (2 bits) for a VOP. In AVC the code is the NAL unit's header, and a slice has
 * slice_type modulo 5 (3 bits), then a bit that is set where first_mb_in_slice is 0. In HEVC the fields are the
 * second byte of the NAL unit's header, and the byte after that.
 */
export const HEADER_RECORD_WORDS = 2;
export const HEADER_RECORD_ADDRESS = 0;
export const HEADER_RECORD_SUMMARY = 1;
/** The bit of a header summary at which the fields begin. */
export const SUMMARY_FIELDS_SHIFT = 8;

/** How many bytes a header scanner may read, counted from the first byte of a start code. */
export const SUMMARY_LOOKAHEAD = 16;

/** A packing step is four words. The operations below say what the other three mean. */
export const PACK_STEP_WORDS = 4;
export const PACK_STEP_OPERATION = 0;
export const PACK_STEP_ADDRESS = 1;
export const PACK_STEP_LENGTH = 2;
export const PACK_STEP_PARAMS = 3;

/**
 * Writes the key at `address`, then `length` as a BER length. The low byte of `params` is the size of the BER length, 4
 * or 8, and the rest holds the length's bits from 32 up.
 */
export const PACK_KEY_AND_LENGTH = 0;
/** Copies `length` bytes from `address`. */
export const PACK_COPY = 1;
/** Writes `length` zero bytes. */
export const PACK_ZEROS = 2;
/** Writes a fill item of `length` bytes in all, under the key at `address`. */
export const PACK_FILL = 3;
/**
 * Copies `length` bytes of one channel of interleaved PCM, whose first sample is at `address`. The low byte of `params`
 * is the size of a sample, and the rest is the distance from one sample to the next.
 */
export const PACK_CHANNEL = 4;
/** Writes `length` bytes of AES3 subframes (ST 331) that hold only their channel numbers, from 0 to 7 and again. */
export const PACK_SILENT_SUBFRAMES = 5;
/**
 * Puts one channel of 16 or 24-bit PCM, whose first sample is at `address`, into subframes that are packed already, and
 * adds no bytes. The first subframe lies `length` bytes back. The low byte of `params` is the size of a sample, the next
 * is the distance from one sample to the next, and the rest is their count.
 */
export const PACK_INTO_SUBFRAMES = 6;

// The sound element of D-10 has a subframe for each of eight channels: a little-endian word with the channel number in
// its low bits, then 24 bits of sample, then four of AES3 status.
export const AES3_CHANNELS = 8;
export const SUBFRAME_SIZE = 4;
export const SUBFRAME_STRIDE = 32;
export const SUBFRAME_SAMPLE_SHIFT = 4;

// Transport packets, ISO/IEC 13818-1 2.4.3.2.
export const TS_PACKET_SIZE = 188;
export const TS_HEADER_SIZE = 4;
export const TS_SYNC_BYTE = 0x47;
export const PID_COUNT = 8192;

// The route table has a word for each PID: one of these two values, or the address of a PES assembler's record.
/** The kernel skips the packets of this PID. */
export const ROUTE_DROP = 0;
/** The kernel stops at each packet of this PID, and leaves it to the caller. */
export const ROUTE_CALLER = 1;

/** A PES assembler's record is three words, which both the kernel and its caller update. */
export const ASSEMBLER_WORDS = 3;
/** The address at which the next payload byte goes. */
export const ASSEMBLER_CURSOR = 0;
/** The continuity counter that the next packet should have. No packet matches -1, so the caller gets the next one. */
export const ASSEMBLER_COUNTER = 1;
/** How many more payload bytes the PES packet may have. */
export const ASSEMBLER_REMAINING = 2;

// The encodings of one PCM sample. The low bits of each are its size in bytes.
export const SAMPLE_SIZE_MASK = 0x0f;
/** The flag of IEEE 754 samples, whose full scale is 1. The others are signed integers. */
export const SAMPLE_FLOAT = 0x10;
/** The flag of 8-bit samples whose zero is 128, as in WAV. */
export const SAMPLE_UNSIGNED = 0x20;
/** The flag of samples whose most significant byte comes first. */
export const SAMPLE_BIG_ENDIAN = 0x40;
export const SAMPLE_S16 = 2;
export const SAMPLE_S24 = 3;
export const SAMPLE_S32 = 4;
export const SAMPLE_F32 = 0x14;
export const SAMPLE_F64 = 0x18;

/** A run of samples is described by three words. */
export const SAMPLE_RUN_WORDS = 3;
export const SAMPLE_RUN_ADDRESS = 0;
/** The distance in bytes from one sample to the next. */
export const SAMPLE_RUN_STRIDE = 1;
export const SAMPLE_RUN_ENCODING = 2;

// Pa, the first sync word of a data burst (ST 337 7.1.2), in each of its widths, at the top of a signed 32-bit word.
export const BURST_PA_16 = 0xf872 << 16;
export const BURST_PA_20 = 0x6f872 << 12;
export const BURST_PA_24 = 0x96f872 << 8;

/** A PES packet that is to be sent is a linked list of parts. No transport packet has bytes of two parts. */
export const PES_PART_WORDS = 4;
/** The address of its next byte, and how many are left. The kernel updates both. */
export const PES_PART_ADDRESS = 0;
export const PES_PART_SIZE = 1;
export const PES_PART_FLAGS = 2;
/** The address of the next part of the same PID, or 0. */
export const PES_PART_NEXT = 3;
/** The part's first transport packet has payload_unit_start_indicator set. */
export const PART_STARTS_PES = 1;
/** It has random_access_indicator set, in an adaptation field of two bytes. */
export const PART_IS_RANDOM_ACCESS = 2;
export const RANDOM_ACCESS_FIELD_SIZE = 2;

/** A sender's record holds the state of one PID of a transport stream that is written. */
export const SENDER_WORDS = 7;
export const SENDER_PID = 0;
export const SENDER_COUNTER = 1;
/** The address of the part that is being sent. A sender that has none sends null packets. */
export const SENDER_PART = 2;
/** How many packets it is to send in this call. */
export const SENDER_QUOTA = 3;
/** The kernel's own: how many it has sent, and the slots between which the next one must go. */
export const SENDER_SENT = 4;
export const SENDER_OPENS = 5;
export const SENDER_CLOSES = 6;

/** The frames of an AES3 block, in which the channel status repeats. */
export const AES3_BLOCK_FRAMES = 192;
/** An AES3 pair is described by these words. Each channel's samples are little-endian, with 2 or 3 bytes. */
export const AES3_PAIR_WORDS = 9;
export const AES3_PAIR_LEFT = 0;
export const AES3_PAIR_LEFT_STRIDE = 1;
export const AES3_PAIR_RIGHT = 2;
export const AES3_PAIR_RIGHT_STRIDE = 3;
export const AES3_PAIR_SAMPLE_SIZE = 4;
export const AES3_PAIR_TARGET = 5;
export const AES3_PAIR_TARGET_STRIDE = 6;
/** The address of a byte for each frame of a block: the V, U, C and F bits of the left channel from bit 0, then the right's. */
export const AES3_PAIR_STATUS = 7;
/** The place of the first frame in its block. */
export const AES3_PAIR_FIRST_FRAME = 8;
