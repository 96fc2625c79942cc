import { AdtsFramer } from '../../../codecs/aac/adts-framer.js';
import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { counted, type Reporter } from '../../../core/diagnostics.js';
import { invalidArgument, type MxfError } from '../../../core/errors.js';
import { isCount } from '../../../core/rational.js';
import { MAX_SAMPLE_RATE } from '../../../media/pcm-format.js';
import { CC_DATA_CODEC } from '../../../media/track.js';
import { DECODE_SOUND_IN_MOV, DECRYPT_COMMAND, ENCODE_IN_MOV } from '../../conversion.js';
import { codecOfEntryType } from '../boxes/codec-names.js';
import { decodeSampleTable } from '../boxes/sample-table.js';
import { decodeSoundEntry, type SoundEntry } from '../boxes/sound-entry.js';
import type { MovieTrack } from '../boxes/track.js';
import { decodeVisualEntry, type VisualEntry } from '../boxes/visual-entry.js';
import { editOfSound } from './encoder-delay.js';
import type { MovieFile } from './movie-file.js';
import { editOfTrack, type TrackEdit } from './track-edit.js';

const MAX_CHANNELS = 1024;
const MAX_BYTES_PER_SECOND = 2 ** 31 - 1;
const PCM_WIDTHS = { signed: [8, 16, 24, 32], unsigned: [8, 16, 24, 32], float: [32, 64], 'a-law': [8], 'µ-law': [8] };
/** Each sample entry takes a little memory for the whole job. */
const MAX_SAMPLE_ENTRIES = 1024;
const CHOOSE_CAPTIONS = "Choose it with a picture and no other caption track, and add `captions: 'embedded'`";

interface Carried extends MovieTrack {
  readonly codec: string;
  readonly edit: TrackEdit;
}

export interface CarriedVideo extends Carried {
  readonly type: 'video';
  readonly entries: readonly VisualEntry[];
}

export interface CarriedSound extends Carried {
  readonly type: 'audio';
  readonly entries: readonly SoundEntry[];
}

export interface CarriedCaptions extends Carried {
  readonly type: 'data';
}

/** A track that can be wrapped, with its sample entries decoded. */
export type CarriedTrack = CarriedVideo | CarriedSound | CarriedCaptions;

/** A track that cannot be wrapped. */
export interface RefusedTrack {
  readonly number: number;
  readonly type: 'video' | 'audio' | 'data';
  readonly codec: string;
  /** A clause that says why. */
  readonly reason: string;
  /** Undefined for a track that no one would miss the whole file for: data, or a track with nothing in it. */
  readonly remedy?: string;
  /** Set for a picture that need only be encoded anew. */
  readonly unwrappedVideo?: CarriedVideo;
}

export function isRefused(track: CarriedTrack | RefusedTrack): track is RefusedTrack {
  return 'reason' in track;
}

export function reporterOf({ number }: { number: number }, reporter: Reporter): Reporter {
  return reporter.about(`track ${number}`);
}

export function examineTrack(track: MovieTrack, file: MovieFile): CarriedTrack | RefusedTrack {
  const { number, handler, sampleEntries } = track;
  const entryCodec = sampleEntries.length > 0 ? codecOfEntryType(sampleEntries[0].type) : 'nothing';
  if (handler !== 'vide' && handler !== 'soun') {
    return { number, type: 'data', codec: entryCodec, reason: `it holds ${entryCodec}` };
  }
  const type = handler === 'vide' ? 'video' : 'audio';
  const hasTableSamples = decodeSampleTable(track.sampleTable).sampleCount > 0;
  if (!hasTableSamples && !file.fragments) return { number, type, codec: entryCodec, reason: 'it is empty' };
  if (sampleEntries.length === 0) {
    return { number, type, codec: entryCodec, reason: 'it does not say how its samples are coded' };
  }
  if (track.timescale === 0) throw track.sampleTable.damaged('belongs to a track whose timescale is 0');
  if (sampleEntries.length > MAX_SAMPLE_ENTRIES) {
    throw track.sampleTable.damaged(`has more than ${MAX_SAMPLE_ENTRIES} sample descriptions`);
  }

  const edit = editOfTrack(track, file, hasTableSamples);
  let carried: CarriedVideo | CarriedSound;
  if (type === 'video') {
    const entries = sampleEntries.map(decodeVisualEntry);
    carried = { ...track, type, entries, codec: entries[0].codec, edit };
  } else {
    const entries = sampleEntries.map((entry) => decodeSoundEntry(entry, track));
    carried = { ...track, type, entries, codec: entries[0].codec, edit };
    carried = { ...carried, edit: editOfSound(carried, file) };
  }
  const refusal = refusalOf(carried);
  if (!refusal) return carried;
  const unwrappedVideo = carried.type === 'video' && refusal.remedy === ENCODE_IN_MOV ? carried : undefined;
  return { number, type, codec: carried.codec, ...refusal, unwrappedVideo };
}

function holdsCaptions({ sampleEntries, isExternal, timescale }: MovieTrack): boolean {
  return ['c608', 'c708'].includes(sampleEntries.at(0)?.type ?? '') && !isExternal && timescale > 0;
}

