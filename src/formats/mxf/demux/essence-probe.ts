import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { detectAudio } from '../../../codecs/detect-audio.js';
import { detectVideoInElement, opensWithAvcSps } from '../../../codecs/detect-video.js';
import { concat, NO_BYTES, readUnsigned } from '../../../core/bytes.js';
import { KEY_SIZE, type Klv } from '../klv/klv.js';
import { isSystemPack, SYSTEM_ITEM_SIZE } from '../klv/system-item.js';
import { isIntraAvcCoding } from '../mappings/picture-coding.js';
import { detectFieldUnits, mayHaveFieldUnits } from './field-units.js';
import type { MxfFileReader } from './file-reader.js';
import { InterleaveProbe } from './interleave.js';
import { KlvIterator } from './klv-iterator.js';
import { isEssence } from './klv-reader.js';
import type { EssenceTrack } from './packages.js';
import { createUnpacker, descriptorHeaders, joined } from './payload.js';
import type { ReadContext } from './read-context.js';

/** How much of a track's first element is read. */
const HEAD_SIZE = 2 ** 16;
/** Without random access, all that the probe passes over stays in memory, so it goes no further than this. */
const MAX_PROBE_SIZE = 2 ** 24;
/** With random access, a track that has no data in this many elements goes by its labels. */
const MAX_PROBE_ELEMENTS = 2 ** 10;
/** Without random access, the probe ends after one element for each track and this many more. */
const SPARE_PROBE_ELEMENTS = 2;
/** A system item has up to 127 elements (ST 379-2 9.1), which together count as one. */
const SYSTEM_ELEMENT_WEIGHT = 1 / 128;
/** A length field of at least this many bytes is written for a clip, whose size is not known beforehand. */
const CLIP_LENGTH_SIZE = 8;
const AC3_SYNC_WORD = 0x0b77;

/** Reads the start of each track's first element, since labels can be vague or wrong about codec and wrapping. */
export async function probeEssence(file: MxfFileReader): Promise<void> {
  const { buffered, context, trackMap, isAtom } = file;
  const { tracks } = file.composition;
  const { body } = file.layout;
  if (!context.source.seekable) buffered.mark = Math.min(buffered.mark, body.offset);

  const unprobed = new Set(tracks.filter((track) => track.bodySid !== 0 && (isParsed(track) || isAtom)));
  const interleave = new InterleaveProbe(file);
  const endOffset = file.isRandomAccess ? Infinity : body.offset + MAX_PROBE_SIZE;
  // A growing file is not kept waiting for a track that begins late.
  let elementsLeft = file.isRandomAccess ? MAX_PROBE_ELEMENTS : tracks.length + SPARE_PROBE_ELEMENTS;

  const packets = new KlvIterator(buffered, context.reporter, body.offset, body.partition);
  for await (const klv of packets) {
    const { partition } = packets;
    if (isEssence(klv) && !partition?.pack.isGenericStream) {
      if (file.firstKey === undefined && isSystemPack(klv)) {
        const pack = await packets.readValueStart(klv, SYSTEM_ITEM_SIZE);
        file.systemTimecodes.add(file.systemTimecodes.runOf(0, pack));
      }
      file.firstKey ??= klv.trackNumber;
      const track = trackMap.trackOf(klv, partition);
      const isEmpty = klv.end === klv.valueOffset;
      if (track) interleave.take(track, klv.end - klv.valueOffset);
      if (track && !isEmpty && unprobed.has(track)) {
        if (isAtom && looksLikeClip(klv, track)) takeAsClip(track);
        const size = mayHaveFieldUnits(track) ? MAX_PROBE_SIZE : HEAD_SIZE;
        if (isParsed(track)) inspectElement(track, await packets.readValueStart(klv, size), context);
        // A damaged file may begin with elements that have no headers to read them by.
        const needsFurtherElement = context.isRecovering && mayHaveFieldUnits(track);
        if (!needsFurtherElement) unprobed.delete(track);
      }
      elementsLeft -= klv.kind === 'system' ? SYSTEM_ELEMENT_WEIGHT : 1;
      const knowsAll = unprobed.size === 0 && interleave.isDone;
      if (elementsLeft <= 0 || (track && knowsAll)) return;
    } else if (partition?.pack.kind === 'footer') {
      return;
    }
    if (klv.end >= endOffset) return;
  }
}

function isParsed({ codec, burstData }: EssenceTrack): boolean {
  return isVideoCodec(codec) || isAudioCodec(codec) || burstData === 'ac3';
}

/** FFmpeg's and Avid's OP-Atom labels do not say that the essence is a clip, but its long length field does. */
function looksLikeClip(klv: Klv, track: EssenceTrack): boolean {
  const lengthSize = klv.valueOffset - klv.offset - KEY_SIZE;
  return lengthSize >= CLIP_LENGTH_SIZE && track.duration !== 1;
}

function takeAsClip(track: EssenceTrack): void {
  track.wrapping = 'clip';
  track.isFreeRunning = false;
}

function inspectElement(track: EssenceTrack, element: Uint8Array, context: ReadContext): void {
  if (track.burstData) return detectBareAc3(track, element);
  if (!track.head) detectCodec(track, element.subarray(0, HEAD_SIZE));
  if (mayHaveFieldUnits(track)) detectFieldUnits(track, element, context);
}

/** AC-3 in a PCM container is in ST 337 bursts, unless its first element begins with a frame's sync word. */
function detectBareAc3(track: EssenceTrack, element: Uint8Array): void {
  if (readUnsigned(element.subarray(0, 2)) !== AC3_SYNC_WORD) return;
  track.codec = 'ac3';
  track.pcm = undefined;
  track.burstData = undefined;
  detectCodec(track, element.subarray(0, HEAD_SIZE));
}

/** Keeps the start of a track's stream, and lets it overrule the codec that the labels gave. */
function detectCodec(track: EssenceTrack, elementStart: Uint8Array): void {
  const unpack = createUnpacker(track);
  const payload = joined(unpack(elementStart, true));
  const head = concat([descriptorHeaders(track) ?? NO_BYTES, payload]);
  const codec = track.type === 'video' ? detectVideoInElement(head) : detectAudio(head, 1, true)?.[0].codec;
  track.head = head;
  if (codec) track.codec = codec;
  const isAvcIntra = track.codec === 'avc' && isIntraAvcCoding(track.descriptor?.PictureEssenceCoding);
  if (isAvcIntra && !opensWithAvcSps(head)) track.lacksParameterSets = true;
}
