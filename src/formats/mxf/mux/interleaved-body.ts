import { NO_BYTES } from '../../../core/bytes.js';
import { MxfError } from '../../../core/errors.js';
import { addFrames } from '../../../core/timecode.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import { FILL_KEY, fillToGrid, KEY_SIZE, MAX_SHORT_LENGTH } from '../klv/klv.js';
import { blankSystemItem, stampContinuity, stampTimecode, SYSTEM_ITEM_SIZE } from '../klv/system-item.js';
import type { EssenceBody } from './body.js';
import type { EditUnit, Element } from './element.js';
import type { ClipInfo, Container } from './header-metadata.js';
import { IndexBuilder, type IndexedPart } from './index-builder.js';
import { elementKeys, type Layout, type TrackConfig } from './layout.js';
import type { Partitions } from './partitions.js';
import { createPackager, needsLongLengths, type Packager } from './wrappings.js';

/** Where one track's element goes in every content package. */
interface ElementSlot {
  key: string;
  /** The size of its KLV packet with the fill after it, where that never varies. */
  sizeWithFill: number | undefined;
  /** The most bytes that an element may then have. */
  maxSize: number;
  startsSlice: boolean;
  fillStartsSlice: boolean;
  hasPosition: boolean;
}

/** What a system item says besides the layout. */
export interface SystemItemInfo {
  clip: ClipInfo;
  containerLabel: string;
}

/** Content packages in body partitions (ST 379-2 8.3): frame wrapping and the custom wrappings. */
export class InterleavedBody implements EssenceBody {
  readonly add: Packager;
  private readonly layout: Layout;
  private readonly clip: ClipInfo;
  private readonly lengthSize: 4 | 8;
  private readonly slots: ElementSlot[];
  private readonly index: IndexBuilder;
  private readonly systemItem: Uint8Array | undefined;
  private readonly inheritsSystemItems: boolean;
  private readonly systemFill: number;
  /** The position from which a new partition is due. */
  private partitionEnd = 0;
  private packageCount = 0;
  private position = 0;

  constructor(
    private readonly output: GatherWriter,
    private readonly partitions: Partitions,
    { layout, tracks, ids, isSidecar }: Container,
    { clip, containerLabel }: SystemItemInfo,
  ) {
    this.layout = layout;
    this.clip = clip;
    this.inheritsSystemItems = !isSidecar;
    this.lengthSize = needsLongLengths(layout.wrapping) ? 8 : 4;
    this.add = createPackager(layout.wrapping, (elements, units) => this.writePackage(elements, units));
    const types = tracks.map(({ mapping }) => mapping.type);
    this.systemItem = layout.hasSystemItem ? blankSystemItem(layout.editRate, types, containerLabel) : undefined;
    this.systemFill = fillToGrid(SYSTEM_ITEM_SIZE, layout.kag);

    const systemParts: IndexedPart[] = this.systemItem ? [{ size: SYSTEM_ITEM_SIZE + this.systemFill }] : [];
    const partsByTrack = tracks.map((track) => this.indexedPartsOf(track));
    this.index = new IndexBuilder([...systemParts, ...partsByTrack.flat()], layout, ids);
    this.slots = elementKeys(tracks, layout.wrapping).map((key, track) => {
      const [element, fill] = partsByTrack[track];
      return {
        key,
        sizeWithFill: this.sizeWithFillOf(tracks[track]),
        maxSize: tracks[track].fixedSize ?? tracks[track].paddedSize ?? Infinity,
        startsSlice: this.index.startsSlice(element),
        fillStartsSlice: fill !== undefined && this.index.startsSlice(fill),
        hasPosition: element.hasPosition === true,
      };
    });
  }

  headerIndex(): Uint8Array {
    return this.layout.hasIndexInHeader ? this.index.constantSegment(this.position) : NO_BYTES;
  }

  finish(): Uint8Array {
    if (!this.layout.isConstantSize) return this.index.takeSegments();
    return this.layout.hasIndexInHeader ? NO_BYTES : this.index.constantSegment(this.position);
  }

  private klvSizeOf(valueSize: number): number {
    return KEY_SIZE + this.lengthSize + valueSize;
  }

  private sizeWithFillOf({ fixedSize, paddedSize }: TrackConfig): number | undefined {
    const { kag, indexesFill } = this.layout;
    const valueSize = fixedSize ?? paddedSize;
    if (valueSize === undefined) return undefined;
    const klvSize = this.klvSizeOf(valueSize);
    // A shorter element needs a fill item to make up the size, so there must be space for one.
    const needsFill = fixedSize === undefined || indexesFill;
    return klvSize + fillToGrid(klvSize, kag, needsFill);
  }

