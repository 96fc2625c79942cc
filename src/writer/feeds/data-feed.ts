import { counted } from '../../core/diagnostics.js';
import { ratioValue } from '../../core/rational.js';
import type { Unit } from '../../core/units.js';
import type { UnitStream } from '../../kernel/framer.js';
import type { Mapping } from '../../mapping/mapping.js';
import { Element } from '../element.js';
import type { TrackPlan } from '../layout.js';
import type { Feed, Supply, Turn } from './feed.js';
import type { Placement } from './sound-clock.js';

/** Absorbs the rounding of a stamp that is meant for the very start of an edit unit. */
const SLACK = 1e-3;
/** Where data alone sets the length, a longer silence than this is taken for a jump. */
const MAX_WAIT_SECONDS = 1800;

/** Puts each unit of a data stream into the edit unit that its time stamp names. */
export class DataFeed implements Feed {
  readonly plans: TrackPlan[];
  isDormant = true;
  /** Data sent long ahead says nothing of how far its multiplex has got. */
  readonly secondsWaiting = 0;
  private released = 0;
  private leftOut = 0;

  constructor(
    readonly stream: UnitStream,
    readonly supply: Supply,
    private readonly placement: Placement,
    mapping: Mapping,
    private readonly followsSource: boolean,
  ) {
    this.plans = [{ mapping }];
  }

  begin(): void {}

  isReady(turn: Turn): boolean {
    const { units, ended } = this.stream;
    return ended || (units.last !== undefined && !turn.isLast && !this.isDue(units.last, turn));
  }

  take(turn: Turn, into: Element[]): void {
    const { units, buffer, ended } = this.stream;
    const element = new Element(buffer);
    // A subtitle that was sent for a time after the end keeps its stamp, so it is kept.
    const takesAll = turn.isLast && ended && !turn.isCutShort && !units.at(0)?.stamp?.base.isStoredOrder;
    while (units.length > 0 && (takesAll || this.isDue(units.at(0)!, turn))) {
      if (element.size > 0) (element.cuts ??= []).push(element.size);
      element.add(this.pass());
    }
    element.end = this.released;
    into.push(element);
  }

  skip(turn: Turn): number {
    const { units, buffer } = this.stream;
    while (units.length > 0 && this.isDue(units.at(0)!, turn)) this.pass();
    return (buffer.consumed = this.released);
  }

  isSpent(): boolean {
    return this.stream.ended && this.stream.units.length === 0;
  }

  discard(): void {
    while (this.stream.units.length > 0) this.leftOut += this.pass().size;
    this.stream.buffer.consumed = this.released;
  }

  report(isCutShort: boolean): void {
    if (this.leftOut === 0 || isCutShort) return;
    this.stream.reporter.warn('data-cut', `left out ${counted(this.leftOut, 'byte')} from after the last picture`);
  }

  private pass(): Unit {
    const unit = this.stream.units.shift()!;
    this.released = unit.offset + unit.size;
    return unit;
  }

  private isDue({ stamp, sourceOffset }: Unit, turn: Turn): boolean {
    if (this.followsSource) return sourceOffset < turn.nextSourceOffset;
    if (!stamp) return true;
    const { placement } = this;
    const { base, time } = stamp;
    const perTick = ratioValue(placement.editRate) / ratioValue(base.rate);
    if (base.zero === undefined && placement.leads()) base.zero = time - (turn.position - placement.shift) / perTick;
    const wait = placement.shift + (time - base.zero!) * perTick - turn.position;
    if (wait > MAX_WAIT_SECONDS * ratioValue(placement.editRate) && !base.isStoredOrder && placement.leads()) {
      this.stream.reporter.warn(
        'timeline-joined',
        'the time stamps jump far ahead; the timeline is joined up there',
        sourceOffset,
      );
      base.zero! += wait / perTick;
      return true;
    }
    return wait + SLACK < 1;
  }
}
