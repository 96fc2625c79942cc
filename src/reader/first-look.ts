import { concat, NO_BYTES } from '../core/bytes.js';
import { ratioValue } from '../core/rational.js';
import { isAudioCodec } from '../mpeg/audio/format.js';
import { detectAudio } from '../mpeg/audio/framer.js';
import { detectVideo, isVideoCodec } from '../mpeg/video/framers.js';
import { KEY_SIZE, type Klv } from '../mxf/klv.js';
import { blockAlign } from '../pcm/format.js';
import { findClip } from './clip-scan.js';
import { leadOf, type EssenceTrack } from './packages.js';
import { createUnpacker, descriptorHeaders, joined } from './payload.js';
import { setStoredLength } from './scan.js';
import type { Structure } from './structure.js';
import { UnitReader } from './unit-reader.js';
import { isEssence, Walker, type Interest } from './walker.js';

const HEAD_SIZE = 2 ** 16;
/** A track that has nothing in this many bytes or elements goes by its labels. */
const MAX_LOOK_SIZE = 2 ** 24;
const MAX_LOOK_COUNT = 2 ** 10;

/** Reads the start of each track's first element, since labels can be vague or wrong about codec and wrapping. */
export async function lookAtEssence(structure: Structure): Promise<void> {
  const { window, outline, context, router, composition, isAtom } = structure;
  const { offset: start, partition } = outline.body;

  const isCoded = ({ codec }: EssenceTrack): boolean => isVideoCodec(codec) || isAudioCodec(codec);
  const unseen = new Set(composition.tracks.filter((track) => track.bodySid !== 0 && (isCoded(track) || isAtom)));
  if (!context.source.seekable) window.pin = Math.min(window.pin, start);
  let found: Klv | undefined;
  const interestIn = (klv: Klv): Interest => {
    if (isEssence(klv) && !walker.partition?.pack.isGenericStream) found = klv;
    return found || walker.partition?.pack.kind === 'footer' || !isNear(klv.end) ? 'stop' : 'skip';
  };
  const isNear = (offset: number): boolean => structure.isRandomAccess || offset < start + MAX_LOOK_SIZE;
  const walker: Walker = new Walker(window, context.reporter, { interestIn, take() {} }, start, partition);
  // A growing file is not kept waiting for a track that begins late.
  const most = structure.isRandomAccess ? MAX_LOOK_COUNT : composition.tracks.length + 2;
  for (let count = 0; count < most; count++) {
    await walker.run();
    const klv: Klv | undefined = found;
    if (!klv) return;
    found = undefined;
    structure.firstKey ??= klv.trackNumber;
    const track = router.trackOf(klv, walker.partition);
    if (track && klv.end > klv.valueOffset && unseen.delete(track)) {
      // FFmpeg's and Avid's OP-Atom labels do not say that the essence is a clip. Its long length field does.
      if (isAtom && klv.valueOffset - klv.offset >= KEY_SIZE + 8 && track.duration !== 1) track.wrapping = 'clip';
      if (isCoded(track))
        readHead(track, await window.load(klv.valueOffset, Math.min(HEAD_SIZE, klv.end - klv.valueOffset)));
    }
    if ((track && unseen.size === 0) || !isNear(klv.end)) return;
    walker.moveTo(klv.end);
  }
}

function readHead(track: EssenceTrack, element: Uint8Array): void {
  const payload = joined(createUnpacker(track)(element, true));
  const head = (track.head = concat([descriptorHeaders(track) ?? NO_BYTES, payload]));
  const codec = track.type === 'video' ? detectVideo(head) : detectAudio(head, 1, true)?.[0].codec;
  track.codec = codec ?? track.codec;
}

/** Counts what is there, where the metadata gives no length or the file is cut short. It needs random access. */
export async function measureTracks(structure: Structure): Promise<void> {
  const { composition, isComplete, outline } = structure;
  const { pack } = outline.metadata.partition;
  const isFinal = isComplete && (pack.isClosed || pack.isComplete);
  const tracks = composition.tracks.filter(({ bodySid, duration }) => bodySid !== 0 && (!isFinal || !duration));
  for (const track of tracks) {
    const isIndexed =
      isComplete && track.wrapping === 'frame' && track.editRate.numerator === leadOf(tracks)!.editRate.numerator;
    const indexed = isIndexed && !structure.isAtom ? await (await structure.indexOf(track))!.end() : undefined;
    const count = indexed ?? (await countStored(structure, track));
    if (count !== undefined) setStoredLength(track, count);
  }
}

async function countStored(structure: Structure, track: EssenceTrack): Promise<number | undefined> {
  if (track.wrapping === 'frame') return (await structure.survey()).counts.get(track) ?? 0;
  if (track.wrapping === 'clip' && track.pcm) {
    const { valueOffset = 0, end = 0 } = (await findClip(structure, track))?.klv ?? {};
    const samples = Math.floor((Math.min(end, structure.context.source.size!) - valueOffset) / blockAlign(track.pcm));
    return Math.ceil((samples * ratioValue(track.editRate)) / track.pcm.sampleRate - 1e-3);
  }
  let count = 0;
  const reader = await UnitReader.open(
    structure,
    new Map([[track, { from: 0, to: Infinity }]]),
    ({ position }) => (count = position + 1),
  );
  const damageAt = structure.context.isSalvaged ? undefined : (await structure.survey()).damageAt;
  while (!reader.scan.isDone && reader.scan.offset !== damageAt) await reader.advance();
  // An opaque clip with no index is all at position 0, and cannot be measured.
  return count === 1 && !isVideoCodec(track.codec) ? undefined : count;
}
