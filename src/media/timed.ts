import type { MxfError } from '../core/errors.js';
import type { Rational } from '../core/rational.js';
import type { TimecodeBreak } from '../core/timecode-breaks.js';
import type { Timecode } from '../core/timecode.js';
import type { Pending } from './muxer.js';
import type { MediaPacket, VideoPacket } from './packet.js';
import type { FormatChange, StreamOf } from './stream.js';
import type { Track } from './track.js';

/**
 * A packet with its place on the timeline. Times count from frame 0, in ticks of the stream's `tickRate`: samples for
 * PCM and compressed audio, and frames for everything else.
 */
export interface TimedPacket<P extends MediaPacket = MediaPacket> {
  readonly packet: P;
  readonly pts: number;
  /** When the packet is due in the output. Only video, and a stream kept in its source's order, differ from `pts` here. */
  readonly dts: number;
  readonly duration: number;
  /** Packets of its stream are missing or left out just before it. */
  readonly followsGap: boolean;
  /** For a frame of compressed audio, the samples of the frames that start before it in its PES packet. */
  readonly samplesIntoPes?: number;
  /** For data, how many frames after `pts` its own timestamp lies: a fraction, or less than 0 if it is overdue. */
  readonly offsetFromPts?: number;
}

/**
 * A picture with its place on the timeline. The nth picture presented takes the nth decode time, so a stream's PTS values
 * are its DTS values in another order. A frame that is no picture's DTS has no picture.
 */
export interface TimedPicture extends TimedPacket<VideoPacket> {
  /** The DTS of the key frame that decoding must start at. Undefined where that is before the stream. */
  readonly keyFrameDts: number | undefined;
  /** The picture is presented before the closed GOP's key frame that it follows. */
  readonly leadsClosedGop: boolean;
  /** The next picture is the other field of its frame, and a decoder needs the two together. */
  readonly isFirstField?: boolean;
}

export interface TimedVideoStream extends StreamOf<TimedPicture> {
  /** The frame after the last one that a picture so far lasts through. */
  readonly endFrame: number;
  /** The DTS from which the pictures have the format of `track`. */
  readonly formatStart: number;
}

/** A change of format that ends a timeline. */
export interface TimedFormatChange extends FormatChange {
  /** The first frame that the old format does not cover. */
  readonly frame: number;
}

/** What an input held beyond the end of the timeline. */
export interface TrailingPackets {
  /** In ticks. */
  duration: number;
  bytes: number;
  /** The input was read to its end, so there is no more. */
  isAll: boolean;
}

/** An audio or data stream. Its packets never go back in time, and may leave gaps. */
export interface TimedStream extends StreamOf<TimedPacket> {
  readonly tickRate: Rational;
  /** In a timeline that follows changes of format, the stream that goes on where this one has ended at a change. */
  readonly successor?: TimedStream;
  /** Says that its consumer has gone on to `successor`. */
  retire?(): void;
  /**
   * Drops and counts all that has not been taken off the queue. Call it once, when the output has ended. With `readsOn`,
   * a file that holds this stream alone is read to its end.
   */
  discardTrailing(readsOn: boolean): Promise<TrailingPackets>;
}

/** The part of a timeline that is presented. What is stored outside it is pre-charge or roll-out. */
export interface Edit {
  readonly start: number;
  /** Infinity where it runs to the end of the streams, or until a join has opened its last clip. */
  readonly end: number;
  /** Of the frame at `start`. */
  readonly timecode: Timecode;
  /** An input's, for finding the frame that a caller's timecode means. They count from `start`. */
  readonly timecodeBreaks?: readonly TimecodeBreak[];
  /** In a split, where the timeline's first file began to store and to present. The cadence of its PCM runs on. */
  readonly firstPart?: { readonly firstFrame: number; readonly start: number };
}

