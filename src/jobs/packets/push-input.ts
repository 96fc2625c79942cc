import type { Parser } from '../../codecs/parser.js';
import { MxfError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import type { Rational } from '../../core/rational.js';
import { createALawParser, createTrackParser, type UnprobedStream } from '../../formats/parser-stream.js';
import { findStreamInfo } from '../../formats/stream-info.js';
import type { Job } from '../../media/job.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import { UNLIMITED_DELAY, type Program, type Reader } from '../../media/stream.js';
import type { TrackLabels } from '../../media/track.js';
import type { PipelineInputs } from '../pipeline.js';

/** How much of some tracks may wait for the packets of another. */
const MAX_WAITING_BYTES = 2 ** 28;

/** A track that a caller will push packets to. */
export interface PushedTrack extends TrackLabels {
  readonly pcm: PcmFormat | undefined;
}

/** One call of the caller's, which waits for its answer. */
interface Push {
  deliver: (parsers: Parser[]) => void;
  resolve: () => void;
  reject: (error: unknown) => void;
}

/** Turns a caller's pushes into a pipeline's reads. A push is answered once the job has done all that it can with it. */
export class PushInput implements PipelineInputs, Reader {
  readonly isRepeatable = false;
  readonly size = undefined;
  readonly isFinite = false;
  readonly maxInterleaveDelay = UNLIMITED_DELAY;
  bytesRead = 0;
  private parsers: Parser[] = [];
  private readonly pushes = new Queue<Push>();
  private current: Push | undefined;
  private wake: (() => void) | undefined;
  /** Set once the job is over: how it answers every push from then on. */
  private answer: ((push: Push) => void) | undefined;

  /** The list of tracks must be complete by the time that the input is opened. */
  constructor(
    private readonly tracks: readonly PushedTrack[],
    private readonly frameRate: Rational | undefined,
  ) {}

  get ended(): boolean {
    return this.parsers.every(({ ended }) => ended);
  }

  async open(job: Job): Promise<Program[]> {
    const unprobed = this.tracks.map(({ pcm, ...labels }, index): UnprobedStream => {
      const trackJob = { ...job, reporter: job.reporter.about(`track ${index + 1}`) };
      if (labels.codec === 'alaw') {
        return { ...createALawParser(pcm!, trackJob), labels: { ...labels, codec: 'pcm' }, reader: this };
      }
      return { ...createTrackParser(labels.codec, trackJob, pcm)!, labels, reader: this };
    });
    this.parsers = unprobed.map(({ parser }) => parser);
    return [{ streams: await findStreamInfo(unprobed, job), timestamps: 'caller', frameRate: this.frameRate }];
  }

  /** `deliver` is called, with a parser for each track, when the job next needs input. */
  push(deliver: Push['deliver']): Promise<void> {
    return new Promise((resolve, reject) => {
      const push = { deliver, resolve, reject };
      if (this.answer) this.answer(push);
      else this.pushes.push(push);
      this.wake?.();
    });
  }

  async fill(): Promise<void> {
    this.current?.resolve();
    while (this.pushes.length === 0) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    this.current = this.pushes.shift()!;
    this.current.deliver(this.parsers);
    const waitingBytes = this.parsers.reduce((sum, { buffer }) => sum + buffer.parsedEnd - buffer.releasedEnd, 0);
    if (waitingBytes <= MAX_WAITING_BYTES) return;
    const reason = `more than ${MAX_WAITING_BYTES} bytes of packets wait for those of another track`;
    const remedy = 'Add the packets of all tracks in about the order of their times, and close a track that has ended';
    throw new MxfError('limit-exceeded', reason, remedy);
  }

  /** The job has ended well, and needs no more packets. */
  finish(): void {
    this.answerAll(({ resolve }) => resolve());
  }

  fail(error: unknown): void {
    this.answerAll(({ reject }) => reject(error));
  }

  private answerAll(answer: (push: Push) => void): void {
    this.answer = answer;
    if (this.current) answer(this.current);
    while (this.pushes.length > 0) answer(this.pushes.shift()!);
  }
}
