import type { TrackType } from '../../../media/packet.js';
import { byteOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import type { Essence } from './essence.js';
import { MAPPING_BYTES, mpegContainer, mpegElementType, type Mapping } from './mapping.js';

/** A stream that keeps its PES headers, as a data track (ST 381-1 6.3). */
export function packetMapping(codec: string, streamId: () => number): Mapping {
  // The partition packs list the label, so it must stay as it first was.
  let firstId: number | undefined;
  return {
    type: 'data',
    codec,
    elementType: mpegElementType,
    buildDescriptor: ({ editRate, wrapping }) => ({
      kind: 'DataDescriptor',
      SampleRate: editRate,
      EssenceContainer: mpegContainer(MAPPING_BYTES.pes, (firstId ??= streamId()), wrapping),
    }),
  };
}

/** A whole multiplex as one clip. Byte 15 of its label repeats byte 14 (ST 381-1 section 7). */
export function multiplexMapping(kind: 'ts' | 'ps'): Mapping {
  return {
    type: 'data',
    codec: kind,
    elementType: mpegElementType,
    buildDescriptor: ({ editRate }) => ({
      kind: 'DataDescriptor',
      SampleRate: editRate,
      EssenceContainer: mpegContainer(MAPPING_BYTES[kind], MAPPING_BYTES[kind], 'clip'),
    }),
  };
}

/** A track of another file, under a copy of the descriptor it had there. PES packets alone can change their wrapping. */
export function copiedMapping(
  track: Essence & { type: TrackType; descriptor?: MetadataSet; trackNumber: number },
): Mapping {
  const { type, codec } = track;
  const descriptor = track.descriptor!;
  if (type === 'data' && track.mapping === MAPPING_BYTES.pes)
    return packetMapping(codec, () => byteOf(descriptor.EssenceContainer!, 15));
  const elementType = (track.trackNumber >> 8) & 0xff;
  const subDescriptors = descriptor.SubDescriptors?.filter(({ kind }) => kind !== 'ContainerConstraintsSubDescriptor');
  const copy = {
    ...withoutLinks(descriptor),
    SubDescriptors: subDescriptors?.length ? subDescriptors.map(withoutLinks) : undefined,
  };
  return {
    type,
    codec,
    elementType: () => elementType,
    buildDescriptor: ({ editRate }) => ({ ...copy, SampleRate: editRate }),
  };
}

/** References could form a cycle, or point at sets that are not copied. */
function withoutLinks(set: MetadataSet): MetadataSet {
  const isLink = (value: unknown): boolean =>
    [value].flat().some((item) => typeof item === 'object' && item !== null && 'kind' in item);
  return Object.fromEntries(Object.entries(set).filter(([, value]) => !isLink(value))) as MetadataSet;
}
