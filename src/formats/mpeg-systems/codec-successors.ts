import { createVideoParser, isVideoCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { Queue } from '../../core/queue.js';
import type { Job } from '../../media/job.js';
import type { PacketStream, Reader } from '../../media/stream.js';
import type { UnprobedStream } from '../parser-stream.js';
import { probeStream, streamsOf } from '../stream-info.js';
import type { CodecSuccessor, TrackOutput } from './pes-assembler.js';
import type { ElementaryStreamInfo } from './program-info.js';

/** What a demuxer has set up by the time that a successor is opened. */
export interface OpenStreams {
  readonly unprobed: readonly UnprobedStream[];
  readonly reader: Reader;
}

/** Gives the video that takes another codec's place in a programme a parser, and a packet stream, of its own. */
export class CodecSuccessors {
  streams: OpenStreams | undefined;

  /** `parsers` are those that the multiplex's reader fills. A successor takes the place of the one that it follows. */
  constructor(
    private readonly parsers: Parser[],
    private readonly job: Job,
  ) {}

  /** Undefined for a codec that is not parsed. */
  create(previous: TrackOutput, stream: ElementaryStreamInfo): CodecSuccessor | undefined {
    const { id, codec, scrambled } = stream;
    if (!isVideoCodec(codec) || scrambled) return undefined;
    const reporter = this.job.reporter.about(`stream ${id}`);
    const parser = createVideoParser(codec, this.job.kernel, reporter);
    parser.formatChanges = new Queue();
    parser.mayBeEmpty = true;
    const output: TrackOutput = { stream, reporter, clock: previous.clock, payload: parser };
    const ended = previous.payload!;
    this.parsers[this.parsers.indexOf(ended)] = parser;

    const open = async (): Promise<PacketStream | undefined> => {
      const { unprobed, reader } = this.streams!;
      ended.buffer.free();
      const pesStreamId = (): number | undefined => output.streamId;
      const labels = { codec, pid: id };
      const successor: UnprobedStream = { kind: 'video', type: 'video', parser, labels, reader, pesStreamId };
      const siblings = unprobed.map((other) => ({ ...other, reader }));
      await probeStream(successor, siblings, this.job);
      if (parser.ended && parser.packets.length === 0) return parser.formatChanges?.at(0)?.openSuccessor?.();
      return streamsOf([successor], this.job)[0];
    };
    return { output, open };
  }
}
