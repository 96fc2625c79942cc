import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../../../core/rational.js';
import type { BlockSlice } from '../../../../kernel/shared-block.js';
import { blockAlign, type PcmFormat } from '../../../../media/pcm-format.js';
import { MAX_FRAME_RATE } from '../../../../media/positioned-packet.js';
import type { ElementChunk } from '../essence-reader.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';
import type { Packetizer, PacketizerContext } from './packetizer.js';

/** Where a track's edit units are samples, so many packets make a second. */
const PACKETS_PER_SECOND = 25;
const MAX_PACKET_SIZE = 2 ** 24;
/** An edit unit's first sample is rounded to the nearest, so it may lie up to half a sample before the unit. */
const UNDER_HALF_A_SAMPLE = 0.499;

/** Divides PCM into edit units, whatever its wrapping. */
export class PcmPacketizer implements Packetizer {
  private readonly unpack: SliceUnpacker;
  private readonly sampleRate: number;
  private readonly blockAlign: number;
  private readonly samplesPerUnit: Rational;
  private readonly unitsPerPacket: number;
  /** The start of a packet whose end is in a later chunk. Its blocks are retained. */
  private unfinished: BlockSlice[] = [];
  private unfinishedSize = 0;
  private unfinishedOffset = 0;
  /** The first sample of the next packet. Undefined until a chunk's position gives it. */
  private sample: number | undefined;
  private position: number;

  constructor(
    private readonly context: PacketizerContext,
    format: PcmFormat,
  ) {
    const { track, arena, firstPosition } = context;
    const editRate = ratioValue(track.editRate);
    this.unpack = createSliceUnpacker(track, arena, context.kernel);
    this.sampleRate = format.sampleRate;
    this.blockAlign = blockAlign(format);
    this.samplesPerUnit = samplesPerEditUnit(format.sampleRate, track.editRate);
    this.unitsPerPacket = editRate > MAX_FRAME_RATE ? Math.ceil(editRate / PACKETS_PER_SECOND) : 1;
    this.position = firstPosition;
  }

  push(chunk: ElementChunk): void {
    const payload = this.context.arena.join(this.unpack(chunk.value, chunk.isStart));
    if (chunk.isEditUnit && this.unitsPerPacket === 1) this.takeEditUnit(payload, chunk);
    else if (payload.size > 0) this.divide(payload, chunk);
  }

  end(): void {
    this.updatePosition();
    if (this.unfinishedSize >= this.blockAlign) this.emitUnfinished([]);
  }

  private takeEditUnit(payload: BlockSlice, { position = this.position, offset }: ElementChunk): void {
    const isFurtherElement = position === this.position - 1 && this.sample !== undefined;
    if (isFurtherElement && payload.size === 0) return;
    // Edit units that were lost, or that are empty, take their time with them.
    if (!isFurtherElement && (position !== this.position || payload.size === 0)) this.sample = undefined;
    this.position = position;
    this.sample ??= scale(position, this.samplesPerUnit);
    this.emit(payload, offset);
    if (payload.size > 0) this.position++;
  }

  private divide(payload: BlockSlice, { position = this.position, delay, offset }: ElementChunk): void {
    const { samplesPerUnit } = this;
    this.sample ??= delay
      ? Math.round((position + delay) * ratioValue(samplesPerUnit))
      : scale(position, samplesPerUnit);

    // Joining may start a new block in the arena, which the payload itself may lie in.
    payload.block.retain();
    let taken = 0;
    for (;;) {
      this.updatePosition();
      const end = taken + this.nextPacketSize() - this.unfinishedSize;
      if (end > payload.size) break;
      const part = payload.subslice(taken, end);
      if (this.unfinishedSize > 0) this.emitUnfinished([part]);
      else this.emit(part, offset + taken);
      taken = end;
    }
    if (taken < payload.size) this.keepUnfinished(payload.subslice(taken), offset + taken);
    payload.block.release();
  }

  private keepUnfinished(part: BlockSlice, offset: number): void {
    if (this.unfinishedSize === 0) this.unfinishedOffset = offset;
    this.unfinished.push(this.context.arena.keep(part));
    this.unfinishedSize += part.size;
  }

  private emitUnfinished(rest: BlockSlice[]): void {
    const { unfinished } = this;
    this.unfinished = [];
    this.unfinishedSize = 0;
    this.emit(this.context.arena.join([...unfinished, ...rest]), this.unfinishedOffset);
    for (const { block } of unfinished) block.release();
  }

  /** Moves `position` to the edit unit that the next sample is in. */
  private updatePosition(): void {
    this.position = Math.floor(((this.sample ?? 0) + UNDER_HALF_A_SAMPLE) / ratioValue(this.samplesPerUnit));
  }

  private nextPacketSize(): number {
    const { unitsPerPacket, blockAlign, sample = 0 } = this;
    const endPosition = (Math.floor(this.position / unitsPerPacket) + 1) * unitsPerPacket;
    const samples = scale(endPosition, this.samplesPerUnit) - sample;
    const maxSamples = Math.floor(MAX_PACKET_SIZE / blockAlign);
    return Math.max(1, Math.min(samples, maxSamples)) * blockAlign;
  }

  /** Bytes that make no whole sample are left out. */
  private emit(bytes: BlockSlice, offset: number): void {
    const { track, sink } = this.context;
    const { position, sampleRate, sample = 0 } = this;
    const samples = Math.floor(bytes.size / this.blockAlign);
    const payload = bytes.subslice(0, samples * this.blockAlign);
    this.sample = sample + samples;
    sink({ track, payload, offset, position, sound: { sample, samples, sampleRate } });
  }
}
