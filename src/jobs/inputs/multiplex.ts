import type { Reporter } from '../../core/diagnostics.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Framer } from '../../kernel/framer.js';
import type { Kernel } from '../../kernel/kernel.js';
import { trackName } from '../../mapping/language.js';
import { ProgrammeClock } from '../../mpeg/systems/clock.js';
import { isPackedPcm, PcmUnpacker } from '../../mpeg/systems/lpcm.js';
import type { Destination } from '../../mpeg/systems/outlet.js';
import { PacketFramer } from '../../mpeg/systems/packet-framer.js';
import { ProgramDemuxer } from '../../mpeg/systems/program-demuxer.js';
import type { Programme, ProgrammeStream } from '../../mpeg/systems/programme.js';
import { scrambledError, TransportDemuxer } from '../../mpeg/systems/transport-demuxer.js';
import { leadOf } from '../../reader/packages.js';
import type { Job } from '../job.js';
import { BlockSupply } from './block-supply.js';
import { unsupportedVideo, type Format } from './identify.js';
import { createStream, FILE_PATIENCE, LIVE_PATIENCE, type InputTrack, type OpenInput } from './input.js';
import { chooseProgramme, chooseStreams, surveyProgrammes, type Choice } from './programmes.js';

const PULL_SIZE = 2 ** 21;

type Unsupplied<T> = T extends unknown ? Omit<T, 'supply'> : never;
type Route = { track: Unsupplied<InputTrack> } & Pick<Destination, 'payload' | 'packets'>;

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

  const clock = new ProgrammeClock(reporter);
  const leader = leaderOf(streams);
  const routes = streams.map((stream) => routeOf(stream, keepsPes, kernel, reporter.about(`stream ${stream.id}`)));
  const destinations = streams.map((stream, index): Destination => {
    const { payload, packets, track } = routes[index];
    const own = track.stream.reporter;
    return {
      stream,
      reporter: own,
      payload,
      packets,
      clock: stream === leader ? clock.leader() : stream.type === 'data' ? clock.data() : clock.follower(own),
    };
  });
  const demuxer = createDemuxer(format, programme, destinations, clock, job);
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
export function leaderOf(streams: ProgrammeStream[]): ProgrammeStream | undefined {
  return leadOf(streams.filter(({ type }) => type === 'video' || type === 'audio'));
}

export function createDemuxer(
  format: Format,
  programme: Programme,
  destinations: Destination[],
  clock: ProgrammeClock,
  { kernel, reporter }: Job,
): Framer {
  if (format.kind === 'ts')
    return new TransportDemuxer(kernel, reporter, format.stride, programme, destinations, clock);
  return new ProgramDemuxer(kernel, reporter, programme, destinations, clock);
}

function routeOf(
  { type, codec, scrambled }: ProgrammeStream,
  keepsPes: boolean,
  kernel: Kernel,
  reporter: Reporter,
): Route {
  if (scrambled) throw scrambledError(reporter);
  const parsed = createStream(codec, kernel, reporter);
  if (parsed) {
    const packets = keepsPes ? new PacketFramer(kernel, reporter) : undefined;
    return { track: { ...parsed, codec, packets }, payload: parsed.stream, packets };
  }
  if (type === 'video') throw unsupportedVideo(codec, reporter);
  if (isPackedPcm(codec)) {
    const packets = new PcmUnpacker(kernel, reporter, codec);
    return { track: { kind: 'pcm', codec: 'pcm', stream: packets.samples }, packets };
  }
  const stream = new PacketFramer(kernel, reporter);
  return { track: { kind: 'data', codec, stream }, packets: stream };
}
