import { ByteWriter } from '../../../../core/byte-writer.js';
import { ratioValue, samplesPerEditUnit, scale, type Rational } from '../../../../core/rational.js';
import { blockAlign } from '../../../../media/pcm-format.js';
import type { ElementChunk } from '../element-reader.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, joined, type Unpacker } from '../payload.js';
import type { Packetizer, StoredPacketSink } from './packetizer.js';

/** Above this rate a track counts samples, not frames, and its units are a 25th of a second. */
export const MAX_FRAME_RATE = 1000;
const MAX_RUN_SIZE = 2 ** 24;

/** Cuts PCM into edit units, whatever its wrapping. */
export class PcmPacketizer implements Packetizer {
  private readonly unpack: Unpacker;
  private readonly perEditUnit: Rational;
  private readonly width: number;
  /** How many edit units make a unit. */
  private readonly step: number;
  private readonly rest = new ByteWriter();
  private sample: number | undefined;
  private position: number;
  private offset = 0;

  constructor(
    private readonly track: EssenceTrack,
    private readonly sink: StoredPacketSink,
    firstPosition: number,
  ) {
    const rate = ratioValue(track.editRate);
    this.unpack = createUnpacker(track);
    this.perEditUnit = samplesPerEditUnit(track.pcm!.sampleRate, track.editRate);
    this.width = blockAlign(track.pcm!);
    this.step = rate > MAX_FRAME_RATE ? Math.ceil(rate / 25) : 1;
    this.position = firstPosition;
  }

  push(chunk: ElementChunk): void {
    const { perEditUnit, width, rest } = this;
    const data = joined(this.unpack(chunk.bytes, chunk.isStart));
    if (chunk.isEditUnit && this.step === 1) {
      // Edit units that were lost, or that are empty, take their time with them.
      if (chunk.position !== this.position || data.length === 0) this.sample = undefined;
      this.position = chunk.position!;
      this.sample ??= scale(this.position, perEditUnit);
      this.emit(data.subarray(0, data.length - (data.length % width)), chunk.offset);
      this.position += data.length > 0 ? 1 : 0;
      return;
    }
    if (data.length === 0) return;
    const time = (chunk.position ?? this.position) + (chunk.delay ?? 0);
    this.sample ??= chunk.delay ? Math.round(time * ratioValue(perEditUnit)) : scale(time, perEditUnit);
    if (rest.length === 0) this.offset = chunk.offset;
    const bytes = rest.bytes(data).written;
    let at = 0;
    for (let size = this.nextSize(); at + size <= bytes.length; size = this.nextSize()) {
      this.emit(bytes.subarray(at, (at += size)), this.offset);
      this.offset = chunk.offset + Math.max(0, at - (bytes.length - data.length));
    }
    rest.drop(at);
  }

  end(): void {
    const { written, length } = this.rest;
    this.nextSize();
    if (length >= this.width) this.emit(written.subarray(0, length - (length % this.width)), this.offset);
  }

  /** Moves `position` to the edit unit that the next sample is in, and returns the bytes up to the next cut. */
  private nextSize(): number {
    const { perEditUnit, step, sample = 0, width } = this;
    this.position = Math.floor((sample + 0.499) / ratioValue(perEditUnit));
    const end = scale((Math.floor(this.position / step) + 1) * step, perEditUnit);
    return Math.max(1, Math.min(end - sample, Math.floor(MAX_RUN_SIZE / width))) * width;
  }

  private emit(data: Uint8Array, offset: number): void {
    const { track, position } = this;
    const sound = { sample: this.sample!, samples: data.length / this.width, sampleRate: track.pcm!.sampleRate };
    this.sample! += sound.samples;
    this.sink({ track, data, offset, position, sound });
  }
}
