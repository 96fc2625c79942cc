import { bufferedBytes, type PacketQueue } from '../../codecs/parser.js';
import { Queue } from '../../core/queue.js';
import { ratioValue, scale } from '../../core/rational.js';
import type { Mapping } from '../../formats/mxf/mappings/mapping.js';
import { Element, SILENCE, type HeapRange } from '../../formats/mxf/mux/element.js';
import type { TrackConfig } from '../../formats/mxf/mux/layout.js';
import type { MediaPacket } from '../../media/packet.js';
import type { Feed, Supply, Turn } from './feed.js';
import { SoundClock, type Placement } from './sound-clock.js';
import { SoundLosses } from './sound-losses.js';

/** Stamps this near to where the samples had got to are taken as rounded, not as a gap. */
const TOLERANCE_SECONDS = 0.0009;

export interface PcmSource {
  stream: PacketQueue;
  supply: Supply;
  placement: Placement;
  sampleRate: number;
  /** The bytes in one sample of every channel. */
  blockAlign: number;
  /** One for all channels together, or one for each. */
  mappings: Mapping[];
  /** Every content package has the same number of samples (ST 381-1 Table 1, fixed audio size). */
  hasFixedBlocks: boolean;
}

/** Cuts PCM at the cadence of ST 382, with silence wherever the stream has nothing. */
export class PcmFeed implements Feed {
  readonly stream: PacketQueue;
  readonly supply: Supply;
  readonly plans: TrackConfig[];
  isDormant = false;
  private readonly clock: SoundClock;
  private readonly losses: SoundLosses;
  private readonly runs = new Queue<{ unit: MediaPacket; start: number; end: number }>();
  /** The sample after the last run that has a place. */
  private end: number | undefined;
  /** The sample after the last one taken. */
  private cursor = 0;
  private released = 0;
  private firstStored = 0;
  private firstSample = 0;
  private readonly blockSamples: number;

  constructor(private readonly source: PcmSource) {
    ({ stream: this.stream, supply: this.supply } = source);
    this.clock = new SoundClock(source.sampleRate, source.placement);
    this.losses = new SoundLosses(this.clock, source.stream.reporter, 'silence');
    this.blockSamples = Math.ceil(ratioValue(this.clock.perEditUnit));
    const size = (this.blockSamples * source.blockAlign) / source.mappings.length;
    const isEven = this.clock.perEditUnit.denominator === 1;
    this.plans = source.mappings.map((mapping) => ({
      mapping,
      fixedSize: isEven ? size : undefined,
      largestSize: size,
    }));
  }

  get secondsWaiting(): number {
    return bufferedBytes(this.stream) / this.source.blockAlign / this.clock.sampleRate;
  }

  begin(firstStored: number, firstShown: number): void {
    const { perEditUnit } = this.clock;
    // The cadence restarts with the file, and the first frame shown keeps its own first sample.
    this.firstStored = firstStored;
    this.cursor = this.firstSample = scale(firstShown, perEditUnit) - scale(firstShown - firstStored, perEditUnit);
  }

  isReady(turn: Turn): boolean {
    const needed = this.endOf(turn);
    const { packets } = this.stream;
    while (!(this.end! > needed)) {
      const unit = packets.at(0);
      if (!unit) return this.stream.ended;
      const start = this.clock.locate(unit.timestamp, this.end, TOLERANCE_SECONDS * this.clock.sampleRate);
      if (typeof start === 'string') return start === 'later';
      this.place(packets.shift()!, start);
    }
    return true;
  }

  take(turn: Turn, into: Element[]): void {
    const { blockAlign, mappings, hasFixedBlocks } = this.source;
    const from = this.cursor;
    const spans = this.spansTo(this.endOf(turn));
    const width = blockAlign / mappings.length;
    for (let channel = 0; channel < mappings.length; channel++) {
      const element = new Element(this.stream.buffer, this.released);
      for (const span of spans) element.add(mappings.length === 1 ? span : channelOf(span, channel, width, blockAlign));
      element.start = { samples: from, perEditUnit: this.clock.perEditUnit, firstStored: this.firstStored };
      if (hasFixedBlocks && this.blockOf(turn.position) > this.blockOf(turn.position - 1))
        element.blockSize = this.blockSamples * width;
      into.push(element);
    }
  }

