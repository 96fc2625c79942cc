import {
  asInvalid,
  CcType,
  ccTypeOf,
  hasContent,
  isCea608,
  isControlCode,
  NULL_PAIR,
  tripletOf,
  type CaptionData,
} from '../../codecs/captions/cc-data.js';
import { CDP_COUNTER_RANGE, encodeCdpPacket, MAX_CDP_PACKET_SIZE, type CdpRate } from '../../codecs/captions/cdp.js';
import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { timecodeBase } from '../../core/timecode.js';

/** Line 21 sends a pair in each field. */
const FIELDS_PER_SECOND = 60;
/** Pulldown, or a change of rate, puts no more pairs than this ahead of their frames. More are a burst. */
const MAX_EARLY_PAIRS = 4;
/** Control codes are sent twice, and a decoder obeys both if any pair comes between. The second is at most so late. */
const REPEAT_WAIT_FRAMES = 2;
/** This is half a minute of a full channel. Only a source that outruns the channel for good comes near it. */
const MAX_WAITING_TRIPLETS = 2 ** 14;

/**
 * Makes a CDP for every frame. Data goes on the frame that it is given for. What that frame's cc_count has no room for
 * goes on the next ones, in order.
 */
export class CdpBuilder {
  /** The source's frames are not those of the file, so its CEA-608 is spread evenly over these. */
  spreadsPairs = false;
  /** Some triplet has been more than padding. */
  hasCaptions = false;
  private readonly cea608 = new Queue<number>();
  private readonly dtvcc = new Queue<number>();
  private serviceInfo: Uint8Array | undefined;
  private lastField = CcType.field2;
  /** For each field, the frame until which a null pair would part a control code from its repeat. */
  private readonly repeatAwaitedUntil = [-1, -1];
  private frameCount = 0;
  private readonly pairsPerFrame: number;
  private readonly words = new Uint8Array(MAX_CDP_PACKET_SIZE);
  /** The part of `words` that the last packet took. Nearly all are of one size. */
  private packet = this.words;

  constructor(
    private readonly rate: CdpRate,
    private readonly reporter: Reporter,
  ) {
    this.pairsPerFrame = Math.ceil(FIELDS_PER_SECOND / timecodeBase(rate.rate));
  }

  /** How many triplets, padding apart, have yet to find a frame. */
  get waitingCount(): number {
    return [...this.cea608.toArray(), ...this.dtvcc.toArray()].filter(hasContent).length;
  }

  /** `data` need last only until the next `build`. */
  add({ triplets, serviceInfo }: CaptionData): void {
    const { cea608, dtvcc } = this;
    this.serviceInfo = serviceInfo ?? this.serviceInfo;
    if (cea608.length + dtvcc.length > MAX_WAITING_TRIPLETS) {
      this.reporter.warn('captions-dropped', 'left out caption data that comes faster than CDPs can carry it');
      return;
    }
    for (const triplet of triplets) {
      if (isCea608(triplet)) cea608.push(triplet);
      else dtvcc.push(triplet);
      this.hasCaptions ||= hasContent(triplet);
    }
  }

  /** The words of the next frame's packet, which are good until the next call. */
  build(): Uint8Array {
    const { dtvcc, rate } = this;
    if (!this.spreadsPairs && this.cea608.length + dtvcc.length > rate.ccCount) this.dropNullPairs();
    const triplets = this.takePairs();
    this.addNullPairs(triplets);
    while (dtvcc.length > 0 && triplets.length < rate.ccCount) triplets.push(dtvcc.shift()!);

    const counter = this.frameCount % CDP_COUNTER_RANGE;
    this.frameCount++;
    const size = encodeCdpPacket({ triplets, serviceInfo: this.serviceInfo }, rate, counter, this.words);
    this.serviceInfo = undefined;
    if (this.packet.length !== size) this.packet = this.words.subarray(0, size);
    return this.packet;
  }

  private get hasBurst(): boolean {
    return this.cea608.length > this.pairsPerFrame + MAX_EARLY_PAIRS;
  }

  /** The CEA-608 that opens a frame's triplets. */
  private takePairs(): number[] {
    if (this.hasBurst) this.dropNullPairs();
    const { hasBurst, cea608 } = this;
    if (hasBurst) {
      const text =
        'its CEA-608 comes in bursts, which are kept on their frames, though line 21 cannot send so much at once';
      this.reporter.inform('captions-burst', text);
    }
    const count = this.spreadsPairs && !hasBurst ? this.pairsPerFrame : this.rate.ccCount;
    const pairs: number[] = [];
    while (cea608.length > 0 && pairs.length < count) {
      const pair = cea608.shift()!;
      pairs.push(pair);
      this.lastField = ccTypeOf(pair);
      this.repeatAwaitedUntil[this.lastField] = isControlCode(pair) ? this.frameCount + REPEAT_WAIT_FRAMES : -1;
    }
    return pairs;
  }

  /** Null pairs stand in for the fields that have nothing. At 60 frames a second, a frame has only one field. */
  private addNullPairs(pairs: number[]): void {
    if (pairs.length === 0) pairs.push(this.nullPairOfNextField());
    if (this.pairsPerFrame === 1 || pairs.length === this.rate.ccCount) return;
    // A frame that has a pair of the other field too lacks nothing.
    for (const pair of pairs) if (ccTypeOf(pair) !== this.lastField) return;
    pairs.push(this.nullPairOfNextField());
  }

  private nullPairOfNextField(): number {
    this.lastField = this.lastField === CcType.field1 ? CcType.field2 : CcType.field1;
    const nullPair = tripletOf(this.lastField, NULL_PAIR);
    const awaitsRepeat = this.frameCount <= this.repeatAwaitedUntil[this.lastField];
    return awaitsRepeat ? asInvalid(nullPair) : nullPair;
  }

  private dropNullPairs(): void {
    const { cea608 } = this;
    for (let count = cea608.length; count > 0; count--) {
      const pair = cea608.shift()!;
      if (hasContent(pair)) cea608.push(pair);
    }
  }
}
