import type { CaptionService } from '../../../codecs/captions/services.js';
import type { ChannelLabel } from '../../../media/channels.js';
import type { ContentLight, MasteringDisplay, Presentation, Rectangle } from '../../../media/presentation.js';
import type { BurstData, TrackLabels } from '../../../media/track.js';
import { mxfLabelOf, SOUNDFIELD_LABELS } from '../mappings/channel-layout.js';
import { otherColourOf } from '../mappings/colour.js';
import { withoutUndefined } from '../mappings/track-info.js';
import type { MetadataSet } from '../metadata/model.js';

/** A picture's colour, by the names of WebCodecs where it has one. A value with no name is its code point of ITU-T H.273, or else its label. */
export interface ColourInfo {
  primaries?: string;
  transfer?: string;
  matrix?: string;
  fullRange?: boolean;
}

/** What one sound channel is for, by the symbols of ST 377-4. */
export interface ChannelLabelInfo {
  /** Its place in the track, from 1. */
  channel: number;
  /** Such as `chL`. */
  symbol: string;
  /** Such as `sgST` or `sg51`. A soundfield may span several tracks. */
  soundfield?: string;
  /** The groups that the soundfield is in, such as `ggMPg`. */
  groups?: string[];
}

/** One type of ancillary packet in an ST 436 track. */
export interface PacketTypeInfo {
  did: number;
  /** 0 where the DID alone gives the type. */
  sdid: number;
  name?: string;
  lines: number[];
}

/** How a track is to be shown or heard. A field is absent where the input does not say. */
export interface TrackDetails {
  colour?: ColourInfo;
  masteringDisplay?: MasteringDisplay;
  contentLight?: ContentLight;
  /** The active format description, from 0 to 15. */
  afd?: number;
  /** The part of the decoded frame that is shown. */
  displayRectangle?: Rectangle;
  channelLabels?: ChannelLabelInfo[];
  /** What PCM carries in place of sound (ST 337). */
  burstData?: BurstData;
  /** Only `probe` finds these two. A picture whose caption data showed no service has an empty list. */
  captionServices?: CaptionService[];
  packetTypes?: PacketTypeInfo[];
}

type Names = Record<number, string | undefined>;

const UNSPECIFIED = 2;
// prettier-ignore
const PRIMARIES: Names = {
  1: 'bt709', 4: 'bt470m', 5: 'bt470bg', 6: 'smpte170m', 7: 'smpte240m', 9: 'bt2020', 10: 'smpte428', 11: 'smpte431',
  12: 'smpte432',
};
// prettier-ignore
const TRANSFERS: Names = {
  1: 'bt709', 4: 'bt470m', 5: 'bt470bg', 6: 'smpte170m', 7: 'smpte240m', 8: 'linear', 11: 'iec61966-2-4', 12: 'bt1361',
  13: 'iec61966-2-1', 14: 'bt2020', 15: 'bt2020', 16: 'pq', 17: 'smpte428', 18: 'hlg',
};
// prettier-ignore
const MATRICES: Names = {
  0: 'rgb', 1: 'bt709', 4: 'fcc', 5: 'bt470bg', 6: 'smpte170m', 7: 'smpte240m', 8: 'ycgco', 9: 'bt2020-ncl',
  10: 'bt2020-cl', 14: 'ictcp',
};

export function trackDetailsOf(
  labels: Pick<TrackLabels, 'presentation' | 'channelLayout' | 'burstData'>,
  descriptor?: MetadataSet,
): TrackDetails {
  const { presentation = {}, channelLayout = [], burstData } = labels;
  const { masteringDisplay, contentLight, activeFormat: afd, displayRectangle } = presentation;
  const channelLabels = channelLayout.flatMap((label, index) => (label && channelInfoOf(label, index + 1)) ?? []);
  return withoutUndefined({
    colour: colourInfoOf(presentation, descriptor),
    masteringDisplay,
    contentLight,
    afd,
    displayRectangle,
    channelLabels: channelLabels.length > 0 ? channelLabels : undefined,
    burstData,
  });
}

function colourInfoOf(
  { primaries, transfer, matrix, isFullRange }: Presentation,
  descriptor: MetadataSet | undefined,
): ColourInfo | undefined {
  const other = descriptor && otherColourOf(descriptor);
  const nameOf = (names: Names, code = UNSPECIFIED): string | undefined =>
    code === UNSPECIFIED ? undefined : (names[code] ?? String(code));
  const colour = withoutUndefined({
    primaries: nameOf(PRIMARIES, primaries) ?? other?.primaries,
    transfer: nameOf(TRANSFERS, transfer) ?? other?.transfer,
    matrix: nameOf(MATRICES, matrix) ?? other?.matrix,
    fullRange: isFullRange,
  });
  // Writers give the usual video levels whether or not they know them, so those alone say nothing.
  return Object.values(colour).some(Boolean) ? colour : undefined;
}

function channelInfoOf(label: ChannelLabel, channel: number): ChannelLabelInfo | undefined {
  const stored = mxfLabelOf(label);
  const symbol = stored?.channel.MCATagSymbol || (label.speaker && `ch${label.speaker}`);
  if (!symbol) return undefined;
  const [storedSoundfield, ...groups] = (stored?.linked ?? []).map(({ MCATagSymbol = '' }) => MCATagSymbol);
  const soundfield = storedSoundfield || (label.soundfield && SOUNDFIELD_LABELS[label.soundfield.name].symbol);
  return withoutUndefined({ channel, symbol, soundfield, groups: groups.length > 0 ? groups : undefined });
}
