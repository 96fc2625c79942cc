import { DEFAULT_RATE, rational, type Rational } from '../../../core/rational.js';
import type { UnwrappedPicture } from '../../../media/demuxer.js';
import type { Job } from '../../../media/job.js';
import { examineTrack, findCaptionTrack, isRefused, type CarriedVideo } from './carried-tracks.js';
import type { MovieFile } from './movie-file.js';
import { mutedCursor } from './picture-times.js';
import { SampleReader } from './sample-reader.js';
import { findTimecodeTrack, StartTimecode } from './start-timecode.js';
import { findTrackRate, type TimeList } from './track-rate.js';

/** What a movie says of its picture, where the chosen tracks have only pictures of a codec that is not wrapped. */
export async function findUnwrappedPicture(
  file: MovieFile,
  numbers: readonly number[] | undefined,
  job: Job,
): Promise<UnwrappedPicture | undefined> {
  const chosen = file.movie.tracks.filter(({ number, isEnabled }) => numbers?.includes(number) ?? isEnabled);
  const pictures = chosen.filter(({ handler }) => handler === 'vide').map((track) => examineTrack(track, file));
  const track = pictures.every(isRefused) ? pictures.at(0)?.unwrappedVideo : undefined;
  if (!track) return undefined;

  const [{ codec, width, height, pixelAspectRatio = rational(1), presentation }] = track.entries;
  const frameRate = rateOfFirstSample(track, file);
  const timecodeTrack = findTimecodeTrack(file);
  const reader = new SampleReader(file.source, job.kernel.heap);
  const timecode = timecodeTrack && (await new StartTimecode(timecodeTrack, file, reader, job).read(frameRate));
  const hasSize = width > 0 && height > 0;
  const shownWidth = width * pixelAspectRatio.numerator;
  return {
    codec,
    width,
    height,
    frameRate,
    timecode,
    aspectRatio: hasSize ? rational(shownWidth, height * pixelAspectRatio.denominator) : undefined,
    scan: presentation.scan,
    primaries: presentation.primaries,
    rotation: track.rotation,
    hasSound: file.movie.tracks.some(({ handler }) => handler === 'soun'),
    hasCaptionTrack: findCaptionTrack(file, numbers) !== undefined,
  };
}

/** The first sample's duration gives a rate that is near enough to choose the rate of a conversion by. */
function rateOfFirstSample(track: CarriedVideo, file: MovieFile): Rational {
  const duration = mutedCursor(track, file).sample?.duration;
  const times: TimeList = (visit) => [0, duration ?? 0].forEach((time) => visit(time));
  return findTrackRate(times, track.timescale)?.rate ?? DEFAULT_RATE;
}
