import { captionDataOf } from '../../../codecs/captions/cdp.js';
import { readEmbeddedCaptions } from '../../../codecs/captions/embedded.js';
import { ServiceFinder } from '../../../codecs/captions/services.js';
import { ancTypeName, ancTypeOf, ancWordsOf, decodeAncElement } from '../../../codecs/st436/packets.js';
import { MxfError } from '../../../core/errors.js';
import { isSt436AncTrack } from '../../../media/track.js';
import { readRange } from '../demux/edit-list-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { EssenceTrack } from '../demux/packages.js';
import { withoutUndefined } from '../mappings/track-info.js';
import type { PacketTypeInfo, TrackDetails } from './track-details.js';

/** A file of up to this size is read whole. A longer one has as much read, in stretches that are spread over it. */
const MAX_READ_SIZE = 2 ** 25;
const STRETCH_COUNT = 8;
/** A damaged file could otherwise list any number. */
const MAX_TYPES = 64;
const MAX_LINES = 16;

export type AncillaryDetails = Pick<TrackDetails, 'captionServices' | 'packetTypes'>;

interface Stretch {
  readonly start: number | undefined;
  readonly end: number | undefined;
}

type Visitor = (bytes: Uint8Array, pts: number) => void;

/** What an ST 436 track holds, or what captions a track's pictures have. It reads a forward-only file to its end. */
export async function findAncillaryDetails(file: MxfFileReader, track: EssenceTrack): Promise<AncillaryDetails> {
  if (isSt436AncTrack(track)) return scanPackets(file, track);
  return file.isRandomAccess ? scanPictures(file, track) : {};
}

async function scanPackets(file: MxfFileReader, track: EssenceTrack): Promise<AncillaryDetails> {
  const finder = new ServiceFinder();
  const linesByType = new Map<number, Set<number>>();
  const visit: Visitor = (bytes) => {
    const packets = decodeAncElement(bytes)?.filter(ancWordsOf) ?? [];
    finder.add(captionDataOf(packets));
    for (const packet of packets) {
      const type = ancTypeOf(packet);
      if (!linesByType.has(type) && linesByType.size < MAX_TYPES) linesByType.set(type, new Set());
      const lines = linesByType.get(type);
      if (lines && lines.size < MAX_LINES) lines.add(packet.line);
    }
  };
  for (const stretch of stretchesOf(file, track)) {
    await readStretch(file, track, stretch, visit);
    finder.interrupt();
  }
  const packetTypes = [...linesByType].sort(([a], [b]) => a - b).map(([type, lines]) => packetTypeOf(type, lines));
  const { services } = finder;
  return withoutUndefined({
    packetTypes: packetTypes.length > 0 ? packetTypes : undefined,
    captionServices: services.length > 0 ? services : undefined,
  });
}

function packetTypeOf(type: number, lines: Set<number>): PacketTypeInfo {
  const sortedLines = [...lines].sort((a, b) => a - b);
  return withoutUndefined({ did: type >> 8, sdid: type & 0xff, name: ancTypeName(type), lines: sortedLines });
}

/** Pictures that have caption data have it from the first on, if only as padding. Others are not read any further. */
async function scanPictures(file: MxfFileReader, track: EssenceTrack): Promise<AncillaryDetails> {
  if (!track.head || !readEmbeddedCaptions(track.codec, track.head, {})) return {};
  const finder = new ServiceFinder();
  for (const stretch of stretchesOf(file, track)) {
    const pictures: { pts: number; triplets: number[] }[] = [];
    await readStretch(file, track, stretch, (bytes, pts) => {
      pictures.push({ pts, triplets: readEmbeddedCaptions(track.codec, bytes, {}) ?? [] });
    });
    for (const picture of pictures.sort((a, b) => a.pts - b.pts)) finder.add(picture);
    finder.interrupt();
  }
  return { captionServices: finder.services };
}

function stretchesOf({ context, isRandomAccess }: MxfFileReader, { duration }: EssenceTrack): Stretch[] {
  const size = context.source.size!;
  if (!isRandomAccess || size <= MAX_READ_SIZE) return [{ start: undefined, end: undefined }];
  if (!duration) return [{ start: 0, end: STRETCH_COUNT }];
  const length = Math.ceil((duration * MAX_READ_SIZE) / size / STRETCH_COUNT);
  const starts = Array.from({ length: STRETCH_COUNT }, (_, index) => Math.floor((index * duration) / STRETCH_COUNT));
  return [...new Set(starts)].map((start) => ({ start, end: start + length }));
}

/** Damage in the essence only makes the list shorter. */
async function readStretch(file: MxfFileReader, track: EssenceTrack, stretch: Stretch, visit: Visitor): Promise<void> {
  const range = { ...stretch, rate: track.editRate, includesEmpty: false };
  const reader = readRange(file, [track], { range, kernel: file.context.newKernel(), destination: 'file' });
  try {
    while (!reader.isDone) {
      await reader.fill();
      for (const { packet, pts } of reader.packets) visit(packet.payload.bytes, pts);
    }
  } catch (error) {
    if (!(error instanceof MxfError) || error.code === 'read-failed') throw error;
  } finally {
    reader.close();
  }
}
