import { AUDIO_CODECS, isAudioCodec, isVideoCodec, VIDEO_CODECS } from '../../../codecs/codecs.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import type { CodedPicture } from '../../../media/video-format.js';
import type { CarriedTrack } from './carried-tracks.js';
import { findIndexedFragment } from './fragment-index.js';
import type { MovieFile } from './movie-file.js';
import type { Timeline } from './timeline.js';
import type { TrackCursor } from './track-cursor.js';
import { mediaTimeOf, movieTimeOf } from './track-edit.js';
import type { TrackStart } from './track-streams.js';

/** The most samples in a frame of compressed sound, which is one of HE-AAC. */
const LONGEST_SOUND_FRAME = 2048;
const LOWEST_SAMPLE_RATE = 8000;
/** No codec reorders its pictures further than this. */
const REORDER_WINDOW = 32;

export interface SeekRequest {
  /** The first frame that is to be presented. */
  readonly frame: number;
  readonly timeline: Timeline;
  readonly frameRate: Rational;
  readonly file: MovieFile;
  /** The first pictures of the video track, if there is one. */
  readonly firstPictures: readonly CodedPicture[];
}

export interface SeekResult {
  readonly starts: readonly TrackStart[];
  readonly firstFrame: number;
}

/** A sync sample that decoding could start at. */
interface KeyFrame {
  readonly cursor: TrackCursor;
  /** The earliest composition time of the pictures from it on. */
  earliestTime: number;
}

/** Moves the tracks, of which at most one is video, to where a frame can be decoded from. It reads no samples. */
export async function seek(starts: readonly TrackStart[], request: SeekRequest): Promise<SeekResult> {
  return (await seekByIndex(starts, request)) ?? seekFrom(starts, request);
}

/** Saves reading every fragment before the frame. Undefined where the file has no index, or that leads too far. */
async function seekByIndex(starts: readonly TrackStart[], request: SeekRequest): Promise<SeekResult | undefined> {
  const { frame, timeline, frameRate, file } = request;
  const timeOf = (each: number, { edit, timescale }: CarriedTrack): number =>
    mediaTimeOf(timeline.zero + each / ratioValue(frameRate), edit, timescale);
  const { track: reference } = starts.find(({ track }) => track.type === 'video') ?? starts[0];
  const offset = await findIndexedFragment(file, reference, timeOf(frame, reference));
  if (offset === undefined) return undefined;
  const jumped: TrackStart[] = [];
  for (const { track, cursor } of starts) {
    const moved = await cursor.jumpedTo(offset);
    if (!moved) return undefined;
    jumped.push({ track, cursor: moved });
  }
  const firstTimes = jumped.map(({ cursor }) => cursor.sample!.compositionTime);
  const result = await seekFrom(jumped, request);
  const isEarlyEnough = ({ track }: TrackStart, index: number): boolean =>
    track.type === 'video' || firstTimes[index] < timeOf(result.firstFrame, track);
  return result.firstFrame > 0 && jumped.every(isEarlyEnough) ? result : undefined;
}

