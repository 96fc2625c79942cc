import { TIMESTAMP_RANGE, wrapTimestamp } from '../../../codecs/pes/header.js';
import { ByteWriter } from '../../../core/byte-writer.js';
import { readUnsigned } from '../../../core/bytes.js';
import type { TrackLabels } from '../../../media/track.js';
import type { MetadataSet, OtherProperty } from '../metadata/model.js';
import type { Mapping } from './mapping.js';

// No standard gives a descriptor a place for what a transport stream said of a stream, and a stream of subtitles or
// teletext cannot be played out again without it. These private properties have UUIDs for keys, with their halves
// swapped (ST 377-1 4.3). Other readers pass over them.

/** The stream_type, and then the descriptors, of the stream's entry in the program map. */
const PROGRAM_MAP_ENTRY = '9d4b6f1c52e07a3868c1f04b2d7e4a95';
/** The PTS that the track's PES packets give to its first stored edit unit, as a UInt64. */
const PES_TIME_AT_ZERO = 'a7e25c90b13f46d83f5a81c7e60b4d12';
const PES_TIME_SIZE = 8;

export type MultiplexLabels = Pick<TrackLabels, 'programMapEntry' | 'pesTimeAtZero'>;

export function multiplexLabelsOf(descriptor: MetadataSet | undefined): MultiplexLabels {
  const valueOf = (key: string): Uint8Array | undefined => descriptor?.others?.find(({ ul }) => ul === key)?.value;
  const entry = valueOf(PROGRAM_MAP_ENTRY);
  const time = valueOf(PES_TIME_AT_ZERO);
  return {
    programMapEntry: entry?.length ? { streamType: entry[0], descriptors: entry.subarray(1) } : undefined,
    pesTimeAtZero: time?.length === PES_TIME_SIZE ? readUnsigned(time) % TIMESTAMP_RANGE : undefined,
  };
}

/** A copy of a mapping, whose descriptor has the labels as they stand each time that it is built. */
export function withMultiplexLabels(mapping: Mapping, labels: () => MultiplexLabels): Mapping {
  return {
    ...mapping,
    buildDescriptor: (context) => withMultiplexProperties(mapping.buildDescriptor(context), labels()),
  };
}

export function withMultiplexProperties(
  set: MetadataSet,
  { programMapEntry, pesTimeAtZero }: MultiplexLabels,
): MetadataSet {
  const others = (set.others ?? []).filter((property) => !isMultiplexProperty(property));
  if (programMapEntry) {
    const { streamType, descriptors } = programMapEntry;
    others.push({ ul: PROGRAM_MAP_ENTRY, value: Uint8Array.of(streamType, ...descriptors) });
  }
  if (pesTimeAtZero !== undefined) {
    others.push({ ul: PES_TIME_AT_ZERO, value: new ByteWriter().u64(wrapTimestamp(pesTimeAtZero)).written });
  }
  return others.length > 0 || set.others ? { ...set, others } : set;
}

export function isMultiplexProperty({ ul }: OtherProperty): boolean {
  return ul === PROGRAM_MAP_ENTRY || ul === PES_TIME_AT_ZERO;
}
