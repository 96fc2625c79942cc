import { readEmbeddedCaptions } from '../../codecs/captions/embedded.js';
import { ServiceFinder } from '../../codecs/captions/services.js';
import { MxfError } from '../../core/errors.js';
import type { TrackDetails } from '../../formats/mxf/describe/track-details.js';
import type { Job } from '../../media/job.js';
import type { VideoPacket } from '../../media/packet.js';
import type { PacketStream } from '../../media/stream.js';

/** A probe reads no further into a stream for the sake of its captions. */
const MAX_READ_SIZE = 2 ** 24;
const MAX_PICTURES = 1800;

/** The caption services in a stream's first pictures. It takes the stream's packets, so it must come last. */
export async function findStreamCaptions(
  stream: PacketStream,
  job: Job,
): Promise<Pick<TrackDetails, 'captionServices'>> {
  const { track, packets, reader } = stream;
  const found: { displayOrder: number; triplets: number[] }[] = [];
  const readQueued = (): void => {
    while (packets.length > 0) {
      const picture = packets.shift() as VideoPacket;
      const triplets = readEmbeddedCaptions(track.codec, job.kernel.heap.view(picture.address, picture.size), picture);
      if (triplets) found.push({ displayOrder: picture.displayOrder, triplets });
      stream.skip(picture.offset + picture.size);
    }
  };
  const hasReadEnough = (): boolean => reader.bytesRead >= MAX_READ_SIZE || found.length >= MAX_PICTURES;
  if (track.type === 'video') readQueued();
  if (found.length === 0) return {};
  try {
    while (reader.isFinite && !stream.ended && !hasReadEnough()) {
      await reader.fill();
      readQueued();
    }
  } catch (error) {
    // Damage further on only makes the list shorter.
    if (!(error instanceof MxfError) || error.code === 'read-failed') throw error;
  }
  const finder = new ServiceFinder();
  for (const picture of found.sort((a, b) => a.displayOrder - b.displayOrder)) finder.add(picture);
  return { captionServices: finder.services };
}