async function seekFrom(starts: readonly TrackStart[], request: SeekRequest): Promise<SeekResult> {
  const { frame, timeline, firstPictures } = request;
  const rate = ratioValue(request.frameRate);
  const preRollFrames = Math.ceil(rate * Math.max(0, ...starts.map(({ track }) => preRollSeconds(track))));
  const target = frame - preRollFrames;
  const timeOf = (each: number): number => timeline.zero + each / rate;
  const sound = starts.filter(({ track }) => track.type === 'audio');
  const video = starts.find(({ track }) => track.type === 'video');
  if (target <= 0) return { starts, firstFrame: 0 };
  if (!video) {
    await skipSound(sound, timeOf(target));
    return { starts, firstFrame: target };
  }

  const { edit, timescale } = video.track;
  const frameOf = ({ earliestTime }: KeyFrame): number =>
    Math.max(0, Math.round((movieTimeOf(earliestTime, edit, timescale) - timeline.zero) * rate));
  // Half a frame lies between the times of two pictures, however they are rounded. An uneven picture may be shown late.
  const lateness = timeline.pictureTimes!.isConstant ? -0.5 : 1;
  const targetTime = mediaTimeOf(timeOf(target - lateness), edit, timescale);
  const keyFrame = await findKeyFrame(video, targetTime, {
    hasOtherPictures: firstPictures.some(({ isKeyFrame }) => !isKeyFrame),
    // The sound follows along, so that each fragment is read once.
    onFragment: (latest) => skipSound(sound, timeOf(frameOf(latest) - REORDER_WINDOW)),
  });
  const firstFrame = keyFrame ? frameOf(keyFrame) : 0;
  if (!keyFrame || firstFrame === 0) return { starts, firstFrame: 0 };
  await skipSound(sound, timeOf(firstFrame));
  const moved = { track: video.track, cursor: keyFrame.cursor, headers: firstPictures[0].parameterSets };
  return { starts: starts.map((start) => (start === video ? moved : start)), firstFrame };
}

interface KeyFrameSearch {
  /** The bitstream has shown pictures that are no key frames, so a track that marks none of those is not believed. */
  readonly hasOtherPictures: boolean;
  onFragment(latest: KeyFrame): Promise<void>;
}

/** The sync sample to decode from for the picture at `time`. Undefined where that is the start of the track. */
async function findKeyFrame(video: TrackStart, time: number, search: KeyFrameSearch): Promise<KeyFrame | undefined> {
  const { codec } = video.track;
  // In these codecs a sync sample may only begin a gradual refresh, which is complete by the next one.
  const goesOneFurther = isVideoCodec(codec) && VIDEO_CODECS[codec].hasIdrPictures && search.hasOtherPictures;
  const lookahead = video.cursor.clone();
  let latest: KeyFrame | undefined;
  let previous: KeyFrame | undefined;
  let isBelieved = !search.hasOtherPictures;
  const chosen = (): KeyFrame | undefined => {
    if (!isBelieved) return undefined;
    return goesOneFurther ? previous : latest;
  };
  for (let countBeyond = 0; countBeyond < REORDER_WINDOW && !lookahead.isDone;) {
    const { sample } = lookahead;
    if (!sample) {
      const keyFrame = chosen();
      if (keyFrame) await search.onFragment(keyFrame);
      await lookahead.loadFragment();
      continue;
    }
    const { isSync, compositionTime } = sample;
    if (compositionTime > time) countBeyond++;
    if (!isSync) isBelieved = true;
    if (isSync && compositionTime <= time) {
      previous = latest;
      latest = { cursor: lookahead.clone(), earliestTime: compositionTime };
    }
    if (latest) latest.earliestTime = Math.min(latest.earliestTime, compositionTime);
    lookahead.advance();
  }
  return chosen();
}

function preRollSeconds(track: CarriedTrack): number {
  if (track.type !== 'audio' || !isAudioCodec(track.codec)) return 0;
  const sampleRate = Math.max(LOWEST_SAMPLE_RATE, track.entries[0].sampleRate);
  return ((AUDIO_CODECS[track.codec].preRollFrames + 1) * LONGEST_SOUND_FRAME) / sampleRate;
}

/** Passes over the sound that ends before a time in the movie. A restarted PCM cadence may want one sample of that. */
async function skipSound(sound: readonly TrackStart[], seconds: number): Promise<void> {
  for (const { track, cursor } of sound) {
    const margin = track.codec === 'pcm' ? 1 : 0;
    const time = mediaTimeOf(seconds, track.edit, track.timescale) - margin;
    while (!cursor.isDone) {
      const { sample } = cursor;
      if (!sample) await cursor.loadFragment();
      else if (sample.compositionTime + sample.duration > time) break;
      else cursor.advance();
    }
  }
}
