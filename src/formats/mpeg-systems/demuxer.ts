import type { Parser } from '../../codecs/parser.js';
import { isPackedPcm, PcmUnpacker } from '../../codecs/pcm/unpacker.js';
import { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Demuxer, ReadRequest } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { FILE_DELAY, LIVE_DELAY, type Program } from '../../media/stream.js';
import { trackName, type TrackLabels } from '../../media/track.js';
import { ByteStreamReader } from '../byte-stream-reader.js';
import { videoFillSize } from '../fill-size.js';
import { createTrackParser, type TrackParser, type UnprobedStream } from '../parser-stream.js';
import { findStreamInfo } from '../stream-info.js';
import { unsupportedVideo } from '../unsupported-video.js';
import { ProgramClock, type StreamClock } from './clock.js';
import { CodecSuccessors } from './codec-successors.js';
import { noVideoHeadersError, scrambledError } from './errors.js';
import type { Multiplex } from './multiplex.js';
import type { TrackOutput } from './pes-assembler.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { chooseProgram, chooseStreams, referenceStreamOf } from './selection.js';
import { UNKNOWN_VIDEO } from './stream-types.js';

/** The parsers of one stream, and which of them take what the router passes on. */
interface StreamParsers extends Pick<TrackOutput, 'payload' | 'pesPackets'> {
  trackParser: TrackParser;
}

/** Gives one programme of a transport or program stream, with a track for each of its streams. */
export class MultiplexDemuxer implements Demuxer {
  readonly hasStreamIds = true;

  constructor(
    private readonly multiplex: Multiplex,
    private readonly job: Job,
  ) {}

  get programs(): ProgramInfo[] {
    return this.multiplex.programs;
  }

  async read(request: ReadRequest): Promise<Program> {
    const { multiplex, job } = this;
    const program = chooseProgram(multiplex.programs, request, job.reporter);
    const streams = this.withoutSections(chooseStreams(program, request));
    const parsers = streams.map((stream) => this.createParsers(stream, request.keepsPes === true));

    const clock = new ProgramClock(job.reporter);
    const reference = referenceStreamOf(streams);
    const outputs = streams.map((stream, index): TrackOutput => {
      const { trackParser, payload, pesPackets } = parsers[index];
      const { reporter } = trackParser.parser;
      const streamClock = stream === reference ? clock.referenceClock() : dependentClockOf(stream, clock, reporter);
      return { stream, reporter, payload, pesPackets, clock: streamClock, partAt: multiplex.partAt };
    });
    const queues: Parser[] = parsers.map(({ trackParser }) => trackParser.parser);
    const successors = request.followsChanges ? new CodecSuccessors(queues, job) : undefined;
    const router = multiplex.createRouter({ program, outputs, clock, successors }, job);
    const reader = new ByteStreamReader(multiplex.source, router, job.kernel.heap, {
      fillSize: videoFillSize,
      maxInterleaveDelay: multiplex.source.size === undefined ? LIVE_DELAY : FILE_DELAY,
      queues,
    });

    const unprobed = parsers.map(({ trackParser, payload, pesPackets }, index): UnprobedStream => {
      // Where there is no payload parser, the PES packets are the track itself, or are unpacked into it.
      const pesParser = payload ? pesPackets : undefined;
      const listedId = program.clockPid === undefined ? streams[index].id : undefined;
      const pesStreamId = (): number | undefined => outputs[index].streamId ?? listedId;
      return { ...trackParser, labels: labelsOf(streams[index], program), reader, pesParser, pesStreamId };
    });
    const probed = await findStreamInfo(unprobed, job);
    if (successors) successors.streams = { unprobed, reader: probed[0].reader };
    return { streams: probed, timestamps: 'broadcast' };
  }

  private withoutSections(streams: ElementaryStreamInfo[]): ElementaryStreamInfo[] {
    const { reporter } = this.job;
    for (const { id, type, codec } of streams) {
      if (type !== 'sections') continue;
      reporter.about(`stream ${id}`).inform('stream-not-carried', `${codec} is section data, which is not carried`);
    }
    const carried = streams.filter(({ type }) => type !== 'sections');
    if (carried.length > 0) return carried;
    throw reporter.error(
      'unsupported-format',
      'it holds only section data',
      'Choose a programme with picture or sound',
    );
  }

  private createParsers({ id, type, codec, scrambled }: ElementaryStreamInfo, keepsPes: boolean): StreamParsers {
    const { kernel } = this.job;
    const reporter = this.job.reporter.about(`stream ${id}`);
    if (scrambled) throw scrambledError(reporter);
    const trackParser = createTrackParser(codec, { ...this.job, reporter });
    if (trackParser) {
      const pesPackets = keepsPes ? new PesParser(kernel, reporter) : undefined;
      return { trackParser, payload: trackParser.parser, pesPackets };
    }
    if (type === 'video' && codec === UNKNOWN_VIDEO.codec) throw noVideoHeadersError(reporter);
    if (type === 'video') throw unsupportedVideo(codec, reporter);
    if (isPackedPcm(codec)) {
      const unpacker = new PcmUnpacker(kernel, reporter, codec);
      return { trackParser: { kind: 'pcm', type: 'audio', parser: unpacker.samples }, pesPackets: unpacker };
    }
    const parser = new PesParser(kernel, reporter);
    return { trackParser: { kind: 'pes', type: 'data', parser }, pesPackets: parser };
  }
}

function dependentClockOf({ type }: ElementaryStreamInfo, clock: ProgramClock, reporter: Reporter): StreamClock {
  return type === 'data' ? clock.dataClock() : clock.dependentClock(reporter);
}

/** A data track is named after its codec, since nothing else in an MXF file tells teletext from subtitles. */
function labelsOf(
  { id, type, codec, language, service, entry }: ElementaryStreamInfo,
  { clockPid }: ProgramInfo,
): TrackLabels {
  const name = trackName({ codec: type === 'data' ? codec : undefined, service });
  const hasPids = clockPid !== undefined;
  return {
    codec: isPackedPcm(codec) ? 'pcm' : codec,
    language,
    name,
    pid: hasPids ? id : undefined,
    programMapEntry: entry,
  };
}
