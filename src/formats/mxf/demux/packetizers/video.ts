import { createVideoParser } from '../../../../codecs/codecs.js';
import type { VideoParser } from '../../../../codecs/video-parser.js';
import { NO_BYTES } from '../../../../core/bytes.js';
import type { Reporter } from '../../../../core/diagnostics.js';
import { Queue } from '../../../../core/queue.js';
import type { Kernel } from '../../../../kernel/kernel.js';
import type { VideoCodec } from '../../../../media/video-format.js';
import { SEQUENCE_HEADER } from '../../klv/index-segment.js';
import { EMPTY_FLAGS } from '../../mappings/index-flags.js';
import { MAPPING_BYTES } from '../../mappings/mapping.js';
import type { ElementChunk } from '../element-reader.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, joined, type Unpacker } from '../payload.js';
import type { Packetizer, StoredPacketSink } from './packetizer.js';

/** Finds the pictures of a track whose elements are not pictures. Only the index can say which edit units have none. */
export class VideoPacketizer implements Packetizer {
  private parser: VideoParser | undefined;
  private readonly unpack: Unpacker;
  /** The index flags of the edit units from `position` on. */
  private readonly flags = new Queue<number>();
  private hasBegun = false;

  /** `isIndexed` says that the index's flags are this track's. */
  constructor(
    private readonly track: EssenceTrack,
    private readonly sink: StoredPacketSink,
    private position: number,
    private readonly kernel: Kernel,
    private readonly reporter: Reporter,
    private readonly isIndexed: boolean,
  ) {
    this.unpack = createUnpacker(track);
  }

  push(chunk: ElementChunk): void {
    const { track, kernel } = this;
    const parts = this.unpack(chunk.bytes, chunk.isStart);
    if (chunk.isEditUnit && track.mapping !== MAPPING_BYTES.pes) {
      return this.sink({ track, data: joined(parts), offset: chunk.offset, position: chunk.position! });
    }
    for (const flags of (this.isIndexed && chunk.flags) || []) this.flags.push(flags);
    if (chunk.bytes.length === 0) return;
    // After a seek, the end of the picture before is no loss.
    const reporter = this.position > 0 ? this.reporter.muted() : this.reporter;
    const parser = (this.parser ??= createVideoParser(track.codec as VideoCodec, kernel, reporter));
    parser.pendingTimestamps.push({
      offset: parser.buffer.length,
      sourceOffset: chunk.offset,
      timestamp: undefined,
      followsLoss: false,
    });
    for (const part of parts) parser.push(part);
    this.drain(parser, 0);
  }

  end(isCut: boolean): void {
    const { parser } = this;
    if (!parser || (isCut && !this.hasBegun)) return;
    parser.end();
    this.drain(parser, isCut ? 1 : 0);
    if (!isCut) this.passEmpties(0);
  }

  private drain({ packets, buffer }: VideoParser, keep: number): void {
    while (packets.length > keep) {
      const { address, size, sourceOffset } = packets.shift()!;
      // The framer starts at the first picture with headers, which need not begin its content package.
      while (!this.hasBegun && this.position > 0 && this.flags.length > 1 && !(this.flags.at(0)! & SEQUENCE_HEADER)) {
        this.flags.shift();
        this.position++;
      }
      this.hasBegun = true;
      this.passEmpties(sourceOffset);
      this.flags.shift();
      const data = this.kernel.heap.view(address, size);
      this.sink({ track: this.track, data, offset: sourceOffset, position: this.position++ });
    }
    buffer.releasedEnd = buffer.parsedEnd;
  }

  private passEmpties(offset: number): void {
    for (; this.flags.at(0) === EMPTY_FLAGS; this.flags.shift()) {
      this.sink({ track: this.track, data: NO_BYTES, offset, position: this.position++ });
    }
  }
}
