import { findFrameRate, firstPictures } from '../codecs/frame-rate.js';
import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import type { Queue } from '../core/queue.js';
import { DEFAULT_RATE, ratioValue, sameRatio, type Rational } from '../core/rational.js';
import { formatTimecode } from '../core/timecode.js';
import { MXF_INPUT } from '../formats/mxf/demux/demuxer.js';
import { ElementReader } from '../formats/mxf/demux/element-reader.js';
import { startOf } from '../formats/mxf/demux/essence-reader.js';
import { OpenFile } from '../formats/mxf/demux/open.js';
import { findAncillaryDetails, type AncillaryDetails } from '../formats/mxf/describe/ancillary-details.js';
import { findTimecodeBreaks } from '../formats/mxf/describe/timecode-breaks.js';
import { trackDetailsOf, type TrackDetails } from '../formats/mxf/describe/track-details.js';
import { presentationOf } from '../formats/mxf/mappings/presentation.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { VideoMapping } from '../formats/mxf/mappings/video.js';
import { sniffFormat } from '../formats/sniff.js';
import type { ChecksumOptions, HashStarter } from '../io/checksum.js';
import { PeekableSource } from '../io/peekable.js';
import type { SourceWithResolver } from '../io/source.js';
import type { KernelName } from '../kernel/kernel.js';
import type { Demuxer, StreamInfo, Survey } from '../media/demuxer.js';
import type { Job } from '../media/job.js';
import type { AudioFrame } from '../media/packet.js';
import type { PacketStream } from '../media/stream.js';
import { timecodeOfReference } from '../media/time-reference.js';
import { isSt436AncTrack } from '../media/track.js';
import type { CodedPicture } from '../media/video-format.js';
import { startJob } from './job.js';
import { checksumOfStream, checksumsOfFile } from './probe-checksums.js';
import { describeFile, type MxfInfo } from './read/mxf-file.js';
import { contextOf, resolverOf, type OpenOptions } from './read/open.js';
import { findStreamCaptions } from './stream-captions.js';
import { mappingOf } from './track-description.js';

/** A programme of a multiplex. Its names come from a transport stream's service description table. */
export interface ProgramSummary {
  number: number;
  name?: string;
  provider?: string;
  /** From its first timestamp to the end of its last frame, where the input's end can be read. */
  seconds?: number;
  streams: StreamInfo[];
}

