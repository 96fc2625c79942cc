import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import type { Rational } from '../core/rational.js';
import type { ElementaryStreamInfo } from '../formats/mpeg-systems/program-info.js';
import { ElementReader } from '../formats/mxf/demux/element-reader.js';
import { startOf } from '../formats/mxf/demux/essence-reader.js';
import { OpenFile } from '../formats/mxf/demux/open.js';
import { CodedAudioMapping } from '../formats/mxf/mappings/coded-audio.js';
import type { Mapping } from '../formats/mxf/mappings/mapping.js';
import { PcmMapping } from '../formats/mxf/mappings/pcm.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { VideoMapping } from '../formats/mxf/mappings/video.js';
import { interruptible } from '../io/interruptions.js';
import { PeekableSource } from '../io/peekable.js';
import type { SourceWithResolver } from '../io/source.js';
import type { KernelName } from '../kernel/kernel.js';
import type { Job } from '../media/job.js';
import { openElementary } from './inputs/elementary.js';
import { frameRateOf, samplePictures } from './inputs/frame-rate.js';
import { identify } from './inputs/identify.js';
import type { InputTrack } from './inputs/input.js';
import { prime } from './inputs/priming.js';
import { surveyProgrammes } from './inputs/programmes.js';
import { startJob } from './job.js';
import { describeFile, type MxfInfo } from './read/mxf-file.js';
import { contextOf, resolverOf, type OpenOptions } from './read/open.js';

/** One stream of a multiplex. */
export interface StreamInfo {
  /** Its PID, or its stream id in a program stream. */
  id: number;
  /** `sections` are tables, which are not carried. */
  type: 'video' | 'audio' | 'data' | 'sections';
  codec: string;
  language?: string;
  scrambled?: boolean;
}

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

export async function probeSource(input: SourceWithResolver, options: ProbeOptions): Promise<MxfInfo | StreamsInfo> {
  const source = new PeekableSource(interruptible(input, options.signal), input.name ?? 'input');
  try {
    const job = startJob(options, new Reporter(source.name));
    const { reporter } = job;
    const format = await identify(source, reporter);
    const kernel = job.kernel.name;
    if (format.kind === 'mxf') return describeFile(await openToEnd(source, input, options), kernel);
    if (format.kind === 'ts' || format.kind === 'ps' || format.kind === 'pes') {
      const programs = (await surveyProgrammes(source, format, job)).map(({ number, streams }) => ({
        number,
        streams: streams.map(streamInfo),
      }));
      const streams = new Map(programs.flatMap(({ streams }) => streams.map((stream) => [stream.id, stream])));
      const tracks = [...streams.values()].flatMap(({ type, ...stream }) =>
        type === 'sections' ? [] : { type, ...stream },
      );
      return {
        format: format.kind,
        tracks: tracks.map((track, index) => ({ number: index + 1, ...track })),
        programs,
        kernel,
        diagnostics: reporter.diagnostics,
      };
    }
    const opened = openElementary(source, format, job);
    await prime(opened, job.scheduler);
    const [track] = opened.tracks;
    const editRate = track.kind === 'video' ? frameRateOf(track.stream) : undefined;
    const mapping = mappingOf(track, job);
    const descriptor = mapping.buildDescriptor({
      editRate: editRate ?? { numerator: 1, denominator: 1 },
      wrapping: 'frame',
      isFinal: false,
    });
    const tracks = [trackInfo(1, mapping, descriptor)];
    return withoutUndefined({
      format: format.kind === 'wav' ? 'wav' : 'es',
      tracks,
      editRate,
      kernel,
      diagnostics: reporter.diagnostics,
    });
  } finally {
    await input.close?.();
  }
}

/** A forward-only file is read through, since only its end tells its length. */
async function openToEnd(source: PeekableSource, input: SourceWithResolver, options: ProbeOptions): Promise<OpenFile> {
  const file = await OpenFile.open(contextOf(source, options), resolverOf(input, options));
  await file.closeExternal();
  const essence = file.main.isRandomAccess ? undefined : new ElementReader(file.main, [], startOf(file.main));
  while (essence && !essence.isDone) await essence.advance();
  return file;
}

function streamInfo({ id, type, codec, language, scrambled }: ElementaryStreamInfo): StreamInfo {
  return withoutUndefined({ id, type, codec, language, scrambled: scrambled || undefined });
}

function mappingOf(track: InputTrack, { kernel, reporter }: Job): Mapping {
  if (track.kind === 'pcm') return new PcmMapping(track.stream.format!);
  if (track.kind === 'sound') return new CodedAudioMapping(track.stream.packets.at(0)!.format, kernel.heap, reporter);
  const pictures = samplePictures((track as InputTrack & { kind: 'video' }).stream);
  const mapping = new VideoMapping(pictures[0], reporter);
  for (const picture of pictures) mapping.observe(picture);
  return mapping;
}
