import { AudioParser } from '../../../codecs/audio-parser.js';
import { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';
import { Queue } from '../../../core/queue.js';
import { ratioValue } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import { delayOf } from '../demux/element-reader.js';
import type { IndexedUnit } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { createUnpacker, type Unpacker } from '../demux/payload.js';
import { elementOffset } from '../klv/index-segment.js';
import { identifyEssence } from '../mappings/essence.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import type { Findings } from './findings.js';
import type { ClaimQueue } from './index-rules.js';

interface ElementStart {
  /** In the track's stream. */
  at: number;
  offset: number;
  editUnit: number;
  /** From the start of its content package. */
  delta: number;
}

/** Checks that compressed sound is in whole frames, lies where its PosTable says, and is what its descriptor says. */
export class CodedSoundRules {
  private readonly parser: AudioParser;
  private readonly unpack: Unpacker;
  private readonly starts = new Queue<ElementStart>();
  private first: AudioFormat | undefined;
  private hasOneBitRate = true;
  private channels = 0;
  private isStopped = false;
  /** Where the PosTable last put a frame, and that frame's place in its stream, both in samples. */
  private anchor: { stated: number; counted: number } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
    kernel: Kernel,
    private readonly claims: ClaimQueue,
  ) {
    this.parser = new AudioParser(kernel, new Reporter());
    this.unpack = createUnpacker(track);
  }

  take(bytes: Uint8Array, start: Omit<ElementStart, 'at'>, isStart: boolean): void {
    const { parser, track } = this;
    if (bytes.length === 0 || this.isStopped) return;
    if (track.wrapping === 'frame' && track.mapping !== MAPPING_BYTES.pes)
      this.starts.push({ at: parser.buffer.length, ...start });
    this.guarded(start.offset, () => this.unpack(bytes, isStart).forEach((part) => parser.push(part)));
  }

  finish({ descriptor, number }: EssenceTrack): void {
    const { findings, parser } = this;
    if (!this.isStopped) this.guarded(this.starts.last?.offset ?? 0, () => parser.end());
    this.passStarts(parser.buffer.length);
    const { first } = this;
    if (!first || !descriptor) return;
    const where = { offset: descriptor.offset!, track: number };
    const { codec } = identifyEssence('audio', descriptor);
    if (codec.slice(0, 2) !== first.codec.replace('eac3', 'ac3').slice(0, 2))
      findings.add('descriptor-codec', `the labels say ${codec}, and the bitstream is ${first.codec}`, {
        ...where,
        isHarmless: !descriptor.SoundEssenceCoding,
      });
    const rate = descriptor.AudioSamplingRate ? ratioValue(descriptor.AudioSamplingRate) : first.sampleRate;
    const { ChannelCount: channels, MPEGAudioBitRate: bitRate } = descriptor;
    const faults = {
      // Spectral band replication doubles the rate, and parametric stereo the channels, without a header saying so.
      rate:
        rate !== first.sampleRate &&
        !(first.aac && rate === 2 * first.sampleRate) &&
        `AudioSamplingRate is ${rate}, and the bitstream gives ${first.sampleRate}`,
      channels:
        channels !== this.channels &&
        !(first.aac && channels === 2 && this.channels === 1) &&
        `ChannelCount is ${channels}, and the bitstream gives ${this.channels}`,
      bitRate:
        Boolean(bitRate && first.bitRate) &&
        (!this.hasOneBitRate || Math.abs(bitRate! - first.bitRate! / 1000) > 1) &&
        `the bit rate is given as ${bitRate} kb/s, which is not true of every frame`,
    };
    for (const [subject, text] of Object.entries(faults))
      if (text) findings.add('descriptor-sound', text, { ...where, subject });
  }

  private guarded(offset: number, push: () => void): void {
    try {
      push();
    } catch (error) {
      if (!(error instanceof MxfError) || error.code !== 'format-changed') throw error;
      this.findings.add('descriptor-sound', error.reason, { offset, track: this.track.number, subject: 'change' });
      this.isStopped = true;
      while (this.starts.shift());
    }
    const { packets, buffer } = this.parser;
    for (let frame = packets.shift(); frame; frame = packets.shift()) {
      const { format } = frame;
      this.hasOneBitRate &&= format.bitRate === (this.first ??= format).bitRate;
      this.channels = Math.max(this.channels, format.channels);
      this.passStarts(frame.offset);
      if (this.starts.at(0)?.at === frame.offset) this.claimPosition(this.starts.shift()!, frame);
    }
    buffer.releasedEnd = buffer.parsedEnd;
  }

  private passStarts(before: number): void {
    while ((this.starts.at(0)?.at ?? Infinity) < before) {
      const { offset, editUnit } = this.starts.shift()!;
      this.findings.add('sound-access-unit', 'the element does not begin with a whole sound frame', {
        offset,
        editUnit,
        track: this.track.number,
      });
    }
  }

  /** A gap or a join may move the sound, but a frame cannot start before the one before it has. */
  private claimPosition(
    { offset, editUnit, delta: own }: ElementStart,
    { firstSample, sampleRate, samples }: CodedAudioFrame,
  ): void {
    const check = (entry: IndexedUnit): void => {
      const delay = delayOf(entry, (delta) => elementOffset(entry, delta) === own);
      if (delay === undefined) return;
      const stated = ((editUnit + delay) * sampleRate) / ratioValue(this.track.editRate);
      const early = this.anchor ? this.anchor.stated + firstSample - this.anchor.counted - stated : 0;
      this.anchor = { stated, counted: firstSample };
      if (early < samples + 1) return;
      this.findings.add(
        'index-sound-position',
        `the PosTable starts the element ${Math.round(early)} samples before the sound before it ends`,
        { offset, editUnit, track: this.track.number },
      );
    };
    this.claims.push({ position: editUnit, check });
  }
}
