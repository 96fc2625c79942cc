import { isVideoCodec } from '../../../codecs/codecs.js';
import { ratioValue } from '../../../core/rational.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import { findClip } from './clip-reader.js';
import { setStoredLength } from './end-watcher.js';
import type { MxfFileReader } from './file-reader.js';
import { storedCountOf } from './interleave.js';
import { referenceTrackOf, type EssenceTrack } from './packages.js';
import { PacketReader } from './packet-reader.js';

/** In edit units. Without it, a rounding error could make an exact length one edit unit longer. */
const ROUNDING_TOLERANCE = 1e-3;

/** Counts the stored edit units where the metadata gives no length or the file is cut short. Needs random access. */
export async function measureTracks(file: MxfFileReader): Promise<void> {
  const { pack } = file.layout.metadata.partition;
  const hasFinalDurations = file.isComplete && (pack.isClosed || pack.isComplete);
  const internalTracks = file.composition.tracks.filter(({ bodySid }) => bodySid !== 0);
  const unmeasured = internalTracks.filter(({ duration }) => !hasFinalDurations || !duration);
  const reference = referenceTrackOf(unmeasured);
  if (!reference) return;

  for (const track of unmeasured) {
    const count = (await countByIndex(file, track, reference)) ?? (await countInEssence(file, track));
    if (count !== undefined) setStoredLength(track, count);
  }
}

/** The index gives the length of a track that has one element for each entry, if the file is complete. */
async function countByIndex(
  file: MxfFileReader,
  track: EssenceTrack,
  reference: EssenceTrack,
): Promise<number | undefined> {
  if (!file.isComplete || file.isAtom) return undefined;
  if (track.wrapping !== 'frame' || track.editRate.numerator !== reference.editRate.numerator) return undefined;
  const index = await file.indexOf(track);
  return index?.end();
}

async function countInEssence(file: MxfFileReader, track: EssenceTrack): Promise<number | undefined> {
  if (track.wrapping === 'frame') {
    const { counts } = await file.fullScan();
    return storedCountOf(track, counts) ?? countByReading(file, track);
  }
  if (track.wrapping === 'clip' && track.pcm) return countInPcmClip(file, track, track.pcm);
  return countByReading(file, track);
}

async function countInPcmClip(file: MxfFileReader, track: EssenceTrack, pcm: PcmFormat): Promise<number> {
  const clip = await findClip(file, track);
  const size = clip ? Math.min(clip.klv.end, file.context.source.size!) - clip.klv.valueOffset : 0;
  const samples = Math.floor(size / blockAlign(pcm));
  return editUnitsIn(samples, pcm.sampleRate, track);
}

function editUnitsIn(samples: number, sampleRate: number, { editRate }: EssenceTrack): number {
  return Math.ceil((samples * ratioValue(editRate)) / sampleRate - ROUNDING_TOLERANCE);
}

async function countByReading(file: MxfFileReader, track: EssenceTrack): Promise<number | undefined> {
  let count = 0;
  const wholeTrack = new Map([[track, { from: 0, to: Infinity }]]);
  const reader = await PacketReader.open(file, wholeTrack, ({ position, sound }) => {
    const countsSamples = sound !== undefined && track.isFreeRunning;
    count = countsSamples ? editUnitsIn(sound.sample + sound.samples, sound.sampleRate, track) : position + 1;
  });
  // Reading into damage would throw, and a damaged file must still open.
  const damageAt = file.context.isRecovering ? undefined : (await file.fullScan()).damageAt;
  while (!reader.essence.isDone && reader.essence.offset !== damageAt) await reader.advance();
  // An unparsed clip with no index is all at position 0, and cannot be measured.
  return count === 1 && !isVideoCodec(track.codec) ? undefined : count;
}
