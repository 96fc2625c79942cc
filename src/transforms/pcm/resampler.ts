import type { SRC } from '@alexanderolsen/libsamplerate-js/dist/src.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import { messageOf } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { rational, ratioValue, scale, type Rational } from '../../core/rational.js';
import type { Heap, Region } from '../../kernel/heap.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SampleConverter } from '../../kernel/sample-converter.js';
import { SAMPLE_F32 } from '../../kernel/tables.js';
import {
  copyChannel,
  findLatestEnd,
  spanOfBlock,
  type ChannelSpan,
  type SampleBlock,
  type SampleSource,
  type SoundEnd,
  type SourceChannel,
} from './sample-source.js';

const PACKAGE = '@alexanderolsen/libsamplerate-js';

/** The limits of libsamplerate. */
const MAX_CHANNELS = 128;
const MAX_RATIO = 256;
/** The package takes no higher rate than this. It is given the two rates in their lowest terms. */
const MAX_RATE_TERM = 192000;

/** The package has buffers of about a million samples, and a larger call would bypass its streaming interface. */
const MAX_SAMPLES_IN_CALL = 2 ** 18;
const FLOAT_SIZE = Float32Array.BYTES_PER_ELEMENT;

interface OutputBlock extends SampleBlock {
  readonly region: Region;
}

/**
 * Takes channels of one sample rate to another, with libsamplerate's band-limited interpolation. One converter serves
 * all of them, because each converter holds several megabytes. Its output is floats, so that they are rounded only once.
 */
export class Resampler implements SampleSource {
  /** The sample after the last one put out. It lags behind the input by half the length of the filter. */
  outputEnd: number;
  private inputEnd: number;
  private readonly sources: readonly SampleSource[];
  /** Output samples for each input sample. */
  private readonly ratio: Rational;
  private readonly blocks = new Queue<OutputBlock>();
  private readonly converter: SampleConverter;
  private readonly heap: Heap;
  private readonly maxPieceLength: number;
  private readonly inputRegion: Region;
  private filter: SRC | undefined;

  /** `firstSample` is the earliest input sample that matters. Call `load` before `feedUntil`. */
  constructor(
    readonly channels: readonly SourceChannel[],
    readonly sampleRate: number,
    firstSample: number,
    kernel: Kernel,
  ) {
    this.sources = [...new Set(channels.map(({ source }) => source))];
    this.ratio = rational(sampleRate, this.inputRate);
    // The filter puts its first output at the time of its first input, so both must start where their samples coincide.
    const cycles = Math.floor(firstSample / this.ratio.denominator);
    this.inputEnd = cycles * this.ratio.denominator;
    this.outputEnd = cycles * this.ratio.numerator;

    this.converter = new SampleConverter(kernel);
    this.heap = kernel.heap;
    this.maxPieceLength = Math.floor(MAX_SAMPLES_IN_CALL / channels.length / Math.max(1, ratioValue(this.ratio)));
    this.inputRegion = kernel.heap.allocate(MAX_SAMPLES_IN_CALL * FLOAT_SIZE);
  }

  get inputRate(): number {
    return this.channels[0].source.sampleRate;
  }

  get soundEnd(): number {
    return this.outputTimeOf(Math.max(...this.sources.map(({ soundEnd }) => soundEnd)));
  }

  get ended(): boolean {
    return this.sources.every(({ ended }) => ended);
  }

  async load(reporter: Reporter): Promise<void> {
    // Only the ratio matters to the filter, and in its lowest terms it also serves rates that the package refuses.
    const { numerator, denominator } = this.ratio;
    this.checkLimits(reporter);
    try {
      const { create, ConverterType } = (await import('@alexanderolsen/libsamplerate-js')).default;
      const converterType = ConverterType.SRC_SINC_MEDIUM_QUALITY;
      this.filter = await create(this.channels.length, denominator, numerator, { converterType });
    } catch (error) {
      const reason = `sound is resampled by the package ${PACKAGE}, which did not load: ${JSON.stringify(messageOf(error))}`;
      const remedy = `Install ${PACKAGE}; a web page needs a bundler for it, since it is not an ES module`;
      throw reporter.error('no-decoder', reason, remedy);
    }
  }

  /** Takes the input up to a sample. Gaps in it, and what follows its end, count as silence. */
  feedUntil(end: number): void {
    while (this.inputEnd < end) this.feedPiece(Math.min(end, this.inputEnd + this.maxPieceLength));
  }

  spans(index: number, from: number, to: number): ChannelSpan[] {
    const channel = { index, channelCount: this.channels.length, encoding: SAMPLE_F32 };
    const spans: ChannelSpan[] = [];
    for (let place = 0; place < this.blocks.length; place++) {
      spans.push(...spanOfBlock(this.blocks.at(place)!, channel, from, to));
    }
    return spans;
  }

  discardBefore(sample: number): void {
    const { blocks } = this;
    for (let head = blocks.at(0); head && head.start + head.count <= sample; head = blocks.at(0)) {
      blocks.shift();
      this.heap.free(head.region);
    }
  }

  async findEnd(readsOn: boolean): Promise<SoundEnd> {
    const { sample, isAll } = await findLatestEnd(this.sources, readsOn);
    return { sample: this.outputTimeOf(sample), isAll };
  }

  free(): void {
    this.discardBefore(Infinity);
    this.heap.free(this.inputRegion);
    this.converter.close();
    this.filter?.destroy();
  }

  private checkLimits(reporter: Reporter): void {
    const { channels, inputRate, sampleRate, ratio } = this;
    const largerTerm = Math.max(ratio.numerator, ratio.denominator);
    const factor = largerTerm / Math.min(ratio.numerator, ratio.denominator);
    if (channels.length <= MAX_CHANNELS && factor <= MAX_RATIO && largerTerm <= MAX_RATE_TERM) return;
    const reason = `${counted(channels.length, 'channel')} cannot be resampled from ${inputRate} to ${sampleRate} Hz`;
    const remedy = `Resample at most ${MAX_CHANNELS} channels, to a usual rate, by a factor of at most ${MAX_RATIO}`;
    throw reporter.error('limit-exceeded', reason, remedy);
  }

  private outputTimeOf(inputSample: number): number {
    return Number.isFinite(inputSample) ? scale(inputSample, this.ratio) : inputSample;
  }

  private feedPiece(end: number): void {
    const { channels, heap } = this;
    const inputAddress = this.inputRegion.address;
    const range = { from: this.inputEnd, to: end };
    const stride = channels.length * FLOAT_SIZE;
    const size = (end - this.inputEnd) * stride;
    heap.bytes.fill(0, inputAddress, inputAddress + size);
    for (const [index, channel] of channels.entries()) {
      const target = { address: inputAddress + index * FLOAT_SIZE, stride, encoding: SAMPLE_F32 };
      copyChannel(channel, range, target, this.converter);
    }
    this.inputEnd = end;

    const output = this.filter!.full(new Float32Array(heap.bytes.buffer, inputAddress, size / FLOAT_SIZE));
    const region = heap.allocate(output.byteLength);
    new Float32Array(heap.bytes.buffer, region.address, output.length).set(output);
    const count = output.length / channels.length;
    this.blocks.push({ start: this.outputEnd, count, address: region.address, region });
    this.outputEnd += count;
  }
}