  /** The track's element, and then its fill where that has a delta entry of its own. */
  private indexedPartsOf(track: TrackConfig): IndexedPart[] {
    const { indexesFill, isConstantSize } = this.layout;
    const sizeWithFill = this.sizeWithFillOf(track);
    // A constant-size index has no entries, so it has neither temporal offsets nor a PosTable.
    const role = isConstantSize ? {} : { isReordered: track.isReordered, hasPosition: track.hasPositions };
    // An element that varies, and is padded to a constant total, has one entry with its fill.
    const isPadded = sizeWithFill !== undefined && track.fixedSize === undefined;
    if (!indexesFill || isPadded) return [{ size: sizeWithFill, ...role }];
    // Element and fill both vary, so each ends a slice.
    if (track.fixedSize === undefined) return [{ size: undefined, ...role }, { size: undefined }];
    const klvSize = this.klvSizeOf(track.fixedSize);
    return [{ size: klvSize, ...role }, { size: sizeWithFill! - klvSize }];
  }

  private writePackage(elements: Element[], units: EditUnit[]): void {
    const { output, slots, layout, lengthSize } = this;
    if (units.length > 0 && !layout.hasEssenceInHeader) this.startPartitionIfDue(units[0]);
    const start = output.position;
    const { streamOffset } = this.partitions;
    if (this.systemItem) this.writeSystemItem(this.systemItem, units[0]?.position ?? this.position - 1);
    const sliceOffsets: number[] = [];
    const positioned: Element[] = [];
    for (let track = 0; track < slots.length; track++) {
      const slot = slots[track];
      const element = elements[track];
      if (lengthSize === 4 && element.size > MAX_SHORT_LENGTH) throw elementTooLarge(element, this.position);
      if (element.size > slot.maxSize) throw elementBeyondRoom(element, slot, this.position);
      if (slot.startsSlice) sliceOffsets.push(output.position - start);
      if (slot.hasPosition) positioned.push(element);
      output.keyAndLength(slot.key, element.size, lengthSize);
      element.writeTo(output);
      if (slot.fillStartsSlice) sliceOffsets.push(output.position - start);
      output.fillItem(FILL_KEY, this.fillAfter(element, slot));
    }
    if (!layout.isConstantSize) {
      for (const unit of units) this.index.add(unit, streamOffset, sliceOffsets, positioned);
    }
    this.position += units.length;
    this.packageCount++;
  }

  private fillAfter({ size }: Element, { sizeWithFill }: ElementSlot): number {
    const klvSize = this.klvSizeOf(size);
    if (sizeWithFill !== undefined) return sizeWithFill - klvSize;
    // ST 379-2 8.3 wants the same fill items in every content package, even after an element that ends on the grid.
    return fillToGrid(klvSize, this.layout.kag, this.layout.kag > 1);
  }

  /** A partition starts where decoding can, unless waiting for that would make the one before twice its length. */
  private startPartitionIfDue({ position, index }: EditUnit): void {
    const { partitionLength } = this.layout;
    if (position < this.partitionEnd) return;
    const isOverdue = position >= this.partitionEnd + partitionLength;
    if (position > 0 && !index.isKeyFrame && !isOverdue) return;
    this.partitions.writeBody(this.index.takeSegments());
    this.partitionEnd = position + partitionLength;
  }

  private writeSystemItem(blank: Uint8Array, position: number): void {
    const item = blank.slice();
    const { timecode, origin, inheritance } = this.clip;
    const frame = position - origin;
    stampContinuity(item, this.packageCount);
    if (inheritance && this.inheritsSystemItems) inheritance.systemItems.stamp(item, frame, addFrames(timecode, frame));
    else stampTimecode(item, addFrames(timecode, frame));
    this.output.literal(item);
    this.output.fillItem(FILL_KEY, this.systemFill);
  }
}

function elementTooLarge({ size }: Element, position: number): MxfError {
  const reason = `frame ${position} has an element of ${size} bytes, and a 4-byte length holds ${MAX_SHORT_LENGTH}`;
  return new MxfError('limit-exceeded', reason, 'Use a higher edit rate, fewer channels in a track, or clip wrapping');
}

function elementBeyondRoom({ size }: Element, { maxSize }: ElementSlot, position: number): MxfError {
  const reason = `frame ${position} has an element of ${size} bytes, and every content package has room for ${maxSize}`;
  return new MxfError('limit-exceeded', reason, "Give `profile: 'op1a'`, whose content packages may have any size");
}
