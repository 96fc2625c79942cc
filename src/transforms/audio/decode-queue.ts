import { AUDIO_CODECS } from '../../codecs/codecs.js';
import type { Reporter } from '../../core/diagnostics.js';
import { messageOf, type MxfError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { isCount } from '../../core/rational.js';
import { onAbort, waitAtMost } from '../../io/scheduler.js';
import { MAX_SAMPLE_RATE } from '../../media/pcm-format.js';
import { canShareDecoder, decoderConfigOf, type DecoderFrame } from './decoder-input.js';
import {
  FrameChunk,
  MICROSECONDS_PER_SECOND,
  type DecodedSound,
  type DecoderProvider,
  type FrameDecoder,
} from './decoders/decoder.js';

/** A decoder that gives nothing for so long may be holding frames back, or passing over damaged ones, and is flushed. */
const QUIET_MS = 3000;
/** A few frames may well be held back for good, as at a dropout, so they are waited for only briefly. */
const FEW_FRAMES = 8;
const BRIEF_QUIET_MS = 250;
/** A decoder that is being flushed and gives nothing for so long has stalled. */
export const STALL_MS = 10_000;
/** Decoders round their timestamps. No frame is as short as this. */
const TIMESTAMP_TOLERANCE_MICROSECONDS = 2000;
const MAX_CHANNELS = 64;
export const DECODER_FAILED_REMEDY = "Check the decoder, or keep the sound as it is with `audio: 'copy'`";

/** Decoded samples of one frame. Once it is off the queue, they last until the decoder next answers. */
export interface DecodedRun {
  readonly frame: DecoderFrame;
  /** How many of the frame's samples came before these. */
  readonly offset: number;
  readonly sampleRate: number;
  readonly planes: readonly Float32Array[];
}

/** A frame that a decoder has been given. */
interface SentFrame {
  readonly frame: DecoderFrame;
  /** It has been decoded before, and is sent again only so that a new decoder gets the next frame right. */
  readonly isPreRoll: boolean;
  /** On the decoder's own timeline. */
  readonly endMicroseconds: number;
  decodedSamples: number;
}

/**
 * Runs the frames of one track through a decoder, and matches what comes out with them. A decoder may answer at once or
 * later, and may pass over frames. Its answers never touch the heap, since they can come while a read is under way.
 */
export class DecodeQueue {
  /** What the decoder has given, in order. A frame that gave no samples is here as itself. */
  readonly results = new Queue<DecodedRun | DecoderFrame>();
  private decoder: FrameDecoder | undefined;
  private readonly sent = new Queue<SentFrame>();
  /** The frames that wait for a flush to end, or for a new decoder. */
  private unsent = new Queue<DecoderFrame>();
  /** The last few frames that were sent, the latest last. */
  private readonly recent: DecoderFrame[] = [];
  private sentSamples = 0;
  /** The samples of the results. It is used again from its start once they have all been taken. */
  private store = new Float32Array(0);
  private storeEnd = 0;
  private isFlushing = false;
  /** The last flush found that frames had been passed over, so a quiet decoder is not waited for. */
  private isInDamage = false;
  private failure: MxfError | undefined;
  private wake: (() => void) | undefined;
  private readonly stopListening: () => void;

  constructor(
    private readonly provider: DecoderProvider,
    private readonly reporter: Reporter,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.stopListening = onAbort(signal, () => this.closeDecoder());
  }

  /** The earliest frame whose result is still to come. */
  get oldest(): DecoderFrame | undefined {
    for (let index = 0; index < this.sent.length; index++) {
      const { frame, isPreRoll } = this.sent.at(index)!;
      if (!isPreRoll) return frame;
    }
    return this.unsent.at(0);
  }

  push(frame: DecoderFrame): void {
    this.unsent.push(frame);
    this.send();
  }

  /** Waits until every frame that starts before `pts` has its result. With `isLast`, the decoder is flushed first. */
  async waitUntil(pts: number, isLast: boolean): Promise<void> {
    for (;;) {
      this.send();
      if (!this.oldest || this.oldest.pts >= pts) return;
      if (isLast || this.isInDamage) this.flush();
      const quietMs = this.sent.length > FEW_FRAMES ? QUIET_MS : BRIEF_QUIET_MS;
      if (await this.answersWithin(this.isFlushing ? STALL_MS : quietMs)) continue;
      if (this.isFlushing) throw this.error(`has stalled: it gave nothing for ${STALL_MS / 1000} s`);
      this.flush();
    }
  }

  close(): void {
    this.stopListening();
    this.closeDecoder();
  }

  /** The error for a decoder of which `what` is true. */
  error(what: string, sourceOffset = this.oldest?.sourceOffset): MxfError {
    const reason = `the decoder (${this.provider.name}) ${what}`;
    return this.reporter.error('decoder-failed', reason, DECODER_FAILED_REMEDY, sourceOffset);
  }

  private send(): void {
    this.signal?.throwIfAborted();
    while (this.unsent.length > 0 && !this.isFlushing && !this.failure) {
      const frame = this.unsent.at(0)!;
      const previous = this.recent.at(-1);
      const isNewFormat = previous !== undefined && !canShareDecoder(previous.format, frame.format);
      if (isNewFormat) this.recent.length = 0;
      if (!this.decoder) this.guard(() => this.openDecoder(frame));
      else if (isNewFormat) this.flush();
      else this.guard(() => this.sendFrame(this.unsent.shift()!, false));
    }
    if (this.failure) throw this.failure;
  }

  private openDecoder({ format }: DecoderFrame): void {
    // A decoder that has been replaced may still call back.
    const decoder: FrameDecoder = this.provider.create({
      output: (sound) => {
        if (this.decoder === decoder) this.guard(() => this.receive(sound));
        this.guard(() => sound.close());
      },
      error: (error) => {
        if (this.decoder === decoder) this.handleError(error);
      },
    });
    this.decoder = decoder;
    this.sentSamples = 0;
    decoder.configure(decoderConfigOf(format));
    for (const frame of this.recent.splice(0)) if (this.decoder) this.sendFrame(frame, true);
  }

  private sendFrame(frame: DecoderFrame, isPreRoll: boolean): void {
    const { codec, sampleRate } = frame.format;
    const timestamp = Math.round((this.sentSamples * MICROSECONDS_PER_SECOND) / sampleRate);
    this.sentSamples += frame.samples;
    const endMicroseconds = Math.round((this.sentSamples * MICROSECONDS_PER_SECOND) / sampleRate);
    this.sent.push({ frame, isPreRoll, endMicroseconds, decodedSamples: 0 });
    this.recent.push(frame);
    if (this.recent.length > AUDIO_CODECS[codec].preRollFrames + 1) this.recent.shift();
    this.decoder!.decode(new FrameChunk(frame.bytes, timestamp, endMicroseconds - timestamp));
  }

  /** Has the decoder give all that it holds. A new one then takes its place. */
  private flush(): void {
    const { decoder } = this;
    if (!decoder || this.isFlushing) return;
    this.isFlushing = true;
    const flushing = (async () => decoder.flush())();
    flushing.then(
      () => {
        if (this.decoder !== decoder) return;
        this.isInDamage = this.sent.length > 0;
        while (this.sent.length > 0) this.passOver();
        this.closeDecoder();
      },
      (error) => {
        if (this.decoder === decoder) this.handleError(error);
      },
    );
  }

  private receive(sound: DecodedSound): void {
    const { timestamp, sampleRate, numberOfFrames: length } = sound;
    const planes = this.copyPlanes(sound);
    const { sent } = this;
    while (sent.length > 0 && sent.at(0)!.endMicroseconds < timestamp + TIMESTAMP_TOLERANCE_MICROSECONDS) {
      this.passOver();
    }

    for (let at = 0; at < length && sent.length > 0;) {
      const head = sent.at(0)!;
      const { frame, decodedSamples: offset } = head;
      const frameLength = Math.round((frame.samples * sampleRate) / frame.format.sampleRate);
      const count = Math.max(0, Math.min(length - at, frameLength - offset));
      const part = count === length ? planes : planes.map((plane) => plane.subarray(at, at + count));
      if (!head.isPreRoll) this.results.push({ frame, offset, sampleRate, planes: part });
      at += count;
      head.decodedSamples += count;
      if (head.decodedSamples >= frameLength) sent.shift();
    }
    this.wake?.();
  }

  private copyPlanes(sound: DecodedSound): Float32Array[] {
    const { sampleRate, numberOfChannels: channels, numberOfFrames: length } = sound;
    const isValid = isCount(sampleRate, 1, MAX_SAMPLE_RATE) && isCount(channels, 1, MAX_CHANNELS) && isCount(length, 0);
    if (!isValid) throw new Error(`it gave ${length} samples of ${channels} channels at ${sampleRate} Hz`);
    if (this.results.length === 0) this.storeEnd = 0;
    if (this.storeEnd + channels * length > this.store.length) {
      this.store = new Float32Array(2 * (this.storeEnd + channels * length));
      this.storeEnd = 0;
    }
    const planes: Float32Array[] = [];
    for (let planeIndex = 0; planeIndex < channels; planeIndex++) {
      const plane = this.store.subarray(this.storeEnd, this.storeEnd + length);
      this.storeEnd += length;
      sound.copyTo(plane, { planeIndex, format: 'f32-planar' });
      planes.push(plane);
    }
    return planes;
  }

  private passOver(): void {
    const { frame, isPreRoll } = this.sent.shift()!;
    if (!isPreRoll) this.results.push(frame);
  }

  /** WebCodecs closes a decoder at a damaged frame, so the frames after that one go to a new decoder. */
  private handleError(error: unknown): void {
    const isDamage = (error as Error | undefined)?.name === 'EncodingError' && this.sent.length > 0;
    if (!isDamage) return this.fail(error);
    this.passOver();
    const { sent, unsent } = this;
    this.unsent = new Queue();
    while (sent.length > 0) {
      const { frame, isPreRoll } = sent.shift()!;
      if (!isPreRoll) this.unsent.push(frame);
    }
    while (unsent.length > 0) this.unsent.push(unsent.shift()!);
    this.recent.length = 0;
    this.closeDecoder();
  }

  private guard(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.failure ??= this.error(`failed: ${messageOf(error).replace(/\.$/, '')}`);
    this.closeDecoder();
  }

  private closeDecoder(): void {
    const { decoder } = this;
    this.decoder = undefined;
    this.isFlushing = false;
    this.wake?.();
    try {
      decoder?.close();
    } catch {
      // WebCodecs throws where an error has closed the decoder already.
    }
  }

  private async answersWithin(milliseconds: number): Promise<boolean> {
    let hasAnswered = false;
    const answer = new Promise<void>((resolve) => {
      this.wake = () => {
        hasAnswered = true;
        resolve();
      };
    });
    await waitAtMost(answer, milliseconds, this.signal);
    this.wake = undefined;
    return hasAnswered;
  }
}
