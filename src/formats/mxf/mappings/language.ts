import { label } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';

type Tag = [symbol: string, item: string];

/** The soundfield group and its channels, by channel count (ST 428-12, ST 2067-8). */
// prettier-ignore
const SOUNDFIELDS: Record<number, Tag[] | undefined> = {
  1: [['sgM', '03020205'], ['chC', '03020103']],
  2: [['sgST', '0302022001'], ['chL', '03020101'], ['chR', '03020102']],
};

/** The labels of ST 377-4, which are where MXF keeps a sound track's language. They need a known channel layout. */
export function languageLabels(language: string, channels: number, uuid: (index: number) => string): MetadataSet[] {
  const tag = shortestTag(language);
  return (SOUNDFIELDS[channels] ?? []).map(([symbol, item], index) => ({
    kind: index === 0 ? 'SoundfieldGroupLabelSubDescriptor' : 'AudioChannelLabelSubDescriptor',
    MCALabelDictionaryID: label(`0d${item}`),
    MCALinkID: uuid(index),
    MCATagSymbol: symbol,
    RFC5646SpokenLanguage: tag,
    ...(index > 0 && { MCAChannelID: index, SoundfieldGroupLinkID: uuid(0) }),
  }));
}

/** RFC 5646 asks for the two-letter code where there is one. */
function shortestTag(language: string): string {
  try {
    return Intl.getCanonicalLocales(language)[0];
  } catch {
    return language;
  }
}

export function languageOf(name: string | undefined, descriptor: MetadataSet | undefined): string | undefined {
  const labelled = descriptor?.SubDescriptors?.find((set) => set.RFC5646SpokenLanguage)?.RFC5646SpokenLanguage;
  return /(?:^| )\[([a-z]{2,3}(?:-[A-Za-z\d]{1,8})*)\]/.exec(name ?? '')?.[1] ?? labelled;
}
