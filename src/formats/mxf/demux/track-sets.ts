import type { TrackType } from '../../../media/packet.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, essenceTracksOf, typeOfTrack } from '../metadata/tracks.js';

// Ways through the header metadata: from a track to its clip and descriptor, and on to its locators.

/** A track's first source clip. */
export function clipOf(track: MetadataSet): MetadataSet | undefined {
  return componentsOf(track).find(({ kind }) => kind === 'SourceClip');
}

/** The file descriptor of one track of a file package. */
export function descriptorOf(filePackage: MetadataSet, track: MetadataSet): MetadataSet | undefined {
  const type = typeOfTrack(track);
  const descriptor = filePackage.Descriptor;
  if (!descriptor) return undefined;
  if (descriptor.kind !== 'MultipleDescriptor') {
    const describesTrack = descriptor.LinkedTrackID === track.TrackID || typeOfDescriptor(descriptor) === type;
    return describesTrack ? descriptor : undefined;
  }

  const children = descriptor.FileDescriptors ?? [];
  const linked = children.find(({ LinkedTrackID }) => LinkedTrackID === track.TrackID);
  if (linked) return linked;
  // Without links, the nth track of a type goes with the nth descriptor of that type.
  const tracksOfType = essenceTracksOf(filePackage).filter((other) => typeOfTrack(other) === type);
  const unlinkedOfType = children.filter((child) => !child.LinkedTrackID && typeOfDescriptor(child) === type);
  return unlinkedOfType[tracksOfType.indexOf(track)];
}

/** The properties decide, because a descriptor may be of a class that the model does not list. */
function typeOfDescriptor(descriptor: MetadataSet): TrackType {
  if (descriptor.StoredWidth !== undefined) return 'video';
  return descriptor.ChannelCount !== undefined ? 'audio' : 'data';
}

/** The URLs at which a file package's essence may be found. A tape or import package has no container, and so none. */
export function locatorsOf({ Descriptor }: MetadataSet): string[] {
  if (!Descriptor?.EssenceContainer) return [];
  return (Descriptor.Locators ?? []).flatMap(({ URLString }) => URLString || []);
}
