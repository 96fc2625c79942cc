import type { PacketQueue } from '../../codecs/parser.js';
import { counted } from '../../core/diagnostics.js';
import { ratioValue } from '../../core/rational.js';
import type { Mapping } from '../../formats/mxf/mappings/mapping.js';
import { Element } from '../../formats/mxf/mux/element.js';
import type { TrackConfig } from '../../formats/mxf/mux/layout.js';
import type { MediaPacket } from '../../media/packet.js';
import type { Feed, Supply, Turn } from './feed.js';
import type { Placement } from './sound-clock.js';

/** Absorbs the rounding of a stamp that is meant for the very start of an edit unit. */
const SLACK = 1e-3;
/** Where data alone sets the length, a longer silence than this is taken for a jump. */
const MAX_WAIT_SECONDS = 1800;

/** Puts each unit of a data stream into the edit unit that its time stamp names. */
export class DataFeed implements Feed {
  readonly plans: TrackConfig[];
  isDormant = true;
  /** Data sent long ahead says nothing of how far its multiplex has got. */
  readonly secondsWaiting = 0;
  private released = 0;
  private leftOut = 0;

  constructor(
    readonly stream: PacketQueue,
    readonly supply: Supply,
    private readonly placement: Placement,
    mapping: Mapping,
    private readonly followsSource: boolean,
  ) {
    this.plans = [{ mapping }];
  }

  begin(): void {}

  isReady(turn: Turn): boolean {
    const { packets, ended } = this.stream;
    return ended || (packets.last !== undefined && !turn.isLast && !this.isDue(packets.last, turn));
  }

  take(turn: Turn, into: Element[]): void {
    const { packets, buffer, ended } = this.stream;
    const element = new Element(buffer);
    // A subtitle that was sent for a time after the end keeps its stamp, so it is kept.
    const takesAll = turn.isLast && ended && !turn.isCutShort && !packets.at(0)?.timestamp?.segment.isDecodeOrder;
    while (packets.length > 0 && (takesAll || this.isDue(packets.at(0)!, turn))) {
      if (element.size > 0) (element.cuts ??= []).push(element.size);
      element.add(this.pass());
    }
    element.end = this.released;
    into.push(element);
  }

  skip(turn: Turn): number {
    const { packets, buffer } = this.stream;
    while (packets.length > 0 && this.isDue(packets.at(0)!, turn)) this.pass();
    return (buffer.releasedEnd = this.released);
  }

  isSpent(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  discard(): void {
    while (this.stream.packets.length > 0) this.leftOut += this.pass().size;
    this.stream.buffer.releasedEnd = this.released;
  }

  report(isCutShort: boolean): void {
    if (this.leftOut === 0 || isCutShort) return;
    this.stream.reporter.warn('data-cut', `left out ${counted(this.leftOut, 'byte')} from after the last picture`);
  }

  private pass(): MediaPacket {
    const unit = this.stream.packets.shift()!;
    this.released = unit.offset + unit.size;
    return unit;
  }

  private isDue({ timestamp, sourceOffset }: MediaPacket, turn: Turn): boolean {
    if (this.followsSource) return sourceOffset < turn.nextSourceOffset;
    if (!timestamp) return true;
    const { placement } = this;
    const { segment, time } = timestamp;
    const perTick = ratioValue(placement.editRate) / ratioValue(segment.rate);
    if (segment.timestampOffset === undefined && placement.leads())
      segment.timestampOffset = time - (turn.position - placement.shift) / perTick;
    const wait = placement.shift + (time - segment.timestampOffset!) * perTick - turn.position;
    if (wait > MAX_WAIT_SECONDS * ratioValue(placement.editRate) && !segment.isDecodeOrder && placement.leads()) {
      this.stream.reporter.warn(
        'timeline-joined',
        'the time stamps jump far ahead; the timeline is joined up there',
        sourceOffset,
      );
      segment.timestampOffset! += wait / perTick;
      return true;
    }
    return wait + SLACK < 1;
  }
}
