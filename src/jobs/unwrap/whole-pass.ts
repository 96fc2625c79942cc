import { ElementReader } from '../../formats/mxf/demux/element-reader.js';
import { startOf, type ElementChunk, type EssenceReader } from '../../formats/mxf/demux/essence-reader.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { fillSizeOf, readBatch } from '../../formats/mxf/demux/packet-reader.js';
import { createSliceUnpacker, descriptorHeaders, type SliceUnpacker } from '../../formats/mxf/demux/payload.js';
import { Arena, type SharedBlock } from '../../kernel/shared-block.js';
import type { PassPlan, TrackFile, UnwrapPass } from './pass.js';

interface Route {
  readonly output: TrackFile;
  readonly unpack: SliceUnpacker;
}

/** Brings all that some tracks store. The elements are written as they are, from where they were read to. */
export class WholePass implements UnwrapPass {
  editUnits = 0;
  private readonly essence: EssenceReader;
  private readonly arena: Arena;
  private readonly routes = new Map<EssenceTrack, Route>();
  private readonly countedTrack: EssenceTrack;
  private readonly fillSize: number;
  /** The blocks of the last fill's payloads. The next fill releases them, by when they have been flushed. */
  private lentBlocks: SharedBlock[] = [];

  constructor({ fileReader, outputs, kernel }: PassPlan) {
    const tracks = [...outputs.keys()];
    this.essence = new ElementReader(fileReader, tracks, startOf(fileReader), { heap: kernel.heap });
    this.arena = new Arena(kernel.heap);
    this.countedTrack = tracks[0];
    this.fillSize = fillSizeOf(fileReader, tracks);
    for (const [track, output] of outputs) {
      this.routes.set(track, { output, unpack: createSliceUnpacker(track, this.arena) });
      const headers = descriptorHeaders(track);
      if (headers) output.file.payloads.push(headers);
    }
  }

  get ended(): boolean {
    return this.essence.isDone;
  }

  get bytesRead(): number {
    return this.essence.offset;
  }

  async fill(): Promise<void> {
    this.releaseLentBlocks();
    for await (const chunks of readBatch(this.essence, this.fillSize)) {
      for (const chunk of chunks) this.take(chunk);
    }
  }

  close(): void {
    this.releaseLentBlocks();
    this.essence.close();
    this.arena.close();
  }

  private take({ track, value, isStart, position }: ElementChunk): void {
    const { output, unpack } = this.routes.get(track)!;
    for (const payload of unpack(value, isStart)) {
      this.lend(payload.block);
      output.file.payloads.push(payload);
    }
    if (position !== undefined && track === this.countedTrack) this.editUnits = position + 1;
  }

  private lend(block: SharedBlock): void {
    if (this.lentBlocks.at(-1) === block) return;
    block.retain();
    this.lentBlocks.push(block);
  }

  private releaseLentBlocks(): void {
    for (const block of this.lentBlocks) block.release();
    this.lentBlocks = [];
  }
}
