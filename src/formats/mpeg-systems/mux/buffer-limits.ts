import { s302mFrameSize } from '../../../codecs/pcm/s302m.js';
import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';
import { TS_HEADER_SIZE, TS_PACKET_SIZE } from '../../../kernel/tables.js';
import type { AudioFormat } from '../../../media/audio-format.js';
import type { PcmFormat } from '../../../media/pcm-format.js';

// The buffers of the transport stream system target decoder (T-STD), ISO/IEC 13818-1 2.4.2. A stream's packets enter its
// transport buffer, and leak from there into its main buffer. Video passes through a multiplexing buffer on the way.

/** The buffers of one stream. Sizes are in bytes, times in ticks of 90 kHz, and rates in bytes a tick. */
export interface BufferLimits {
  /** Rx, at which the transport buffer empties. */
  readonly transportRate: number;
  /** As much of the multiplexing buffer MB as is used, and Rbx, at which it empties. */
  readonly multiplexSize: number;
  readonly leakRate: number;
  /** B, or for video EB. */
  readonly size: number;
  /** How long a byte may wait in the buffers. */
  readonly maxDelay: number;
  /** The longest interval for which the scheduler may plan at once, and still keep these buffers filled. */
  readonly maxInterval: number;
  /** The stream was coded for these very buffers, so it may need them full from the start. */
  readonly isStated?: boolean;
}

export const MILLISECOND = TICKS_PER_SECOND / 1000;
export const TRANSPORT_BUFFER_SIZE = 512;
export const TS_PAYLOAD_SIZE = TS_PACKET_SIZE - TS_HEADER_SIZE;
/** A transport buffer must run empty once a second, so packets come a little more slowly than it leaks. */
export const TRANSPORT_RATE_SHARE = 0.95;
/** The standard allows a second. */
export const MAX_DELAY = 900 * MILLISECOND;
const SOUND_DELAY = 200 * MILLISECOND;
const MIN_START_DELAY = 250 * MILLISECOND;
/** The start delay has this much to spare beyond the time that the buffers take to fill. */
const START_MARGIN = 50 * MILLISECOND;
/** Where nothing says how full the buffers must be at the start, they get time for so many pictures like the first. */
const START_PICTURES = 4;

export function bytesPerTick(bitRate: number): number {
  return bitRate / 8 / TICKS_PER_SECOND;
}

/** For a stream that no standard gives buffers, or that fits none. It still comes in time, and not too early. */
export const NO_LIMITS: BufferLimits = {
  transportRate: Infinity,
  multiplexSize: 0,
  leakRate: Infinity,
  size: Infinity,
  maxDelay: SOUND_DELAY,
  maxInterval: Infinity,
};

/** The most payload that can reach the main buffer in a tick. */
export function fillRateOf({ transportRate, leakRate }: BufferLimits): number {
  return Math.min(leakRate, (TRANSPORT_RATE_SHARE * transportRate * TS_PAYLOAD_SIZE) / TS_PACKET_SIZE);
}

/** How long before a stream's first access unit is decoded the clock must start. */
export function startDelayOf(limits: BufferLimits, firstSize: number, muxRate = Infinity): number {
  const { size, multiplexSize, maxDelay, isStated } = limits;
  if (size === Infinity) return maxDelay;
  const rate = Math.min(fillRateOf(limits), bytesPerTick(muxRate));
  const startsFull = isStated === true || muxRate < Infinity;
  const wanted = Math.min(size + multiplexSize, startsFull ? Infinity : START_PICTURES * firstSize);
  return Math.min(maxDelay, Math.max(MIN_START_DELAY, wanted / rate + START_MARGIN));
}

const AUDIO_BIT_RATE = 2e6;
const AUDIO_BUFFER_SIZE = 3584;
/** AC-3 and E-AC-3 in DVB (ETSI TS 101 154 4.1.8.20), and AC-3 under its own stream type (ATSC A/52 annex A). */
const DVB_AC3_BUFFER_SIZE = 5696;
const ATSC_AC3_BUFFER_SIZE = 2592;
/** By the number of channels, of which the LFE channel does not count. */
const AAC_BUFFERS = [
  { maxChannels: 2, bitRate: AUDIO_BIT_RATE, size: AUDIO_BUFFER_SIZE },
  { maxChannels: 8, bitRate: 5529600, size: 8976 },
  { maxChannels: 12, bitRate: 8294400, size: 12804 },
  { maxChannels: Infinity, bitRate: 33177600, size: 51216 },
];
/** The bit rate that each channel is taken to have, where the headers give none. */
const ASSUMED_CHANNEL_BIT_RATE = 160e3;
/** A buffer must last through this many intervals: one goes to wait for room, one to send, and the rest to whole frames. */
const INTERVALS_IN_BUFFER = 5;

export function audioLimitsOf({ codec, channels, bitRate }: AudioFormat, isAtscAc3: boolean): BufferLimits {
  let buffer = { bitRate: AUDIO_BIT_RATE, size: AUDIO_BUFFER_SIZE };
  if (codec === 'aac') buffer = AAC_BUFFERS.find(({ maxChannels }) => channels <= maxChannels)!;
  if (codec === 'ac3' || codec === 'eac3') buffer.size = isAtscAc3 ? ATSC_AC3_BUFFER_SIZE : DVB_AC3_BUFFER_SIZE;
  const bufferedTime = buffer.size / bytesPerTick(bitRate ?? channels * ASSUMED_CHANNEL_BIT_RATE);
  const maxInterval = bufferedTime / INTERVALS_IN_BUFFER;
  return { ...NO_LIMITS, transportRate: bytesPerTick(buffer.bitRate), size: buffer.size, maxInterval };
}

const S302M_BUFFER_SIZE = 65024;
const S302M_RATE_FACTOR = 1.2;
const INTERVALS_IN_S302M_SPARE_TIME = 3;

/** `packetSize` is the size of a PES packet. */
export function s302mLimitsOf(format: PcmFormat, packetSize: number): BufferLimits {
  const bitRate = 8 * s302mFrameSize(format) * format.sampleRate;
  const spareTime = (S302M_BUFFER_SIZE - packetSize) / bytesPerTick(bitRate);
  // Eight channels all but fill the buffer with one PES packet, and the next must follow it closely.
  const maxInterval = spareTime / INTERVALS_IN_S302M_SPARE_TIME;
  const transportRate = bytesPerTick(S302M_RATE_FACTOR * bitRate);
  return { ...NO_LIMITS, transportRate, size: S302M_BUFFER_SIZE, maxInterval };
}

/** ETSI EN 300 472 section 5. A packet comes with each field, and the buffer holds no more than two. */
export const TELETEXT_LIMITS: BufferLimits = {
  ...NO_LIMITS,
  transportRate: /* @__PURE__ */ bytesPerTick(6.75e6),
  size: 1504,
  maxDelay: 40 * MILLISECOND,
  maxInterval: 7.5 * MILLISECOND,
};

/** A subtitle may take longer to send than the second that other data has. */
const SUBTITLE_DELAY = 2500 * MILLISECOND;

/** ETSI EN 300 743 section 5. A decoder for subtitles with a display definition, as HD has, is faster and larger. */
export function subtitleLimitsOf(isHighDefinition: boolean): BufferLimits {
  const transportRate = bytesPerTick(isHighDefinition ? 400e3 : 192e3);
  const size = (isHighDefinition ? 100 : 24) * 1024;
  return { ...NO_LIMITS, transportRate, size, maxDelay: SUBTITLE_DELAY };
}
