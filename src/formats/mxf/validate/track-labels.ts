import { isAudioCodec } from '../../../codecs/codecs.js';
import type { TrackType } from '../../../media/packet.js';
import type { EssenceTrack } from '../demux/packages.js';
import { isMpegMapping, isWholeMultiplex, STREAM_ID_TOP_BIT, WRAPPING_BYTES } from '../mappings/mapping.js';
import { byteOf, dotted, itemOf, MULTIPLE_WRAPPINGS } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import type { Findings } from './findings.js';

/** Bytes 9 to 13 of the container labels that the register keeps for experiments. */
const EXPERIMENTAL_CONTAINER_ITEM = '0d01030101';

// Values of stream_id, H.222.0 Table 2-22.
const FIRST_VIDEO_STREAM_ID = 0xe0;
const LAST_VIDEO_STREAM_ID = 0xef;
const EXTENDED_STREAM_ID = 0xfd;

/** Checks that a track has a descriptor, and that the descriptor's labels fit the track. */
export function checkTrackLabels(track: EssenceTrack, preface: MetadataSet, findings: Findings): void {
  const { descriptor, number } = track;
  if (!descriptor) {
    const where = { offset: preface.offset!, track: number, isHarmless: track.type === 'data' };
    findings.add('track-descriptor', 'no descriptor describes the track', where);
    return;
  }
  const where = { offset: descriptor.offset!, track: number };
  const container = descriptor.EssenceContainer ?? MULTIPLE_WRAPPINGS;
  const isListed = preface.EssenceContainers?.some((listed) => itemOf(listed) === itemOf(container));
  if (itemOf(container).startsWith(EXPERIMENTAL_CONTAINER_ITEM)) {
    findings.add('container-label', `${dotted(container)} is an experimental label`, where);
  } else if (!isListed) {
    findings.add('container-label', `the preface does not list the track's container, ${dotted(container)}`, where);
  }
  if (isMpegMapping(track.mapping)) checkMpegLabels(track, descriptor, container, findings);
}

function checkMpegLabels(track: EssenceTrack, descriptor: MetadataSet, container: string, findings: Findings): void {
  const { type, codec } = track;
  const where = { offset: descriptor.offset!, track: track.number };
  const wrongByte = wrongByteOf(container, track);
  if (wrongByte) {
    findings.add('mpeg-label', `byte ${wrongByte} of ${dotted(container)} does not fit this ${type} track`, where);
  }

  const coding = descriptor.PictureEssenceCoding ?? descriptor.SoundEssenceCoding ?? '';
  const isCodingBlank = /^0*$/.test(coding);
  const needsCoding = type !== 'data' && !isWholeMultiplex(track.mapping);
  if (needsCoding && isCodingBlank) findings.add('coding-label', 'the descriptor has no essence coding label', where);

  const isMpegAudio = isAudioCodec(codec) && codec !== 'ac3' && codec !== 'eac3';
  if (isMpegAudio && descriptor.kind !== 'MPEGAudioDescriptor') {
    findings.add('audio-descriptor-kind', `MPEG sound has a ${descriptor.kind}, not an MPEGAudioDescriptor`, where);
  }
}

/** Byte 15 of an MPEG container label is the stream_id, and byte 16 the wrapping (ST 381-2 9.1). */
function wrongByteOf(container: string, { type, mapping }: EssenceTrack): 15 | 16 | undefined {
  const wrappingByte = byteOf(container, 16);
  // Writers differ on byte 15 for a whole multiplex, as the standard and the register do.
  if (isWholeMultiplex(mapping)) return wrappingByte === WRAPPING_BYTES.clip ? undefined : 16;
  if (!fitsTrackType(STREAM_ID_TOP_BIT | byteOf(container, 15), type)) return 15;
  return Object.values<number>(WRAPPING_BYTES).includes(wrappingByte) ? undefined : 16;
}

function fitsTrackType(streamId: number, type: TrackType): boolean {
  const isVideoId = streamId >= FIRST_VIDEO_STREAM_ID && streamId <= LAST_VIDEO_STREAM_ID;
  if (type === 'video') return isVideoId || streamId === EXTENDED_STREAM_ID;
  return type === 'data' || !isVideoId;
}
