import { createVideoParser } from '../../../../codecs/codecs.js';
import type { VideoParser } from '../../../../codecs/video-parser.js';
import { Queue } from '../../../../core/queue.js';
import type { VideoCodec } from '../../../../media/video-format.js';
import { SEQUENCE_HEADER } from '../../klv/index-segment.js';
import { EMPTY_FLAGS } from '../../mappings/index-flags.js';
import { MAPPING_BYTES } from '../../mappings/mapping.js';
import type { ElementChunk } from '../essence-reader.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';
import type { Packetizer, PacketizerContext } from './packetizer.js';

/** Finds the pictures of a track whose elements are not pictures. Only the index can say which edit units have none. */
export class VideoPacketizer implements Packetizer {
  private parser: VideoParser | undefined;
  private readonly unpack: SliceUnpacker;
  private position: number;
  /** The index flags of the edit units from `position` on. */
  private readonly flags = new Queue<number>();
  private hasBegun = false;

  /** `isIndexed` says that the index's flags are this track's. */
  constructor(
    private readonly context: PacketizerContext,
    private readonly codec: VideoCodec,
    private readonly isIndexed: boolean,
  ) {
    this.unpack = createSliceUnpacker(context.track, context.arena, context.kernel);
    this.position = context.firstPosition;
  }

  push({ value, isStart, isEditUnit, offset, position, flags }: ElementChunk): void {
    const { track, sink, arena, kernel, reporter } = this.context;
    const parts = this.unpack(value, isStart);
    if (isEditUnit && track.mapping !== MAPPING_BYTES.pes) {
      sink({ track, payload: arena.join(parts), offset, position: position! });
      return;
    }
    if (this.isIndexed && flags) for (const unitFlags of flags) this.flags.push(unitFlags);
    if (value.size === 0) return;

    // After a seek, the end of the picture before is no loss.
    this.parser ??= createVideoParser(this.codec, kernel, this.position > 0 ? reporter.muted() : reporter);
    const { parser } = this;
    // Only PES packets are stored with what the writer's parser left out.
    parser.keepsEveryPicture = track.mapping !== MAPPING_BYTES.pes;
    parser.isTimedByContainer = true;
    parser.returnBlocks();
    parser.beginContainerPacket(offset, undefined);
    for (const part of parts) parser.pushSlice(part);
    this.drain(parser, 0);
  }

  end(isTruncated: boolean): void {
    const { parser } = this;
    if (!parser || (isTruncated && !this.hasBegun)) return;
    parser.end();
    this.drain(parser, isTruncated ? 1 : 0);
    if (!isTruncated) this.passEmptyUnits(0);
  }

  /** Hands over all but the last `keptCount` of the parser's pictures. */
  private drain({ packets, buffer }: VideoParser, keptCount: number): void {
    const { track, sink } = this.context;
    while (packets.length > keptCount) {
      const { offset, size, sourceOffset } = packets.shift()!;
      if (!this.hasBegun && this.position > 0) this.skipToSequenceHeader();
      this.hasBegun = true;
      this.passEmptyUnits(sourceOffset);
      this.flags.shift();
      sink({ track, payload: buffer.sliceOf(offset, offset + size), offset: sourceOffset, position: this.position });
      this.position++;
    }
    buffer.releasedEnd = buffer.parsedEnd;
  }

  /** After a seek the parser starts at the first picture with headers, which need not begin its content package. */
  private skipToSequenceHeader(): void {
    const { flags } = this;
    while (flags.length > 1 && (flags.at(0)! & SEQUENCE_HEADER) === 0) {
      flags.shift();
      this.position++;
    }
  }

  private passEmptyUnits(offset: number): void {
    const { track, sink, arena } = this.context;
    while (this.flags.at(0) === EMPTY_FLAGS) {
      this.flags.shift();
      sink({ track, payload: arena.allocate(0), offset, position: this.position });
      this.position++;
    }
  }
}
