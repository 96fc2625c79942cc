import { commonValue } from '../../../core/lists.js';
import { withoutLanguage } from '../../../media/track.js';
import type { EssenceTrack } from '../demux/packages.js';
import { ChannelLabelWriter } from '../mappings/channel-labels.js';
import { mxfLabelOf } from '../mappings/channel-layout.js';
import { isMcaLabel } from '../mappings/native.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, essenceTracksOf } from '../metadata/tracks.js';
import type { IdGenerator } from '../mux/id-generator.js';

/** Each track has this many link IDs set aside for new labels. */
const LABEL_IDS_PER_TRACK = 2 ** 8;

/** The new language of each sound track that gets one. */
export type Languages = ReadonlyMap<EssenceTrack, string>;

/** Puts the languages into the tracks' labels of ST 377-4. A track that has no labels gets the fewest that can hold one. */
export function changeLanguages(
  sounds: readonly EssenceTrack[],
  languages: Languages,
  ids: IdGenerator,
  omitsSoundfields = false,
): void {
  /** For each label, the languages of the tracks that it speaks of. A soundfield may span several. */
  const spoken = new Map<MetadataSet, (string | undefined)[]>();
  const changed = new Set<MetadataSet>();
  for (const track of sounds) {
    const language = languages.get(track);
    for (const set of labelsOf(track)) {
      spoken.set(set, [...(spoken.get(set) ?? []), language ?? track.language]);
      if (language !== undefined) changed.add(set);
    }
  }
  for (const set of changed) set.RFC5646SpokenLanguage = commonValue(spoken.get(set)!);

  for (const [track, language] of languages) {
    const { descriptor, number } = track;
    if (!descriptor || labelsOf(track).size > 0) continue;
    const linkIdOf = (index: number): string => ids.uuid('label', LABEL_IDS_PER_TRACK * number + index);
    const labels = new ChannelLabelWriter([]).labelsOf({ language }, descriptor.ChannelCount ?? 1, linkIdOf);
    descriptor.SubDescriptors = [
      ...(descriptor.SubDescriptors ?? []),
      ...(omitsSoundfields ? withoutSoundfields(labels) : labels),
    ];
  }
}

function withoutSoundfields(labels: readonly MetadataSet[]): MetadataSet[] {
  const channels = labels.filter(({ kind }) => kind === 'AudioChannelLabelSubDescriptor');
  return channels.map((channel) => ({ ...channel, SoundfieldGroupLinkID: undefined }));
}

/** Release 0.1.0 put a track's language into its name, where it would now be wrong. */
export function dropLanguageFromNames(packages: readonly MetadataSet[], { packageUid, trackId }: EssenceTrack): void {
  const playsTrack = (set: MetadataSet): boolean => set.SourcePackageID === packageUid && set.SourceTrackID === trackId;
  for (const packageSet of packages) {
    for (const track of essenceTracksOf(packageSet)) {
      const isFileTrack = packageSet.PackageUID === packageUid && track.TrackID === trackId;
      if (isFileTrack || componentsOf(track).some(playsTrack)) track.TrackName = withoutLanguage(track.TrackName);
    }
  }
}

/** The sets that state a track's language, or could. */
function labelsOf({ descriptor, channelLayout = [] }: EssenceTrack): Set<MetadataSet> {
  if (!descriptor) return new Set();
  const { SubDescriptors = [] } = descriptor;
  const own = [descriptor, ...SubDescriptors].filter((set) => isMcaLabel(set) || set.RFC5646SpokenLanguage);
  return new Set([...own, ...channelLayout.flatMap((label) => mxfLabelOf(label)?.linked ?? [])]);
}
