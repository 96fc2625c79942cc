import { hexByte } from '../../../core/bytes.js';
import { MxfError } from '../../../core/errors.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import type { LabelledTrack } from '../mappings/channel-labels.js';
import type { Mapping, Wrapping } from '../mappings/mapping.js';
import { ELEMENT_KEY_PREFIX, ITEM_TYPES } from '../metadata/labels.js';
import type { TrackSource } from '../metadata/source.js';
import type { MxfMuxOptions } from './options.js';

/** ST 379-2 10.1. */
const MAX_ELEMENTS_IN_ITEM = 127;
/** The room for each element of data in content packages of one size, where the input cannot be measured first. */
const UNMEASURED_DATA_SIZE = 2 ** 14;
const USUAL_INDEX_SID = 1;
const USUAL_BODY_SID = 2;
const USUAL_HEADER_PADDING = 2 ** 11;

/** How a file is laid out. The options choose these values, and a profile may fix some. */
export interface Layout {
  editRate: Rational;
  wrapping: Wrapping;
  kag: number;
  /** Edit units in a body partition; Infinity for one partition. */
  partitionLength: number;
  hasSystemItem: boolean;
  bodySid: number;
  indexSid: number;
  /** It is an ST 381-1 file, outside the constraints of ST 379-2. */
  isLegacy: boolean;
  /** Whether fill after an element has a delta entry. */
  indexesFill: boolean;
  /** Every content package has one size, so the index needs no entries. */
  isConstantSize: boolean;
  /** The index of constant size is in the header partition, so it is written before the essence. */
  hasIndexInHeader: boolean;
  /** The essence follows the header partition's metadata and index, and there is no body partition. */
  hasEssenceInHeader: boolean;
  /** The material package's picture tracks, and its sound tracks, have TrackNumbers from 1. */
  numbersTracks: boolean;
  /** The material package has one timecode track, with no breaks, whatever its source had. */
  hasOneTimecode?: boolean;
  /** False where the essence has no edit units to point at, as in a whole multiplex. */
  isIndexed: boolean;
  /** The bytes reserved in the header partition, so that others can add metadata. */
  headerPadding: number;
  /** Every index segment is padded to the size of a full one, and a finished file has only closed partitions. */
  hasUniformPartitions: boolean;
  /** The footer repeats the index segments of the body, so that it holds the whole index. */
  repeatsIndexInFooter?: boolean;
  /** The value of each index segment's SingleIndexLocation, SingleEssenceLocation and ForwardIndexDirection. */
  indexOrderFlags?: boolean;
  /** The preface has IsRIPPresent. */
  statesRandomIndex?: boolean;
}

/** What the writer knows of a track beforehand. */
export interface TrackConfig extends LabelledTrack {
  mapping: Mapping;
  /** The sets that described it, if it comes from an MXF file. */
  source?: TrackSource;
  /** Every element has this size. */
  fixedSize?: number;
  /** Elements are followed by fill as if they had this size. */
  paddedSize?: number;
  /** It is the picture track whose order the index gives. */
  isReordered?: boolean;
  /** Its elements start between edit units, so the index gives each one's time. */
  hasPositions?: boolean;
}

/** The sizes of one track's elements, from a pass that wrote nothing. */
export interface ElementSizes {
  total: number;
  smallest: number;
  largest: number;
}

/** The layout of one file that has these tracks. */
export function layoutOf(
  options: MxfMuxOptions,
  editRate: Rational,
  tracks: TrackConfig[],
  isOneFrame: boolean,
): Layout {
  const { mapping, partition } = options;
  const { fixedLayout } = options.profile;
  const kag = fixedLayout?.kag ?? options.kag ?? 1;
  // A clip of one picture is a frame (ST 379-2 8.1).
  const isOnePicture = isOneFrame && tracks[0].mapping.type === 'video';
  const wrapping = options.wrapping === 'clip' && isOnePicture ? 'frame' : options.wrapping;
  // ST 381-2 has no label for PES packets, which are what a data stream of a multiplex is kept as.
  const hasPesLabels = tracks.some((track) => track.mapping.keepsPesHeaders);
  return {
    editRate,
    wrapping,
    kag,
    partitionLength: partition === 0 ? Infinity : Math.max(1, Math.round(partition * ratioValue(editRate))),
    hasSystemItem: options.systemItem === true,
    bodySid: USUAL_BODY_SID,
    indexSid: USUAL_INDEX_SID,
    isLegacy: mapping !== 'es' || hasPesLabels || (wrapping === 'clip' && tracks.length > 1),
    indexesFill: kag > 1,
    isConstantSize: options.constantSize === true,
    hasIndexInHeader: false,
    hasEssenceInHeader: false,
    numbersTracks: false,
    isIndexed: mapping !== 'multiplex',
    headerPadding: USUAL_HEADER_PADDING,
    hasUniformPartitions: false,
    ...fixedLayout?.valuesAt(editRate),
  };
}

/** A layout whose essence and index leave these BodySIDs to generic streams, which metadata of any kind may name. */
export function avoidingSids(layout: Layout, taken: ReadonlySet<number>): Layout {
  const firstFree = (from: number): number => {
    let sid = from;
    while (taken.has(sid)) sid++;
    return sid;
  };
  const indexSid = firstFree(layout.indexSid);
  return { ...layout, indexSid, bodySid: firstFree(indexSid + 1) };
}

/** A track's configuration, with what these options make of its element sizes. */
export function withElementSizes(
  track: TrackConfig,
  options: MxfMuxOptions,
  sizes: ElementSizes | undefined,
): TrackConfig {
  const { wrapping, constantSize } = options;
  const needsRoom = options.profile.constantPictures !== undefined && track.mapping.type === 'data';
  if (needsRoom && !sizes) return { ...track, paddedSize: UNMEASURED_DATA_SIZE };
  if ((constantSize || needsRoom) && sizes) {
    const { smallest, largest } = sizes;
    const fixedSize = smallest === largest ? largest : undefined;
    return { ...track, hasPositions: false, fixedSize, paddedSize: largest };
  }
  const hasPackageForEachFrame = wrapping === 'frame' || wrapping === 'unconstrained';
  if (hasPackageForEachFrame) return track;
  // In a custom wrapping, PCM too may start at another time than its content package.
  const isCustomPcm = track.mapping.codec === 'pcm' && wrapping !== 'clip';
  return { ...track, fixedSize: undefined, hasPositions: track.hasPositions || isCustomPcm };
}

function itemTypeOf(mapping: Mapping, wrapping: Wrapping): number {
  return mapping.itemType?.(wrapping) ?? ITEM_TYPES[mapping.type];
}

/** The key of each track's elements (ST 379-2 Table 3). The tracks are in the order of their items. */
export function elementKeys(tracks: readonly TrackConfig[], wrapping: Wrapping): string[] {
  return tracks.map((track) => {
    const { mapping } = track;
    const item = tracks.filter((other) => itemTypeOf(other.mapping, wrapping) === itemTypeOf(mapping, wrapping));
    if (item.length > MAX_ELEMENTS_IN_ITEM) {
      const reason = `there are ${item.length} ${mapping.type} tracks, and an MXF item holds ${MAX_ELEMENTS_IN_ITEM}`;
      throw new MxfError('cannot-wrap', reason, 'Spread them over several files');
    }
    const itemType = itemTypeOf(mapping, wrapping);
    const trackNumber = [itemType, item.length, mapping.elementType(wrapping), item.indexOf(track)];
    return ELEMENT_KEY_PREFIX + trackNumber.map(hexByte).join('');
  });
}
