import type { Heap } from '../../kernel/heap.js';
import type { AudioFormat, CodedAudioFrame } from '../../media/audio-format.js';
import { MAX_SYNCHRONOUS_STEPS, type Muxer, type MuxerStatus } from '../../media/muxer.js';
import type { StreamOf } from '../../media/stream.js';
import {
  lengthSetters,
  skipPacket,
  ticksAt,
  type TimedPacket,
  type TimedProgram,
  type TimedStream,
} from '../../media/timed.js';
import { decoderFramesOf, type DecoderFrame } from './decoder-input.js';

// A PCM track has one format, which must be known before its first sample. These find the frames that it is taken from.

/** So many frames in a row show a format. One or two that differ are damage. */
const RUN_FRAMES = 4;
const MPEG_AUDIO_CHANNELS = 2;
const SURROUND_CHANNELS = 6;

/** The first frames that a stream presents, of those that are queued. */
export function openingFramesOf(stream: TimedStream, program: TimedProgram, heap: Heap): DecoderFrame[] {
  const start = ticksAt(program.edit.start, stream.tickRate, program.frameRate);
  const reporter = stream.reporter.muted();
  const frames: DecoderFrame[] = [];
  for (let index = 0; index < stream.packets.length && frames.length < RUN_FRAMES; index++) {
    const timed = stream.packets.at(index)!;
    if (timed.pts + timed.duration <= start) continue;
    if (frames.length > 0 && formatOf(timed).channels !== frames[0].format.channels) break;
    frames.push(...decoderFramesOf(timed, heap, reporter));
  }
  return frames;
}

/** Whether a stream may come to have more channels than it opens with, as a broadcast does between programmes. */
export function mayWiden(opening: readonly DecoderFrame[]): boolean {
  if (opening.length === 0) return true;
  const { codec, channels } = opening[0].format;
  return channels < (['mp1', 'mp2', 'mp3'].includes(codec) ? MPEG_AUDIO_CHANNELS : SURROUND_CHANNELS);
}

/** The channels of a run of frames, or 0 where it is empty. */
export function channelsOfRun(run: readonly DecoderFrame[]): number {
  return run.at(0)?.format.channels ?? 0;
}

/** Runs through a program, and keeps the first frames with which each compressed stream has the most channels. */
export class WidestFramesScan implements Muxer {
  /** By the stream's place in `dependent`. */
  readonly widest: DecoderFrame[][];
  private readonly runs: DecoderFrame[][];

  constructor(
    private readonly program: TimedProgram,
    private readonly heap: Heap,
  ) {
    this.widest = program.dependent.map(() => []);
    this.runs = program.dependent.map(() => []);
  }

  get editUnits(): number {
    return this.program.readyUntil - this.program.firstFrame;
  }

  advance(): MuxerStatus {
    const { program } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      for (const stream of program.video) drain(stream);
      for (const [index, stream] of program.dependent.entries()) drain(stream, (timed) => this.observe(index, timed));
      const isDrained = program.video.length === 0 && lengthSetters(program.dependent).every(({ ended }) => ended);
      if (isDrained || program.readyUntil >= program.endFrame) return 'done';
      const pending = program.advance();
      if (pending) return pending;
    }
    return 'batch-full';
  }

  private observe(index: number, timed: TimedPacket): void {
    const { edit, frameRate, dependent } = this.program;
    const { track, tickRate, reporter } = dependent[index];
    if (track.kind !== 'coded-audio') return;
    const { channels } = formatOf(timed);
    const run = this.runs[index];
    if (run.length > 0 && run[0].format.channels !== channels) run.length = 0;
    if (channels <= channelsOfRun(this.widest[index])) return;
    const isBeforeRange = timed.pts + timed.duration <= ticksAt(edit.start, tickRate, frameRate);
    if (isBeforeRange || timed.pts >= ticksAt(edit.end, tickRate, frameRate)) return;
    run.push(...decoderFramesOf(timed, this.heap, reporter));
    if (run.length >= RUN_FRAMES) this.widest[index] = run.splice(0);
  }
}

function drain(stream: StreamOf<TimedPacket>, observe?: (timed: TimedPacket) => void): void {
  while (stream.packets.length > 0) {
    observe?.(stream.packets.at(0)!);
    skipPacket(stream);
  }
}

function formatOf({ packet }: TimedPacket): AudioFormat {
  return (packet as CodedAudioFrame).format;
}
