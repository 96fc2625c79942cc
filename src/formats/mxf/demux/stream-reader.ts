import { ratioValue } from '../../../core/rational.js';
import type { Job } from '../../../media/job.js';
import { FILE_DELAY, UNLIMITED_DELAY, type InterleaveDelay, type Reader } from '../../../media/stream.js';
import { firstNeeded } from './decode-start.js';
import type { MxfFileReader } from './file-reader.js';
import type { EssenceTrack } from './packages.js';
import { PacketReader } from './packet-reader.js';
import type { StoredPacket } from './packetizers/packetizer.js';
import type { ReadRange } from './seek.js';
import { TrackStream, type FrameGrid } from './track-stream.js';

/** Reads one group of an MXF file's tracks, and passes each packet on to its track's stream. */
export class MxfStreamReader implements Reader {
  readonly maxInterleaveDelay: InterleaveDelay;
  ended = false;

  private constructor(
    private readonly packetReader: PacketReader,
    readonly trackStreams: ReadonlyMap<EssenceTrack, TrackStream>,
    readonly isFinite: boolean,
  ) {
    this.maxInterleaveDelay = trackStreams.size > 1 ? FILE_DELAY : UNLIMITED_DELAY;
  }

  static async open(
    fileReader: MxfFileReader,
    tracks: EssenceTrack[],
    grid: FrameGrid,
    job: Job,
  ): Promise<MxfStreamReader> {
    const trackStreams = new Map(tracks.map((track) => [track, new TrackStream(track, grid, job)]));
    const ranges = new Map<EssenceTrack, ReadRange>();
    for (const track of tracks) ranges.set(track, { from: await firstToRead(fileReader, track, grid), to: Infinity });
    const sink = (packet: StoredPacket): void => trackStreams.get(packet.track)!.push(packet);
    const packetReader = await PacketReader.open(fileReader, ranges, sink, job.kernel);
    return new MxfStreamReader(packetReader, trackStreams, fileReader.isRandomAccess);
  }

  get bytesRead(): number {
    return this.packetReader.essence.offset;
  }

  async fill(): Promise<void> {
    // Blocks are freed only here, because what was released before the last flush may still be being written.
    for (const { parser } of this.trackStreams.values()) parser.returnBlocks();
    await this.packetReader.fill();
    this.ended = this.packetReader.essence.isDone;
    if (this.ended) for (const { parser } of this.trackStreams.values()) parser.end();
  }
}

/** The edit unit of a track that reading starts at. */
async function firstToRead(fileReader: MxfFileReader, track: EssenceTrack, grid: FrameGrid): Promise<number> {
  if (grid.firstFrame === 0) return 0;
  const framesAfterOrigin = grid.firstFrame - grid.origin;
  const position =
    track.origin + Math.floor((framesAfterOrigin * ratioValue(track.editRate)) / ratioValue(grid.frameRate));
  if (track.type === 'video') return position;
  // Sound may be needed from just before the frame.
  return firstNeeded(fileReader, track, position - 1);
}
