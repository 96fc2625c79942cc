import type { Queue } from '../../../core/queue.js';
import { DEFAULT_RATE, ratioValue, type Rational } from '../../../core/rational.js';
import { frameRateOfFields } from '../../../media/fields.js';
import type { Job } from '../../../media/job.js';
import type { PacketStream } from '../../../media/stream.js';
import type { CodedPicture } from '../../../media/video-format.js';
import type { CarriedTrack } from './carried-tracks.js';
import type { MovieFile } from './movie-file.js';
import { TrackCursor } from './track-cursor.js';
import { findTrackRate, type TimeList, type TrackRate } from './track-rate.js';
import type { TrackStream } from './track-streams.js';

/** So many pictures of a fragmented file show whether its rate is constant. If it is not, many more are looked at. */
const SHORT_PROBE = { pictures: 300, fragments: 64 };
const LONG_PROBE = { pictures: 2 ** 17, fragments: 2 ** 14 };
/** The fragments of a forward-only input cannot be looked ahead in, so its pictures are held while they are counted. */
const HELD_PICTURES = 32;
const MAX_HELD_BYTES = 2 ** 25;
/** Pictures that are all at least this many samples apart have a sample for each field. */
const FIELD_PAIR_STEP = 1.9;

export interface PictureTimes extends TrackRate {
  /** The latest composition time of any picture. Undefined where fragments may bring later ones. */
  readonly lastTime: number | undefined;
}

/** Looks at the times of a video track, as far as they can be seen. `preferred` is the caller's rate. */
export async function probePictureTimes(
  { track, stream, sink }: TrackStream,
  file: MovieFile,
  preferred: Rational | undefined,
  job: Job,
): Promise<PictureTimes> {
  const rateOf = (times: TimeList): TrackRate | undefined => findTrackRate(times, track.timescale, preferred);
  let lastTime: number | undefined;
  let found: TrackRate | undefined;
  if (!file.fragments) {
    const times = tableTimes(track, file);
    found = rateOf((visit) => {
      times((time) => {
        lastTime = Math.max(lastTime ?? time, time);
        visit(time);
      });
    });
  } else if (file.source.isSeekable) {
    found = rateOf(listOf(await fragmentTimes(track, file, SHORT_PROBE)));
    if (!found?.isConstant) found = rateOf(listOf(await fragmentTimes(track, file, LONG_PROBE)));
  } else {
    found = rateOf(listOf(timesOf(await heldPictures(stream, HELD_PICTURES, job))));
  }

  const [first] = await heldPictures(stream, 1, job);
  found ??= rateOf(listOf([first.timestamp!.time, sink.endTime]));
  found ??= { rate: preferred ?? first.format.rate ?? DEFAULT_RATE, isConstant: true, worstError: 0 };
  const hasFieldSamples =
    first.isFieldPair && (await countsFields(stream, track.timescale / ratioValue(found.rate), job));
  const rate = hasFieldSamples ? frameRateOfFields(found.rate) : found.rate;
  return { ...found, rate, lastTime };
}

/** The times of the samples in the movie box. */
export function tableTimes(track: CarriedTrack, file: MovieFile): TimeList {
  const start = mutedCursor(track, file);
  return (visit) => {
    for (const cursor = start.clone(); cursor.sample; cursor.advance()) visit(cursor.sample.compositionTime);
  };
}

/** A cursor for looking ahead. What it finds wrong is reported when the track is read. */
export function mutedCursor(track: CarriedTrack, file: MovieFile): TrackCursor {
  const reporter = file.source.reporter.about(`track ${track.number}`).muted();
  return new TrackCursor(file, track, track.type === 'audio' ? track.entries : [], reporter);
}

/** Reads until the stream's queue has so many pictures, if it can, and gives all that it has. */
export async function heldPictures(stream: PacketStream, count: number, job: Job): Promise<CodedPicture[]> {
  const packets = stream.packets as Queue<CodedPicture>;
  while (packets.length < count && !stream.ended && stream.bufferedBytes < MAX_HELD_BYTES) {
    await stream.reader.fill();
    await job.scheduler.yieldIfDue();
  }
  return packets.toArray(count);
}

/** A second picture in one sample has no time of its own. */
export function timesOf(pictures: readonly CodedPicture[]): number[] {
  return pictures.flatMap(({ timestamp }) => (timestamp ? [timestamp.time] : []));
}

function listOf(times: readonly number[]): TimeList {
  return (visit) => {
    for (const time of times) visit(time);
  };
}

async function fragmentTimes(track: CarriedTrack, file: MovieFile, limit: typeof SHORT_PROBE): Promise<number[]> {
  const cursor = mutedCursor(track, file);
  const times: number[] = [];
  let fragmentCount = 0;
  while (!cursor.isDone && times.length < limit.pictures && fragmentCount <= limit.fragments) {
    if (cursor.sample) {
      times.push(cursor.sample.compositionTime);
      cursor.advance();
    } else {
      await cursor.loadFragment();
      fragmentCount++;
    }
  }
  return times;
}

/** Whether each field is a sample by itself, so that the track's rate counts fields. */
async function countsFields(stream: PacketStream, ticksPerSample: number, job: Job): Promise<boolean> {
  const times = timesOf(await heldPictures(stream, HELD_PICTURES, job)).sort((a, b) => a - b);
  const steps = times.slice(1).map((time, index) => time - times[index]);
  return steps.length > 0 && steps.every((step) => step > FIELD_PAIR_STEP * ticksPerSample);
}
