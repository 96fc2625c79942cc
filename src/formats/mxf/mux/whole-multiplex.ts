import { MxfError } from '../../../core/errors.js';
import type { Rational } from '../../../core/rational.js';
import type { Timecode } from '../../../core/timecode.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { OutputQueue } from '../../../kernel/output-queue.js';
import type { Muxer, MuxerStatus, OutputPlan } from '../../../media/muxer.js';
import type { MediaPacket } from '../../../media/packet.js';
import type { PacketStream } from '../../../media/stream.js';
import { multiplexMapping } from '../mappings/data.js';
import { Element, type EditUnit, type IndexInfo } from './element.js';
import { FileSet, type HeaderInfo, type MxfSummary } from './file-set.js';
import type { MxfMuxOptions } from './options.js';

/** A block of a multiplex is no edit unit, so the file has no index to put this in. */
const NO_INDEX: IndexInfo = { temporalOffset: 0, keyFrameOffset: 0, flags: 0, isKeyFrame: false, isClosed: false };

/** A transport or program stream as one stream of its own bytes. */
export interface WholeMultiplex {
  stream: PacketStream;
  editRate: Rational;
  timecode: Timecode;
  /** Undefined for a pipe. */
  size: number | undefined;
}

/** Stores a multiplex byte for byte, as one clip-wrapped data element (ST 381-1 6.3.5). It has no timeline to follow. */
export class WholeMultiplexMuxer implements Muxer {
  private blockCount = 0;

  private constructor(
    private readonly multiplex: WholeMultiplex,
    private readonly files: FileSet,
  ) {}

  static async open(
    multiplex: WholeMultiplex,
    output: Pick<OutputPlan, 'target' | 'outputs'>,
    options: MxfMuxOptions,
    kernel: Kernel,
  ): Promise<WholeMultiplexMuxer> {
    const { stream, editRate, timecode, size } = multiplex;
    const header: HeaderInfo = {
      tracks: [{ mapping: multiplexMapping(stream.track.codec as 'ts' | 'ps') }],
      editRate,
      clip: { name: options.name, timecode, origin: 0 },
      firstUnit: blockUnit(stream, stream.packets.at(0)!, 0),
    };
    if (!output.target.overwrite) {
      if (size === undefined) {
        const reason = "a clip's length comes before it, and neither input nor output is a file";
        throw new MxfError('cannot-wrap', reason, 'Make one of them a file');
      }
      header.sizes = [{ total: size, smallest: 0, largest: 0 }];
    }
    return new WholeMultiplexMuxer(multiplex, await FileSet.open(header, output, options, kernel));
  }

  get editUnits(): number {
    return this.multiplex.stream.endPosition();
  }

  advance(): MuxerStatus {
    const { stream } = this.multiplex;
    while (stream.packets.length > 0) {
      this.files.add(blockUnit(stream, stream.packets.shift()!, this.blockCount));
      this.blockCount++;
    }
    return stream.ended ? 'done' : stream.reader;
  }

  finish(outputs: OutputQueue): Promise<MxfSummary> {
    return this.files.finish(
      { presented: this.editUnits, stored: this.editUnits },
      outputs,
      this.multiplex.stream.reporter,
    );
  }
}

function blockUnit(stream: PacketStream, block: MediaPacket, position: number): EditUnit {
  const element = new Element(stream, block.offset + block.size).add(block);
  return { position, elements: [element], index: NO_INDEX, isLast: false };
}
