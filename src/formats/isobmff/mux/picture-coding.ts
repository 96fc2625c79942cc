import type { Mpeg2Format } from '../../../codecs/mpeg2/sequence.js';
import { ByteWriter } from '../../../core/byte-writer.js';
import { hexByte, NO_BYTES } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import type { EncodedBox } from '../boxes/box.js';
import { encodeEsDescriptor, ObjectType } from '../boxes/es-descriptor.js';
import { avcIntraTypeOf, imxTypeOf, longGopTypeOf, type EntryType, type PictureTraits } from './broadcast-types.js';
import { NalUnitCoding } from './nal-unit-coding.js';
import type { MovieContext } from './output-track.js';
import type { Payload } from './payload.js';

/** How the pictures of one track become samples, and the sample entry that says so. */
export interface PictureCoding extends EntryType {
  /** Its name by RFC 6381. */
  readonly codecString: string;
  /** The entry leaves out the lines above these, which are of the vertical interval. */
  readonly activeLines?: number;
  /** The box with what a decoder starts from, for all the pictures so far. */
  configuration(): EncodedBox | undefined;
  addSample(picture: CodedPicture, payload: Payload): void;
}

const PLAIN_NAMES = { mpeg1: 'MPEG-1 Video', mpeg2: 'MPEG-2 Video', mpeg4: 'MPEG-4 Video' };
const QUICKTIME_TYPES = { mpeg1: 'm1v ', mpeg2: 'm2v1', mpeg4: 'mp4v' };
/** By the profile in profile_and_level_indication. The scalable profiles are described as Main. */
const MPEG2_OBJECT_TYPES: Record<number, number | undefined> = { 1: ObjectType.mpeg2High, 5: ObjectType.mpeg2Simple };
/** The key of a D-10 picture element (ST 386), and the first byte of its length. */
const D10_PICTURE_KEY = '060e2b34010201010d01030105010100';
const THREE_BYTE_LENGTH = 0x83;

export function choosePictureCoding(traits: PictureTraits, reporter: Reporter, context: MovieContext): PictureCoding {
  const { codec } = traits.format;
  const { isQuickTime } = context;
  const [first] = traits.pictures;
  if (codec === 'avc' || codec === 'hevc') {
    const intraType = isQuickTime && codec === 'avc' ? avcIntraTypeOf(traits) : undefined;
    return intraType ? avcIntraCoding(intraType) : new NalUnitCoding(first, reporter, context);
  }
  if (codec === 'mpeg1') return mpeg1Coding(first, reporter, context);
  const mayBeBroadcast = isQuickTime && codec === 'mpeg2';
  const imxType = mayBeBroadcast ? imxTypeOf(traits) : undefined;
  if (imxType) return imxCoding(imxType);
  const longGopType = mayBeBroadcast ? longGopTypeOf(traits) : undefined;
  return startCodeCoding(longGopType ?? plainTypeOf(codec, context), objectTypeOf(first.format), first, reporter);
}

function plainTypeOf(codec: keyof typeof PLAIN_NAMES, { isQuickTime }: MovieContext): EntryType {
  return { type: isQuickTime ? QUICKTIME_TYPES[codec] : 'mp4v', compressorName: PLAIN_NAMES[codec] };
}

/**
 * In a track that is labelled MPEG-1, FFmpeg hides the picture before each one that an edit list hides. So a track that has
 * such pictures is labelled MPEG-2, whose decoders take MPEG-1 too (ISO/IEC 13818-2 8.1). Roll-out is known only at the end.
 */
function mpeg1Coding(first: CodedPicture, reporter: Reporter, context: MovieContext): PictureCoding {
  const { program, isFragmented } = context;
  const asMpeg1 = startCodeCoding(plainTypeOf('mpeg1', context), ObjectType.mpeg1Video, first, reporter);
  const asMpeg2 = startCodeCoding(plainTypeOf('mpeg2', context), ObjectType.mpeg2Main, first, reporter);
  const chosen = (): PictureCoding => {
    const hidesPictures = program.firstFrame < program.edit.start || program.endFrame > program.edit.end;
    return hidesPictures && !isFragmented ? asMpeg2 : asMpeg1;
  };
  return {
    ...asMpeg1,
    get type() {
      return chosen().type;
    },
    get codecString() {
      return chosen().codecString;
    },
    configuration: () => chosen().configuration(),
  };
}

/** A sample is the picture as it is. Only an `mp4v` entry has the stream's headers, so the first sample needs them too. */
function startCodeCoding(
  entryType: EntryType,
  objectType: number,
  { format, parameterSets }: CodedPicture,
  reporter: Reporter,
): PictureCoding {
  const descriptor = { objectType, isVisual: true, bitRate: format.bitRate, decoderSpecificInfo: parameterSets };
  const hasDescriptor = entryType.type === 'mp4v';
  let hasBegun = false;
  return {
    ...entryType,
    codecString: hasDescriptor ? `mp4v.${hexByte(objectType).toUpperCase()}` : entryType.type.trim(),
    configuration: () => (hasDescriptor ? encodeEsDescriptor(descriptor) : undefined),
    addSample(picture, payload) {
      if (!hasBegun && !picture.hasParameterSets) {
        const text = 'the first picture stored has no headers, so those in force are put before it';
        reporter.inform('headers-repeated', text, picture.sourceOffset);
        payload.addBytes(picture.parameterSets);
      }
      hasBegun = true;
      payload.addRange(picture.address, picture.size);
    },
  };
}

function objectTypeOf(format: VideoFormat): number {
  if (format.codec === 'mpeg4') return ObjectType.mpeg4Visual;
  if (format.chroma === '4:2:2') return ObjectType.mpeg2Chroma422;
  const { profileAndLevel = 0 } = format as Mpeg2Format;
  return MPEG2_OBJECT_TYPES[profileAndLevel >> 4] ?? ObjectType.mpeg2Main;
}

/** An IMX sample is a whole element of ST 386, with its key and length. */
function imxCoding({ type, compressorName, activeLines }: EntryType & { activeLines: number }): PictureCoding {
  return {
    type,
    compressorName,
    activeLines,
    codecString: type,
    configuration: () => undefined,
    addSample(picture, payload) {
      const headers = missingHeadersOf(picture);
      const length = (THREE_BYTE_LENGTH << 24) | (headers.length + picture.size);
      payload.addBytes(new ByteWriter().hex(D10_PICTURE_KEY).u32(length).bytes(headers).written);
      payload.addRange(picture.address, picture.size);
    },
  };
}

/** An AVC-Intra sample keeps its start codes, and its entry has no parameter sets, so each sample has its own. */
function avcIntraCoding(entryType: EntryType): PictureCoding {
  return {
    ...entryType,
    codecString: entryType.type,
    configuration: () => undefined,
    addSample(picture, payload) {
      payload.addBytes(missingHeadersOf(picture));
      payload.addRange(picture.address, picture.size);
    },
  };
}

function missingHeadersOf({ hasParameterSets, parameterSets }: CodedPicture): Uint8Array {
  return hasParameterSets ? NO_BYTES : parameterSets;
}
