import { counted } from '../../../core/diagnostics.js';
import { frameAt } from '../../../core/position.js';
import { DEFAULT_RATE, sameRatio, type Rational } from '../../../core/rational.js';
import { addFrames, zeroTimecode, type Timecode } from '../../../core/timecode.js';
import { loadKernel } from '../../../kernel/load.js';
import type { Demuxer, DemuxerInput, InputFormat, ReadRequest, TrackListing } from '../../../media/demuxer.js';
import type { Job } from '../../../media/job.js';
import type { Program } from '../../../media/stream.js';
import { languageOfTrack } from '../boxes/language.js';
import type { MovieTrack } from '../boxes/track.js';
import {
  chooseTracks,
  examineTrack,
  findCaptionTrack,
  isRefused,
  reporterOf,
  type CarriedTrack,
} from './carried-tracks.js';
import { beginsMovieFile, followMovie } from './continuation.js';
import { isQuickTimeFile, openMovieFile, startsAsMovie, type MovieFile } from './movie-file.js';
import { MovieSource } from './movie-source.js';
import { heldPictures } from './picture-times.js';
import { reportLostPresentation } from './presentation.js';
import { runningTimeOf } from './running-time.js';
import { SampleReader } from './sample-reader.js';
import { seek, type SeekResult } from './seek.js';
import { findTimecodeTrack, StartTimecode } from './start-timecode.js';
import { placeOnTimeline, planTimeline, reportRateConflict, type Timeline } from './timeline.js';
import { openStreams, startOfTrack, type TrackStream } from './track-streams.js';
import { findUnfitPictures } from './unfit-pictures.js';
import { findUnwrappedPicture } from './unwrapped-picture.js';

/** So many pictures show whether a track has any that are no key frames. */
const PICTURES_BEFORE_SEEK = 4;

export const QUICKTIME_INPUT: InputFormat = {
  name: 'mov',
  sniff: ({ bytes }) => startsAsMovie(bytes) && isQuickTimeFile(bytes),
  beginsFile: beginsMovieFile,
  follow: followMovie,
  open: openMovie,
};

export const MP4_INPUT: InputFormat = {
  name: 'mp4',
  sniff: ({ bytes }) => startsAsMovie(bytes),
  beginsFile: beginsMovieFile,
  follow: followMovie,
  open: openMovie,
};

async function openMovie({ source, head }: DemuxerInput, job: Job): Promise<Demuxer> {
  return new MovieDemuxer(await openMovieFile(new MovieSource(source, job), head), job);
}

/** Some tracks, read from their start until the timeline is known. */
interface OpenTracks {
  readonly streams: TrackStream[];
  readonly timeline: Timeline;
  /** Of the timeline's origin. */
  readonly timecode: Timecode | undefined;
}

/** Gives the tracks of an MP4 or QuickTime file, from the key frame that a trim needs. */
class MovieDemuxer implements Demuxer {
  readonly hasStreamIds = true;
  private readonly timecodeTrack: MovieTrack | undefined;

  constructor(
    private readonly file: MovieFile,
    private readonly job: Job,
  ) {
    this.timecodeTrack = findTimecodeTrack(file);
  }

  async read(request: ReadRequest): Promise<Program> {
    const { file, job } = this;
    const unwrapped = request.refusalOfUnwrapped && (await findUnwrappedPicture(file, request.streams, job));
    if (unwrapped) throw request.refusalOfUnwrapped(unwrapped);
    const tracks = this.choose(request);
    for (const track of tracks) this.reportLosses(track, request.keepsOrientation);
    const videos = tracks.filter(({ type }) => type === 'video');
    const maySeek = request.start && request.isOnlyInput && file.source.isSeekable && videos.length <= 1;
    if (!maySeek) return programOf(await this.open(tracks, request.frameRate, job), 0, request);

    // The first pictures fix the timeline. They are read with a job of their own, so that their memory goes with it.
    const probeJob = { ...job, kernel: loadKernel(job.kernel.name), reporter: job.reporter.muted() };
    const probed = await this.open(videos.length > 0 ? videos : tracks, request.frameRate, probeJob);
    const { starts, firstFrame } = await this.seekStart(tracks, probed, request, probeJob);
    const streams = await openStreams(starts, file, new SampleReader(file.source, job.kernel.heap), job);
    return programOf({ ...probed, streams }, firstFrame, request);
  }

