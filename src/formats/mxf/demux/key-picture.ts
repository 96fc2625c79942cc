import { concat } from '../../../core/bytes.js';
import { marksIntraPicture } from '../mappings/index-flags.js';
import { readRange } from './edit-list-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { EssenceTrack } from './packages.js';
import { isRandomAccess } from './read-context.js';

/** The index is searched back through this many edit units. A longer GOP is found by reading it. */
const MAX_INDEX_SEARCH = 1024;

/** Its positions are in the track's edit units from the first one shown. */
export interface KeyPicture {
  /** A copy, which begins with parameter sets. */
  bytes: Uint8Array;
  frame: number;
  storedFrame: number;
}

/**
 * The last key picture that is presented at or before `frame`, or failing that the one that `frame` is decoded from.
 * With an index, the rest of its GOP is not read.
 */
export async function readKeyPicture(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  frame: number,
): Promise<KeyPicture | undefined> {
  // A forward-only input allows no second try.
  if (!isRandomAccess(fileReader.context)) return readDecodeStart(fileReader, track, frame);
  const indexed = await indexedKeyPicture(fileReader, track, frame);
  if (indexed !== undefined && indexed < frame) {
    // The index is only a claim, until the bitstream has a key picture there too.
    const picture = await readDecodeStart(fileReader, track, indexed);
    if (picture?.frame === indexed) return picture;
  }
  const picture = await readDecodeStart(fileReader, track, frame);
  // The B pictures that lead a closed GOP are presented before the key picture that they are decoded from.
  const isLater = picture !== undefined && picture.frame > frame;
  const frameBeforeGop = Math.min(frame, picture?.storedFrame ?? 0) - 1;
  if (!isLater || frameBeforeGop < 0) return picture;
  return (await readDecodeStart(fileReader, track, frameBeforeGop)) ?? picture;
}

/** The last frame up to `frame` that the index calls an I picture. */
async function indexedKeyPicture(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  frame: number,
): Promise<number | undefined> {
  // An edit list's frames are not those of the index.
  const index = track.clips ? undefined : await fileReader.indexOf(track);
  if (!index) return undefined;
  for (let earlier = frame; earlier >= Math.max(0, frame - MAX_INDEX_SEARCH); earlier--) {
    const position = track.origin + earlier;
    const presented = await index.entry(position);
    const stored = presented && (await index.entry(position + presented.temporalOffset));
    if (!stored) return undefined;
    if (marksIntraPicture(stored.flags)) return earlier;
  }
  return undefined;
}

/** The key picture that a decoder would start at, to show `frame`. */
async function readDecodeStart(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  frame: number,
): Promise<KeyPicture | undefined> {
  const range = { start: frame, end: frame + 1, rate: track.editRate, includesEmpty: false };
  const kernel = fileReader.context.newKernel();
  const reader = readRange(fileReader, [track], { range, kernel, destination: 'decoder' });
  while (!reader.isDone) {
    await reader.fill();
    const selected = reader.packets.find(({ isKey }) => isKey);
    if (!selected) continue;
    const { prefix, packet, pts } = selected;
    const bytes = concat(prefix ? [prefix, packet.payload.bytes] : [packet.payload.bytes]);
    return { bytes, frame: pts - track.origin, storedFrame: packet.position - track.origin };
  }
  return undefined;
}
