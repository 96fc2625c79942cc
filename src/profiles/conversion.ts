import { formatRatio, type Rational } from '../core/rational.js';
import { mxfMetadataOf } from '../formats/mxf/mappings/native.js';
import { trackInfo, type TrackInfo } from '../formats/mxf/mappings/track-info.js';
import type { UnwrappedPicture } from '../media/demuxer.js';
import type { OutputPlan } from '../media/muxer.js';
import type { TrackType } from '../media/packet.js';
import { referenceProgramOf, type Program } from '../media/stream.js';
import type { Track } from '../media/track.js';
import { pictureOptions, type SourcePicture } from './picture-conversion.js';
import type { PictureRules } from './picture-rules.js';

// The FFmpeg command that makes a job's inputs fit a profile, for the refusal of inputs that do not.

const AS_PCM = '-c:a pcm_s24le -ar 48000';

/**
 * The picture is encoded to fit `rules`, or copied where none are given. Undefined where the inputs have several pictures
 * or none, or are a caller's packets and not files.
 */
export function conversionCommand(plan: OutputPlan, rules: PictureRules | undefined): string | undefined {
  const { inputs, frameRate } = plan;
  const tracks = inputs.flatMap(tracksOf);
  const pictures = tracks.filter(({ type }) => type === 'video');
  const sounds = tracks.filter(({ type }) => type === 'audio');
  const hasFiles = inputs.every(({ timestamps }) => timestamps !== 'caller');
  if (pictures.length !== 1 || !hasFiles) return undefined;

  const rotation = pictures[0].orientation?.rotation;
  const timecode = referenceProgramOf(inputs).edit?.timecode;
  const words = [
    'ffmpeg',
    ...inputs.map((input, index) => inputOptions(input, inputs.length > 1 ? `IN${index + 1}` : 'IN', frameRate)),
    // An MXF file has its picture first.
    ...inputs.flatMap((input, index) => mapOptions(input, index, 'video')),
    ...inputs.flatMap((input, index) => mapOptions(input, index, 'audio')),
    ...inputs.flatMap((input, index) => mapOptions(input, index, 'data')),
    rules ? pictureOptions(rules, { ...pictureOf(pictures[0]), rotation, timecode }, frameRate) : '-c:v copy',
  ];
  const container = containerForCopiedSound(inputs);
  if (sounds.length > 0) words.push(container ? '-c:a copy' : AS_PCM);
  if (tracks.some(isAncillaryData)) words.push('-c:d copy');
  return `${words.join(' ')} OUT.${container ?? 'mxf'}`;
}

/** The command for a movie whose picture is not wrapped. Only another movie can take its caption track. */
export function movieConversionCommand(picture: UnwrappedPicture, rules: PictureRules): string {
  const words = ['ffmpeg -i IN -map 0:V:0', pictureOptions(rules, picture, picture.frameRate)];
  if (picture.hasSound) words.push('-map 0:a', AS_PCM);
  words.push(picture.hasCaptionTrack ? '-map 0:s -c:s copy OUT.mov' : 'OUT.mxf');
  return words.join(' ');
}

/**
 * Where it can be, sound is copied with its time stamps, so that we decode it in sync. Otherwise the command writes MXF,
 * in which FFmpeg puts only PCM at 48 kHz.
 */
function containerForCopiedSound(inputs: readonly Program[]): 'ts' | 'mov' | undefined {
  const tracks = inputs.flatMap(tracksOf);
  const sounds = tracks.filter(({ type }) => type === 'audio');
  const isCompressed = sounds.length > 0 && sounds.every(({ kind }) => kind === 'coded-audio');
  if (!isCompressed || tracks.some(isAncillaryData)) return undefined;
  if (inputs.every(({ timestamps }) => timestamps === 'broadcast')) return 'ts';
  return inputs.every(({ timestamps }) => timestamps === 'exact') ? 'mov' : undefined;
}

export function channelCountOf(sounds: readonly Track[]): number {
  return sounds.reduce((sum, track) => sum + channelsOf(track), 0);
}

export function isAncillaryData({ type, codec }: Pick<Track, 'type' | 'codec'>): boolean {
  return type === 'data' && codec.startsWith('st436');
}

export function tracksOf({ streams }: Program): Track[] {
  return streams.map(({ track }) => track);
}

/** An elementary stream has no timestamps, and perhaps no rate. */
function inputOptions(input: Program, name: string, frameRate: Rational): string {
  const isRawVideo = input.timestamps === 'none' && tracksOf(input).some(({ type }) => type === 'video');
  return isRawVideo ? `-fflags +genpts -r ${formatRatio(frameRate)} -i ${name}` : `-i ${name}`;
}

/** The streams of a transport stream are named one by one, since it may have other programmes. */
function mapOptions(input: Program, index: number, type: TrackType): string[] {
  const tracks = tracksOf(input).filter((track) => track.type === type && (type !== 'data' || isAncillaryData(track)));
  // FFmpeg knows each type of stream by its first letter.
  const specifiers = tracks.map(({ pid }) => (pid === undefined ? type[0] : `i:${pid}`));
  return [...new Set(specifiers)].map((specifier) => `-map ${index}:${specifier}`);
}

/** Of essence that is not parsed, only its source's descriptor tells. */
function nativeInfoOf(track: Track): TrackInfo {
  return trackInfo(1, track, mxfMetadataOf(track)?.descriptor);
}

function channelsOf(track: Track): number {
  if (track.kind === 'pcm' || track.kind === 'coded-audio') return track.format.channels;
  return nativeInfoOf(track).channels ?? 0;
}

function pictureOf(track: Track): SourcePicture {
  const { aspectRatio, primaries } = track.presentation ?? {};
  if (track.kind !== 'video') return { ...nativeInfoOf(track), primaries };
  const { format, scan } = track.firstPicture;
  return {
    height: format.height,
    aspectRatio: aspectRatio ?? format.aspectRatio,
    scan,
    primaries: primaries ?? format.colour?.primaries,
  };
}
