import { hexByte } from '../../../core/bytes.js';
import { languageInTrackName } from '../../../media/track.js';
import { itemOf, label } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';
import { decodeValue } from '../metadata/values.js';

interface McaLabel {
  symbol: string;
  /** The label from byte 8 on. */
  dictionaryId: string;
}

interface Soundfield {
  group: McaLabel;
  channels: McaLabel[];
}

/** By channel count (ST 428-12, ST 2067-8). With more channels, the count does not tell the layout. */
const KNOWN_SOUNDFIELDS: Record<number, Soundfield | undefined> = {
  1: {
    group: { symbol: 'sgM', dictionaryId: '0d03020205' },
    channels: [{ symbol: 'chC', dictionaryId: '0d03020103' }],
  },
  2: {
    group: { symbol: 'sgST', dictionaryId: '0d0302022001' },
    channels: [
      { symbol: 'chL', dictionaryId: '0d03020101' },
      { symbol: 'chR', dictionaryId: '0d03020102' },
    ],
  },
};

/** The register numbers this many source channels. Any further ones go without a label. */
const MAX_NUMBERED_CHANNELS = 127;

/** The tag of RFC 5646 for a language that is not known. */
const UNDETERMINED = 'und';

/**
 * Bytes 9 to 16 of the properties that give a data track's language: RFC5646LanguageTagList of timed text, and
 * EventTextLanguageCode of STL subtitles. The metadata model lacks their descriptors.
 */
const DATA_LANGUAGE_ITEMS = ['0301010202160000', '0301010202150000'];

/**
 * The labels of ST 377-4, which are where MXF keeps a sound track's language. `uuidOf` makes the link ID of the nth
 * label, and `descriptor` is the one that they are for.
 */
export function languageLabels(
  track: { name?: string; language?: string },
  descriptor: MetadataSet,
  uuidOf: (index: number) => string,
): MetadataSet[] {
  const channelCount = descriptor.ChannelCount;
  if (!channelCount) return [];
  const knownSoundfield = KNOWN_SOUNDFIELDS[channelCount];
  // Numbered channels say nothing but the language, so they are left out where a reader finds it without them.
  if (!knownSoundfield && languageOf(track.name, descriptor) === track.language) return [];
  const languageTag = languageTagOf(track);
  if (languageTag === undefined) return [];

  const soundfield = knownSoundfield ?? numberedSources(channelCount);
  const propertiesOf = ({ symbol, dictionaryId }: McaLabel, linkId: string): Properties => ({
    MCALabelDictionaryID: label(dictionaryId),
    MCALinkID: linkId,
    MCATagSymbol: symbol,
    RFC5646SpokenLanguage: languageTag,
  });
  const groupLinkId = uuidOf(0);
  const sets: MetadataSet[] = [
    { kind: 'SoundfieldGroupLabelSubDescriptor', ...propertiesOf(soundfield.group, groupLinkId) },
  ];
  for (const [index, channel] of soundfield.channels.entries()) {
    const channelId = index + 1;
    sets.push({
      kind: 'AudioChannelLabelSubDescriptor',
      ...propertiesOf(channel, uuidOf(channelId)),
      MCAChannelID: channelId,
      SoundfieldGroupLinkID: groupLinkId,
    });
  }
  return sets;
}

/** The tag from which `languageOf` gives back exactly the track's language. */
function languageTagOf({ name, language }: { name?: string; language?: string }): string | undefined {
  const inName = languageInTrackName(name, 'audio');
  // A caller's name may look like one that was made from a language.
  if (language === undefined) return inName === undefined ? undefined : UNDETERMINED;
  return inName === language ? shortestTag(language) : language;
}

/** Discrete Numbered Sources (ST 2067-8), the soundfield that claims no layout. */
function numberedSources(channelCount: number): Soundfield {
  const channels = Array.from({ length: Math.min(channelCount, MAX_NUMBERED_CHANNELS) }, (_, index) => ({
    symbol: `chNSC${String(index + 1).padStart(3, '0')}`,
    dictionaryId: `0d0302012008${hexByte(index + 1)}`,
  }));
  return { group: { symbol: 'sgDNS', dictionaryId: '0d0302022003' }, channels };
}

/** RFC 5646 asks for the two-letter code where there is one. */
function shortestTag(language: string): string {
  try {
    return Intl.getCanonicalLocales(language)[0];
  } catch {
    return language;
  }
}

/**
 * A track's language, which is that of its descriptor. A name that mxfkit made from a language, such as `[deu]`, keeps
 * the source's spelling of it, and is the only record where the descriptor has none, as for teletext.
 */
export function languageOf(trackName: string | undefined, descriptor: MetadataSet | undefined): string | undefined {
  const stated = descriptor && statedLanguage(descriptor);
  const inName = languageInTrackName(trackName, descriptor?.kind === 'DataDescriptor' ? 'data' : 'audio');
  if (stated === undefined || inName === undefined) return stated ?? inName;
  if (shortestTag(inName) === shortestTag(stated)) return inName;
  return stated === UNDETERMINED ? undefined : stated;
}

function statedLanguage(descriptor: MetadataSet): string | undefined {
  for (const set of [descriptor, ...(descriptor.SubDescriptors ?? [])]) {
    const language = set.RFC5646SpokenLanguage || dataLanguageOf(set);
    if (language) return language;
  }
  return undefined;
}

/** Of a list of languages, the first. */
function dataLanguageOf({ others }: MetadataSet): string | undefined {
  const property = others?.find(({ ul }) => DATA_LANGUAGE_ITEMS.includes(itemOf(ul)));
  if (!property) return undefined;
  const list = decodeValue('text', property.value) as string;
  return list.split(',')[0].trim();
}
