import { isAudioCodec } from '../../../codecs/codecs.js';
import { checkRange, frameAt, frameCountOf } from '../../../core/position.js';
import { DEFAULT_RATE, rational, ratioValue, type Rational } from '../../../core/rational.js';
import { breaksWithBase } from '../../../core/timecode-breaks.js';
import { timecodeBase, type Timecode } from '../../../core/timecode.js';
import type { Source } from '../../../io/source.js';
import { loadKernel } from '../../../kernel/load.js';
import type { Demuxer, InputFormat, ReadRequest } from '../../../media/demuxer.js';
import { FIELDS_PER_FRAME, frameRateOfFields } from '../../../media/fields.js';
import type { Job } from '../../../media/job.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { Program, SourceEdit } from '../../../media/stream.js';
import type { UnprobedStream } from '../../parser-stream.js';
import { findStreamInfo } from '../../stream-info.js';
import { findHeaderPartition } from '../klv/partition.js';
import { carriedTracks } from './carried-tracks.js';
import { chooseTracks, tracksOfTypes } from './choose-tracks.js';
import { beginsMxfFile, followMxfFile } from './continuation.js';
import { findKeyFrame, longestPreRollSeconds } from './decode-start.js';
import { startEditListStreams } from './edit-list-streams.js';
import { reportRateConflict } from './edit-rate-check.js';
import type { FrameRange } from './frame-range.js';
import { OpenFile, type ResolvedTrack } from './open.js';
import { isParsedVideo, referenceTrackOf, type Composition, type EssenceTrack } from './packages.js';
import type { ReadContext } from './read-context.js';
import { SourceMetadata } from './source-metadata.js';
import { MxfStreamReader } from './stream-reader.js';
import type { FrameGrid, StartedStreams } from './track-stream.js';

/** This absorbs the rounding of a time that is a whole number of frames at another rate. */
const ROUNDING_MARGIN = 1e-6;

export const MXF_INPUT: InputFormat = {
  name: 'mxf',
  sniff: ({ bytes }) => findHeaderPartition(bytes) >= 0,
  beginsFile: beginsMxfFile,
  follow: followMxfFile,
  async open({ source, resolve }, job) {
    return new MxfDemuxer(await OpenFile.open(readContextOf(source, job), resolve), job);
  },
};

export function readContextOf(source: Source, { kernel, reporter, scheduler }: Job): ReadContext {
  return { source, reporter, scheduler, newKernel: () => loadKernel(kernel.name), isFollowed: false };
}

/** Gives the tracks of an MXF file, from the key frame that a trim needs. */
export class MxfDemuxer implements Demuxer {
  readonly hasStreamIds = true;

  constructor(
    private readonly file: OpenFile,
    private readonly job: Job,
  ) {}

  async read(request: ReadRequest): Promise<Program> {
    const { file, job } = this;
    const { composition } = file.main;
    // An edit list is played element by element, so its A-law can only be copied.
    const expandsALaw = request.decodesAudio && !composition.editList;
    const chosen = carriedTracks(
      request.streams ? chooseTracks(file, request.streams) : tracksOfTypes(file, request.trackTypes),
      pictureRateOf(composition),
      job.reporter,
      expandsALaw,
    );

    if (!request.frameRate) reportRateConflict(file.main);
    const reference = referenceTrackOf(chosen.map(({ track }) => track))!;
    const frameRate = frameRateFor(reference, composition, request);
    const keepsFields = reference.hasFieldUnits === true && request.keepsFields === true && !composition.editList;
    const unitsPerFrame = keepsFields ? FIELDS_PER_FRAME : 1;
    const edit = this.editOf(reference, frameRate, unitsPerFrame);
    const countingRate = keepsFields ? reference.editRate : frameRate;
    const startUnit = request.start && frameAt(request.start, countingRate, edit.timecode, edit.timecodeBreaks);
    const start = startUnit && Math.floor(startUnit / unitsPerFrame);
    const origin = reference.hasFieldUnits ? reference.origin / FIELDS_PER_FRAME : edit.origin;
    const { needsParameterSets } = request;
    const wholeGrid = { frameRate, origin, firstFrame: 0, expandsALaw, needsParameterSets };
    const metadata = new SourceMetadata(file.main);
    const native = await metadata.open(chosen, frameRate, edit);
    const { streams, grid } = composition.editList
      ? await startEditListStreams(file, chosen, rangeToPlay(request, edit, frameRate), job)
      : await this.startStreams(chosen, await seekOnGrid(chosen, wholeGrid, { start, edit }, request));
    const unprobed = streams.map((stream, index) => metadata.describe(stream, chosen[index].track));
    this.warnOfRoughSoundTimes(chosen);
    // A file with no timecode track goes by its bitstream's, unless the start was just counted from zero.
    const statesTimecode = composition.hasTimecode || Boolean(start);
    const isCut = composition.editList !== undefined && request.isOnlyInput;
    return {
      streams: await findStreamInfo(unprobed, job, request.keepsEmptySound),
      timestamps: 'frame-grid',
      name: composition.name,
      frameRate,
      edit: {
        ...edit,
        origin: composition.editList ? grid.origin : edit.origin,
        timecode: statesTimecode ? edit.timecode : undefined,
        isCut,
      },
      editUnit: keepsFields ? 'field' : undefined,
      firstFrame: grid.firstFrame,
      native,
    };
  }

  private warnOfRoughSoundTimes(chosen: readonly ResolvedTrack[]): void {
    if (this.file.main.isRandomAccess || !chosen.some(({ track }) => isAudioCodec(track.codec))) return;
    const text = 'the index of a forward-only input comes too late to place compressed sound more finely than a frame';
    this.job.reporter.warn('timing-approximate', text);
  }

