import type { Reporter } from '../../core/diagnostics.js';
import { samplesPerEditUnit, scale, type Rational } from '../../core/rational.js';
import type { OutputQueue } from '../../kernel/output-queue.js';
import type { GatherWriter } from '../../kernel/gather-writer.js';
import { maskOfLayout } from '../../media/channel-mask.js';
import {
  MAX_SYNCHRONOUS_STEPS,
  type MuxerStatus,
  type OutputPlan,
  type PassMuxer,
  type Recording,
} from '../../media/muxer.js';
import type { RemuxFormat, RemuxSummary } from '../../media/remux-format.js';
import { timeReferenceAt } from '../../media/time-reference.js';
import { presentedEndOf, skipQueuedPackets, type TimedProgram, type TimedStream } from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import { PcmCursor, SILENCE } from '../pcm-cursor.js';
import { RawFile } from './muxer.js';

/** All the sound as one interleaved BWF. */
export const WAV_OUTPUT: RemuxFormat = {
  name: 'wav',
  extensions: ['wav', 'bwf', 'rf64'],
  options: [],
  trackTypes: ['audio'],
  hasOnePcmTrack: true,
  open(plan, _, { reporter }) {
    refuseWithoutSound(plan, reporter);
    return new WavRecording(plan);
  },
};

function refuseWithoutSound({ tracks, inputs }: OutputPlan, reporter: Reporter): void {
  if (tracks.some(({ kind }) => kind === 'pcm')) return;
  const aboutInput = inputs[0].streams.at(0)?.reporter ?? reporter;
  const remedy = 'Choose sound with `tracks`, from those that `probe()` lists, or write another `format`';
  throw aboutInput.error('cannot-wrap', 'a WAV file holds sound alone, and no track is sound', remedy);
}

class WavRecording implements Recording<RemuxSummary> {
  readonly passCount = 1;
  private muxer: WavMuxer | undefined;

  constructor(private readonly plan: OutputPlan) {}

  beginPass(program: TimedProgram): Promise<PassMuxer> {
    const { outputs, target } = this.plan;
    this.muxer = new WavMuxer(program, outputs.add(target), outputs);
    return Promise.resolve(this.muxer);
  }

  finish(): Promise<RemuxSummary> {
    return this.muxer!.finish();
  }
}

/** Writes the samples of the frames that are presented, and no others. A picture only sets the length. */
class WavMuxer implements PassMuxer {
  private readonly stream: TimedStream;
  private readonly track: PcmTrack;
  private readonly samplesPerFrame: Rational;
  private readonly cursor: PcmCursor;
  private readonly file: RawFile;

  constructor(
    private readonly program: TimedProgram,
    writer: GatherWriter,
    private readonly outputs: OutputQueue,
  ) {
    this.stream = program.dependent.find(({ track }) => track.kind === 'pcm')!;
    this.track = this.stream.track as PcmTrack;
    const { format, channelLayout } = this.track;
    const { edit, frameRate } = program;
    this.samplesPerFrame = samplesPerEditUnit(format.sampleRate, frameRate);
    this.cursor = new PcmCursor(this.stream, format, this.sampleAt(edit.start));
    const timeReference = timeReferenceAt({ timecode: edit.timecode, rate: frameRate }, 0, format.sampleRate);
    const channelMask = channelLayout && maskOfLayout(channelLayout);
    this.file = new RawFile(writer, () => ({ format, isALaw: false, timeReference, channelMask }));
  }

  get editUnits(): number {
    return this.presentedEnd - this.program.edit.start;
  }

  /** Sound that has no picture may end in mid-frame. A frame's first sample is rounded, so may lie just after its time. */
  get presentedEnd(): number {
    const { numerator, denominator } = this.samplesPerFrame;
    const { position } = this.cursor;
    const frame = Math.floor((position * denominator) / numerator);
    return this.sampleAt(frame) < position ? frame + 1 : frame;
  }

  advance(): MuxerStatus {
    const { program, cursor } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS && !this.outputs.isBatchFull; step++) {
      const end = this.endSample();
      this.queueUntil(Math.min(end, this.readySample()));
      if (cursor.position >= end) return this.end();
      const pending = program.advance();
      program.video.forEach(skipQueuedPackets);
      for (const stream of program.dependent) if (stream !== this.stream) skipQueuedPackets(stream);
      if (pending) return pending;
    }
    return 'batch-full';
  }

  async reportEnd(): Promise<void> {
    const { program, cursor } = this;
    // Sound that goes on after an edit's end is roll-out, which was never to be heard.
    const isEditFilled = this.presentedEnd >= program.edit.end && cursor.queuedEnd >= cursor.position;
    // The stages before make their own last reports, such as of clipping, when the stream is ended.
    if (isEditFilled) await this.stream.discardTrailing(false);
    else await cursor.reportEnd(program);
  }

  async finish(): Promise<RemuxSummary> {
    await this.file.patchHeader();
    const bytes = this.file.writer.position;
    return { tracks: [this.track], duration: this.editUnits, preCharge: 0, rollOut: 0, bytes };
  }

  private sampleAt(frame: number): number {
    return frame === Infinity ? Infinity : scale(frame, this.samplesPerFrame);
  }

  /** With no picture, silence is due only where sound follows it. */
  private readySample(): number {
    const { program } = this;
    const ready = this.sampleAt(program.readyUntil);
    return program.video.length > 0 ? ready : Math.min(ready, this.cursor.queuedEnd);
  }

  /** The sample after the last one to write, or Infinity while that is not known. */
  private endSample(): number {
    const { program } = this;
    const presentedEnd = this.sampleAt(presentedEndOf(program, program.endFrame));
    const soundSetsLength = program.video.length === 0 && this.stream.ended;
    return soundSetsLength ? Math.min(presentedEnd, this.cursor.queuedEnd) : presentedEnd;
  }

  private queueUntil(end: number): void {
    const { cursor, file } = this;
    for (const { address, size } of cursor.takeUntil(end)) {
      if (address === SILENCE) file.queueZeros(size);
      else file.queueRange(address, size);
    }
    this.stream.release(cursor.takenOffset);
  }

  private end(): MuxerStatus {
    if (this.file.isEmpty) throw this.program.startsTooLate(this.program.readyUntil);
    this.file.queueEnd();
    return 'done';
  }
}