/** The caption track to read, of those with these numbers. One of CEA-708 has the CEA-608 too. */
export function findCaptionTrack(file: MovieFile, numbers: readonly number[] | undefined): CarriedCaptions | undefined {
  const candidates = file.movie.tracks.filter(
    (each) => holdsCaptions(each) && (numbers?.includes(each.number) ?? true),
  );
  const track = candidates.find(({ sampleEntries }) => sampleEntries[0].type === 'c708') ?? candidates.at(0);
  if (!track) return undefined;
  const hasTableSamples = decodeSampleTable(track.sampleTable).sampleCount > 0;
  return { ...track, type: 'data', codec: CC_DATA_CODEC, edit: editOfTrack(track, file, hasTableSamples) };
}

function refusalOf(track: CarriedVideo | CarriedSound): { reason: string; remedy: string } | undefined {
  const { type, codec } = track;
  const noun = type === 'video' ? 'picture' : 'sound';
  const remedy = type === 'video' ? ENCODE_IN_MOV : DECODE_SOUND_IN_MOV;
  if (track.isExternal) {
    const reason = `its ${noun} is in another file, which is never opened`;
    return { reason, remedy: 'Wrap that file itself, or export the movie again as a self-contained one' };
  }
  if (track.entries.some((entry) => entry.codec === 'encrypted')) {
    const decrypt = `Get a copy that is not, or with its key decrypt it first, for instance with: ${DECRYPT_COMMAND}`;
    return { reason: `its ${noun} is encrypted`, remedy: decrypt };
  }
  const isRead = type === 'video' ? isVideoCodec(codec) : isAudioCodec(codec) || codec === 'pcm';
  if (!isRead) return { reason: `its ${noun} is ${codec}, which is not wrapped`, remedy };
  const other = track.entries.find((entry) => entry.codec !== codec);
  if (other) return { reason: `its ${noun} changes from ${codec} to ${other.codec}`, remedy };
  const fault = type === 'audio' ? track.entries.map(faultOfSound).find(Boolean) : undefined;
  return fault ? { reason: fault, remedy } : undefined;
}

function faultOfSound({ codec, configuration, layout, channels, sampleRate }: SoundEntry): string | undefined {
  if (codec === 'aac' && configuration) {
    const { fits, config } = new AdtsFramer(configuration);
    const kind = `object type ${config.coreType}, ${config.sampleRate} Hz, channel configuration ${config.channelConfiguration}`;
    return fits ? undefined : `its sound is a kind of AAC that ADTS cannot hold (${kind})`;
  }
  if (!layout) return undefined;
  const isInRange = isCount(channels, 1, MAX_CHANNELS) && isCount(sampleRate, 1, MAX_SAMPLE_RATE);
  const isPossible = isInRange && (sampleRate * channels * layout.bits) / 8 <= MAX_BYTES_PER_SECOND;
  if (isPossible && PCM_WIDTHS[layout.encoding].includes(layout.bits)) return undefined;
  return `its sound is PCM of ${counted(channels, 'channel')} of ${layout.bits} bits at ${sampleRate} Hz, which is not wrapped`;
}

/**
 * The tracks with these numbers, in the order asked for, or else all that can be wrapped. A picture or sound that
 * cannot be is left out only where another of its kind takes its place. `usedNumbers` are tracks that serve another way.
 */
export function chooseTracks(
  file: MovieFile,
  numbers: readonly number[] | undefined,
  usedNumbers: readonly number[],
  reporter: Reporter,
): CarriedTrack[] {
  const { tracks } = file.movie;
  const chosen = numbers ? [...new Set(numbers)].map((number) => trackNumbered(tracks, number)) : tracks;
  const examined = chosen.filter(({ number }) => !usedNumbers.includes(number)).map((each) => examineTrack(each, file));
  const carried = examined.flatMap((track) => (isRefused(track) ? [] : [track]));
  for (const track of examined.filter(isRefused)) {
    // Cover art and chapter pictures are video tracks that are not enabled.
    const isMissed = track.type === 'audio' || tracks[track.number - 1].isEnabled || carried.length === 0;
    const isReplaced = carried.some(({ type }) => type === track.type);
    const isCaptions = holdsCaptions(tracks[track.number - 1]);
    if (numbers && isCaptions) throw refusalError({ ...track, remedy: CHOOSE_CAPTIONS }, reporter);
    const isIndispensable = track.remedy !== undefined && isMissed && !isReplaced;
    if (numbers || isIndispensable) throw refusalError(track, reporter);
    const hasOtherCaptions = usedNumbers.some((number) => holdsCaptions(tracks[number - 1]));
    const advice = isCaptions && !hasOtherCaptions ? "; `captions: 'embedded'` carries them" : '';
    reporterOf(track, reporter).warn('stream-not-carried', `${track.reason}, so it is left out${advice}`);
  }
  if (carried.length > 0) return carried;
  throw reporter.error('empty-input', 'it has no picture or sound', 'Check how it was made or copied');
}

function trackNumbered(tracks: readonly MovieTrack[], number: number): MovieTrack {
  const track: MovieTrack | undefined = tracks[number - 1];
  if (!track) throw invalidArgument(`There is no track ${number}. The file has tracks 1 to ${tracks.length}.`);
  return track;
}

function refusalError(track: RefusedTrack, reporter: Reporter): MxfError {
  const remedy = track.remedy ?? 'Choose only picture and sound with `streams`';
  return reporterOf(track, reporter).error('unsupported-format', track.reason, remedy);
}