/** What a stream that `wrap` takes holds, as far as its start tells. */
export interface StreamsInfo {
  format: 'ts' | 'ps' | 'pes' | 'es' | 'wav' | 'w64' | 'aiff' | 'mp4' | 'mov';
  /** For a multiplex, the streams of all its programmes, and with each picture its own frame rate. */
  tracks: (TrackInfo & TrackDetails & Partial<Pick<StreamInfo, 'id'>> & { editRate?: Rational })[];
  programs?: ProgramSummary[];
  /** The frame rate of the video, where it is known, and in a multiplex all pictures share it. */
  editRate?: Rational;
  /** The timecode of the first frame, where an MP4 or QuickTime file has one. */
  timecode?: string;
  /** How long an MP4 or QuickTime file, or a multiplex's longest programme, lasts. */
  seconds?: number;
  /** Its size in bits over that time. */
  bitRate?: number;
  /** A BWF's start, in samples since midnight. Its `timecode` counts at `editRate`, or else at 25. */
  timeReference?: number;
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

export type ProbeOptions = Omit<OpenOptions, 'follow' | 'stop'> & ChecksumOptions;

/** What a demuxer tells of its input. */
type Contents = Pick<
  StreamsInfo,
  'tracks' | 'programs' | 'timeReference' | 'editRate' | 'timecode' | 'seconds' | 'bitRate'
>;
type ProbedTrack = StreamsInfo['tracks'][number];

export async function probeSource(
  input: SourceWithResolver,
  options: ProbeOptions,
  startHash?: HashStarter,
): Promise<MxfInfo | StreamsInfo> {
  const source = new PeekableSource(input, input.name ?? 'input');
  const job = startJob(options, new Reporter(source.name));
  const { format, head } = await sniffFormat(source, job.reporter);
  const kernel = job.kernel.name;
  if (format === MXF_INPUT) {
    return describeMxf(await OpenFile.open(contextOf(source, options), resolverOf(input)), kernel, startHash);
  }
  const opened = { source, head, resolve: resolverOf(input) };
  const contents = format.survey
    ? await describeMultiplex(await format.survey(opened, job), source.size, options)
    : await describeDemuxed(await format.open(opened, job), source.size, job, startHash);
  if (startHash && contents.tracks.some(({ checksum }) => checksum === undefined)) {
    job.reporter.warn(
      'no-checksum',
      'its tracks have no checksums until they are in MXF; `wrap()` gives them with `checksum`',
    );
  }
  const name = format.name as StreamsInfo['format'];
  return withoutUndefined({ format: name, ...contents, kernel, diagnostics: job.reporter.diagnostics });
}

async function describeMxf(file: OpenFile, kernel: KernelName, startHash: HashStarter | undefined): Promise<MxfInfo> {
  const checksums = startHash && (await checksumsOfFile(file, startHash));
  // A forward-only file is read through, since only its end tells its length.
  let hasBeenRead = file.resolved.some(({ fileReader }, index) => fileReader === file.main && checksums?.[index]);
  const ancillaryDetails: AncillaryDetails[] = [];
  for (const { fileReader, track } of file.resolved) {
    const canRead = fileReader && (fileReader.isRandomAccess || (fileReader === file.main && !hasBeenRead));
    ancillaryDetails.push(canRead ? await findAncillaryDetails(fileReader, track) : {});
    hasBeenRead ||= fileReader === file.main && isSt436AncTrack(track);
  }
  if (!file.main.isRandomAccess && !hasBeenRead) {
    const essence = new ElementReader(file.main, [], startOf(file.main));
    while (!essence.isDone) await essence.advance();
  }
  await findTimecodeBreaks(file.main);
  const info = describeFile(file, kernel);
  return {
    ...info,
    tracks: info.tracks.map((track, index) =>
      withoutUndefined({ ...track, ...ancillaryDetails[index], checksum: checksums?.[index] }),
    ),
  };
}

async function describeMultiplex(survey: Survey, size: number | undefined, options: ProbeOptions): Promise<Contents> {
  // Each look has a job of its own, so that its memory goes with it and its warnings are no one's.
  const newJob = (): Job => startJob(options);
  // Programmes may share a stream, which is still one track.
  const tracksById = new Map<number, ProbedTrack>();
  const frameSeconds = new Map<number, number>();
  for (const program of survey.programs) {
    for (const { type, ...listed } of program.streams.map(publicStreamInfo)) {
      if (type === 'sections' || tracksById.has(listed.id)) continue;
      const job = newJob();
      const stream = type === 'data' ? undefined : await survey.readStream(program.number, listed.id, job);
      const details = stream && detailsOf(stream, job);
      if (stream) frameSeconds.set(listed.id, frameSecondsOf(stream, details?.editRate));
      const captions = stream && (await findStreamCaptions(stream, job));
      tracksById.set(listed.id, { number: tracksById.size + 1, type, ...listed, ...details, ...captions });
    }
  }

  const names = await survey.serviceNames(newJob());
  const programs: ProgramSummary[] = [];
  for (const { number, streams } of survey.programs) {
    const seconds = await survey.seconds(number, (id) => frameSeconds.get(id) ?? 0, newJob());
    const listed = streams.map((stream) =>
      publicStreamInfo({ ...stream, codec: tracksById.get(stream.id)?.codec ?? stream.codec }),
    );
    programs.push(withoutUndefined({ number, ...names.get(number), seconds, streams: listed }));
  }
  const tracks = [...tracksById.values()];
  const seconds = Math.max(0, ...programs.map((program) => program.seconds ?? 0)) || undefined;
  const bitRate = size !== undefined && seconds !== undefined ? Math.round((8 * size) / seconds) : undefined;
  return { tracks, programs, editRate: sharedRateOf(tracks), seconds, bitRate };
}

/** What a stream's first packets add to its program map. They are too few to show a GOP. */
function detailsOf(stream: PacketStream, job: Job): Partial<ProbedTrack> {
  const { track, editRate, details } = describeStream(stream, job);
  const { width, height, aspectRatio, scan, chroma, bitDepth, sampleRate, channels, bitRate } = track;
  const picture = { width, height, aspectRatio, scan, chroma, bitDepth, editRate };
  // A program map often names the wrong codec for compressed sound.
  const codec = stream.track.kind === 'coded-audio' ? track.codec : undefined;
  return withoutUndefined({ ...picture, codec, sampleRate, channels, bitRate, ...details });
}

function frameSecondsOf({ track, packets }: PacketStream, editRate: Rational | undefined): number {
  if (editRate) return 1 / ratioValue(editRate);
  const frame = track.kind === 'coded-audio' ? (packets.at(0) as AudioFrame | undefined) : undefined;
  return frame ? frame.samples / frame.sampleRate : 0;
}

function sharedRateOf(tracks: ProbedTrack[]): Rational | undefined {
  const rates = tracks.flatMap(({ editRate }) => editRate ?? []);
  return rates.every((rate) => sameRatio(rate, rates[0])) ? rates.at(0) : undefined;
}

function publicStreamInfo({ id, type, codec, language, scrambled }: StreamInfo): StreamInfo {
  return withoutUndefined({ id, type, codec, language, scrambled: scrambled || undefined });
}

async function describeDemuxed(
  demuxer: Demuxer,
  size: number | undefined,
  job: Job,
  startHash?: HashStarter,
): Promise<Contents> {
  if (!demuxer.listTracks) return describeElementary(demuxer, job, startHash);
  const { tracks, frameRate, timecode, seconds } = await demuxer.listTracks();
  const described: ProbedTrack[] = [];
  for (const { stream, codec, ...listed } of tracks) {
    const details = stream ? describeStream(stream, job).track : { codec };
    const captions = stream && (await findStreamCaptions(stream, job));
    described.push({ ...details, ...captions, ...withoutUndefined(listed) });
  }
  return {
    tracks: described,
    editRate: frameRate,
    timecode: timecode && formatTimecode(timecode),
    seconds,
    bitRate: size !== undefined && seconds ? Math.round((8 * size) / seconds) : undefined,
  };
}

async function describeElementary(demuxer: Demuxer, job: Job, startHash?: HashStarter): Promise<Contents> {
  const {
    streams: [stream],
    timeReference,
  } = await demuxer.read({});
  const { track, editRate } = describeStream(stream, job);
  if (startHash) track.checksum = await checksumOfStream(stream, startHash, job);
  else Object.assign(track, await findStreamCaptions(stream, job));
  const timecodeRate = timeReference?.timecodeRate;
  const start = timeReference && timecodeOfReference(timeReference, timecodeRate ?? DEFAULT_RATE).timecode;
  const timecode = start && formatTimecode(start);
  return { tracks: [track], editRate: editRate ?? timecodeRate, timecode, timeReference: timeReference?.samples };
}

interface StreamDescription {
  /** It includes the details. */
  track: TrackInfo & TrackDetails;
  details: TrackDetails;
  editRate: Rational | undefined;
}

function describeStream(stream: PacketStream, job: Job): StreamDescription {
  const editRate = stream.track.kind === 'video' ? findFrameRate(stream.packets as Queue<CodedPicture>) : undefined;
  const mapping = mappingOf(stream.track, job.kernel.heap, stream.reporter);
  if (mapping instanceof VideoMapping) {
    for (const picture of firstPictures(stream.packets as Queue<CodedPicture>)) mapping.observe(picture);
  }
  const descriptor = mapping.buildDescriptor({ editRate: editRate ?? DEFAULT_RATE, wrapping: 'frame', isFinal: false });
  const presentation = stream.track.type === 'video' ? presentationOf(descriptor) : undefined;
  const details = trackDetailsOf({ ...stream.track, presentation });
  return { track: { ...trackInfo(1, mapping, descriptor), ...details }, details, editRate };
}
