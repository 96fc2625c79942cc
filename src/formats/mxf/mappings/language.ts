import { label } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';

interface McaLabel {
  symbol: string;
  /** The label from byte 8 on. */
  dictionaryId: string;
}

/** By channel count (ST 428-12, ST 2067-8). */
const SOUNDFIELDS: Record<number, { group: McaLabel; channels: McaLabel[] } | undefined> = {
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

/** A language tag in square brackets, as in the track name "Commentary [en-GB]". */
const LANGUAGE_IN_NAME = /(?:^| )\[([a-z]{2,3}(?:-[A-Za-z\d]{1,8})*)\]/;

/**
 * The labels of ST 377-4, which are where MXF keeps a sound track's language. There are none where the channel layout
 * is not known. `uuidOf` makes the link ID of the nth label.
 */
export function languageLabels(
  language: string,
  channelCount: number,
  uuidOf: (index: number) => string,
): MetadataSet[] {
  const soundfield = SOUNDFIELDS[channelCount];
  if (!soundfield) return [];
  const languageTag = shortestTag(language);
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

/** RFC 5646 asks for the two-letter code where there is one. */
function shortestTag(language: string): string {
  try {
    return Intl.getCanonicalLocales(language)[0];
  } catch {
    return language;
  }
}

/** A language in the track's name counts before one in its labels. */
export function languageOf(trackName: string | undefined, descriptor: MetadataSet | undefined): string | undefined {
  const match = LANGUAGE_IN_NAME.exec(trackName ?? '');
  if (match) return match[1];
  const mcaLabel = descriptor?.SubDescriptors?.find((set) => set.RFC5646SpokenLanguage);
  return mcaLabel?.RFC5646SpokenLanguage;
}
