import { findFrameRate, firstPictures } from '../codecs/frame-rate.js';
import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import type { Queue } from '../core/queue.js';
import { DEFAULT_RATE, type Rational } from '../core/rational.js';
import { MXF_INPUT } from '../formats/mxf/demux/demuxer.js';
import { ElementReader } from '../formats/mxf/demux/element-reader.js';
import { startOf } from '../formats/mxf/demux/essence-reader.js';
import { OpenFile } from '../formats/mxf/demux/open.js';
import { CodedAudioMapping } from '../formats/mxf/mappings/coded-audio.js';
import { dataMappingOf } from '../formats/mxf/mappings/data.js';
import type { Mapping } from '../formats/mxf/mappings/mapping.js';
import { PcmMapping } from '../formats/mxf/mappings/pcm.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { VideoMapping } from '../formats/mxf/mappings/video.js';
import { sniffFormat } from '../formats/sniff.js';
import { PeekableSource } from '../io/peekable.js';
import type { SourceWithResolver } from '../io/source.js';
import type { KernelName } from '../kernel/kernel.js';
import type { Demuxer, StreamInfo } from '../media/demuxer.js';
import type { Job } from '../media/job.js';
import type { PacketStream } from '../media/stream.js';
import type { CodedPicture } from '../media/video-format.js';
import { startJob } from './job.js';
import { describeFile, type MxfInfo } from './read/mxf-file.js';
import { contextOf, resolverOf, type OpenOptions } from './read/open.js';

/** What a stream that `wrap` takes holds, as far as its start tells. */
export interface StreamsInfo {
  format: 'ts' | 'ps' | 'pes' | 'es' | 'wav';
  /** For a multiplex, the streams of all its programmes. */
  tracks: (TrackInfo & Partial<Pick<StreamInfo, 'id'>>)[];
  programs?: { number: number; streams: StreamInfo[] }[];
  /** The frame rate of a video stream, where it states one. */
  editRate?: Rational;
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

export type ProbeOptions = Omit<OpenOptions, 'follow' | 'stop'>;

/** What a demuxer tells of its input. */
type Contents = Pick<StreamsInfo, 'tracks' | 'programs' | 'editRate'>;

export async function probeSource(input: SourceWithResolver, options: ProbeOptions): Promise<MxfInfo | StreamsInfo> {
  const source = new PeekableSource(input, input.name ?? 'input');
  const job = startJob(options, new Reporter(source.name));
  const { format, head } = await sniffFormat(source, job.reporter);
  const kernel = job.kernel.name;
  if (format === MXF_INPUT) return describeFile(await openToEnd(source, input, options), kernel);
  const demuxer = await format.open({ source, head, resolve: resolverOf(input) }, job);
  const contents = demuxer.programs ? describePrograms(demuxer.programs) : await describeStream(demuxer, job);
  const name = format.name as StreamsInfo['format'];
  return withoutUndefined({ format: name, ...contents, kernel, diagnostics: job.reporter.diagnostics });
}

/** A forward-only file is read through, since only its end tells its length. */
async function openToEnd(source: PeekableSource, input: SourceWithResolver, options: ProbeOptions): Promise<OpenFile> {
  const file = await OpenFile.open(contextOf(source, options), resolverOf(input));
  const essence = file.main.isRandomAccess ? undefined : new ElementReader(file.main, [], startOf(file.main));
  while (essence && !essence.isDone) await essence.advance();
  return file;
}

function describePrograms(listed: NonNullable<Demuxer['programs']>): Contents {
  const programs = listed.map(({ number, streams }) => ({ number, streams: streams.map(publicStreamInfo) }));
  // Programmes may share a stream, which is still one track.
  const streamsById = new Map(programs.flatMap(({ streams }) => streams.map((stream) => [stream.id, stream])));
  const tracks: Contents['tracks'] = [];
  for (const { type, ...stream } of streamsById.values()) {
    if (type !== 'sections') tracks.push({ number: tracks.length + 1, type, ...stream });
  }
  return { tracks, programs };
}

function publicStreamInfo({ id, type, codec, language, scrambled }: StreamInfo): StreamInfo {
  return withoutUndefined({ id, type, codec, language, scrambled: scrambled || undefined });
}

/** A file of one stream is described as the MXF file that it would make describes it. */
async function describeStream(demuxer: Demuxer, job: Job): Promise<Contents> {
  const [stream] = (await demuxer.read({})).streams;
  const editRate = stream.track.kind === 'video' ? findFrameRate(stream.packets as Queue<CodedPicture>) : undefined;
  const mapping = mappingOf(stream, job);
  const descriptor = mapping.buildDescriptor({ editRate: editRate ?? DEFAULT_RATE, wrapping: 'frame', isFinal: false });
  return { tracks: [trackInfo(1, mapping, descriptor)], editRate };
}

function mappingOf({ track, packets, reporter }: PacketStream, { kernel }: Job): Mapping {
  if (track.kind === 'pcm') return new PcmMapping(track.format);
  if (track.kind === 'coded-audio') return new CodedAudioMapping(track.format, kernel.heap, reporter);
  if (track.kind !== 'video') return dataMappingOf(track);
  const mapping = new VideoMapping(track.firstPicture, reporter);
  for (const picture of firstPictures(packets as Queue<CodedPicture>)) mapping.observe(picture);
  return mapping;
}
