import { framesPerCount } from '../../../../core/time-address.js';
import {
  addFrames,
  allowsDropFrame,
  countFrames,
  timecodeBase,
  withBase,
  type Timecode,
} from '../../../../core/timecode.js';
import { decodeSystemPack, hasRateOf, hasUserDate, stampDates, stampTimecode } from '../../klv/system-item.js';
import type { MxfSource, SystemPackAt } from '../../metadata/source.js';

/** How the new file's edit units lie against the source's frames. */
export interface SystemItemTiming {
  /** The edit unit of the source that the new file presents first. */
  readonly start: number;
  readonly unitsPerFrame: number;
  /** The source's clip timecode at its own first edit unit. */
  readonly timecode: Timecode | undefined;
  readonly isTimecodeReplaced: boolean;
}

/**
 * Gives each new system item the dates of the source's, so that a timecode keeps its breaks and its user bits. A timecode
 * that started out as the clip's own follows the clip's when that is changed.
 */
export class InheritedSystemItems {
  /** A timecode that followed the clip's has been made continuous. */
  hasLostBreaks = false;
  private followsClip: boolean | undefined;

  constructor(
    private readonly source: MxfSource,
    private readonly timing: SystemItemTiming,
  ) {}

  /** `position` counts from the first edit unit presented, and `clipTimecode` is the material package's there. */
  stamp(item: Uint8Array, position: number, clipTimecode: Timecode): void {
    const { source, timing } = this;
    const sourcePosition = timing.start + position;
    const isInStoredOrder = source.reference.editedPackage === undefined;
    const pack = isInStoredOrder ? source.systemItems.nearest(sourcePosition / timing.unitsPerFrame) : undefined;
    if (pack) stampDates(item, pack.value);
    if (!pack || !hasUserDate(pack.value) || this.isRestriped(pack)) return stampTimecode(item, clipTimecode);

    // Where the source has no content package for this edit unit, the nearest timecode runs on.
    const distance = sourcePosition - this.positionOf(pack);
    if (distance === 0 && hasRateOf(item, pack.value)) return;
    const timecode = timecodeOf(pack, clipTimecode.base);
    const isSameCount = distance === 0 && timecode?.base === clipTimecode.base;
    if (timecode && !isSameCount) stampTimecode(item, addFrames(withBase(timecode, clipTimecode.base), distance));
  }

  private positionOf({ frame }: SystemPackAt): number {
    return Math.round(frame * this.timing.unitsPerFrame);
  }

  private isRestriped(pack: SystemPackAt): boolean {
    if (!this.timing.isTimecodeReplaced || this.followsClip === false) return false;
    const agrees = this.agreesWithClip(pack);
    this.followsClip ??= agrees;
    if (this.followsClip && !agrees) this.hasLostBreaks = true;
    return this.followsClip;
  }

  private agreesWithClip(pack: SystemPackAt): boolean {
    const expected = addFrames(this.timing.timecode!, this.positionOf(pack));
    const stated = timecodeOf(pack, expected.base);
    if (!stated) return false;
    // Not every writer flags the second frame of a pair.
    return Math.abs(withBase(stated, expected.base).count - expected.count) < framesPerCount(expected.base);
  }
}

/** `usualBase` serves for a pack that states no rate. */
function timecodeOf({ value }: SystemPackAt, usualBase: number): Timecode | undefined {
  const { timecode: fields, rate } = decodeSystemPack(value);
  const base = rate ? timecodeBase(rate) : usualBase;
  return fields && countFrames(fields, base, fields.dropFrame && allowsDropFrame(base));
}
