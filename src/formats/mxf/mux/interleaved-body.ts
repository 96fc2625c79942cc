import { MxfError } from '../../../core/errors.js';
import { addFrames } from '../../../core/timecode.js';
import { fillToGrid, KEY_SIZE, MAX_SHORT_LENGTH } from '../klv/klv.js';
import { blankSystemItem, stampSystemItem, SYSTEM_ITEM_SIZE } from '../klv/system-item.js';
import type { EssenceBody } from './body.js';
import type { EditUnit, Element } from './element.js';
import type { ClipInfo, Container } from './header-metadata.js';
import { IndexBuilder, type IndexedPart } from './index-builder.js';
import type { KlvOutput } from './klv-output.js';
import { elementKeys, type Layout, type TrackConfig } from './layout.js';
import type { Partitions } from './partitions.js';
import { createPackager, needsLongLengths, type Packager } from './wrappings.js';

/** Where one track goes in every content package. */
interface Place {
  key: number;
  /** What it takes with its fill, where that never varies. */
  room: number | undefined;
  startsSlice: boolean;
  fillStartsSlice: boolean;
  hasPosition: boolean;
}

/** Content packages in body partitions (ST 379-2 8.3): frame wrapping and the custom wrappings. */
export class InterleavedBody implements EssenceBody {
  readonly add: Packager;
  private readonly layout: Layout;
  private readonly lengthSize: 4 | 8;
  private readonly places: Place[];
  private readonly index: IndexBuilder;
  private readonly systemItem: Uint8Array | undefined;
  private readonly systemFill: number;
  private partitionEnd = 0;
  private packageCount = 0;
  private position = 0;

  constructor(
    private readonly output: KlvOutput,
    private readonly partitions: Partitions,
    { layout, tracks, ids }: Container,
    private readonly clip: ClipInfo,
    containerLabel: string,
  ) {
    this.layout = layout;
    this.lengthSize = needsLongLengths(layout.wrapping) ? 8 : 4;
    this.add = createPackager(layout.wrapping, (elements, units) => this.writePackage(elements, units));
    const types = tracks.map(({ mapping }) => mapping.type);
    this.systemItem = layout.hasSystemItem ? blankSystemItem(layout.editRate, types, containerLabel) : undefined;
    this.systemFill = fillToGrid(SYSTEM_ITEM_SIZE, layout.kag);

    const system: IndexedPart[] = this.systemItem ? [{ size: SYSTEM_ITEM_SIZE + this.systemFill }] : [];
    const partsByTrack = tracks.map((track) => this.partsOf(track));
    this.index = new IndexBuilder([...system, ...partsByTrack.flat()], layout.editRate, ids);
    const startsSlice = this.index.startsSlice.slice(system.length);
    this.places = elementKeys(tracks, layout.wrapping).map((key, track) => {
      const [own, fill = false] = startsSlice.splice(0, partsByTrack[track].length);
      const hasPosition = partsByTrack[track][0].hasPosition === true;
      return {
        key: output.storeKey(key),
        room: this.roomOf(tracks[track]),
        startsSlice: own,
        fillStartsSlice: fill,
        hasPosition,
      };
    });
  }

  finish(): Uint8Array {
    if (!this.layout.isConstantSize) return this.index.takeSegments();
    return this.index.constantSegment(this.position, this.partitions.streamOffset / this.position);
  }

  private roomOf({ fixedSize, paddedSize }: TrackConfig): number | undefined {
    const { kag, indexesFill } = this.layout;
    const size = fixedSize ?? paddedSize;
    if (size === undefined) return undefined;
    const whole = KEY_SIZE + this.lengthSize + size;
    return whole + fillToGrid(whole, kag, fixedSize === undefined || indexesFill);
  }

  private partsOf(track: TrackConfig): IndexedPart[] {
    const { indexesFill, isConstantSize } = this.layout;
    const room = this.roomOf(track);
    const role = isConstantSize ? {} : { isReordered: track.isReordered, hasPosition: track.hasPositions };
    if (!indexesFill || (room !== undefined && track.fixedSize === undefined)) return [{ size: room, ...role }];
    const size = track.fixedSize === undefined ? undefined : KEY_SIZE + this.lengthSize + track.fixedSize;
    return [{ size, ...role }, { size: room && size && room - size }];
  }

  private writePackage(elements: Element[], units: EditUnit[]): void {
    const { output, places, layout, lengthSize } = this;
    if (units.length > 0) this.enter(units[0]);
    const start = output.position;
    const streamOffset = this.partitions.streamOffset;
    if (this.systemItem) this.writeSystemItem(this.systemItem.slice(), units[0]?.position ?? this.position - 1);
    const sliceOffsets: number[] = [];
    const timed: Element[] = [];
    for (let track = 0; track < places.length; track++) {
      const place = places[track];
      const element = elements[track];
      if (lengthSize === 4 && element.size > MAX_SHORT_LENGTH) throw tooLarge(element, this.position);
      if (place.startsSlice) sliceOffsets.push(output.position - start);
      if (place.hasPosition) timed.push(element);
      output.keyAndLength(place.key, element.size, lengthSize);
      output.value(element);
      if (place.fillStartsSlice) sliceOffsets.push(output.position - start);
      const size = KEY_SIZE + lengthSize + element.size;
      output.fill(place.room === undefined ? fillToGrid(size, layout.kag, layout.indexesFill) : place.room - size);
    }
    if (!layout.isConstantSize) for (const unit of units) this.index.add(unit, streamOffset, sliceOffsets, timed);
    this.position += units.length;
    this.packageCount++;
  }

  /** A partition starts where decoding can, unless that would make it twice its length. */
  private enter({ position, isKeyFrame }: EditUnit): void {
    const { partitionLength } = this.layout;
    if (position < this.partitionEnd || (position > 0 && !isKeyFrame && position < this.partitionEnd + partitionLength))
      return;
    this.partitions.writeBody(this.index.takeSegments());
    this.partitionEnd = position + partitionLength;
  }

  private writeSystemItem(item: Uint8Array, position: number): void {
    stampSystemItem(item, this.packageCount, addFrames(this.clip.timecode, position - this.clip.origin));
    this.output.literal(item);
    this.output.fill(this.systemFill);
  }
}

function tooLarge({ size }: Element, position: number): MxfError {
  const reason = `frame ${position} has an element of ${size} bytes, and a 4-byte length holds ${MAX_SHORT_LENGTH}`;
  return new MxfError('limit-exceeded', reason, 'Use a higher edit rate, fewer channels in a track, or clip wrapping');
}
