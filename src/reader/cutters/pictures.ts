import { NO_BYTES } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { Kernel } from '../../kernel/kernel.js';
import { EMPTY_FLAGS } from '../../mapping/key-frames.js';
import { MAPPING_BYTES } from '../../mapping/mapping.js';
import { createVideoFramer, type VideoCodec } from '../../mpeg/video/framers.js';
import type { VideoFramer } from '../../mpeg/video/video-framer.js';
import { SEQUENCE_HEADER } from '../../mxf/index-segment.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, joined, type Unpacker } from '../payload.js';
import type { Piece } from '../scan.js';
import type { Cutter, UnitSink } from './cutter.js';

/** Finds the pictures of a track whose elements are not pictures. Only the index can say which edit units have none. */
export class PictureCutter implements Cutter {
  private framer: VideoFramer | undefined;
  private readonly unpack: Unpacker;
  /** The index flags of the edit units from `position` on. */
  private readonly flags = new Queue<number>();
  private hasBegun = false;

  /** `isIndexed` says that the index's flags are this track's. */
  constructor(
    private readonly track: EssenceTrack,
    private readonly sink: UnitSink,
    private position: number,
    private readonly kernel: Kernel,
    private readonly reporter: Reporter,
    private readonly isIndexed: boolean,
  ) {
    this.unpack = createUnpacker(track);
  }

  push(piece: Piece): void {
    const { track, kernel } = this;
    const parts = this.unpack(piece.bytes, piece.isStart);
    if (piece.isEditUnit && track.mapping !== MAPPING_BYTES.pes) {
      return this.sink({ track, data: joined(parts), offset: piece.offset, position: piece.position! });
    }
    for (const flags of (this.isIndexed && piece.flags) || []) this.flags.push(flags);
    if (piece.bytes.length === 0) return;
    // After a seek, the end of the picture before is no loss.
    const reporter = this.position > 0 ? this.reporter.muted() : this.reporter;
    const framer = (this.framer ??= createVideoFramer(track.codec as VideoCodec, kernel, reporter));
    framer.marks.push({
      offset: framer.buffer.length,
      sourceOffset: piece.offset,
      stamp: undefined,
      followsLoss: false,
    });
    for (const part of parts) framer.push(part);
    this.drain(framer, 0);
  }

  end(isCut: boolean): void {
    const { framer } = this;
    if (!framer || (isCut && !this.hasBegun)) return;
    framer.end();
    this.drain(framer, isCut ? 1 : 0);
    if (!isCut) this.passEmpties(0);
  }

  private drain({ units, buffer }: VideoFramer, keep: number): void {
    while (units.length > keep) {
      const { address, size, sourceOffset } = units.shift()!;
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
    buffer.consumed = buffer.claimed;
  }

  private passEmpties(offset: number): void {
    for (; this.flags.at(0) === EMPTY_FLAGS; this.flags.shift()) {
      this.sink({ track: this.track, data: NO_BYTES, offset, position: this.position++ });
    }
  }
}