  /** It stays a sample short, which a restarted cadence may want. */
  skip({ position }: Turn): number {
    this.spansTo(scale(position + 1, this.clock.perEditUnit) - 1);
    return (this.stream.buffer.releasedEnd = this.released);
  }

  isSpent(position: number): boolean {
    return this.stream.ended && this.stream.packets.length === 0 && !(this.end! > this.boundary(position));
  }

  discard(): void {
    const { packets, buffer } = this.stream;
    for (let unit = packets.shift(); unit; unit = packets.shift())
      this.losses.afterPicture += unit.size / this.source.blockAlign;
    buffer.releasedEnd = buffer.parsedEnd;
  }

  report(isCutShort: boolean): void {
    const excess = (this.end ?? 0) - this.cursor;
    if (excess > 0) this.losses.afterPicture += Math.min(excess, this.end! - (this.runs.at(0)?.start ?? 0));
    else if (this.losses.afterPicture === 0) this.losses.shortfall = -excess;
    this.losses.report(this.stream.ended, isCutShort);
  }

  private boundary(position: number): number {
    return this.firstSample + scale(position - this.firstStored, this.clock.perEditUnit);
  }

  /** A picture goes into the package whose start is nearest its own. */
  private blockOf(position: number): number {
    return Math.round((this.boundary(position) - this.firstSample) / this.blockSamples);
  }

  private endOf({ position, isLast }: Turn): number {
    const end = this.boundary(position + 1);
    if (!this.source.hasFixedBlocks) return end;
    const blocks = Math.max(
      this.blockOf(position) + 1,
      isLast ? Math.ceil((end - this.firstSample) / this.blockSamples) : 0,
    );
    return this.firstSample + blocks * this.blockSamples;
  }

  private place(unit: MediaPacket, start: number): void {
    const samples = unit.size / this.source.blockAlign;
    this.isDormant = false;
    if (start < this.clock.start) this.losses.beforePicture += Math.min(samples, this.clock.start - start);
    if (start === -Infinity) return;
    if (this.end !== undefined && start !== this.end) this.losses.step(start - this.end, unit.sourceOffset);
    else if (this.end !== undefined && start < this.cursor - 1) {
      this.stream.reporter.warn(
        'sound-late',
        'sound came after its pictures were written, and is left out',
        unit.sourceOffset,
      );
    }
    this.end = start + samples;
    this.runs.push({ unit, start, end: this.end });
  }

  private spansTo(to: number): HeapRange[] {
    const { runs } = this;
    const { blockAlign } = this.source;
    const spans: HeapRange[] = [];
    while (this.cursor < to) {
      const { cursor } = this;
      const run = runs.at(0);
      if (run && run.end <= cursor) {
        runs.shift();
      } else if (run && run.start <= cursor) {
        this.cursor = Math.min(to, run.end);
        spans.push({
          address: run.unit.address + (cursor - run.start) * blockAlign,
          size: (this.cursor - cursor) * blockAlign,
        });
        this.released = run.unit.offset + (this.cursor - run.start) * blockAlign;
      } else {
        this.cursor = Math.min(to, run?.start ?? to);
        spans.push({ address: SILENCE, size: (this.cursor - cursor) * blockAlign });
      }
    }
    return spans;
  }
}

function channelOf({ address, size }: HeapRange, channel: number, width: number, blockAlign: number): HeapRange {
  const part = (size / blockAlign) * width;
  return {
    address: address === SILENCE ? SILENCE : address + channel * width,
    size: part,
    form: width | (blockAlign << 8),
  };
}