  /** The edit in frames, to the nearest of `unitsPerFrame` parts of one. Its timecode counts those parts. */
  private editOf(
    reference: EssenceTrack,
    frameRate: Rational,
    unitsPerFrame: number,
  ): SourceEdit & { timecode: Timecode } {
    const { composition, isComplete } = this.file.main;
    const unitRate = rational(unitsPerFrame * frameRate.numerator, frameRate.denominator);
    const inUnits = (count: number): number => (count * ratioValue(unitRate)) / ratioValue(reference.editRate);
    // Roll-out can be told only from a length that is known to be final.
    const finalDuration = isComplete === false ? undefined : reference.duration;
    return {
      origin: Math.round(inUnits(reference.origin)) / unitsPerFrame,
      duration: finalDuration ? Math.ceil(inUnits(finalDuration) - ROUNDING_MARGIN) / unitsPerFrame : undefined,
      timecode: timecodeAtRate(composition.timecode, unitRate),
      timecodeBreaks: breaksWithBase(composition.timecodeBreaks, timecodeBase(unitRate)),
    };
  }

  /** Gives a stream for each chosen track, in the same order. */
  private async startStreams(chosen: ResolvedTrack[], grid: FrameGrid): Promise<StartedStreams> {
    const { outline } = this.file.main;
    const streams = new Map<EssenceTrack, UnprobedStream>();
    for (const [fileReader, group] of this.file.groups(chosen)) {
      // The tracks of a content package of many frames lie far apart, so each is read by itself where the file allows.
      const readsApart = fileReader.isRandomAccess && group.some(({ wrapping }) => wrapping !== 'frame');
      const trackLists = readsApart ? group.map((track) => [track]) : [group];
      for (const tracks of trackLists) {
        const reader = await MxfStreamReader.open(fileReader, tracks, grid, this.job);
        for (const [track, stream] of reader.trackStreams) streams.set(track, stream.asUnprobed(reader, outline));
      }
    }
    return { streams: chosen.map(({ track }) => streams.get(track)!), grid };
  }
}

/** Sound alone keeps its own edit rate, or where that counts samples the rate of its timecode, unless asked otherwise. */
function frameRateFor(
  { type, editRate, hasFieldUnits }: EssenceTrack,
  { timecodeRate }: Composition,
  request: ReadRequest,
): Rational {
  if (type === 'video') return hasFieldUnits ? frameRateOfFields(editRate) : editRate;
  if (request.frameRate) return request.frameRate;
  return [editRate, timecodeRate].find((rate) => ratioValue(rate) <= MAX_FRAME_RATE) ?? DEFAULT_RATE;
}

/** The part of an edit list that a trim needs. */
function rangeToPlay(request: ReadRequest, edit: SourceEdit & { timecode: Timecode }, rate: Rational): FrameRange {
  const { timecode, timecodeBreaks, duration = Infinity } = edit;
  const whole = { start: 0, end: duration, rate, includesEmpty: true };
  if (!request.isOnlyInput) return whole;
  const start = request.start ? frameAt(request.start, rate, timecode, timecodeBreaks) : 0;
  let end = request.end ? frameAt(request.end, rate, timecode, timecodeBreaks) : duration;
  if (request.duration) end = start + frameCountOf(request.duration, rate, timecode);
  checkRange({ rate, timecode, duration }, start, end);
  return { ...whole, start, end: Math.min(end, duration) };
}

function pictureRateOf({ tracks, editRate }: Composition): Rational {
  return referenceTrackOf(tracks)?.hasFieldUnits ? frameRateOfFields(editRate) : editRate;
}

function timecodeAtRate(timecode: Timecode, frameRate: Rational): Timecode {
  const base = timecodeBase(frameRate);
  if (timecode.base === base) return timecode;
  const dropFrame = timecode.dropFrame && timecode.base === FIELDS_PER_FRAME * base;
  return { count: Math.round((timecode.count / timecode.base) * base), base, dropFrame };
}

/** The grid with the frame at which reading begins for a trim from `start`, where the input can seek there. */
async function seekOnGrid(
  chosen: ResolvedTrack[],
  grid: FrameGrid,
  { start = 0, edit }: { start: number | undefined; edit: SourceEdit },
  { isOnlyInput, leadFrames = 0 }: ReadRequest,
): Promise<FrameGrid> {
  const isInside = start > 0 && start < (edit.duration ?? 0);
  const canSeek = isOnlyInput && chosen.every(({ fileReader }) => fileReader!.isRandomAccess);
  if (!isInside || !canSeek) return grid;
  return { ...grid, firstFrame: await firstFrameToRead(chosen, start - leadFrames, grid) };
}

/** The earliest frame that the pictures and the compressed sound at `start` need. */
async function firstFrameToRead(chosen: ResolvedTrack[], start: number, grid: FrameGrid): Promise<number> {
  const preRollSeconds = Math.max(0, ...chosen.map(({ track }) => longestPreRollSeconds(track.codec)));
  const audioStart = Math.max(-grid.origin, start - Math.ceil(preRollSeconds * ratioValue(grid.frameRate)));
  let first = grid.origin + audioStart;
  for (const { track, fileReader } of chosen) {
    if (!isParsedVideo(track)) continue;
    // No picture needs an earlier key frame than one that is presented before it.
    const editUnits = (audioStart * ratioValue(track.editRate)) / ratioValue(grid.frameRate);
    const position = track.origin + Math.floor(editUnits + ROUNDING_MARGIN);
    const keyFrame = await findKeyFrame(fileReader!, track, position);
    const unitsPerFrame = track.hasFieldUnits ? FIELDS_PER_FRAME : 1;
    first = Math.min(first, grid.origin + (keyFrame - track.origin) / unitsPerFrame);
  }
  return Math.max(0, Math.floor(first));
}
