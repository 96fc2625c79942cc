import { hexByte } from '../../../core/bytes.js';
import { MxfError } from '../../../core/errors.js';
import type { Rational } from '../../../core/rational.js';
import type { Mapping, Wrapping } from '../mappings/mapping.js';
import { ELEMENT_KEY_PREFIX, ITEM_TYPES } from '../metadata/labels.js';

/** ST 379-2 10.1. */
const MAX_ELEMENTS = 127;

/** How a file is laid out. A profile is a set of these values. */
export interface Layout {
  editRate: Rational;
  wrapping: Wrapping;
  kag: number;
  /** Edit units in a body partition; Infinity for one partition. */
  partitionLength: number;
  hasSystemItem: boolean;
  /** It is an ST 381-1 file, outside the constraints of ST 379-2. */
  isLegacy: boolean;
  /** Whether fill after an element has a delta entry, and so is there even where the element ends on the grid. */
  indexesFill: boolean;
  /** Every content package has one size, so the index needs no entries. */
  isConstantSize: boolean;
  /** False where the essence has no edit units to point at, as in a whole multiplex. */
  isIndexed: boolean;
  /** Room in the header partition for others to add metadata. */
  headerRoom: number;
  /** RDD 9: every index segment takes the room of a full one, and a finished file has only closed partitions. */
  hasUniformPartitions: boolean;
}

/** What the writer knows of a track beforehand. */
export interface TrackConfig {
  mapping: Mapping;
  /** Every element has this size. */
  fixedSize?: number;
  /** No element is larger. */
  largestSize?: number;
  /** Elements are followed by fill as if they had this size. */
  paddedSize?: number;
  /** It is the picture track whose order the index gives. */
  isReordered?: boolean;
  /** Its elements start between edit units, so the index gives each one's time. */
  hasPositions?: boolean;
  language?: string;
}

/** The key of each track's elements. The tracks are in the order of their items. */
export function elementKeys(tracks: readonly TrackConfig[], wrapping: Wrapping): string[] {
  return tracks.map((track) => {
    const { mapping } = track;
    const item = tracks.filter((other) => other.mapping.type === mapping.type);
    if (item.length > MAX_ELEMENTS) {
      const reason = `there are ${item.length} ${mapping.type} tracks, and an MXF item holds ${MAX_ELEMENTS}`;
      throw new MxfError('cannot-wrap', reason, 'Spread them over several files');
    }
    const number = [ITEM_TYPES[mapping.type], item.length, mapping.elementType(wrapping), item.indexOf(track)];
    return ELEMENT_KEY_PREFIX + number.map(hexByte).join('');
  });
}
