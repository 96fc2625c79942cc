import { AVC_FRAMING } from '../../../codecs/avc/configuration-record.js';
import { impliedParameterSets } from '../../../codecs/avc/implied-parameter-sets.js';
import { HEVC_FRAMING } from '../../../codecs/hevc/configuration-record.js';
import { joinNalUnits, startsAsAnnexB, withoutTrailingZeros } from '../../../codecs/nal/annex-b.js';
import type { NalFraming } from '../../../codecs/nal/length-prefixed.js';
import { findStartCode, LONG_START_CODE, START_CODE_PREFIX_SIZE } from '../../../codecs/start-code.js';
import { NO_BYTES, readUnsigned, sameBytes, wordAt } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { Arena, type BlockSlice } from '../../../kernel/shared-block.js';
import type { VisualEntry } from '../boxes/visual-entry.js';

const NAL_FRAMINGS: Record<string, NalFraming | undefined> = { avc: AVC_FRAMING, hevc: HEVC_FRAMING };

/** In a byte stream, a picture's parameter sets come within so many bytes. */
const HEADER_SEARCH_SIZE = 2 ** 12;

/** The first word of a SMPTE key, and the key's size. */
const KEY_PREFIX = 0x060e2b34;
const KEY_SIZE = 16;
const LONG_FORM_LENGTH = 0x80;

/** An MPEG-2 picture that has its own headers begins with the first of these, and an MPEG-4 one without them with the others. */
const MPEG2_SEQUENCE_HEADER = 0x1b3;
const MPEG4_GROUP = 0x1b3;
const MPEG4_VOP = 0x1b6;

export interface FramedPicture {
  /** As part of an elementary stream. */
  readonly bytes: BlockSlice;
  /** Where the headers of its sample entry go, should it be a key frame. Undefined where it has its own. */
  readonly headersAt: number | undefined;
}

/** How the samples of one sample entry become an elementary stream. */
export interface PictureFraming {
  /** The parameter sets or sequence headers that the entry holds, as part of that stream. */
  readonly headers: Uint8Array;
  /** It may change the sample's bytes. */
  frame(sample: BlockSlice, sourceOffset: number): FramedPicture;
}

export function createPictureFraming(entry: VisualEntry, reporter: Reporter): PictureFraming {
  const { codec, configuration } = entry;
  const nalFraming = NAL_FRAMINGS[codec];
  if (nalFraming) return new NalUnitFraming(nalFraming, entry, reporter);
  return {
    headers: configuration && startsAsAnnexB(configuration) ? configuration : NO_BYTES,
    frame(sample) {
      const bytes = withoutD10Key(sample);
      const code = wordAt(bytes.bytes, 0);
      const lacksHeaders =
        codec === 'mpeg4' ? code === MPEG4_GROUP || code === MPEG4_VOP : code !== MPEG2_SEQUENCE_HEADER;
      return { bytes, headersAt: lacksHeaders ? 0 : undefined };
    },
  };
}

/** An IMX sample is a whole element of ST 386, with its key and length. */
function withoutD10Key(sample: BlockSlice): BlockSlice {
  const { bytes } = sample;
  if (bytes.length <= KEY_SIZE || wordAt(bytes, 0) !== KEY_PREFIX) return sample;
  const lengthByte = bytes[KEY_SIZE];
  const valueStart = KEY_SIZE + 1 + (lengthByte & LONG_FORM_LENGTH ? lengthByte - LONG_FORM_LENGTH : 0);
  if (valueStart >= bytes.length) return sample;
  const length = readUnsigned(bytes, KEY_SIZE + 1, valueStart) || bytes.length;
  return sample.subslice(valueStart, Math.min(bytes.length, valueStart + length));
}

/** Where a NAL unit lies in its sample, after its length. */
interface NalUnitRange {
  readonly start: number;
  readonly end: number;
}

/** Replaces the length before each NAL unit with a start code (ISO/IEC 14496-15). */
class NalUnitFraming implements PictureFraming {
  headers: Uint8Array;
  private readonly parameterSets: readonly Uint8Array[];
  private readonly lengthSize: number;
  /** The entry has no configuration record, as that of AVC-Intra may not. Its samples may be a byte stream already. */
  private readonly isUnconfigured: boolean;
  private arena: Arena | undefined;

  constructor(
    private readonly framing: NalFraming,
    { type, configuration: record }: VisualEntry,
    private readonly reporter: Reporter,
  ) {
    const configuration = record && framing.readConfiguration(record);
    this.isUnconfigured = !configuration;
    this.parameterSets = configuration?.parameterSets ?? impliedParameterSets(type);
    this.lengthSize = configuration?.lengthSize ?? LONG_START_CODE.length;
    this.headers = record && startsAsAnnexB(record) ? record : joinNalUnits([...this.parameterSets]);
  }

