import { ByteWriter } from '../../../core/byte-writer.js';
import type { ChannelLayout, Speaker } from '../../../media/channels.js';
import { encodeFullBox, findBox, type Box, type EncodedBox, type FieldReader } from './box.js';

/** One for each channel, in stored order. A loudspeaker that has no label in MXF is undefined. */
type Speakers = (Speaker | undefined)[];

// The layouts of QuickTime's `chan`, which are those of Core Audio.
const USES_DESCRIPTIONS = 0;
const USES_BITMAP = 1;
const DISCRETE_IN_ORDER = 147;
/** The label of the first channel that feeds no particular loudspeaker. */
const FIRST_DISCRETE_LABEL = 0x10000;
/** A channel description has a label, flags and three coordinates. */
const DESCRIPTION_SIZE = 20;

/** By the high half of a layout tag. A dash stands for a loudspeaker that has no label. */
const TAGGED_LAYOUTS: Record<number, string | undefined> = {
  100: 'C',
  101: 'L R',
  102: 'L R',
  108: 'L R Ls Rs',
  113: 'L R C',
  114: 'C L R',
  115: 'L R C -',
  116: 'C L R -',
  117: 'L R C Ls Rs',
  118: 'L R Ls Rs C',
  119: 'L C R Ls Rs',
  120: 'C L R Ls Rs',
  121: 'L R C LFE Ls Rs',
  122: 'L R Ls Rs C LFE',
  123: 'L C R Ls Rs LFE',
  124: 'C L R Ls Rs LFE',
  125: 'L R C LFE Ls Rs -',
  126: 'L R C LFE Ls Rs - -',
  128: 'L R C LFE Ls Rs Lrs Rrs',
  130: 'L R C LFE Ls Rs - -',
  131: 'L R -',
  132: 'L R Ls Rs',
  133: 'L R LFE',
  136: 'L R C LFE',
};

/** By channel label. Bit n of a bitmap stands for label n + 1. */
const LABELLED_SPEAKERS: Record<number, Speaker | undefined> = {
  1: 'L',
  2: 'R',
  3: 'C',
  4: 'LFE',
  5: 'Ls',
  6: 'Rs',
  10: 'Lss',
  11: 'Rss',
  33: 'Lrs',
  34: 'Rrs',
  42: 'C',
};

// The layouts of ISO's `chnl`, which are those of ISO/IEC 23091-3.
const IS_CHANNEL_STRUCTURED = 1;
const EXPLICIT_POSITION = 126;
const UNKNOWN_POSITION = 127;

/** By ChannelConfiguration. */
const DEFINED_LAYOUTS: Record<number, string | undefined> = {
  1: 'C',
  2: 'L R',
  3: 'C L R',
  4: 'C L R -',
  5: 'C L R Ls Rs',
  6: 'C L R Ls Rs LFE',
  7: 'C - - L R Ls Rs LFE',
  9: 'L R -',
  10: 'L R Ls Rs',
  11: 'C L R Ls Rs - LFE',
  12: 'C L R Ls Rs Lrs Rrs LFE',
};

/** By OutputChannelPosition. */
const POSITIONED_SPEAKERS: Record<number, Speaker | undefined> = {
  0: 'L',
  1: 'R',
  2: 'C',
  3: 'LFE',
  4: 'Ls',
  5: 'Rs',
  8: 'Lrs',
  9: 'Rrs',
  13: 'Lss',
  14: 'Rss',
};

/** What the boxes of a sound entry say of its loudspeakers. Undefined where they name none, or miscount them. */
export function decodeSpeakers(boxes: readonly Box[], channels: number): Speakers | undefined {
  const chan = findBox(boxes, 'chan');
  const chnl = findBox(boxes, 'chnl');
  const speakers =
    chan?.decodeOptional(decodeQuickTimeLayout) ?? chnl?.decodeOptional((fields) => decodeIsoLayout(fields, channels));
  return speakers?.length === channels && speakers.some(Boolean) ? withSmpteSurrounds(speakers) : undefined;
}

function decodeQuickTimeLayout(fields: FieldReader): Speakers | undefined {
  fields.versionAndFlags();
  const layout = fields.unsigned(2);
  fields.skip(2); // the number of channels
  const bitmap = fields.unsigned(4);
  if (layout !== USES_BITMAP && layout !== USES_DESCRIPTIONS) return speakersOf(TAGGED_LAYOUTS[layout]);

  const speakers: Speakers = [];
  if (layout === USES_BITMAP) {
    for (let bit = 0; bit < 32; bit++) if ((bitmap >>> bit) & 1) speakers.push(LABELLED_SPEAKERS[bit + 1]);
    return speakers;
  }
  const count = fields.unsigned(4);
  while (speakers.length < count && fields.bytesLeft >= DESCRIPTION_SIZE) {
    speakers.push(LABELLED_SPEAKERS[fields.unsigned(4)]);
    fields.skip(DESCRIPTION_SIZE - 4);
  }
  return speakers;
}

