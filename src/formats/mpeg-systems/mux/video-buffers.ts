import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { TS_PACKET_SIZE } from '../../../kernel/tables.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import {
  bytesPerTick,
  fillRateOf,
  MAX_DELAY,
  MILLISECOND,
  NO_LIMITS,
  startDelayOf,
  type BufferLimits,
} from './buffer-limits.js';
import { levelLimitsOf } from './video-levels.js';

/**
 * Which buffers a video stream is given: those that its headers state, those of its profile and level, or none. Many
 * encoders state buffers that they do not keep to, and no multiplexer can make up for that.
 */
export const BufferFit = { stated: 0, level: 1, none: 2 };

const TRANSPORT_RATE_FACTOR = 1.2;
/** At the two High levels of MPEG-2, the multiplexing buffer leaks only a little faster than the stream's own rate. */
const HIGH_LEVEL_LEAK_FACTOR = 1.05;
const MAIN_LEVEL_MAX_BIT_RATE = 50e6;
/** BSmux is 4 ms at the level's rate. BSoh, the rest of the multiplexing buffer, is left for PES headers. */
const MULTIPLEX_BUFFER_SECONDS = 0.004;
/** More of the multiplexing buffer than this much of its leak rate would gain nothing. */
const USEFUL_MULTIPLEX_SECONDS = 0.04;
/** Packets come whole, and so up to this many bytes sooner than an even flow would bring them. */
const BURST_SIZE = 3 * TS_PACKET_SIZE;
/** AVC and HEVC may wait ten seconds, but all the sound must be held back as long. */
const MAX_NAL_DELAY = 4000 * MILLISECOND;
/** Room that a picture leaves is used from the next interval on, so an interval is a small part of a buffer's time. */
const INTERVALS_IN_BUFFER = 8;
/** Above this share of the leak rate a stream cannot catch up, so the multiplexing buffer must bridge an interval. */
const TIGHT_RATE_SHARE = 0.9;

/** Follows a stream's pictures through the buffers at their best, and takes wider ones where even that would fail. */
export class VideoBuffers {
  limits: BufferLimits;
  private format: VideoFormat;
  /** The bytes that could be in the buffer just after the last picture was decoded. */
  private fullness = 0;
  private lastDts: number | undefined;

  constructor(
    { format }: CodedPicture,
    public fit: number,
    private readonly reporter: Reporter,
  ) {
    this.format = format;
    this.limits = limitsOf(format, fit);
  }

  /** Takes an access unit of `size` bytes, and returns the limits that hold from there on. */
  admit({ format, sourceOffset }: CodedPicture, size: number, dts: number): BufferLimits {
    if (format !== this.format) this.limits = limitsOf(format, this.fit);
    this.format = format;
    while (this.fullnessAt(dts, size) < size) this.widen(sourceOffset);
    this.fullness = this.fullnessAt(dts, size) - size;
    this.lastDts = dts;
    return this.limits;
  }

  private fullnessAt(dts: number, size: number): number {
    const { limits, lastDts } = this;
    if (limits.size === Infinity) return Infinity;
    const rate = fillRateOf(limits);
    const elapsed = lastDts === undefined ? startDelayOf(limits, size) : dts - lastDts;
    return Math.min(limits.size, rate * limits.maxDelay, this.fullness + rate * elapsed);
  }

  private widen(offset: number): void {
    if (this.limits.isStated) {
      const text = 'the pictures exceed the rate or buffer that their headers state, so those of their level are used';
      this.reporter.inform('buffers-widened', text, offset);
    } else {
      const text =
        'the pictures exceed the rate or buffer of their profile and level, so no multiplex can keep to the buffer ' +
        'model; they still come in time, but a hardware decoder may fail';
      this.reporter.warn('buffer-model-exceeded', text, offset);
    }
    this.fit = this.limits.isStated ? BufferFit.level : BufferFit.none;
    this.limits = limitsOf(this.format, this.fit);
  }
}

/** ISO/IEC 13818-1 2.4.2.3, 2.14.3.1 for AVC, and 2.17.2 for HEVC. */
function limitsOf(format: VideoFormat, fit: number): BufferLimits {
  const level = levelLimitsOf(format);
  if (!level || fit === BufferFit.none) return { ...NO_LIMITS, maxDelay: MAX_DELAY };
  const { bitRate, bufferSize, codec } = format;
  const stated = fit === BufferFit.stated && bitRate && bufferSize ? { bitRate, bufferSize } : undefined;
  const isStated = stated !== undefined && stated.bitRate <= level.bitRate && stated.bufferSize <= level.bufferSize;
  const own = isStated ? stated : level;

  const isNal = codec === 'avc' || codec === 'hevc';
  const isHighLevel = codec === 'mpeg2' && level.bitRate > MAIN_LEVEL_MAX_BIT_RATE;
  const leakBitRate = isHighLevel ? Math.min(HIGH_LEVEL_LEAK_FACTOR * own.bitRate, level.bitRate) : level.bitRate;
  const spareBits = isHighLevel ? 0 : level.bufferSize - own.bufferSize;
  const multiplexBits = MULTIPLEX_BUFFER_SECONDS * level.bitRate + spareBits;
  const usedBits = Math.min(multiplexBits, USEFUL_MULTIPLEX_SECONDS * leakBitRate);
  const bufferedTime = (TICKS_PER_SECOND * own.bufferSize) / own.bitRate;
  const multiplexSize = Math.max(TS_PACKET_SIZE, usedBits / 8 - BURST_SIZE);
  const leakRate = bytesPerTick(leakBitRate);
  const isTight = isStated && own.bitRate > TIGHT_RATE_SHARE * leakBitRate;
  return {
    transportRate: bytesPerTick(TRANSPORT_RATE_FACTOR * (isNal ? own : level).bitRate),
    multiplexSize,
    leakRate,
    size: own.bufferSize / 8,
    maxDelay: isNal && isStated ? Math.min(Math.max(MAX_DELAY, bufferedTime), MAX_NAL_DELAY) : MAX_DELAY,
    maxInterval: isTight ? multiplexSize / leakRate : bufferedTime / INTERVALS_IN_BUFFER,
    isStated,
  };
}
