import { commonValue } from '../../core/lists.js';
import {
  layoutOfSpeakers,
  SOUNDFIELDS,
  type ChannelLabel,
  type ChannelLayout,
  type Soundfield,
} from '../../media/channels.js';
import { isSamePcmFormat } from '../../media/pcm-format.js';
import type { PcmTrack } from '../../media/track.js';
import type { BurstFinder, InputChannel } from './burst-finder.js';
import { sourcesOf, wholeSourceOf, type TrackPlan } from './track-plan.js';

/** A pair with no labels is taken for stereo, since WAV, AES3 and the MPEG codecs all put left first. */
const STEREO_CHANNEL_COUNT = 2;

/** The tracks that a plan makes, with the labels that follow their channels. Only a map adds labels to plain stereo. */
export function plannedTracks(plans: readonly TrackPlan[], bursts: BurstFinder, isMapped: boolean): PcmTrack[] {
  const layouts = plannedLayouts(plans, bursts);
  return plans.map((plan, index) => {
    const { format, channels } = plan;
    const burstData = commonValue(channels.map((channel) => bursts.carrierOf(channel)?.data));
    const whole = wholeSourceOf(plan);
    const staysUnlabelled = !isMapped && whole !== undefined && whole.track.channelLayout === undefined;
    const hasLabels = layouts[index].some(Boolean) && !staysUnlabelled;
    const channelLayout = hasLabels ? layouts[index] : undefined;
    if (whole) return withChanges(whole.track, { format, burstData, channelLayout });

    const tracks = sourcesOf(channels).map(({ track }) => track);
    return {
      kind: 'pcm',
      type: 'audio',
      codec: 'pcm',
      format,
      burstData,
      name: commonValue(tracks.map(({ name }) => name)),
      language: commonValue(tracks.map(({ language }) => language)),
      channelLayout,
      // Some of one track's channels keep what its container said of them all, such as their reference level.
      native: tracks.length === 1 && format.channels < tracks[0].format.channels ? tracks[0].native : undefined,
    };
  });
}

/** A track that keeps its channels keeps its labels. Where nothing changes, the result is the track itself. */
function withChanges(track: PcmTrack, changes: Pick<PcmTrack, 'format' | 'burstData' | 'channelLayout'>): PcmTrack {
  const { format, burstData } = changes;
  const keepsLabels = (changes.channelLayout ?? []).every((label, index) => label === track.channelLayout?.[index]);
  if (keepsLabels && isSamePcmFormat(format, track.format) && burstData === track.burstData) return track;
  return { ...track, format, burstData, channelLayout: keepsLabels ? track.channelLayout : changes.channelLayout };
}

/**
 * Each channel keeps its loudspeaker. It stays in its soundfield if all of that soundfield's channels are kept, and a
 * soundfield that is repeated becomes two.
 */
function plannedLayouts(plans: readonly TrackPlan[], bursts: BurstFinder): ChannelLayout[] {
  const inputLabels = inputLabelsOf(plans, bursts);
  const outputChannels = plans.flatMap(({ channels }) => channels);
  const countOf = (channel: InputChannel, channels: TrackPlan['channels']): number =>
    channels.filter((other) => other === channel).length;
  const copies = new Map<Soundfield, Soundfield[]>();

  const labels = outputChannels.map((channel, place): ChannelLabel | undefined => {
    const label = channel && inputLabels.get(channel);
    if (!channel || !label?.soundfield) return label;
    const { soundfield } = label;
    const repeat = countOf(channel, outputChannels.slice(0, place));
    const members = bursts.channels.filter((member) => inputLabels.get(member)?.soundfield === soundfield);
    const isComplete = members.every((member) => countOf(member, outputChannels) > repeat);
    // The container's own label would still name the soundfield that the channel came from.
    if (!isComplete) return { speaker: label.speaker };
    const instances = copies.get(soundfield) ?? [soundfield];
    instances[repeat] ??= { ...soundfield };
    copies.set(soundfield, instances);
    return repeat === 0 ? label : { speaker: label.speaker, soundfield: instances[repeat] };
  });
  return plans.map(({ channels }) => labels.splice(0, channels.length));
}

/** A soundfield takes its track's language along, since its channels may go into a track with those of others. */
function inputLabelsOf(plans: readonly TrackPlan[], bursts: BurstFinder): Map<InputChannel, ChannelLabel | undefined> {
  const labels = new Map<InputChannel, ChannelLabel | undefined>();
  const withLanguage = new Map<Soundfield, Soundfield>();
  for (const source of sourcesOf(bursts.channels)) {
    const { track, channels } = source;
    const isRemapped = !plans.some((plan) => wholeSourceOf(plan) === source);
    const isPlainStereo = channels.length === STEREO_CHANNEL_COUNT && !bursts.carrierOf(channels[0]);
    const layout = track.channelLayout ?? (isPlainStereo ? layoutOfSpeakers(SOUNDFIELDS.stereo) : []);
    for (const channel of channels) {
      const label = layout.at(channel.index);
      const soundfield = label?.soundfield;
      if (soundfield && !withLanguage.has(soundfield)) {
        const lacksLanguage = isRemapped && soundfield.language === undefined;
        withLanguage.set(soundfield, lacksLanguage ? { ...soundfield, language: track.language } : soundfield);
      }
      const planned = soundfield && withLanguage.get(soundfield);
      labels.set(channel, label && planned !== soundfield ? { ...label, soundfield: planned } : label);
    }
  }
  return labels;
}