function decodeIsoLayout(fields: FieldReader, channels: number): Speakers | undefined {
  const { version } = fields.versionAndFlags();
  if (version !== 0 || (fields.unsigned(1) & IS_CHANNEL_STRUCTURED) === 0) return undefined;
  const definedLayout = fields.unsigned(1);
  if (definedLayout !== 0) return speakersOf(DEFINED_LAYOUTS[definedLayout]);
  const speakers: Speakers = [];
  while (speakers.length < channels && fields.bytesLeft > 0) {
    const position = fields.unsigned(1);
    if (position === EXPLICIT_POSITION) fields.skip(3); // azimuth, elevation
    speakers.push(POSITIONED_SPEAKERS[position]);
  }
  return speakers;
}

function speakersOf(layout: string | undefined): Speakers | undefined {
  return layout?.split(' ').map((symbol) => (symbol === '-' ? undefined : (symbol as Speaker)));
}

/**
 * SMPTE calls a lone pair of surrounds Ls and Rs, and two pairs side and rear. Here a lone pair may have any of the three
 * names, and of two pairs either may be Ls and Rs.
 */
function withSmpteSurrounds(speakers: Speakers): Speakers {
  const pairs = (['Ls', 'Lss', 'Lrs'] as const).filter((left) => speakers.includes(left));
  let renamed: Partial<Record<Speaker, Speaker>> = {};
  if (pairs.length === 1 && speakers.length > 2) renamed = { Lss: 'Ls', Rss: 'Rs', Lrs: 'Ls', Rrs: 'Rs' };
  if (pairs.length === 2) renamed = pairs.includes('Lss') ? { Ls: 'Lrs', Rs: 'Rrs' } : { Ls: 'Lss', Rs: 'Rss' };
  return speakers.map((speaker) => speaker && (renamed[speaker] ?? speaker));
}

/** The `chan` box. Undefined for mono or stereo of which nothing more is known. */
export function encodeQuickTimeLayout(layout: ChannelLayout | undefined, channels: number): EncodedBox | undefined {
  const withTag = (tag: number): EncodedBox =>
    encodeFullBox('chan', {}, new ByteWriter().u16(tag).u16(channels).zeros(8));
  if (!layout?.some((label) => label?.speaker)) return channels > 2 ? withTag(DISCRETE_IN_ORDER) : undefined;
  const speakers = layout.map((label) => label?.speaker);
  // Core Audio calls the side pair of 7.1 Ls and Rs.
  const symbols = speakers.join(' ').replace('Lss Rss Lrs Rrs', 'Ls Rs Lrs Rrs');
  const tag = keyOf(TAGGED_LAYOUTS, symbols);
  // The centre of a soundfield that is spread over several tracks is not mono.
  const isPartOfSoundfield = channels === 1 && (layout[0]?.soundfield?.name ?? 'mono') !== 'mono';
  if (tag !== undefined && !isPartOfSoundfield) return withTag(tag);

  const fields = new ByteWriter().u32(USES_DESCRIPTIONS).zeros(4).u32(channels);
  for (const [channel, speaker] of speakers.entries()) {
    fields.u32(keyOf(LABELLED_SPEAKERS, speaker) ?? FIRST_DISCRETE_LABEL + channel).zeros(DESCRIPTION_SIZE - 4);
  }
  return encodeFullBox('chan', {}, fields);
}

/** The `chnl` box. Undefined where no loudspeaker is known. */
export function encodeIsoLayout(layout: ChannelLayout | undefined): EncodedBox | undefined {
  if (!layout?.some((label) => label?.speaker)) return undefined;
  const positions = layout.map((label) => keyOf(POSITIONED_SPEAKERS, label?.speaker) ?? UNKNOWN_POSITION);
  return encodeFullBox('chnl', {}, Uint8Array.of(IS_CHANNEL_STRUCTURED, 0, ...positions));
}

/** The lowest number that stands for a value in a table. */
function keyOf(table: Record<number, string | undefined>, value: string | undefined): number | undefined {
  const entry = Object.entries(table).find(([, each]) => each === value);
  return entry && Number(entry[0]);
}