  async listTracks(): Promise<TrackListing> {
    const { file, job } = this;
    const examined = file.movie.tracks.map((track) => examineTrack(track, file));
    const carried = examined.flatMap((track) => (isRefused(track) ? [] : [track]));
    for (const track of examined.filter(isRefused)) {
      if (track.remedy) reporterOf(track, job.reporter).warn('stream-not-carried', `${track.reason}. ${track.remedy}`);
    }
    for (const track of carried) this.reportLosses(track);
    const opened = carried.length > 0 ? await this.open(carried, undefined, job) : undefined;
    const program = opened && programOf(opened, 0, {});
    const tracks = examined.map(({ number, type, codec }, index) => {
      const track = file.movie.tracks[index];
      const language = type === 'video' ? undefined : languageOfTrack(track, file.isQuickTime);
      const stream = opened?.streams.find((each) => each.track.number === number)?.stream;
      return { number, type, codec, name: track.name, language, stream };
    });
    const seconds = opened && (await runningTimeOf(opened.streams, opened.timeline, file));
    return { tracks, frameRate: program?.frameRate, timecode: opened?.timecode, seconds };
  }

  private choose({ streams: numbers, readsCaptions }: ReadRequest): CarriedTrack[] {
    const { file, job, timecodeTrack } = this;
    // Sony's metadata track has more in it than the timecode, so it is still reported as left out.
    const usedNumbers = timecodeTrack?.handler === 'tmcd' ? [timecodeTrack.number] : [];
    const captions = readsCaptions ? findCaptionTrack(file, numbers) : undefined;
    if (captions) usedNumbers.push(captions.number);
    const tracks = chooseTracks(file, numbers, usedNumbers, job.reporter);
    const unfit = findUnfitPictures(tracks, file);
    for (const { track, reason } of unfit) {
      const reporter = reporterOf(track, job.reporter);
      if (numbers) throw reporter.error('incompatible-inputs', reason, 'Choose one of the pictures with `streams`');
      reporter.warn('stream-not-carried', `${reason}, so it is left out; \`streams: [${track.number}]\` wraps it`);
    }
    const fitting = tracks.filter((track) => !unfit.some((picture) => picture.track === track));
    return captions && fitting.some(({ type }) => type === 'video') ? [...fitting, captions] : fitting;
  }

  private reportLosses(track: CarriedTrack, keepsOrientation = false): void {
    const reporter = reporterOf(track, this.job.reporter);
    if (track.type === 'video') reportLostPresentation(track, keepsOrientation, reporter);
    const { unappliedCount } = track.edit;
    if (unappliedCount === 0) return;
    const list = `its edit list has ${counted(unappliedCount, 'edit')}, and is not one stretch at normal speed`;
    reporter.warn('edit-not-applied', `${list}; all of the track is stored, and shown`);
  }

  private async open(tracks: readonly CarriedTrack[], callerRate: Rational | undefined, job: Job): Promise<OpenTracks> {
    const { file, timecodeTrack } = this;
    const reader = new SampleReader(file.source, job.kernel.heap);
    const startTimecode = timecodeTrack && new StartTimecode(timecodeTrack, file, reader, job);
    const starts = tracks.map((track) => startOfTrack(track, file, job));
    const streams = await openStreams(starts, file, reader, job);
    const timeline = await planTimeline(streams, file, callerRate, job);
    const stated = await startTimecode?.read(callerRate ?? timeline.pictureTimes?.rate ?? DEFAULT_RATE);
    const timecode = stated ? addFrames(stated, timeline.undecodableFrames) : timeline.bitstreamTimecode;
    return { streams, timeline, timecode };
  }

  private async seekStart(
    tracks: CarriedTrack[],
    probed: OpenTracks,
    request: ReadRequest,
    probeJob: Job,
  ): Promise<SeekResult> {
    const { timeline, timecode } = probed;
    const starts = tracks.map((track) => startOfTrack(track, this.file, this.job));
    const ownRate = timeline.pictureTimes?.rate;
    const rate = request.frameRate ?? ownRate ?? DEFAULT_RATE;
    const firstPictures = ownRate ? await heldPictures(probed.streams[0].stream, PICTURES_BEFORE_SEEK, probeJob) : [];
    const start = frameAt(request.start!, rate, timecode ?? zeroTimecode(rate));
    const frame = timeline.origin + Math.min(start, timeline.duration ?? Infinity) - (request.leadFrames ?? 0);
    return seek(starts, { frame, timeline, frameRate: ownRate ?? rate, file: this.file, firstPictures });
  }
}

function programOf({ streams, timeline, timecode }: OpenTracks, firstFrame: number, request: ReadRequest): Program {
  const { pictureTimes, origin, duration } = timeline;
  for (const stream of streams) {
    placeOnTimeline(stream, timeline, request.frameRate);
    // The timing stage reports a caller's rate that takes the place of the track's.
    const keepsRate = pictureTimes && sameRatio(request.frameRate ?? pictureTimes.rate, pictureTimes.rate);
    if (keepsRate) reportRateConflict(stream, pictureTimes);
  }
  return {
    streams: streams.map(({ stream }) => stream),
    timestamps: 'exact',
    frameRate: pictureTimes?.rate,
    edit: { origin, duration, timecode },
    firstFrame,
  };
}
