import { AudioParser } from '../../../codecs/audio-parser.js';
import { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';
import { Queue } from '../../../core/queue.js';
import { ratioValue } from '../../../core/rational.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import type { IndexedUnit } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { createUnpacker, type Unpacker } from '../demux/payload.js';
import { delayOf } from '../demux/position-tracker.js';
import { elementOffset } from '../klv/index-segment.js';
import { identifyEssence } from '../mappings/essence.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import type { MetadataSet } from '../metadata/model.js';
import type { EntryCheckQueue } from './entry-checks.js';
import type { Findings, Where } from './findings.js';

/** Codecs that share a label, or whose labels writers confuse. Any other codec is a family of its own. */
const CODEC_FAMILIES: Record<string, string | undefined> = { mp1: 'mp2', mp3: 'mp2', eac3: 'ac3' };

/** Where a sound element is in the file. */
interface ElementPlace {
  offset: number;
  editUnit: number;
  offsetInPackage: number;
}

interface ElementStart extends ElementPlace {
  /** Where its first byte lies in the track's own stream. */
  offsetInTrack: number;
}

type FrameTiming = Pick<CodedAudioFrame, 'firstSample' | 'sampleRate' | 'samples'>;

/** Checks that compressed sound is in whole frames, lies where its PosTable says, and is what its descriptor says. */
export class CodedAudioRules {
  private readonly parser: AudioParser;
  private readonly unpack: Unpacker;
  /** The elements that have not yet been matched with the frame that they begin with. */
  private readonly elementStarts = new Queue<ElementStart>();
  private firstFormat: AudioFormat | undefined;
  private hasOneBitRate = true;
  private maxChannels = 0;
  /** The parser cannot go on after a change of format. */
  private hasFormatChanged = false;
  /** Where the PosTable last put a frame, and that frame's place in its stream, both in samples. */
  private lastPlacement: { statedSample: number; streamSample: number } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
    kernel: Kernel,
    private readonly entryChecks: EntryCheckQueue,
  ) {
    this.parser = new AudioParser(kernel, new Reporter());
    this.unpack = createUnpacker(track);
  }

  take(bytes: Uint8Array, place: ElementPlace, isStart: boolean): void {
    const { parser, track } = this;
    if (bytes.length === 0 || this.hasFormatChanged) return;
    const mustBeginWithFrame = track.wrapping === 'frame' && track.mapping !== MAPPING_BYTES.pes;
    if (mustBeginWithFrame) this.elementStarts.push({ ...place, offsetInTrack: parser.buffer.length });
    this.parse(place.offset, () => {
      for (const part of this.unpack(bytes, isStart)) parser.push(part);
    });
  }

  finish({ descriptor, number }: EssenceTrack): void {
    const { parser } = this;
    if (!this.hasFormatChanged) this.parse(this.elementStarts.last?.offset ?? 0, () => parser.end());
    this.reportUnmatchedStarts(parser.buffer.length);
    const format = this.firstFormat;
    if (!format || !descriptor) return;
    const where = { offset: descriptor.offset!, track: number };
    this.checkCodec(descriptor, format, where);
    this.checkDescriptor(descriptor, format, where);
  }

  /** Runs one step of the parser, and checks the frames that it gives. `offset` is where a failure is reported. */
  private parse(offset: number, step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof MxfError) || error.code !== 'format-changed') throw error;
      this.findings.add('descriptor-sound', error.reason, { offset, track: this.track.number, subject: 'change' });
      this.hasFormatChanged = true;
      this.elementStarts.clear();
    }
    const { packets, buffer } = this.parser;
    for (let frame = packets.shift(); frame; frame = packets.shift()) this.takeFrame(frame);
    buffer.releasedEnd = buffer.parsedEnd;
  }

  private takeFrame(frame: CodedAudioFrame): void {
    const { format } = frame;
    this.firstFormat ??= format;
    if (format.bitRate !== this.firstFormat.bitRate) this.hasOneBitRate = false;
    this.maxChannels = Math.max(this.maxChannels, format.channels);

    this.reportUnmatchedStarts(frame.offset);
    const element = this.elementStarts.at(0);
    if (element?.offsetInTrack !== frame.offset) return;
    this.elementStarts.shift();
    const { firstSample, sampleRate, samples } = frame;
    const timing = { firstSample, sampleRate, samples };
    this.entryChecks.push({ position: element.editUnit, run: (entry) => this.checkPosition(entry, element, timing) });
  }

  /** An element that starts before `offsetInTrack`, and that no frame has matched, starts inside a frame. */
  private reportUnmatchedStarts(offsetInTrack: number): void {
    while ((this.elementStarts.at(0)?.offsetInTrack ?? Infinity) < offsetInTrack) {
      const { offset, editUnit } = this.elementStarts.shift()!;
      const where = { offset, editUnit, track: this.track.number };
      this.findings.add('sound-access-unit', 'the element does not begin with a whole sound frame', where);
    }
  }

  /** A gap or a join may move the sound, but a frame cannot start before the one before it has. */
  private checkPosition(entry: IndexedUnit, element: ElementPlace, frame: FrameTiming): void {
    const { offset, editUnit, offsetInPackage } = element;
    const delay = delayOf(
      entry,
      entry.deltas.find((delta) => elementOffset(entry, delta) === offsetInPackage),
    );
    if (delay === undefined) return;
    const statedSample = ((editUnit + delay) * frame.sampleRate) / ratioValue(this.track.editRate);
    const previous = this.lastPlacement;
    this.lastPlacement = { statedSample, streamSample: frame.firstSample };
    if (!previous) return;

    const gaplessSample = previous.statedSample + frame.firstSample - previous.streamSample;
    const samplesEarly = gaplessSample - statedSample;
    // One sample is allowed for rounding.
    if (samplesEarly < frame.samples + 1) return;
    const text = `the PosTable starts the element ${Math.round(samplesEarly)} samples before the sound before it ends`;
    this.findings.add('index-sound-position', text, { offset, editUnit, track: this.track.number });
  }

  private checkCodec(descriptor: MetadataSet, format: AudioFormat, where: Where): void {
    const { codec } = identifyEssence('audio', descriptor);
    if (familyOf(codec) === familyOf(format.codec)) return;
    // With no coding label, the codec was only assumed from the container's.
    const isHarmless = !descriptor.SoundEssenceCoding;
    const text = `the labels say ${codec}, and the bitstream is ${format.codec}`;
    this.findings.add('descriptor-codec', text, { ...where, isHarmless });
  }

  private checkDescriptor(descriptor: MetadataSet, format: AudioFormat, where: Where): void {
    const { maxChannels } = this;
    const { AudioSamplingRate: samplingRate, ChannelCount: channels, MPEGAudioBitRate: kilobitRate } = descriptor;
    const isAac = format.aac !== undefined;
    const report = (subject: string, text: string): void =>
      this.findings.add('descriptor-sound', text, { ...where, subject });

    // Spectral band replication doubles the rate of AAC without a header saying so.
    const rate = samplingRate ? ratioValue(samplingRate) : format.sampleRate;
    const mayBeSbr = isAac && rate === 2 * format.sampleRate;
    if (rate !== format.sampleRate && !mayBeSbr) {
      report('rate', `AudioSamplingRate is ${rate}, and the bitstream gives ${format.sampleRate}`);
    }

    // Parametric stereo does the same to a single channel.
    const mayBeParametricStereo = isAac && channels === 2 && maxChannels === 1;
    if (channels !== maxChannels && !mayBeParametricStereo) {
      report('channels', `ChannelCount is ${channels}, and the bitstream gives ${maxChannels}`);
    }

    if (!kilobitRate || !format.bitRate) return;
    const isBitRateTrue = this.hasOneBitRate && Math.abs(kilobitRate - format.bitRate / 1000) <= 1;
    if (!isBitRateTrue) {
      report('bitRate', `the bit rate is given as ${kilobitRate} kb/s, which is not true of every frame`);
    }
  }
}

function familyOf(codec: string): string {
  return CODEC_FAMILIES[codec] ?? codec;
}
