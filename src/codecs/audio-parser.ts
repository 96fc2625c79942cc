import { counted, type Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import {
  HEADER_LOOKAHEAD,
  type AudioFormat,
  type AudioSyntax,
  type CodedAudioFrame,
  type FrameHeader,
} from '../media/audio-format.js';
import type { Timestamp } from '../media/packet.js';
import { isChain, isSameStream, syntaxes } from './detect-audio.js';
import { TAG_REACH, tagSize } from './mpeg-audio/tags.js';
import { Parser } from './parser.js';

const BLOCK_SIZE = 2 ** 18;
/** How many frames in a row make a lock. */
const CHAIN = 3;
const MAX_SUBSTREAMS = 72;

/** Cuts MPEG audio, AAC, AC-3 or E-AC-3 into frames. It goes by the bytes, since containers often name the wrong one. */
export class AudioParser extends Parser<CodedAudioFrame> {
  private readonly syntaxes = syntaxes();
  private locked: AudioSyntax | undefined;
  private position = 0;
  private latest: CodedAudioFrame | undefined;
  private samples = 0;
  /** Where the bytes that belong to no frame began, and whether they began as a frame would. */
  private junk: { from: number; isCutFrame: boolean } | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  protected keepFrom(): number {
    return Math.min(this.position, this.buffer.length);
  }

  protected parse(isFinal: boolean): void {
    const start = this.keepFrom();
    const bytes = this.bytesAt(start, this.buffer.length);
    for (let at = this.position - start; at < bytes.length; at = this.position - start) {
      const { locked } = this;
      if (!(locked ? this.takeFrame(locked, bytes, at, isFinal) : this.search(bytes, at, isFinal))) break;
    }
    if (isFinal) this.endJunk(this.buffer.length);
  }

  /** Steps over a tag or a byte of junk, or locks on. Returns false where it needs more bytes. */
  private search(bytes: Uint8Array, at: number, isFinal: boolean): boolean {
    if (!isFinal && at + TAG_REACH > bytes.length) return false;
    const tag = tagSize(bytes, at);
    // "TAG" is too short to be believed in the midst of junk.
    if (tag > 0 && (!this.junk || bytes[at] !== 0x54)) {
      if (bytes[at] === 0x41) this.junk = undefined;
      this.endJunk(this.position);
      const text = `left out an ID3 or APE tag of ${counted(tag, 'byte')}`;
      this.reporter.inform('tag-skipped', text, this.sourceOffsetOf(this.position));
      this.position += tag;
      return true;
    }
    for (const syntax of this.syntaxes) {
      const verdict = isChain(syntax, bytes, at, CHAIN, isFinal);
      if (verdict === 'wait') return false;
      if (verdict) return Boolean((this.locked = syntax));
    }
    this.junk ??= { from: this.position, isCutFrame: false };
    this.position++;
    return true;
  }

  private takeFrame(syntax: AudioSyntax, bytes: Uint8Array, at: number, isFinal: boolean): boolean {
    if (!isFinal && at + HEADER_LOOKAHEAD > bytes.length) return false;
    const header = syntax.read(bytes, at);
    if (!header?.size) return this.unlock(0);
    let { size, format } = header;
    let next: FrameHeader | undefined;
    for (let count = 0; ; count++) {
      if (!isFinal && at + size + HEADER_LOOKAHEAD > bytes.length) return false;
      next = syntax.read(bytes, at + size);
      if (!next?.continues || count === MAX_SUBSTREAMS) break;
      size += next.size;
      const channels = format!.channels + next.continues.extraChannels;
      format = { ...format!, codec: 'eac3', channels, bitRate: format!.bitRate! + next.format!.bitRate! };
    }
    if (at + size > bytes.length) return this.unlock(bytes.length - at);
    const loss = this.lossWithin(size);
    if (loss > 0) return this.unlock(loss);
    // A frame with junk after it is whole, unless the next ones start inside it.
    for (let inside = 1; !next && at + size < bytes.length && inside < size; inside++) {
      const verdict = isChain(syntax, bytes, at + inside, CHAIN, isFinal);
      if (verdict === 'wait') return false;
      if (verdict) return this.unlock(inside);
    }
    if (this.latest && !isSameStream(this.latest.format, format)) {
      const verdict = isChain(syntax, bytes, at, CHAIN, isFinal);
      if (verdict !== true) return verdict === false && this.unlock(1);
      const [before, after] = [this.latest.format, format!].map(
        ({ codec, sampleRate }) => `${codec} at ${sampleRate} Hz`,
      );
      throw this.error(
        'format-changed',
        `the sound changes from ${before} to ${after}`,
        'One MXF track has one format: cut the stream there and wrap each part',
        this.position,
      );
    }
    this.emitFrame(size, header.samples, format);
    return true;
  }

  private unlock(cutFrameSize: number): true {
    if (cutFrameSize > 0) this.junk ??= { from: this.position, isCutFrame: true };
    this.position += cutFrameSize;
    this.locked = undefined;
    return true;
  }

  /** How far into the next `size` bytes the container lost some, or 0. */
  private lossWithin(size: number): number {
    for (
      let index = 0, mark;
      (mark = this.pendingTimestamps.at(index)) && mark.offset < this.position + size;
      index++
    ) {
      if (mark.followsLoss && mark.offset > this.position) return mark.offset - this.position;
    }
    return 0;
  }

  private emitFrame(size: number, samples: number, format: AudioFormat | undefined): void {
    const offset = this.position;
    let timestamp: Timestamp | undefined;
    if (format) this.endJunk(offset);
    for (let mark = this.passMark(offset); mark; mark = this.passMark(offset)) timestamp = mark.timestamp;
    this.position += size;
    if (!format) return void (this.junk ??= { from: offset, isCutFrame: false });
    const sourceOffset = this.lastMark ? this.lastMark.sourceOffset : offset;
    const { sampleRate } = format;
    const address = this.buffer.addressOf(offset);
    this.latest = {
      address,
      size,
      offset,
      sourceOffset,
      timestamp,
      sampleRate,
      samples,
      firstSample: this.samples,
      format,
    };
    this.samples += samples;
    this.emit(this.latest);
  }

  private endJunk(offset: number): void {
    const { junk, latest } = this;
    if (!junk) return;
    this.junk = undefined;
    const bytes = counted(offset - junk.from, 'byte');
    if (!latest) return this.warn('bytes-skipped', `left out ${bytes} before the first sound frame`, junk.from);
    if (offset === this.buffer.length)
      return this.warn('end-skipped', `left out ${bytes} after the last whole frame`, junk.from);
    // Junk as long as whole frames took their place; any other was put in between.
    const frames = (offset - junk.from) / latest.size;
    const lost =
      Math.abs(frames - Math.round(frames)) < 0.02 ? Math.round(frames) : junk.isCutFrame ? Math.ceil(frames) : 0;
    this.samples += lost * latest.samples;
    this.warn('sync-lost', `the sound loses sync; left out ${bytes}, taken as ${counted(lost, 'frame')}`, junk.from);
  }
}
