import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { ratioValue } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { RANDOM_ACCESS_FIELD_SIZE } from '../../../kernel/tables.js';
import type { TimedProgram } from '../../../media/timed.js';
import type { ProgramMapEntry, Track } from '../../../media/track.js';
import { TS_PAYLOAD_SIZE, type BufferLimits } from './buffer-limits.js';
import { FIRST_PTS } from './clock-start.js';

/** What the scheduler knows of a PES packet. Times are in ticks of 90 kHz, and never wrap. */
export interface AccessUnit {
  /** It may not be sent before this. */
  readonly earliest: number;
  /** When it is decoded. A stream's units come in this order. */
  readonly deadline: number;
  /** When the last of it leaves the buffer, which for a pair of fields is later. */
  readonly removal: number;
  /** The bytes that it takes in the main buffer. */
  readonly size: number;
  /** How many transport packets carry it. */
  readonly packetCount: number;
  readonly limits: BufferLimits;
}

/** The bytes of a PES packet: some of the muxer's own, and then a range of the heap. */
export interface PesContent {
  readonly head: Uint8Array;
  readonly address: number;
  readonly size: number;
  readonly isRandomAccess: boolean;
  /** Gives the range back. It is called once, in the stream's order. */
  release(): void;
}

export type PesSink = (unit: AccessUnit, content: PesContent) => void;

/** Makes the PES packets of one PID. */
export interface PesStream {
  /** The tracks that it carries. */
  readonly tracks: readonly Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  /** The buffer limits of its next unit, as far as they are known. */
  readonly limits: BufferLimits;
  /** No unit that is still to come has an earlier deadline. */
  readonly horizon: number;
  /** Takes what the timeline has for a frame, which is the one after that of the last call. */
  takeFrame(frame: number, sink: PesSink): void;
  /** Its input has ended, and has nothing for a later frame. */
  readonly isDrained: boolean;
  /** Gives what it has held back. */
  end?(sink: PesSink): void;
  /** Reports what lay beyond the last frame, and was left out. */
  reportEnd?(): Promise<void>;
}

/** What the streams of one pass share. */
export interface StreamContext {
  readonly program: TimedProgram;
  readonly kernel: Kernel;
}

export function ticksPerFrameOf({ frameRate }: TimedProgram): number {
  return TICKS_PER_SECOND / ratioValue(frameRate);
}

/** The time of the output at a place on the timeline, which need not be a whole frame. */
export function timeAt(frame: number, program: TimedProgram): number {
  return FIRST_PTS + (frame - program.firstFrame) * ticksPerFrameOf(program);
}

function packetCountOf({ head, size, isRandomAccess }: PesContent): number {
  return Math.ceil((head.length + size + (isRandomAccess ? RANDOM_ACCESS_FIELD_SIZE : 0)) / TS_PAYLOAD_SIZE);
}

/** The unit of a PES packet that lies whole in its buffer, header and all, until its deadline. */
export function unitOf(content: PesContent, deadline: number, limits: BufferLimits): AccessUnit {
  return {
    earliest: deadline - limits.maxDelay,
    deadline,
    removal: deadline,
    size: content.head.length + content.size,
    packetCount: packetCountOf(content),
    limits,
  };
}
