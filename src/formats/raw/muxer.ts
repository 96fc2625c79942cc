import { Queue } from '../../core/queue.js';
import type { GatherWriter } from '../../kernel/gather-writer.js';
import { BlockSlice } from '../../kernel/shared-block.js';
import type { Muxer, MuxerStatus, Pending } from '../../media/muxer.js';
import { blockAlign } from '../../media/pcm-format.js';
import { wavHeader, type WavDescription } from './wav-header.js';

/** One stream on its way to a file of its own: its bytes as they are, after a WAV header where it is PCM. */
export class RawFile {
  /** What the muxer has yet to queue. A slice must last until the flush after it has been taken from here. */
  readonly payloads = new Queue<BlockSlice | Uint8Array>();
  /** How many bytes of the stream have been queued. */
  private streamSize = 0;
  /** What the WAV header says, once that has been queued. */
  private wav: WavDescription | undefined;

  constructor(
    readonly writer: GatherWriter,
    /** For a WAV file. It is asked when the first bytes have come, since only they tell when the sound starts. */
    private readonly describeWav?: () => WavDescription,
  ) {}

  get isEmpty(): boolean {
    return this.streamSize === 0;
  }

  queuePayloads(): void {
    const { payloads } = this;
    while (payloads.length > 0) {
      const payload = payloads.shift()!;
      if (payload instanceof BlockSlice) this.queueRange(payload.address, payload.size);
      else this.queueLiteral(payload);
    }
  }

  queueRange(address: number, size: number): void {
    if (size === 0) return;
    this.queueHeaderOnce();
    this.writer.range(address, size);
    this.streamSize += size;
  }

  queueZeros(size: number): void {
    this.queueHeaderOnce();
    this.writer.zeros(size);
    this.streamSize += size;
  }

  /** Queues what ends the file. */
  queueEnd(): void {
    this.queueHeaderOnce();
    // A RIFF chunk is padded to an even size. Where its size runs "to the end", a pad would be taken for sound.
    const { dataSize } = this;
    if (dataSize === this.streamSize && dataSize % 2 === 1) this.writer.zeros(1);
  }

  /** Puts the sizes into a WAV header, once all has been written. A target that is not seekable keeps "to the end". */
  async patchHeader(): Promise<void> {
    const { wav, dataSize } = this;
    if (!wav || dataSize === undefined) return;
    await this.writer.target.overwrite?.(wavHeader(wav, dataSize), 0);
  }

  /** The size of the whole samples. Undefined unless this is a WAV file whose header can be given it. */
  private get dataSize(): number | undefined {
    const { wav, streamSize } = this;
    if (!wav || !this.writer.target.overwrite) return undefined;
    return streamSize - (streamSize % blockAlign(wav.format));
  }

  private queueLiteral(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.queueHeaderOnce();
    this.writer.literal(bytes);
    this.streamSize += bytes.length;
  }

  /** The header waits for the first bytes, so that a job which fails before them leaves no file. */
  private queueHeaderOnce(): void {
    if (this.wav || !this.describeWav) return;
    this.wav = this.describeWav();
    this.writer.literal(wavHeader(this.wav));
  }
}

/** Brings payloads to the queues of a raw muxer's files. */
export interface RawInput extends Pending {
  readonly ended: boolean;
  /** How many edit units it has brought. */
  readonly editUnits: number;
}

/** Writes each stream to a file of its own, with no container. */
export class RawMuxer implements Muxer {
  constructor(
    private readonly input: RawInput,
    private readonly files: readonly RawFile[],
  ) {}

  get editUnits(): number {
    return this.input.editUnits;
  }

  advance(): MuxerStatus {
    for (const file of this.files) file.queuePayloads();
    if (!this.input.ended) return this.input;
    for (const file of this.files) file.queueEnd();
    return 'done';
  }

  /** Call this when the run has ended. */
  async finish(): Promise<void> {
    for (const file of this.files) await file.patchHeader();
  }
}
