import { isAudioCodec } from '../../codecs/codecs.js';
import { BatchReader } from '../../formats/mxf/demux/batch-reader.js';
import { ElementReader } from '../../formats/mxf/demux/element-reader.js';
import { startOf, type ElementChunk, type EssenceReader } from '../../formats/mxf/demux/essence-reader.js';
import type { IndexTable } from '../../formats/mxf/demux/index-table.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { createSliceUnpacker, descriptorHeaders, type SliceUnpacker } from '../../formats/mxf/demux/payload.js';
import { timingIndexesOf } from '../../formats/mxf/demux/seek.js';
import { Arena, type SharedBlock } from '../../kernel/shared-block.js';
import { keepEmptyFrame, type PassPlan, type TrackFile, type UnwrapPass } from './pass.js';
import { SoundProbe } from './sound-probe.js';

interface Route {
  readonly output: TrackFile;
  readonly unpack: SliceUnpacker;
  /** For compressed sound. */
  readonly probe: SoundProbe | undefined;
}

/** Brings all that some tracks store. The elements are written as they are, from where they were read to. */
export class WholePass implements UnwrapPass {
  editUnits = 0;
  private readonly essence: EssenceReader;
  private readonly arena: Arena;
  private readonly routes = new Map<EssenceTrack, Route>();
  private readonly countedTrack: EssenceTrack;
  private readonly batches: BatchReader;
  /** The blocks of the last fill's payloads. The next fill releases them, by when they have been flushed. */
  private lentBlocks: SharedBlock[] = [];

  private constructor(plan: PassPlan, indexes: ReadonlyMap<EssenceTrack, IndexTable>) {
    const { fileReader, outputs, kernel } = plan;
    const tracks = [...outputs.keys()];
    this.essence = new ElementReader(fileReader, tracks, startOf(fileReader), { heap: kernel.heap, indexes });
    this.arena = new Arena(kernel.heap);
    this.countedTrack = tracks[0];
    this.batches = new BatchReader(this.essence, fileReader, tracks);
    for (const [track, output] of outputs) {
      const probe = isAudioCodec(track.codec) ? new SoundProbe(output, plan, this.arena) : undefined;
      this.routes.set(track, { output, unpack: createSliceUnpacker(track, this.arena, kernel), probe });
      const headers = descriptorHeaders(track);
      if (headers) output.file.payloads.push(headers);
    }
  }

  static async open(plan: PassPlan): Promise<WholePass> {
    // The index is read only for the times of compressed sound.
    const timed = [...plan.outputs.keys()].filter(({ codec, wrapping }) => isAudioCodec(codec) && wrapping !== 'clip');
    const ranges = new Map(timed.map((track) => [track, { from: 0, to: Infinity }]));
    return new WholePass(plan, await timingIndexesOf(plan.fileReader, ranges));
  }

  get ended(): boolean {
    return this.essence.isDone;
  }

  get bytesRead(): number {
    return this.essence.offset;
  }

  async fill(): Promise<void> {
    this.releaseLentBlocks();
    for await (const chunks of this.batches.read()) {
      for (const chunk of chunks) this.take(chunk);
    }
    if (this.ended) for (const { probe } of this.routes.values()) await probe?.end();
  }

  close(): void {
    this.releaseLentBlocks();
    this.essence.close();
    this.arena.close();
  }

  private take(chunk: ElementChunk): void {
    const { track, value, isStart, position } = chunk;
    const { output, unpack, probe } = this.routes.get(track)!;
    output.hash?.update(value.bytes);
    for (const payload of unpack(value, isStart)) {
      this.lend(payload.block);
      output.file.payloads.push(payload);
    }
    if (isStart && value.size === 0) keepEmptyFrame(output);
    if (!probe) output.timing.takeElement(chunk);
    else if (!probe.readsAgain) probe.push(chunk);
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
