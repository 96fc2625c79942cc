import { ratioValue, type Rational } from '../../core/rational.js';
import type { Layout, TrackConfig } from '../../formats/mxf/mux/layout.js';
import { RDD9_KAG, rdd9PartitionLength } from '../../profiles/rdd9.js';
import type { Settings } from './options.js';

const HEADER_ROOM = 2 ** 11;
const RDD9_HEADER_ROOM = 2 ** 14;

/** The sizes of one track's elements, from a pass that wrote nothing. */
export interface Measure {
  total: number;
  smallest: number;
  largest: number;
}

/** The layout of one file that has these tracks. */
export function layoutOf(settings: Settings, editRate: Rational, tracks: TrackConfig[], isOneFrame: boolean): Layout {
  const { mapping, partition, kag = 1 } = settings;
  // ST 379-2 8.1: a clip of one picture is a frame.
  const wrapping =
    settings.wrapping === 'clip' && isOneFrame && tracks[0].mapping.type === 'video' ? 'frame' : settings.wrapping;
  const layout: Layout = {
    editRate,
    wrapping,
    kag,
    partitionLength: partition === 0 ? Infinity : Math.max(1, Math.round(partition * ratioValue(editRate))),
    hasSystemItem: settings.systemItem === true,
    isLegacy: mapping !== 'es' || (wrapping === 'clip' && tracks.length > 1),
    indexesFill: kag > 1,
    isConstantSize: settings.constantSize === true,
    isIndexed: mapping !== 'multiplex',
    headerRoom: HEADER_ROOM,
    hasUniformPartitions: false,
  };
  if (settings.profile !== 'rdd9') return layout;
  const partitionLength = rdd9PartitionLength(editRate);
  return {
    ...layout,
    kag: RDD9_KAG,
    partitionLength,
    hasSystemItem: true,
    indexesFill: false,
    headerRoom: RDD9_HEADER_ROOM,
    hasUniformPartitions: true,
  };
}

/** What is known of a track's element sizes under these settings. */
export function sizedPlan(
  plan: TrackConfig,
  { wrapping, profile, constantSize }: Settings,
  measure: Measure | undefined,
): TrackConfig {
  const isPcm = plan.mapping.codec === 'pcm';
  if (constantSize && measure) {
    const { smallest, largest } = measure;
    return { ...plan, hasPositions: false, fixedSize: smallest === largest ? largest : undefined, paddedSize: largest };
  }
  if (wrapping === 'frame' || wrapping === 'unconstrained')
    return profile === 'rdd9' ? { ...plan, paddedSize: plan.largestSize } : plan;
  return { ...plan, fixedSize: undefined, hasPositions: plan.hasPositions || (isPcm && wrapping !== 'clip') };
}
