import { audioSpecificConfigOf } from '../../../codecs/aac/raw-blocks.js';
import { AC3_FRAME_SAMPLES } from '../../../codecs/ac3/syntax.js';
import { AUDIO_CODECS } from '../../../codecs/codecs.js';
import { concat, NO_BYTES, sameBytes } from '../../../core/bytes.js';
import { counted } from '../../../core/diagnostics.js';
import { rational } from '../../../core/rational.js';
import type { Heap } from '../../../kernel/heap.js';
import type { AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import { presentedEndOf, ticksAt, type TimedPacket, type TimedStream } from '../../../media/timed.js';
import type { CodedAudioTrack } from '../../../media/track.js';
import { reportCut } from '../../audio-end.js';
import type { EncodedBox } from '../boxes/box.js';
import { encodeCodedSoundEntry } from '../boxes/sound-entry-encoder.js';
import {
  independentSample,
  SampleCollector,
  type FrameStep,
  type MovieContext,
  type OutputTrack,
} from './output-track.js';
import { outputRateOf, rawBlocksOf, soundCodingOf, type SoundCoding } from './sound-coding.js';

/** A sample adds its size to the tables, and now and then a change of duration. */
const TABLE_BYTES_PER_SAMPLE = 5;
/** The length of a frame that is assumed of a stream that has yet to start. */
const USUAL_FRAME_SAMPLES = 1024;
/** A stream that changes its channels back and forth uses the same few entries again. */
const MAX_SAMPLE_ENTRIES = 64;
const DECODING_REMEDY = "Decode it with `audio: 'pcm'`, or leave it out with `tracks`";

/** Makes a sample of each frame of compressed sound. A gap makes the sample before it last longer. */
export class CodedSoundTrack extends SampleCollector implements OutputTrack {
  readonly handler = 'soun';
  readonly timescale: number;
  readonly hasRollGroup: boolean;
  readonly tableBytesPerSecond: number;
  endTime = -Infinity;
  private readonly heap: Heap;
  /** Ticks to each sample that the timeline counts: 2 with spectral band replication. */
  private readonly tickScale: number;
  /** One for each sample entry. */
  private readonly codings: SoundCoding[];
  private format: AudioFormat | undefined;
  private entryIndex = 1;
  /** The movie box has been written, so no entry can be added or changed. */
  private areEntriesFixed = false;
  private latestDecodeTime = -Infinity;

  constructor(
    private readonly stream: TimedStream,
    readonly source: CodedAudioTrack,
    private readonly context: MovieContext,
  ) {
    super(stream);
    this.heap = context.job.kernel.heap;
    this.timescale = outputRateOf(stream, source, this.heap);
    this.tickScale = this.timescale / source.format.sampleRate;
    this.hasRollGroup = source.format.codec === 'aac';
    const first = stream.packets.at(0)?.packet as CodedAudioFrame | undefined;
    // ADTS whose blocks cannot be found is refused here, before anything is written.
    if (first?.format.aac && !first.format.aac.isLatm) this.blocksOf(first);
    this.codings = [this.codingOf(first?.format ?? source.format, first)];
    this.tableBytesPerSecond = (TABLE_BYTES_PER_SAMPLE * this.timescale) / this.codings[0].frameSamples;
  }

  get codecString(): string {
    return this.codings[0].codecString;
  }

  ticksAt(frame: number): number {
    return Math.round(ticksAt(frame, rational(this.timescale), this.context.program.frameRate));
  }

  take({ frame, isLast }: FrameStep): void {
    const { program } = this.context;
    const { packets } = this.stream;
    const frameEnd = this.ticksAt(frame + 1);
    const presentedEnd = presentedEndOf(program, program.endFrame);
    const limit = presentedEnd === Infinity ? Infinity : this.ticksAt(presentedEnd);
    for (let next = packets.at(0); next && next.pts * this.tickScale < frameEnd; next = packets.at(0)) {
      const count = this.framesInSampleOf(next.packet as CodedAudioFrame);
      const endsHere = isLast || this.stream.ended;
      if (packets.length < count && !endsHere) return;
      const frames = Array.from({ length: Math.min(count, packets.length) }, () => packets.shift()!);
      const { packet } = frames.at(-1)!;
      this.payload.takenOffset = packet.offset + packet.size;
      const time = Math.round(next.pts * this.tickScale);
      if (time < limit && this.isNeededAt(time, frames[0].duration * count)) this.addFrames(frames, time, limit);
    }
  }

  isDrainedAt(frame: number): boolean {
    const { ended, packets } = this.stream;
    return ended && packets.length === 0 && this.endTime <= this.ticksAt(frame);
  }

  sampleEntries(): EncodedBox[] {
    this.areEntriesFixed = true;
    return this.codings.map((coding) => encodeCodedSoundEntry(coding, this.context.isQuickTime));
  }

  async reportEnd(): Promise<void> {
    const { stream } = this;
    const { isTrimmedAtEnd } = this.context.program;
    const { duration, isAll } = await stream.discardTrailing(!isTrimmedAtEnd);
    if (duration > 0 && !isTrimmedAtEnd) reportCut(stream, duration, isAll);
  }

  /** Whether a sample is presented, or a decoder needs it for the first that is. */
  private isNeededAt(time: number, duration: number): boolean {
    const { preRollFrames } = AUDIO_CODECS[this.source.format.codec];
    const start = this.ticksAt(this.context.program.edit.start);
    // HE-AAC repeats its SBR headers only now and then, so all of its pre-roll is kept.
    const hasSbr = this.tickScale > 1;
    return hasSbr || time + (1 + preRollFrames) * duration > start;
  }

  /** A sample of E-AC-3 has six audio blocks, however many frames that takes (ETSI TS 102 366 F.2). */
  private framesInSampleOf({ format, samples }: CodedAudioFrame): number {
    return format.codec === 'eac3' ? Math.ceil(AC3_FRAME_SAMPLES / samples) : 1;
  }

  private addFrames(frames: readonly TimedPacket[], time: number, limit: number): void {
    const { payload } = this;
    const first = frames[0].packet as CodedAudioFrame;
    const duration = this.tickScale * frames.reduce((sum, frame) => sum + frame.duration, 0);
    if (first.format.codec === 'aac') return this.addAacFrame(first, time, duration, limit);
    this.noteFormat(first);
    const sizeBefore = payload.size;
    for (const { packet } of frames) payload.addRange(packet.address, packet.size);
    this.addSample(time, Math.min(duration, limit - time), payload.size - sizeBefore);
  }

  private addAacFrame(frame: CodedAudioFrame, time: number, duration: number, limit: number): void {
    const blocks = this.blocksOf(frame);
    if (blocks.length > 0) this.noteFormat(frame);
    const blockDuration = duration / blocks.length;
    for (const [index, block] of blocks.entries()) {
      const start = time + index * blockDuration;
      if (start >= limit) return;
      if (frame.format.aac?.isLatm) this.payload.addBytes(block);
      else this.payload.addRange(block.byteOffset, block.length);
      this.addSample(start, Math.min(blockDuration, limit - start), block.length);
    }
  }

  private blocksOf(frame: CodedAudioFrame): Uint8Array[] {
    const { reporter } = this.stream;
    const blocks = rawBlocksOf(frame, this.heap);
    if (blocks) return blocks;
    if (!frame.format.aac?.isLatm) {
      const reason = 'its ADTS frames have several raw data blocks each, and do not say where those lie';
      throw reporter.error('cannot-wrap', reason, DECODING_REMEDY, frame.sourceOffset);
    }
    reporter.warn(
      'stream-damaged',
      'a LATM frame is damaged or lacks its configuration, and is left out',
      frame.sourceOffset,
    );
    return [];
  }

  /** A frame that overlaps the one before cuts that one short, and never starts with it. */
  private addSample(time: number, duration: number, size: number): void {
    const decodeTime = Math.max(time, this.latestDecodeTime + 1);
    this.samples.push({ ...independentSample(decodeTime, duration, size), entryIndex: this.entryIndex });
    this.latestDecodeTime = decodeTime;
    this.endTime = decodeTime + duration;
  }

  /** Raw AAC needs an entry for each configuration. The frames of the other codecs describe themselves. */
  private noteFormat(frame: CodedAudioFrame): void {
    const { codings, format: before } = this;
    const { format } = frame;
    this.format = format;
    // A stream that mixes AC-3 and E-AC-3 frames is described as E-AC-3.
    const replacesEntry = before === undefined || (format.codec === 'eac3' && codings[0].type === 'ac-3');
    if (replacesEntry && !this.areEntriesFixed) {
      codings[0] = this.codingOf(format, frame);
      return;
    }
    const isSameAac = format.aac === before?.aac || (before && isSameAacConfig(format, before));
    if (format.codec === 'aac' && !isSameAac) this.chooseAacEntry(frame);
  }

  /** Goes over to the sample entry that has a frame's configuration, and adds one if none has. */
  private chooseAacEntry(frame: CodedAudioFrame): void {
    const { codings } = this;
    const { format } = frame;
    const coding = this.codingOf(format, frame);
    const wanted = concat(coding.configuration!);
    const index = codings.findIndex(({ configuration }) => sameBytes(concat(configuration!), wanted));
    if (index >= 0) {
      this.entryIndex = index + 1;
      return;
    }
    if (this.context.isFragmented || codings.length === MAX_SAMPLE_ENTRIES) {
      const reason = `the configuration of its AAC changes, to ${counted(format.channels, 'channel')}, and the track cannot say so`;
      throw this.stream.reporter.error('format-changed', reason, DECODING_REMEDY, frame.sourceOffset);
    }
    codings.push(coding);
    this.entryIndex = codings.length;
  }

  private codingOf(format: AudioFormat, frame: CodedAudioFrame | undefined): SoundCoding {
    const bytes = frame ? this.heap.view(frame.address, frame.size) : NO_BYTES;
    const samples = frame ? this.durationOfSampleOf(frame) : USUAL_FRAME_SAMPLES;
    const traits = { format, frame: bytes, sampleRate: this.timescale, frameSamples: samples * this.tickScale };
    return soundCodingOf(traits, this.context.isQuickTime);
  }

  /** How long a sample made of such a frame lasts, at the timeline's sampling rate. Each raw data block of AAC is one. */
  private durationOfSampleOf(frame: CodedAudioFrame): number {
    const blocks = frame.format.codec === 'aac' ? rawBlocksOf(frame, this.heap) : undefined;
    const blockCount = Math.max(1, blocks?.length ?? 1);
    return (frame.samples * this.framesInSampleOf(frame)) / blockCount;
  }
}

function isSameAacConfig(a: AudioFormat, b: AudioFormat): boolean {
  return sameBytes(audioSpecificConfigOf(a) ?? NO_BYTES, audioSpecificConfigOf(b) ?? NO_BYTES);
}
