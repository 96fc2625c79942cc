import { ratioValue } from '../../core/rational.js';
import type { Timestamp, VideoPacket } from '../../media/packet.js';

/** Timestamps further apart than this say more about order than the bitstream does, which a loss may have broken. */
const FAR_SECONDS = 0.5;

/** A picture whose place on the timeline is being worked out. */
export interface PendingPicture {
  readonly picture: VideoPacket;
  timestamp: Timestamp | undefined;
  /** How many losses its stream had before it. */
  readonly lossCount: number;
  dts: number | undefined;
  pts: number | undefined;
  keyFrame: PendingPicture | undefined;
  leadsClosedGop: boolean;
}

/** Whether a picture is presented before one that is decoded earlier. */
export function isPresentedBefore(later: PendingPicture, earlier: PendingPicture): boolean {
  const ofLater = later.timestamp;
  const ofEarlier = earlier.timestamp;
  const areComparable =
    ofLater !== undefined && ofLater.segment === ofEarlier?.segment && !ofLater.segment.isDecodeOrder;
  if (areComparable) {
    const isAcrossLoss = later.lossCount !== earlier.lossCount;
    const isFar = Math.abs(ofLater.time - ofEarlier.time) > FAR_SECONDS * ratioValue(ofLater.segment.rate);
    if (isAcrossLoss || isFar) return ofLater.time < ofEarlier.time;
  }
  return later.picture.displayOrder < earlier.picture.displayOrder;
}

/** Some multiplexers give out timestamps in decode order. Whatever is presented first gets the earliest of them. */
export function takeEarliestTimestamp(presented: PendingPicture, waiting: PendingPicture[]): Timestamp | undefined {
  for (const other of waiting) {
    const own = presented.timestamp;
    if (!own || other.timestamp?.segment !== own.segment || other.timestamp.time >= own.time) continue;
    presented.timestamp = other.timestamp;
    other.timestamp = own;
  }
  return presented.timestamp;
}
