import { ByteWriter } from '../../../core/byte-writer.js';
import { readSigned } from '../../../core/bytes.js';
import { allowsDropFrame, timecodeFieldsOf, type Timecode, type TimecodeFields } from '../../../core/timecode.js';
import { encodeBox, type Box, type EncodedBox } from './box.js';
import { sampleEntryFields } from './track-encoder.js';
import { SAMPLE_ENTRY_HEADER_SIZE } from './track.js';

/** The types of sample entry whose first sample gives a timecode: QuickTime's, and Sony's real-time metadata. */
export const TIMECODE_ENTRY_TYPES = ['tmcd', 'rtmd'];

const IS_DROP_FRAME = 1;
const WRAPS_AT_24_HOURS = 2;
/** A `tmcd` entry has one byte for the frames in a second. */
export const MAX_TIMECODE_BASE = 0xff;
const FRAME_COUNT_SIZE = 4;
/** A `tmcd` entry as far as its number of frames. */
const MIN_ENTRY_SIZE = SAMPLE_ENTRY_HEADER_SIZE + 17;
/** An `rtmd` sample has a byte each for hours, minutes, seconds, drop frame and frames. */
const SONY_TIMECODE_START = 13;
const SONY_TIMECODE_END = 18;

export interface StatedTimecode {
  readonly fields: TimecodeFields;
  /** The frames in a second of it. Undefined where they are those of the picture. */
  readonly base: number | undefined;
}

/** Undefined where the sample or its entry is too short, or the entry gives no rate. */
export function decodeTimecodeSample(entry: Box, sample: Uint8Array): StatedTimecode | undefined {
  return entry.type === 'rtmd' ? decodeSonySample(sample) : decodeFrameCount(entry, sample);
}

function decodeFrameCount(entry: Box, sample: Uint8Array): StatedTimecode | undefined {
  if (entry.body.length < MIN_ENTRY_SIZE) return undefined;
  const fields = entry.fields();
  fields.skip(SAMPLE_ENTRY_HEADER_SIZE + 4); // reserved
  const flags = fields.unsigned(4);
  const rate = Math.round(fields.unsigned(4) / fields.unsigned(4));
  const framesPerSecond = fields.unsigned(1);
  // A 60p file may count 30 frames to a second. GoPro rounds 30000/1001 down to 29 here, and counts 30.
  const base = framesPerSecond === 0 || framesPerSecond === rate - 1 ? rate : framesPerSecond;
  if (sample.length < FRAME_COUNT_SIZE || !Number.isFinite(base) || base === 0) return undefined;
  const count = readSigned(sample, 0, FRAME_COUNT_SIZE);
  const dropFrame = (flags & IS_DROP_FRAME) !== 0 && allowsDropFrame(base);
  return { fields: timecodeFieldsOf({ count, base, dropFrame }), base };
}

function decodeSonySample(sample: Uint8Array): StatedTimecode | undefined {
  if (sample.length < SONY_TIMECODE_END) return undefined;
  const [hours, minutes, seconds, dropFlag, frames] = sample.subarray(SONY_TIMECODE_START, SONY_TIMECODE_END);
  return { fields: { hours, minutes, seconds, frames, dropFrame: dropFlag !== 0 }, base: undefined };
}

/** One frame lasts `frameDuration` ticks of `timescale`. */
export function encodeTimecodeEntry(
  { base, dropFrame }: Timecode,
  timescale: number,
  frameDuration: number,
): EncodedBox {
  const flags = dropFrame ? WRAPS_AT_24_HOURS | IS_DROP_FRAME : WRAPS_AT_24_HOURS;
  return encodeBox('tmcd', sampleEntryFields().zeros(4).u32(flags).u32(timescale).u32(frameDuration).u8(base).zeros(1));
}

export function encodeTimecodeSample({ count }: Timecode): Uint8Array {
  return new ByteWriter().u32(count).written;
}
