import type { Diagnostic } from '../core/diagnostics.js';
import type { Rational } from '../core/rational.js';
import { interruptible } from '../io/interruptions.js';
import { PeekableSource } from '../io/peekable.js';
import type { HomedSource } from '../io/source.js';
import type { KernelName } from '../kernel/kernel.js';
import { CodedSoundMapping } from '../mapping/coded-sound.js';
import type { Mapping } from '../mapping/mapping.js';
import { PcmMapping } from '../mapping/pcm-sound.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../mapping/track-info.js';
import { VideoMapping } from '../mapping/video.js';
import type { ProgrammeStream } from '../mpeg/systems/programme.js';
import { describeFile, type MxfInfo } from '../reader/mxf-file.js';
import { OpenFile } from '../reader/open.js';
import { ElementScan, startOf } from '../reader/scan.js';
import { openElementary } from './inputs/elementary.js';
import { frameRateOf, samplePictures } from './inputs/frame-rate.js';
import { identify } from './inputs/identify.js';
import type { InputTrack } from './inputs/input.js';
import { prime } from './inputs/priming.js';
import { surveyProgrammes } from './inputs/programmes.js';
import { startJob, type Job } from './job.js';
import { contextOf, resolverOf, type OpenOptions } from './read.js';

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

export async function probeSource(input: HomedSource, options: ProbeOptions): Promise<MxfInfo | StreamsInfo> {
  const source = new PeekableSource(interruptible(input, options.signal), input.name ?? 'input');
  try {
    const job = startJob(options);
    const reporter = (job.reporter = job.reporter.forFile(source.name));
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
    await prime(opened, job.pacer);
    const [track] = opened.tracks;
    const editRate = track.kind === 'video' ? frameRateOf(track.stream) : undefined;
    const mapping = mappingOf(track, job);
    const descriptor = mapping.describe({
      editRate: editRate ?? { numerator: 1, denominator: 1 },
      wrapping: 'frame',
      isFinal: false,
    });
    const tracks = [trackInfo(1, mapping.type, mapping.codec, undefined, descriptor)];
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
async function openToEnd(source: PeekableSource, input: HomedSource, options: ProbeOptions): Promise<OpenFile> {
  const file = await OpenFile.open(contextOf(source, options), resolverOf(input, options));
  await file.closeExternal();
  const scan = file.main.isRandomAccess ? undefined : new ElementScan(file.main, [], startOf(file.main));
  while (scan && !scan.isDone) await scan.advance();
  return file;
}

function streamInfo({ id, type, codec, language, scrambled }: ProgrammeStream): StreamInfo {
  return withoutUndefined({ id, type, codec, language, scrambled: scrambled || undefined });
}

function mappingOf(track: InputTrack, { kernel, reporter }: Job): Mapping {
  if (track.kind === 'pcm') return new PcmMapping(track.stream.format!);
  if (track.kind === 'sound') return new CodedSoundMapping(track.stream.units.at(0)!.format, kernel.heap, reporter);
  const pictures = samplePictures((track as InputTrack & { kind: 'video' }).stream);
  const mapping = new VideoMapping(pictures[0], reporter);
  for (const picture of pictures) mapping.observe(picture);
  return mapping;
}
