import { TICKS_PER_SECOND } from '../../codecs/pes/header.js';
import { Reporter } from '../../core/diagnostics.js';
import { invalidArgument, MxfError } from '../../core/errors.js';
import { DEFAULT_RATE, ratioValue, type Rational } from '../../core/rational.js';
import { ProgramClock, type StreamClock } from '../../formats/mpeg-systems/clock.js';
import { multiplexMapping } from '../../formats/mxf/mappings/data.js';
import { Element, type EditUnit } from '../../formats/mxf/mux/element.js';
import type { PeekableSource } from '../../io/peekable.js';
import { readFully } from '../../io/source.js';
import type { Timestamp } from '../../media/packet.js';
import { resolveSpan } from '../../writer/start.js';
import { rateOfStamps } from '../inputs/frame-rate.js';
import { identify } from '../inputs/identify.js';
import { createDemuxer, leaderOf } from '../inputs/multiplex.js';
import { RATE_SAMPLE } from '../inputs/priming.js';
import { chooseProgramme, surveyProgrammes } from '../inputs/programmes.js';
import { startJob } from '../job.js';
import type { Settings } from './options.js';
import type { Recorder, WrapResult } from './recorder.js';

/** The first block is long enough to show a rate. */
const FIRST_BLOCK_SIZE = 2 ** 22;
const BLOCK_SIZE = 2 ** 20;

/** Stores a transport or program stream byte for byte, as one clip-wrapped data element (ST 381-1 6.3.5). */
export async function wrapWhole(
  sources: PeekableSource[],
  recorder: Recorder,
  settings: Settings,
): Promise<WrapResult> {
  if (sources.length > 1) throw invalidArgument('--mapping multiplex takes one input, a transport or program stream.');
  const [source] = sources;
  const job = startJob(settings, new Reporter(source.name));
  const { heap } = job.kernel;
  const { reporter } = job;
  const format = await identify(source, reporter);
  if (format.kind !== 'ts' && format.kind !== 'ps')
    throw reporter.error('cannot-wrap', 'it is not a transport or program stream', 'Leave out --mapping multiplex');
  const programs = await surveyProgrammes(source, format, job);
  if (programs.length > 1) {
    throw reporter.error(
      'cannot-wrap',
      `it has ${programs.length} programmes, and ST 381-1 stores a multiplex of one`,
      'Leave out --mapping multiplex, and choose one with --program',
    );
  }
  if (source.size === undefined && !recorder.targets[0].overwrite) {
    throw new MxfError(
      'cannot-wrap',
      "a clip's length comes before it, and neither input nor output is a file",
      'Make one of them a file',
    );
  }
  const programme = chooseProgramme(programs, settings, reporter);
  const leader = leaderOf(programme.streams);
  const meter = new RunningTime();
  const clock = new ProgramClock(reporter.muted());
  const outputs =
    leader && !leader.scrambled
      ? [{ stream: leader, reporter: reporter.muted(), clock: meter.watch(clock.referenceClock()) }]
      : [];
  const demuxer = createDemuxer(format, programme, outputs, clock, { ...job, reporter: reporter.muted() });

  const { address } = heap.allocate(FIRST_BLOCK_SIZE);
  let editRate = DEFAULT_RATE;
  for (let position = 0, index = 0; !demuxer.ended; index++) {
    const size = await readFully(source, heap.view(address, index === 0 ? FIRST_BLOCK_SIZE : BLOCK_SIZE), position);
    const to = demuxer.reserve(size);
    heap.bytes.copyWithin(to, address, address + size);
    demuxer.advance(size);
    if (size === 0) demuxer.end();
    const unit: EditUnit = { ...BLOCK, position: index, elements: [new Element().add({ address, size })] };
    if (index === 0) {
      editRate = settings.rate ?? (leader?.type === 'video' ? meter.rate : undefined) ?? editRate;
      const clip = {
        name: settings.name,
        timecode: resolveSpan(settings.span, editRate, undefined).timecode,
        origin: 0,
      };
      const measures = recorder.targets[0].overwrite ? undefined : [{ total: source.size!, smallest: 0, largest: 0 }];
      await recorder.open(
        { plans: [{ mapping: multiplexMapping(format.kind) }], editRate, clip, first: unit, measures },
        job,
      );
    }
    recorder.add(unit);
    await recorder.flush();
    await recorder.settle();
    position += size;
    settings.onProgress?.({
      bytesRead: position,
      totalBytes: source.size,
      bytesWritten: recorder.written,
      editUnits: meter.editUnits(editRate),
    });
    await job.scheduler.yieldIfDue();
  }
  const duration = meter.editUnits(editRate);
  return recorder.finish({ shown: duration, stored: duration }, job.kernel.name, reporter);
}

const BLOCK = { temporalOffset: 0, keyFrameOffset: 0, flags: 0, isKeyFrame: false, isClosed: false, isLast: false };

/** Adds up how long a stream runs, from its time stamps alone. */
class RunningTime {
  private readonly sample: Timestamp[] = [];
  private span: { segment: Timestamp['segment']; from: number; to: number } | undefined;
  private earlierTicks = 0;
  private spanCount = 0;

  /** Where every picture has a stamp, the frame rate. */
  get rate(): Rational | undefined {
    const rate = rateOfStamps(this.sample);
    return rate && ratioValue(rate) >= 10 ? rate : undefined;
  }

  watch(clock: StreamClock): StreamClock {
    return (header, offset) => {
      const timestamp = clock(header, offset);
      if (timestamp) this.add(timestamp);
      return timestamp;
    };
  }

  /** Each unbroken stretch lasts one frame past its last stamp. */
  editUnits(editRate: Rational): number {
    const ticks = this.earlierTicks + (this.span ? this.span.to - this.span.from : 0);
    return Math.round((ticks / TICKS_PER_SECOND) * ratioValue(editRate)) + Math.max(1, this.spanCount);
  }

  private add(timestamp: Timestamp): void {
    const { time, segment } = timestamp;
    if (this.sample.length < RATE_SAMPLE) this.sample.push(timestamp);
    if (this.span?.segment !== segment) {
      this.earlierTicks += this.span ? this.span.to - this.span.from : 0;
      this.span = { segment, from: time, to: time };
      this.spanCount++;
    }
    this.span.from = Math.min(this.span.from, time);
    this.span.to = Math.max(this.span.to, time);
  }
}
