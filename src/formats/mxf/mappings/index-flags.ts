import { isVideoCodec, VIDEO_CODECS } from '../../../codecs/codecs.js';
import type { PictureInfo } from '../../../media/packet.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION, RANDOM_ACCESS, SEQUENCE_HEADER } from '../klv/index-segment.js';

/** The prediction bits, and in bits 1 and 0 the picture type (ST 381-2 Table 13). */
const TYPE_FLAGS = { I: 0b00, P: FORWARD_PREDICTION | 0b10, B: FORWARD_PREDICTION | BACKWARD_PREDICTION | 0b11 };
/** ST 381-3 and ST 381-5 mark an IDR picture with bit 2. */
const IDR = 0x04;

/** The flags of an edit unit with no picture. FFmpeg would take 00 for a key frame. */
export const EMPTY_FLAGS = FORWARD_PREDICTION;

/** The flags byte of a picture's index entry, by its type (ST 381-2 11.1). */
export function indexFlagsOf(picture: PictureInfo, leadsClosedGop: boolean, codec: string): number {
  let flags = TYPE_FLAGS[picture.type];
  if (picture.hasParameterSets) flags |= parameterSetFlags(picture);
  const isIdr = picture.isClosed && isVideoCodec(codec) && VIDEO_CODECS[codec].hasIdrPictures;
  if (isIdr) return flags | IDR;
  // RADL pictures may predict forward from each other.
  const predictsBackwardOnly = leadsClosedGop && picture.type === 'B' && !picture.isDecodableLeading;
  return predictsBackwardOnly ? flags & ~FORWARD_PREDICTION : flags;
}

/** In HEVC an open key frame gives random access too, if no picture leads it. It is then presented where it is stored. */
export function opensWithoutLeadingPictures(picture: PictureInfo, isReordered: boolean, codec: string): boolean {
  return codec === 'hevc' && picture.isKeyFrame && picture.hasParameterSets && !isReordered;
}

/** Whether an index entry is that of a picture which is predicted from no other. */
export function marksIntraPicture(flags: number): boolean {
  return (flags & (FORWARD_PREDICTION | BACKWARD_PREDICTION)) === 0;
}

/** Whether an index entry is that of an IDR picture. FFmpeg sets the bit on P pictures too. */
export function marksIdrPicture(flags: number): boolean {
  return marksIntraPicture(flags) && (flags & IDR) !== 0;
}

/** The flags of a picture that is stored with its parameter sets. Only a closed GOP gives random access. */
export function parameterSetFlags({ isClosed }: PictureInfo): number {
  return isClosed ? SEQUENCE_HEADER | RANDOM_ACCESS : SEQUENCE_HEADER;
}
