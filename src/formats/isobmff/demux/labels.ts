import { layoutOfSpeakers, type ChannelLayout } from '../../../media/channels.js';
import type { TrackLabels } from '../../../media/track.js';
import { imxPictureSizeOf } from '../boxes/codec-names.js';
import { languageOfTrack } from '../boxes/language.js';
import { decodeSampleTable } from '../boxes/sample-table.js';
import type { CarriedTrack, CarriedVideo } from './carried-tracks.js';

/** The channels of 7.1, 5.1 and stereo. */
const SOUNDFIELD_SIZES = [8, 6, 2];
/** An IMX sample may have a key and a length before its picture. */
const IMX_SAMPLE_EXCESS = 20;

/** What the movie says of each track, but for its presentation, which depends on the bitstream too. */
export function labelsOfTracks(tracks: readonly CarriedTrack[], isQuickTime: boolean): TrackLabels[] {
  const layouts = channelLayoutsOf(tracks);
  return tracks.map((track) => {
    const { codec, name, number, rotation, isMirrored } = track;
    if (track.type === 'video') {
      return { codec, name, number, isImx: holdsImx(track), orientation: { rotation, isMirrored } };
    }
    const language = languageOfTrack(track, isQuickTime);
    return { codec, name, number, language, channelLayout: layouts.get(track) };
  });
}

/**
 * QuickTime gives all IMX samples one size, and the first picture then speaks for the rest. FFmpeg's may vary, and are
 * held against the rate that the entry names. The sizes of fragments are not known beforehand.
 */
function holdsImx({ entries: [entry], sampleTable }: CarriedVideo): boolean {
  const pictureSize = imxPictureSizeOf(entry.type);
  if (pictureSize === undefined) return false;
  const { sampleCount, constantSize, sampleSize } = decodeSampleTable(sampleTable);
  if (constantSize > 0) return true;
  for (let index = 0; index < sampleCount; index++) {
    if (sampleSize(index) > pictureSize + IMX_SAMPLE_EXCESS) return false;
  }
  return sampleCount > 0;
}

/** Editors export a soundfield as one track for each loudspeaker. Such tracks, in a row, share that soundfield. */
function channelLayoutsOf(tracks: readonly CarriedTrack[]): Map<CarriedTrack, ChannelLayout> {
  const labelled = tracks.flatMap((track) => {
    const speakers = track.type === 'audio' ? track.entries[0].speakers : undefined;
    return speakers ? [{ track, speakers }] : [];
  });
  const layouts = new Map<CarriedTrack, ChannelLayout>();
  while (labelled.length > 0) {
    const count = SOUNDFIELD_SIZES.find((size) => {
      const group = labelled.slice(0, size);
      const speakers = group.flatMap((member) => member.speakers);
      return group.length === size && speakers.length === size && layoutOfSpeakers(speakers)[0]?.soundfield;
    });
    const group = labelled.splice(0, count ?? 1);
    const layout = [...layoutOfSpeakers(group.flatMap(({ speakers }) => speakers))];
    for (const { track, speakers } of group) layouts.set(track, layout.splice(0, speakers.length));
  }
  return layouts;
}
