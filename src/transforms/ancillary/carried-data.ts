import { readTriplets, TRIPLET_SIZE } from '../../codecs/captions/cc-data.js';
import { readPesHeader } from '../../codecs/pes/header.js';
import { decodeSt2038, type Raster } from '../../codecs/st2038/syntax.js';
import { decodeAncElement, type AncPacket } from '../../codecs/st436/packets.js';
import type { Heap } from '../../kernel/heap.js';
import type { MediaPacket } from '../../media/packet.js';
import { skipPacket, type TimedStream } from '../../media/timed.js';
import { isCcDataTrack } from '../../media/track.js';

/** A packet this little before a frame is meant for that frame. One for a second field is half a frame after its own. */
const EARLY_MARGIN = 0.25;
/** A caption track has a timescale of its own, so each sample goes on the frame that starts nearest to it. */
const NEAREST_FRAME_MARGIN = 0.5;

/** Takes what a data stream has for each frame. What it gives may be views of the heap. */
export class CarriedData {
  constructor(
    readonly stream: TimedStream,
    private readonly firstFrame: number,
    private readonly heap: Heap,
  ) {}

  get isDrained(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  /** Takes a frame's ancillary packets from a stream of ST 436 or ST 2038. */
  takePackets(frame: number, raster: Raster, into: AncPacket[]): void {
    const isPes = this.stream.track.kind === 'pes';
    for (let packet = this.takeDue(frame); packet; packet = this.takeDue(frame)) {
      const packets = isPes ? this.decodePes(packet, raster) : this.decodeElement(packet);
      for (const each of packets) into.push(each);
    }
  }

  /** Takes a frame's triplets from a stream of bare cc_data. */
  takeTriplets(frame: number): number[] {
    const triplets: number[] = [];
    for (let packet = this.takeDue(frame); packet; packet = this.takeDue(frame)) {
      readTriplets(this.heap.view(packet.address, packet.size), 0, packet.size / TRIPLET_SIZE, triplets);
    }
    return triplets;
  }

  /**
   * The next packet that is due by a frame. The timing stage gives the first and the last frame all the packets that lie
   * beyond them. Those are for pictures that are not stored, and are left out.
   */
  private takeDue(frame: number): MediaPacket | undefined {
    const { stream } = this;
    const margin = isCcDataTrack(stream.track) ? NEAREST_FRAME_MARGIN : EARLY_MARGIN;
    while (stream.packets.length > 0) {
      const { packet, pts, dts, offsetFromPts = 0 } = stream.packets.at(0)!;
      const isAfterEnd = pts > dts;
      const ownFrame = isAfterEnd ? dts : Math.floor(pts + offsetFromPts + margin);
      if (ownFrame > frame) return undefined;
      skipPacket(stream);
      if (isAfterEnd) {
        stream.reporter.warn('data-cut', 'left out a packet from after the last picture', packet.sourceOffset);
      } else if (ownFrame >= this.firstFrame) {
        return packet;
      } else if (stream.track.kind === 'pes') {
        stream.reporter.inform(
          'data-before-picture',
          'left out a packet from before the first picture',
          packet.sourceOffset,
        );
      }
    }
    return undefined;
  }

  private decodeElement({ address, size, sourceOffset }: MediaPacket): AncPacket[] {
    const packets = decodeAncElement(this.heap.view(address, size));
    if (!packets) this.stream.reporter.warn('ancillary-damaged', 'left out a damaged ST 436 element', sourceOffset);
    return packets ?? [];
  }

  private decodePes({ address, size, sourceOffset }: MediaPacket, raster: Raster): AncPacket[] {
    const bytes = this.heap.view(address, size);
    const header = readPesHeader(bytes, 0, size);
    if (typeof header === 'string') return [];
    const { packets, damage } = decodeSt2038(bytes.subarray(header.size), raster);
    if (damage) {
      const text =
        damage === 'checksum'
          ? 'an ancillary packet has a wrong checksum; it is kept as it is'
          : 'left out the end of a PES packet that holds no whole ancillary packet';
      this.stream.reporter.warn('ancillary-damaged', text, sourceOffset);
    }
    return packets;
  }
}