  frame(sample: BlockSlice, sourceOffset: number): FramedPicture {
    const { bytes } = sample;
    const isByteStream = this.isUnconfigured && wordAt(bytes, 0) === wordAt(LONG_START_CODE, 0);
    const { ranges, isWhole } = isByteStream ? { ranges: [], isWhole: false } : this.findNalUnits(bytes);
    if (!isWhole && startsAsAnnexB(bytes) && (this.isUnconfigured || ranges.length <= 1)) {
      return { bytes: sample, headersAt: this.offsetForHeaders(bytes, firstNalUnitsOf(bytes), sourceOffset) };
    }
    if (!isWhole) {
      const text = "a NAL unit's length runs past the end of its picture; the rest of that picture is left out";
      this.reporter.warn('stream-damaged', text, sourceOffset);
    }
    if (ranges.length === 0) return { bytes: sample.subslice(0, 0), headersAt: undefined };

    const shift = LONG_START_CODE.length - ranges[0].start;
    const place = this.offsetForHeaders(bytes, ranges, sourceOffset);
    const hasRoom = this.lengthSize === LONG_START_CODE.length;
    return {
      bytes: hasRoom ? overwriteLengths(sample, ranges) : this.copyWithStartCodes(sample, ranges),
      headersAt: place && place + shift,
    };
  }

  /** Parameter sets go first, but after a delimiter. Undefined where the sample has all its own. */
  private offsetForHeaders(
    bytes: Uint8Array,
    ranges: readonly NalUnitRange[],
    sourceOffset: number,
  ): number | undefined {
    const { typeOf, spsType, delimiterType } = this.framing;
    const sps = ranges.find(({ start }) => typeOf(bytes[start]) === spsType);
    if (sps && this.hasEveryParameterSet(bytes, ranges)) {
      this.noteOwnSps(bytes.subarray(sps.start, sps.end));
      return undefined;
    }
    if (this.isUnconfigured && this.parameterSets.length > 0 && this.headers.length > 0) {
      const text = 'a picture has no parameter sets, so those that its class of AVC-Intra fixes are put before it';
      this.reporter.inform('headers-repeated', text, sourceOffset);
    }
    const first = ranges.at(0);
    return first && typeOf(bytes[first.start]) === delimiterType ? first.end : 0;
  }

  /** Some encoders repeat their SPS in the stream, and leave a PPS or the VPS to the sample entry. */
  private hasEveryParameterSet(bytes: Uint8Array, ranges: readonly NalUnitRange[]): boolean {
    const { typeOf, parameterSetTypes } = this.framing;
    return parameterSetTypes.every((type) => {
      const own = ranges.filter(({ start }) => typeOf(bytes[start]) === type);
      const ofEntry = this.parameterSets.filter(([header]) => typeOf(header) === type);
      return own.length >= ofEntry.length;
    });
  }

  /** Empty NAL units, which is how padding reads, are left out. */
  private findNalUnits(bytes: Uint8Array): { ranges: NalUnitRange[]; isWhole: boolean } {
    const ranges: NalUnitRange[] = [];
    let at = 0;
    while (at + this.lengthSize < bytes.length) {
      const start = at + this.lengthSize;
      const end = start + readUnsigned(bytes, at, start);
      if (end > bytes.length) return { ranges, isWhole: false };
      if (end > start) ranges.push({ start, end });
      at = end;
    }
    return { ranges, isWhole: true };
  }

  /** Once the stream has replaced the entry's parameter sets, repeating those would undo that. */
  private noteOwnSps(sps: Uint8Array): void {
    if (!this.parameterSets.some((parameterSet) => sameBytes(parameterSet, sps))) this.headers = NO_BYTES;
  }

  private copyWithStartCodes(sample: BlockSlice, ranges: readonly NalUnitRange[]): BlockSlice {
    this.arena ??= new Arena(sample.block.heap);
    const copy = this.arena.allocate(ranges.reduce((sum, range) => sum + LONG_START_CODE.length + sizeOf(range), 0));
    let at = 0;
    for (const range of ranges) {
      copy.bytes.set(LONG_START_CODE, at);
      at += LONG_START_CODE.length;
      sample.subslice(range.start, range.end).copyTo(copy.address + at);
      at += sizeOf(range);
    }
    return copy;
  }
}

/** The length of an empty NAL unit stays as zeros, which a byte stream allows between its units. */
function overwriteLengths(sample: BlockSlice, ranges: readonly NalUnitRange[]): BlockSlice {
  const { bytes } = sample;
  for (const { start } of ranges) bytes.set(LONG_START_CODE, start - LONG_START_CODE.length);
  return sample.subslice(ranges[0].start - LONG_START_CODE.length, ranges.at(-1)!.end);
}

/** The NAL units that a byte stream begins with. The last may be cut short. */
function firstNalUnitsOf(bytes: Uint8Array): NalUnitRange[] {
  const head = bytes.subarray(0, HEADER_SEARCH_SIZE);
  const ranges: NalUnitRange[] = [];
  for (let at = findStartCode(head, 0); at >= 0;) {
    const start = at + START_CODE_PREFIX_SIZE;
    at = findStartCode(head, start);
    const nalUnit = withoutTrailingZeros(head.subarray(start, at < 0 ? undefined : at));
    ranges.push({ start, end: start + nalUnit.length });
  }
  return ranges;
}

function sizeOf({ start, end }: NalUnitRange): number {
  return end - start;
}
