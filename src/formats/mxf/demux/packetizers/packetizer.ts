import type { Reporter } from '../../../../core/diagnostics.js';
import type { Kernel } from '../../../../kernel/kernel.js';
import type { Arena } from '../../../../kernel/shared-block.js';
import type { PositionedPacket } from '../../../../media/positioned-packet.js';
import type { ElementChunk } from '../essence-reader.js';
import type { EssenceTrack } from '../packages.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';

/** A packet of an MXF file. Its position counts its track's edit units. */
export interface StoredPacket extends PositionedPacket {
  readonly track: EssenceTrack;
}

export type StoredPacketSink = (packet: StoredPacket) => void;

/** What a packetizer works with. */
export interface PacketizerContext {
  readonly track: EssenceTrack;
  readonly sink: StoredPacketSink;
  /** The edit unit that reading starts at. */
  readonly firstPosition: number;
  /** The kernel whose heap the chunks lie in. */
  readonly kernel: Kernel;
  /** For the payloads that must be joined or converted. */
  readonly arena: Arena;
  readonly reporter: Reporter;
}

/** Makes packets of one track's chunks. A payload stays where it was read, unless it lies in several places. */
export interface Packetizer {
  push(chunk: ElementChunk): void;
  /** `isTruncated` says that the last chunk stops short of its element's end. */
  end(isTruncated: boolean): void;
}

/** Makes a packet of each chunk. */
export class ElementPacketizer implements Packetizer {
  private readonly unpack: SliceUnpacker;
  private position: number;

  constructor(private readonly context: PacketizerContext) {
    this.unpack = createSliceUnpacker(context.track, context.arena, context.kernel);
    this.position = context.firstPosition;
  }

  push({ value, isStart, offset, position, endsOrder }: ElementChunk): void {
    const { track, sink, arena } = this.context;
    this.position = position ?? this.position;
    const payload = arena.join(this.unpack(value, isStart));
    sink({ track, payload, offset, position: this.position, endsOrder });
  }

  end(): void {
    // Nothing is held back.
  }
}
