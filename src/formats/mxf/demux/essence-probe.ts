import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { detectAudio } from '../../../codecs/detect-audio.js';
import { detectVideo } from '../../../codecs/detect-video.js';
import { concat, NO_BYTES } from '../../../core/bytes.js';
import { ratioValue } from '../../../core/rational.js';
import { blockAlign } from '../../../media/pcm-format.js';
import { KEY_SIZE, type Klv } from '../klv/klv.js';
import { findClip } from './clip-reader.js';
import { setStoredLength } from './element-reader.js';
import type { MxfFileReader } from './file-reader.js';
import { isEssence, KlvReader, type ReadMode } from './klv-reader.js';
import { referenceTrackOf, type EssenceTrack } from './packages.js';
import { PacketReader } from './packet-reader.js';
import { createUnpacker, descriptorHeaders, joined } from './payload.js';

const HEAD_SIZE = 2 ** 16;
/** A track that has nothing in this many bytes or elements goes by its labels. */
const MAX_LOOK_SIZE = 2 ** 24;
const MAX_LOOK_COUNT = 2 ** 10;

/** Reads the start of each track's first element, since labels can be vague or wrong about codec and wrapping. */
export async function probeEssence(fileReader: MxfFileReader): Promise<void> {
  const { buffered, layout, context, trackMap, composition, isAtom } = fileReader;
  const { offset: start, partition } = layout.body;

  const isCoded = ({ codec }: EssenceTrack): boolean => isVideoCodec(codec) || isAudioCodec(codec);
  const unseen = new Set(composition.tracks.filter((track) => track.bodySid !== 0 && (isCoded(track) || isAtom)));
  if (!context.source.seekable) buffered.mark = Math.min(buffered.mark, start);
  let found: Klv | undefined;
  const readModeOf = (klv: Klv): ReadMode => {
    if (isEssence(klv) && !klvReader.partition?.pack.isGenericStream) found = klv;
    return found || klvReader.partition?.pack.kind === 'footer' || !isNear(klv.end) ? 'stop' : 'skip';
  };
  const isNear = (offset: number): boolean => fileReader.isRandomAccess || offset < start + MAX_LOOK_SIZE;
  const klvReader: KlvReader = new KlvReader(buffered, context.reporter, { readModeOf, take() {} }, start, partition);
  // A growing file is not kept waiting for a track that begins late.
  const most = fileReader.isRandomAccess ? MAX_LOOK_COUNT : composition.tracks.length + 2;
  for (let count = 0; count < most; count++) {
    await klvReader.run();
    const klv: Klv | undefined = found;
    if (!klv) return;
    found = undefined;
    fileReader.firstKey ??= klv.trackNumber;
    const track = trackMap.trackOf(klv, klvReader.partition);
    if (track && klv.end > klv.valueOffset && unseen.delete(track)) {
      // FFmpeg's and Avid's OP-Atom labels do not say that the essence is a clip. Its long length field does.
      if (isAtom && klv.valueOffset - klv.offset >= KEY_SIZE + 8 && track.duration !== 1) track.wrapping = 'clip';
      if (isCoded(track))
        readHead(track, await buffered.load(klv.valueOffset, Math.min(HEAD_SIZE, klv.end - klv.valueOffset)));
    }
    if ((track && unseen.size === 0) || !isNear(klv.end)) return;
    klvReader.moveTo(klv.end);
  }
}

function readHead(track: EssenceTrack, element: Uint8Array): void {
  const payload = joined(createUnpacker(track)(element, true));
  const head = (track.head = concat([descriptorHeaders(track) ?? NO_BYTES, payload]));
  const codec = track.type === 'video' ? detectVideo(head) : detectAudio(head, 1, true)?.[0].codec;
  track.codec = codec ?? track.codec;
}

/** Counts what is there, where the metadata gives no length or the file is cut short. It needs random access. */
export async function measureTracks(fileReader: MxfFileReader): Promise<void> {
  const { composition, isComplete, layout } = fileReader;
  const { pack } = layout.metadata.partition;
  const isFinal = isComplete && (pack.isClosed || pack.isComplete);
  const tracks = composition.tracks.filter(({ bodySid, duration }) => bodySid !== 0 && (!isFinal || !duration));
  for (const track of tracks) {
    const isIndexed =
      isComplete &&
      track.wrapping === 'frame' &&
      track.editRate.numerator === referenceTrackOf(tracks)!.editRate.numerator;
    const indexed = isIndexed && !fileReader.isAtom ? await (await fileReader.indexOf(track))!.end() : undefined;
    const count = indexed ?? (await countStored(fileReader, track));
    if (count !== undefined) setStoredLength(track, count);
  }
}

async function countStored(fileReader: MxfFileReader, track: EssenceTrack): Promise<number | undefined> {
  if (track.wrapping === 'frame') return (await fileReader.fullScan()).counts.get(track) ?? 0;
  if (track.wrapping === 'clip' && track.pcm) {
    const { valueOffset = 0, end = 0 } = (await findClip(fileReader, track))?.klv ?? {};
    const samples = Math.floor((Math.min(end, fileReader.context.source.size!) - valueOffset) / blockAlign(track.pcm));
    return Math.ceil((samples * ratioValue(track.editRate)) / track.pcm.sampleRate - 1e-3);
  }
  let count = 0;
  const reader = await PacketReader.open(
    fileReader,
    new Map([[track, { from: 0, to: Infinity }]]),
    ({ position }) => (count = position + 1),
  );
  const damageAt = fileReader.context.isRecovering ? undefined : (await fileReader.fullScan()).damageAt;
  while (!reader.essence.isDone && reader.essence.offset !== damageAt) await reader.advance();
  // An opaque clip with no index is all at position 0, and cannot be measured.
  return count === 1 && !isVideoCodec(track.codec) ? undefined : count;
}
