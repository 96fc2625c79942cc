import type { Parser } from '../../codecs/parser.js';
import { isPackedPcm, PcmUnpacker } from '../../codecs/pcm/unpacker.js';
import { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import { ProgramClock } from '../../formats/mpeg-systems/clock.js';
import type { TrackOutput } from '../../formats/mpeg-systems/pes-assembler.js';
import type { ElementaryStreamInfo, ProgramInfo } from '../../formats/mpeg-systems/program-info.js';
import { ProgramStreamRouter } from '../../formats/mpeg-systems/program-stream-router.js';
import { scrambledError, TransportRouter } from '../../formats/mpeg-systems/transport-router.js';
import { referenceTrackOf } from '../../formats/mxf/demux/packages.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Job } from '../../media/job.js';
import { trackName } from '../../media/track.js';
import { BlockSupply } from './block-supply.js';
import { unsupportedVideo, type Format } from './identify.js';
import { createStream, FILE_PATIENCE, LIVE_PATIENCE, type InputTrack, type OpenInput } from './input.js';
import { chooseProgramme, chooseStreams, surveyProgrammes, type Choice } from './programmes.js';

const PULL_SIZE = 2 ** 21;

type Unsupplied<T> = T extends unknown ? Omit<T, 'supply'> : never;
type Route = { track: Unsupplied<InputTrack> } & Pick<TrackOutput, 'payload' | 'pesPackets'>;

/** One programme of a transport or program stream, a track for each of its streams. */
export async function openMultiplex(
  source: PeekableSource,
  format: Format,
  choice: Choice,
  keepsPes: boolean,
  job: Job,
): Promise<OpenInput> {
  const { kernel, reporter } = job;
  const programme = chooseProgramme(await surveyProgrammes(source, format, job), choice, reporter);
  const chosen = chooseStreams(programme, choice);
  for (const { id, type, codec } of chosen) {
    if (type === 'sections')
      reporter.about(`stream ${id}`).inform('stream-not-carried', `${codec} is section data, which is not carried`);
  }
  const streams = chosen.filter(({ type }) => type !== 'sections');
  if (streams.length === 0)
    throw reporter.error(
      'unsupported-format',
      'it holds only section data',
      'Choose a programme with picture or sound',
    );

  const clock = new ProgramClock(reporter);
  const leader = leaderOf(streams);
  const routes = streams.map((stream) => routeOf(stream, keepsPes, kernel, reporter.about(`stream ${stream.id}`)));
  const outputs = streams.map((stream, index): TrackOutput => {
    const { payload, pesPackets, track } = routes[index];
    const own = track.stream.reporter;
    return {
      stream,
      reporter: own,
      payload,
      pesPackets,
      clock:
        stream === leader
          ? clock.referenceClock()
          : stream.type === 'data'
            ? clock.dataClock()
            : clock.dependentClock(own),
    };
  });
  const demuxer = createDemuxer(format, programme, outputs, clock, job);
  const supply = new BlockSupply(
    source,
    demuxer,
    kernel.heap,
    PULL_SIZE,
    source.size === undefined ? LIVE_PATIENCE : FILE_PATIENCE,
    routes.map(({ track }) => track.stream),
  );
  const tracks = routes.map(({ track }, index): InputTrack => {
    const { type, codec, language, service } = streams[index];
    return {
      ...track,
      supply,
      language,
      name: trackName({ codec: type === 'data' ? codec : undefined, language, service }),
    };
  });
  return { kind: 'multiplex', reporter, tracks };
}

/** The stream whose time stamps the others go by. */
export function leaderOf(streams: ElementaryStreamInfo[]): ElementaryStreamInfo | undefined {
  return referenceTrackOf(streams.filter(({ type }) => type === 'video' || type === 'audio'));
}

export function createDemuxer(
  format: Format,
  programme: ProgramInfo,
  outputs: TrackOutput[],
  clock: ProgramClock,
  { kernel, reporter }: Job,
): Parser {
  if (format.kind === 'ts')
    return new TransportRouter(kernel, reporter, format.stride, { program: programme, outputs, clock });
  return new ProgramStreamRouter(kernel, reporter, { program: programme, outputs, clock });
}

function routeOf(
  { type, codec, scrambled }: ElementaryStreamInfo,
  keepsPes: boolean,
  kernel: Kernel,
  reporter: Reporter,
): Route {
  if (scrambled) throw scrambledError(reporter);
  const parsed = createStream(codec, kernel, reporter);
  if (parsed) {
    const pesPackets = keepsPes ? new PesParser(kernel, reporter) : undefined;
    return { track: { ...parsed, codec, pesPackets }, payload: parsed.stream, pesPackets };
  }
  if (type === 'video') throw unsupportedVideo(codec, reporter);
  if (isPackedPcm(codec)) {
    const pesPackets = new PcmUnpacker(kernel, reporter, codec);
    return { track: { kind: 'pcm', codec: 'pcm', stream: pesPackets.samples }, pesPackets };
  }
  const stream = new PesParser(kernel, reporter);
  return { track: { kind: 'data', codec, stream }, pesPackets: stream };
}
