import { counted, type Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import type { AudioFormat, CodedAudioFrame } from '../media/audio-format.js';
import type { Timestamp } from '../media/packet.js';
import { awaitsBytes, checkSync, createAudioSyntaxes, isSameStream, type AudioBytes } from './audio-sync.js';
import { audioChangedError, FRAME_HEADER_LOOKAHEAD, type AudioSyntax, type FrameHeader } from './audio-syntax.js';
import { TAG_LOOKAHEAD, tagSize, tagTypeAt } from './mpeg-audio/tags.js';
import { Parser } from './parser.js';

const BLOCK_SIZE = 2 ** 18;
/** How many valid frames in a row put the parser in sync. */
const SYNC_RUN_FRAMES = 3;
/** E-AC-3 allows eight independent substreams, each with eight dependent ones. */
const MAX_SUBSTREAMS = 72;
/** How near to a whole number of frames skipped bytes must come, to be taken as that many damaged frames. */
const WHOLE_FRAME_TOLERANCE = 0.02;

/** Bytes that belong to no frame. */
interface SkippedBytes {
  from: number;
  /** The bytes began with the header of a frame that turned out to be incomplete. */
  isTruncatedFrame: boolean;
}

/** A frame together with the substreams that belong to it. */
interface AudioAccessUnit {
  size: number;
  samples: number;
  format: AudioFormat | undefined;
  /** A valid header comes straight after it. */
  isFollowedByFrame: boolean;
}

/** The outcome of one step of parsing. */
type Step = 'continue' | 'needs-input';

/**
 * Splits MPEG audio, AAC, AC-3 or E-AC-3 into frames. The codec is told from the bytes, since containers often name
 * the wrong one.
 */
export class AudioParser extends Parser<CodedAudioFrame> {
  private readonly syntaxes = createAudioSyntaxes();
  /** The syntax of the stream, for as long as the parser is in sync. */
  private syntax: AudioSyntax | undefined;
  /** The stream offset of the next byte to parse. After a tag it may lie beyond the bytes that have come. */
  private position = 0;
  private lastFrame: CodedAudioFrame | undefined;
  /** The samples so far, those of lost frames included. */
  private sampleCount = 0;
  private skipped: SkippedBytes | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  override flush(): void {
    const { syntax, position, buffer } = this;
    if (!syntax || position >= buffer.length) return;
    const input = { bytes: this.bytesAt(position, buffer.length), isFinal: true };
    const header = syntax.read(input.bytes, 0);
    const frame = header && joinSubstreams(syntax, input, 0, header);
    const isWhole = typeof frame === 'object' && frame.size === input.bytes.length;
    if (isWhole && isSameStream(this.lastFrame?.format, frame.format)) this.parseFrame(syntax, input, 0);
  }

  protected keepFrom(): number {
    return Math.min(this.position, this.buffer.length);
  }

  protected parse(isFinal: boolean): void {
    const start = this.keepFrom();
    const input = { bytes: this.bytesAt(start, this.buffer.length), isFinal };
    let step: Step = 'continue';
    while (step === 'continue' && this.position - start < input.bytes.length) {
      const at = this.position - start;
      step = this.syntax ? this.parseFrame(this.syntax, input, at) : this.searchForSync(input, at);
    }
    if (isFinal) this.reportSkippedBytes(this.buffer.length);
  }

  /** Finds sync at `at`, or steps over a tag or one byte. */
  private searchForSync(input: AudioBytes, at: number): Step {
    if (awaitsBytes(input, at, TAG_LOOKAHEAD)) return 'needs-input';
    if (this.skipTag(input.bytes, at)) return 'continue';
    for (const syntax of this.syntaxes) {
      const sync = checkSync(syntax, input, at, SYNC_RUN_FRAMES);
      if (sync === 'needs-input') return sync;
      if (sync === 'in-sync') {
        this.syntax = syntax;
        return 'continue';
      }
    }
    this.skipped ??= { from: this.position, isTruncatedFrame: false };
    this.position++;
    return 'continue';
  }

  /** Steps over the tag at `at`, and says whether there was one. */
  private skipTag(bytes: Uint8Array, at: number): boolean {
    const size = tagSize(bytes, at);
    if (size === 0) return false;
    const type = tagTypeAt(bytes, at);
    // The three letters of an ID3v1 tag are too few to be believed among skipped bytes.
    if (type === 'id3v1' && this.skipped) return false;
    // An APE tag may have only a footer, and then the bytes that were skipped are its items.
    if (type === 'ape') this.skipped = undefined;
    this.reportSkippedBytes(this.position);
    const text = `left out an ID3 or APE tag of ${counted(size, 'byte')}`;
    this.reporter.inform('tag-skipped', text, this.sourceOffsetOf(this.position));
    this.position += size;
    return true;
  }

  /** Emits the frame at `at`, or loses sync if there is no whole frame there. */
  private parseFrame(syntax: AudioSyntax, input: AudioBytes, at: number): Step {
    if (awaitsBytes(input, at, FRAME_HEADER_LOOKAHEAD)) return 'needs-input';
    const header = syntax.read(input.bytes, at);
    if (!header || header.size === 0) return this.loseSync(0);
    if (header.reusesConfig) header.format = this.lastFrame?.format;
    const frame = joinSubstreams(syntax, input, at, header);
    if (frame === 'needs-input') return frame;
    const intactSize = this.intactSizeOf(frame, syntax, input, at);
    if (intactSize === 'needs-input') return intactSize;
    if (intactSize < frame.size) return this.loseSync(intactSize);

    const before = this.lastFrame?.format;
    const after = frame.format;
    if (before && after && !isSameStream(before, after)) {
      // One header that differs is damage. A run of them is a change of format.
      const sync = checkSync(syntax, input, at, SYNC_RUN_FRAMES);
      if (sync === 'needs-input') return sync;
      if (sync === 'no-sync') return this.loseSync(1);
      const sourceOffset = this.sourceOffsetOf(this.position);
      const error = audioChangedError(this.reporter, describe(before), describe(after), sourceOffset);
      this.changeFormat({ offset: this.position, error });
    }
    this.emitFrame(frame);
    return 'continue';
  }

  /** How many of a frame's bytes come before the stream ends, loses bytes or starts other frames. */
  private intactSizeOf(
    frame: AudioAccessUnit,
    syntax: AudioSyntax,
    input: AudioBytes,
    at: number,
  ): number | 'needs-input' {
    const available = input.bytes.length - at;
    if (frame.size > available) return available;
    const beforeLoss = this.bytesBeforeLoss(frame.size);
    if (beforeLoss < frame.size) return beforeLoss;
    if (frame.isFollowedByFrame || frame.size === available) return frame.size;

    // A frame with stray bytes after it is whole, unless the next frames start inside it.
    for (let inside = 1; inside < frame.size; inside++) {
      const sync = checkSync(syntax, input, at + inside, SYNC_RUN_FRAMES);
      if (sync === 'needs-input') return sync;
      if (sync === 'in-sync') return inside;
    }
    return frame.size;
  }

  /** How many of the next `size` bytes come before a place where the container lost some. */
  private bytesBeforeLoss(size: number): number {
    for (let index = 0; ; index++) {
      const pending = this.pendingTimestamps.at(index);
      if (!pending || pending.offset >= this.position + size) return size;
      if (pending.followsLoss && pending.offset > this.position) return pending.offset - this.position;
    }
  }

  private loseSync(truncatedFrameSize: number): Step {
    if (truncatedFrameSize > 0) this.skipped ??= { from: this.position, isTruncatedFrame: true };
    this.position += truncatedFrameSize;
    this.syntax = undefined;
    return 'continue';
  }

  private emitFrame({ size, samples, format }: AudioAccessUnit): void {
    const offset = this.position;
    if (format) this.reportSkippedBytes(offset);
    const timestamp = this.takeTimestamp(offset);
    this.position += size;
    if (!format) {
      // No decoder can use a frame that comes before its configuration.
      this.skipped ??= { from: offset, isTruncatedFrame: false };
      return;
    }
    this.lastFrame = {
      address: this.buffer.addressOf(offset),
      size,
      offset,
      sourceOffset: this.latestContainerPacket ? this.latestContainerPacket.sourceOffset : offset,
      timestamp,
      sampleRate: format.sampleRate,
      samples,
      firstSample: this.sampleCount,
      format,
    };
    this.sampleCount += samples;
    this.emit(this.lastFrame);
  }

  /** The timestamp of the container's packet in which the frame at `offset` is the first to start. */
  private takeTimestamp(offset: number): Timestamp | undefined {
    let timestamp: Timestamp | undefined;
    for (let pending = this.passContainerPacket(offset); pending; pending = this.passContainerPacket(offset)) {
      timestamp = pending.timestamp;
    }
    return timestamp;
  }

  /** Ends the run of skipped bytes, if there is one, and counts the samples that were lost with it. */
  private reportSkippedBytes(end: number): void {
    const { skipped, lastFrame } = this;
    if (!skipped) return;
    this.skipped = undefined;
    const bytes = counted(end - skipped.from, 'byte');
    if (!lastFrame) {
      this.warn('bytes-skipped', `left out ${bytes} before the first sound frame`, skipped.from);
    } else if (end === this.buffer.length) {
      this.warn('end-skipped', `left out ${bytes} after the last whole frame`, skipped.from);
    } else {
      const lost = countLostFrames(skipped, end, lastFrame.size);
      this.sampleCount += lost * lastFrame.samples;
      const text = `the sound loses sync; left out ${bytes}, taken as ${counted(lost, 'frame')}`;
      this.warn('sync-lost', text, skipped.from);
    }
  }
}

/** Extends the frame that has `header` over the E-AC-3 substreams that follow it. */
function joinSubstreams(
  syntax: AudioSyntax,
  input: AudioBytes,
  at: number,
  header: FrameHeader,
): AudioAccessUnit | 'needs-input' {
  let { size, format } = header;
  for (let count = 0; ; count++) {
    if (awaitsBytes(input, at + size, FRAME_HEADER_LOOKAHEAD)) return 'needs-input';
    const next = syntax.read(input.bytes, at + size);
    if (!next?.substream || !format || count === MAX_SUBSTREAMS) {
      return { size, samples: header.samples, format, isFollowedByFrame: next !== undefined };
    }
    size += next.size;
    const channels = format.channels + next.substream.extraChannels;
    const bitRate = (format.bitRate ?? 0) + next.substream.bitRate;
    const channelMask = (format.channelMask ?? 0) | next.substream.extraChannelMask;
    format = { ...format, codec: 'eac3', channels, channelMask, bitRate };
  }
}

/** Skipped bytes that are as long as whole frames took those frames' place. Any others were put in between frames. */
function countLostFrames(skipped: SkippedBytes, end: number, frameSize: number): number {
  const frames = (end - skipped.from) / frameSize;
  const wholeFrames = Math.round(frames);
  if (Math.abs(frames - wholeFrames) < WHOLE_FRAME_TOLERANCE) return wholeFrames;
  return skipped.isTruncatedFrame ? Math.ceil(frames) : 0;
}

function describe({ codec, sampleRate }: AudioFormat): string {
  return `${codec} at ${sampleRate} Hz`;
}