/** Streams on one timeline of frames. Transforms take and give this, and muxers take it. */
export interface TimedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly TimedVideoStream[];
  /** The audio streams, then the data streams. */
  readonly dependent: readonly TimedStream[];
  readonly edit: Edit;
  /** The first frame to store. */
  readonly firstFrame: number;
  /** Every packet that starts before this frame is in its stream's queue. It may run on past `endFrame`. */
  readonly readyUntil: number;
  /**
   * The frame after the last one to store. It is Infinity until `readyUntil` reaches it, at the latest. A program with no
   * video and no end to its edit has none, and runs until its streams are drained.
   */
  readonly endFrame: number;
  /** The change of format that the timeline will end at, once that is known. */
  readonly formatChange: TimedFormatChange | undefined;
  /** The timeline ends before its inputs do, and what follows need not be reported stream by stream. */
  readonly isTrimmedAtEnd: boolean;
  /** Moves `readyUntil` on, synchronously, or else returns what it must wait for. */
  advance(): Pending | undefined;
  /** Says that nothing before a frame is presented, so that a stream which changes by then takes the new format. */
  allowFormatChangesUntil(frame: number): void;
  /** The error for streams that turn out to end at `endFrame`, before anything is presented. */
  startsTooLate(endFrame: number): MxfError;
  /** Frees what its stages have in the heap, for a job that goes on with other stages. Call it when all is written. */
  free?(): void;
}

/** With no video, audio sets a program's length. With neither, data does. */
export function lengthSetters<T extends { readonly track: Track }>(dependent: readonly T[]): readonly T[] {
  const audio = dependent.filter(({ track }) => track.type === 'audio');
  return audio.length > 0 ? audio : dependent;
}

/** The tick after a packet's last. */
export function endOf({ pts, duration }: TimedPacket): number {
  return pts + duration;
}

/** The same packet, so many ticks later. */
export function movedBy<Timed extends TimedPacket>(timed: Timed, ticks: number): Timed {
  return { ...timed, pts: timed.pts + ticks, dts: timed.dts + ticks };
}

/** Takes the first packet off a stream's queue, which must have one, and leaves it out. */
export function skipPacket(stream: Pick<StreamOf<TimedPacket>, 'packets' | 'skip'>): void {
  const { packet } = stream.packets.shift()!;
  stream.skip(packet.offset + packet.size);
}

/** Leaves out the queued packets that end by a tick. */
export function skipUntil(stream: Pick<StreamOf<TimedPacket>, 'packets' | 'skip'>, tick: number): void {
  const { packets } = stream;
  while (packets.length > 0 && endOf(packets.at(0)!) <= tick) skipPacket(stream);
}

export function skipQueuedPackets(stream: Pick<StreamOf<TimedPacket>, 'packets' | 'skip'>): void {
  while (stream.packets.length > 0) skipPacket(stream);
}

/** The frame after the last one presented, in a file whose stored frames end at `endFrame`. */
export function presentedEndOf({ edit, video }: TimedProgram, endFrame: number): number {
  // A range may end in a dropout, where the last picture so far is not the last of its stream.
  const hasVideoEnded = video.length > 0 && video.every(({ ended }) => ended);
  const videoEnd = hasVideoEnded ? Math.max(...video.map((stream) => stream.endFrame)) : Infinity;
  return Math.min(edit.end, endFrame, videoEnd);
}

/** A frame's start in ticks. The product comes before the quotient, so that a whole number of ticks comes out whole. */
export function ticksAt(frame: number, tickRate: Rational, frameRate: Rational): number {
  return (frame * tickRate.numerator * frameRate.denominator) / (tickRate.denominator * frameRate.numerator);
}

/** A count of samples as a message gives it: `0.040 s`. */
export function formatSeconds(samples: number, sampleRate: number): string {
  return `${(samples / sampleRate).toFixed(3)} s`;
}

/**
 * A muxer may take this many samples of PCM from before its first frame. The 1602/1601 cadence restarts at the first
 * stored frame, which can move that frame's first sample back by one.
 */
export const PCM_CADENCE_MARGIN = 1;

/** A resampler's filter reaches less far back than this. It reaches furthest at the lowest rate, 6 ms at 8 kHz. */
const RESAMPLER_LEAD_SECONDS = 0.01;

/** How many samples of PCM a later stage may need from before the first frame stored. */
export function pcmLeadSamples(sampleRate: number): number {
  return Math.ceil(RESAMPLER_LEAD_SECONDS * sampleRate) + PCM_CADENCE_MARGIN;
}

/**
 * Where sound is to be decoded, its frames are kept from this long before the first one stored. Frames overlap, layer
 * III keeps bits in earlier ones, and HE-AAC repeats its headers only now and then.
 */
export const DECODER_PRE_ROLL_SECONDS = 3;

/** At a change of format, the audio of the part before may outlast its pictures by so much. */
export const FORMAT_CHANGE_MARGIN_SECONDS = 0.1;
