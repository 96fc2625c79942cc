import type { PacketQueue } from '../../codecs/parser.js';
import { Queue } from '../../core/queue.js';
import type { CodedAudioMapping } from '../../formats/mxf/mappings/coded-audio.js';
import { Element } from '../../formats/mxf/mux/element.js';
import type { TrackConfig } from '../../formats/mxf/mux/layout.js';
import type { AudioFrame } from '../../media/packet.js';
import type { Feed, Supply, Turn } from './feed.js';
import { SoundClock, type Placement } from './sound-clock.js';
import { SoundLosses } from './sound-losses.js';

/** Stamps this near to where the frames had got to are taken as rounded. */
const TOLERANCE_SECONDS = 0.0006;

/**
 * Which frames an edit unit takes:
 * - `covering`: from the one in which it begins (ST 381-1 5.1.2)
 * - `starting`: those that start in it (5.3)
 * - `source`: those that its multiplex sent before the next picture (5.3.1)
 */
export type SoundRule = 'covering' | 'starting' | 'source';

interface Timed {
  frame: AudioFrame;
  start: number;
  end: number;
  /** There is a gap before it, so only as an element's first can its time be told. */
  isAfterGap: boolean;
}

export interface CodedSource {
  stream: PacketQueue<AudioFrame>;
  supply: Supply;
  placement: Placement;
  sampleRate: number;
  mapping: CodedAudioMapping;
  rule: SoundRule;
}

/** Shares compressed sound frames out among edit units, whole and each with its exact time. */
export class CodedFeed implements Feed {
  readonly stream: PacketQueue<AudioFrame>;
  readonly supply: Supply;
  readonly plans: TrackConfig[];
  isDormant = false;
  private clock!: SoundClock;
  private losses!: SoundLosses;
  private readonly timed = new Queue<Timed>();
  private latest: Timed | undefined;
  private takenEnd = 0;
  private released = 0;
  private firstStored = 0;
  private position = 0;

  constructor(private readonly source: CodedSource) {
    ({ stream: this.stream, supply: this.supply } = source);
    this.setSampleRate(source.sampleRate);
    this.plans = [{ mapping: source.mapping, hasPositions: true }];
  }

  get secondsWaiting(): number {
    const { packets } = this.stream;
    return (packets.length * (packets.last?.samples ?? 0)) / this.clock.sampleRate;
  }

  begin(firstStored: number): void {
    this.firstStored = firstStored;
  }

  isReady(turn: Turn): boolean {
    const { packets } = this.stream;
    while (!this.isBeyond(this.timed.last, turn)) {
      const frame = packets.at(0);
      if (!frame) return this.stream.ended;
      const { latest } = this;
      if (frame.sampleRate !== this.clock.sampleRate) this.setSampleRate(frame.sampleRate);
      const expected = latest && latest.start + frame.firstSample - latest.frame.firstSample;
      const start = this.clock.locate(frame.timestamp, expected, TOLERANCE_SECONDS * this.clock.sampleRate);
      if (typeof start === 'string') return start === 'later';
      this.place(packets.shift()!, start);
    }
    return true;
  }

  take(turn: Turn, into: Element[]): void {
    const element = new Element(this.stream.buffer);
    for (let next = this.timed.at(0); next && this.belongs(next, turn, element.size === 0); next = this.timed.at(0)) {
      this.timed.shift();
      element.start ??= { samples: next.start, perEditUnit: this.clock.perEditUnit, firstStored: this.firstStored };
      element.add(next.frame);
      this.source.mapping.observe(next.frame);
      this.pass(next);
    }
    element.end = this.released;
    this.position = turn.position + 1;
    into.push(element);
  }

  skip({ position }: Turn): number {
    while (this.timed.length > 0 && this.timed.at(0)!.end <= this.samplesAt(position + 1))
      this.pass(this.timed.shift()!);
    return (this.stream.buffer.releasedEnd = this.released);
  }

  isSpent(position: number): boolean {
    return (
      this.stream.ended &&
      this.stream.packets.length + this.timed.length === 0 &&
      this.takenEnd <= this.samplesAt(position)
    );
  }

  discard(): void {
    const { packets, buffer } = this.stream;
    for (let next = this.timed.shift(); next; next = this.timed.shift()) this.losses.afterPicture += next.frame.samples;
    for (let frame = packets.shift(); frame; frame = packets.shift()) this.losses.afterPicture += frame.samples;
    buffer.releasedEnd = buffer.parsedEnd;
  }

  report(isCutShort: boolean): void {
    // Whole frames seldom end just where the picture does.
    const shortfall = Math.floor(this.samplesAt(this.position) - this.takenEnd);
    if (this.losses.afterPicture === 0 && shortfall >= this.samplesAt(1)) this.losses.shortfall = shortfall;
    this.losses.report(this.stream.ended, isCutShort);
  }

  /** Sound that starts late has a rate that was only guessed. */
  private setSampleRate(sampleRate: number): void {
    this.clock = new SoundClock(sampleRate, this.source.placement);
    this.losses = new SoundLosses(this.clock, this.stream.reporter, 'empty elements');
  }

  /** Multiplied before it is divided, so that a whole number of samples comes out whole. */
  private samplesAt(position: number): number {
    const { numerator, denominator } = this.clock.perEditUnit;
    return (position * numerator) / denominator;
  }

  private isBeyond(timed: Timed | undefined, turn: Turn): boolean {
    if (!timed) return false;
    if (this.source.rule === 'source' && !turn.isLast) return timed.frame.sourceOffset >= turn.nextSourceOffset;
    return timed.start >= this.samplesAt(turn.position + 1);
  }

  private belongs(timed: Timed, turn: Turn, isFirst: boolean): boolean {
    if (this.isBeyond(timed, turn) || (timed.isAfterGap && !isFirst)) return false;
    if (this.source.rule !== 'covering' || turn.isLast) return true;
    return isFirst ? timed.start <= this.samplesAt(turn.position) : timed.end <= this.samplesAt(turn.position + 1);
  }

  private place(frame: AudioFrame, start: number): void {
    const { latest, clock } = this;
    const timed = { frame, start, end: start + frame.samples, isAfterGap: false };
    this.isDormant = false;
    if (timed.end <= Math.max(0, clock.start)) {
      if (timed.end <= clock.start) this.losses.beforePicture += frame.samples;
      if (start > -Infinity) this.latest = timed;
      return;
    }
    const step = latest ? start - latest.end : 0;
    timed.isAfterGap = 2 * step >= frame.samples;
    if (2 * Math.abs(step) >= frame.samples) this.losses.step(step, frame.sourceOffset);
    this.latest = timed;
    if (timed.end > (this.timed.last?.end ?? this.takenEnd)) this.timed.push(timed);
  }

  private pass({ frame, end }: Timed): void {
    this.takenEnd = end;
    this.released = frame.offset + frame.size;
  }
}
