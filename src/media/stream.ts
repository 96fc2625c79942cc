import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { Queue } from '../core/queue.js';
import type { Rational } from '../core/rational.js';
import type { TimecodeBreak } from '../core/timecode-breaks.js';
import type { Timecode } from '../core/timecode.js';
import type { Pending } from './muxer.js';
import type { MediaPacket, PesPacket } from './packet.js';
import type { PcmFormat } from './pcm-format.js';
import type { TimeReference } from './time-reference.js';
import type { NativeMetadata, Track } from './track.js';

/** The most seconds of other tracks to buffer while one track of the same reader has no data. */
export interface InterleaveDelay {
  readonly usual: number;
  /** The shorter limit for a track that is sparse, or has timed out before. */
  readonly idle: number;
}

/** For a reader of one stream, or of a caller's packets, which is simply read when more is needed. */
export const UNLIMITED_DELAY: InterleaveDelay = { usual: Infinity, idle: Infinity };
/** A multiplex may send pictures ten seconds early (ISO/IEC 13818-1 2.4.2.6). */
export const FILE_DELAY: InterleaveDelay = { usual: 12, idle: 2 };
/** A live multiplex must not hold its recording back as long as a file may. */
export const LIVE_DELAY: InterleaveDelay = { usual: 5, idle: 0.8 };

/** Reads an input a block at a time. One `fill` may bring packets to every stream that shares the reader. */
export interface Reader extends Pending {
  readonly ended: boolean;
  readonly bytesRead: number;
  /** Reading to the end takes a bounded time, as it does not for a live input. */
  readonly isFinite: boolean;
  readonly maxInterleaveDelay: InterleaveDelay;
}

/** The owner of some packets' memory. Offsets count in the packets' own stream. */
export interface PacketOwner {
  /** The bytes before `end` may be reused, once what is queued for writing has been written. */
  release(end: number): void;
}

/** The PES packets that carried a stream, for a muxer that stores them whole. */
export interface PesCarriage extends PacketOwner {
  readonly packets: Queue<PesPacket>;
  readonly ended: boolean;
  /** Undefined until the first packet has come. */
  readonly streamId: number | undefined;
  /** Drops the packets whose payload ends at or before an offset in the elementary stream. */
  skip(payloadEnd: number): void;
}

/** What a message about a change of format advises. */
export const SPLIT_ADVICE = "Start a new file at each change, with `split: 'change'`";
export const FORMAT_CHANGE_REMEDY = `One MXF track has one format. ${SPLIT_ADVICE}`;

/** A change of format that one track cannot hold. */
export interface FormatChange {
  /** The stream offset of the first packet in the new format, or the stream's end if its parser cannot read that. */
  readonly offset: number;
  /** It is thrown if the output needs packets from both sides of the change. */
  readonly error: MxfError;
  /** The frame rate or the video codec changes, so no range can start after it. */
  readonly isImpassable?: boolean;
  /** The frame rate changes, and the stream goes on at the new one. */
  readonly isOfRate?: boolean;
  /**
   * At a change of codec, gives the stream that goes on from here, or undefined if no picture follows. The bytes of the
   * earlier stream are freed, so call it only when all of those are written.
   */
  readonly openSuccessor?: () => Promise<PacketStream | undefined>;
  /** The new format of PCM, whose packets do not say. */
  readonly pcm?: PcmFormat;
}

/** What a stream has at every stage of the pipeline. Its consumer shifts packets off the queue, synchronously. */
export interface StreamOf<Item> extends PacketOwner {
  readonly track: Track;
  readonly packets: Queue<Item>;
  /** No packet will be added to the queue. */
  readonly ended: boolean;
  /** Its diagnostics name the input and the track. */
  readonly reporter: Reporter;
  readonly pes: PesCarriage | undefined;
  /** As `release`, for packets that are left out: the PES packets that carried them are dropped too. */
  skip(end: number): void;
}

/** One track's packets in decode order, as a demuxer gives them. */
export interface PacketStream<P extends MediaPacket = MediaPacket> extends StreamOf<P> {
  readonly reader: Reader;
  /** How many bytes the queued packets have. */
  readonly bufferedBytes: number;
  /** The changes of format among the queued packets, in order. */
  readonly formatChanges: Queue<FormatChange>;
  /** Says that no more is coming for now, so that a last packet need not wait for the start of the next. */
  flush(): void;
  /** The frame that the track runs to, where its input says so. It is final once the stream has ended. */
  endPosition(): number;
}

/**
 * How far an input's timestamps can be believed. The timing stage goes by this, and never by the name of the format.
 * - `none`: there is no container, so at most the bitstream gives times.
 * - `broadcast`: they come from a multiplex, where packets are lost and the clock jumps.
 * - `caller`: they come with each packet that a caller pushes.
 * - `exact`: a file gives each packet its time, and the demuxer has mapped those to frames. They may be uneven.
 * - `frame-grid`: the packets already lie on a grid of frames, and any pulldown is allowed for.
 */
export type TimestampKind = 'none' | 'broadcast' | 'caller' | 'exact' | 'frame-grid';

/** Whether the times alone say how long each picture lasts, so that repeated fields add nothing. */
export function allowsForPulldown(timestamps: TimestampKind): boolean {
  return timestamps === 'exact' || timestamps === 'frame-grid';
}

/** The part of an input that it presents itself, such as an MXF origin and duration. It counts in frames. */
export interface SourceEdit {
  readonly origin: number;
  readonly duration?: number;
  /** Of the frame at `origin`. */
  readonly timecode?: Timecode;
  /** Their frames count from `origin`. */
  readonly timecodeBreaks?: readonly TimecodeBreak[];
  /** The streams are meant to run on past its end, so what is left out there need not be reported. */
  readonly isCut?: boolean;
}

/** The streams of one input that play together. */
export interface Program {
  readonly streams: readonly PacketStream[];
  readonly timestamps: TimestampKind;
  readonly name?: string;
  /** The rate that the container states, which outranks the bitstream's. */
  readonly frameRate?: Rational;
  readonly edit?: SourceEdit;
  /** The input had fields for edit units, and was asked to keep them. Its edit may then start or end in mid-frame. */
  readonly editUnit?: 'field';
  /** When a sound file starts. It gives the timecode where no input has a picture. */
  readonly timeReference?: TimeReference;
  /** The frame at which reading starts, after a seek. */
  readonly firstFrame?: number;
  /** What the container says of the whole clip, for a muxer of the same container. */
  readonly native?: NativeMetadata;
}

/** The input that the others are lined up with. */
export function referenceProgramOf(programs: readonly Program[]): Program {
  return programs.find(({ streams }) => streams.some(({ track }) => track.type === 'video')) ?? programs[0];
}

/** How many bytes the readers of some inputs have read. */
export function bytesReadOf(programs: readonly Program[]): number {
  const readers = new Set(programs.flatMap(({ streams }) => streams.map(({ reader }) => reader)));
  return [...readers].reduce((sum, { bytesRead }) => sum + bytesRead, 0);
}
