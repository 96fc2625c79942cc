import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';
import { MxfError } from '../../../core/errors.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { MAX_SYNCHRONOUS_STEPS, type MuxerStatus, type PassMuxer } from '../../../media/muxer.js';
import { FIRST_PTS } from './clock-start.js';
import { PacketWriter } from './packet-writer.js';
import type { ProgramPacketizer } from './packetizer.js';
import type { AccessUnit, PesContent, PesSink } from './pes-stream.js';
import { formatMuxRate, RateTrials, RecentUnits } from './rate-search.js';
import { TransportScheduler } from './scheduler.js';

/** Where an input that cannot be read again outruns the rate, the rate that it needs is found from so much either side. */
const SAMPLED_TIME = 10 * TICKS_PER_SECOND;

/** What a pass does with the packets of a programme. */
abstract class PacketizerPass implements PassMuxer {
  protected abstract readonly sinks: readonly PesSink[];

  constructor(readonly packetizer: ProgramPacketizer) {}

  get editUnits(): number {
    return this.packetizer.editUnits;
  }

  get presentedEnd(): number {
    return this.packetizer.presentedEnd;
  }

  advance(): MuxerStatus {
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      const status = this.schedule() ?? this.packetizer.advance(this.sinks);
      if (status) return status;
    }
    return 'batch-full';
  }

  reportEnd(): Promise<void> {
    return this.packetizer.reportEnd();
  }

  /** Goes as far as the packets so far allow. Returns nothing where it needs more. */
  protected abstract schedule(): MuxerStatus | undefined;
}

/** A pass that writes nothing, and finds which of some constant rates are high enough. */
export class RateTrialPass extends PacketizerPass {
  readonly trials: RateTrials;
  protected readonly sinks: readonly PesSink[];

  constructor(packetizer: ProgramPacketizer, rates: readonly number[]) {
    super(packetizer);
    this.trials = new RateTrials(packetizer.layout, rates);
    this.sinks = packetizer.streams.map((_, stream) => (unit, content) => {
      this.trials.add(stream, unit);
      content.release();
    });
  }

  protected schedule(): MuxerStatus | undefined {
    this.trials.run(this.packetizer.horizons);
    return this.packetizer.hasEnded ? 'done' : undefined;
  }
}

/** The pass that writes the transport stream. */
export class TransportMuxer extends PacketizerPass {
  readonly scheduler: TransportScheduler;
  protected readonly sinks: readonly PesSink[];
  private readonly packets: PacketWriter;
  private readonly recent: RecentUnits;
  /** The time up to which units are gathered, once the rate has proved too low. Nothing more is written then. */
  private sampledUntil: number | undefined;

  constructor(packetizer: ProgramPacketizer, muxRate: number | undefined, writer: GatherWriter, kernel: Kernel) {
    super(packetizer);
    this.scheduler = new TransportScheduler(packetizer.layout, muxRate);
    this.packets = new PacketWriter(kernel, writer, packetizer.tables, this.scheduler);
    this.recent = new RecentUnits(packetizer.layout);
    this.sinks = packetizer.streams.map((_, stream) => (unit, content) => this.add(stream, unit, content));
  }

  override advance(): MuxerStatus {
    this.packets.beginBatch();
    const status = super.advance();
    if (this.sampledUntil === undefined) this.packets.endBatch();
    return status;
  }

  protected schedule(): MuxerStatus | undefined {
    const { scheduler, packets, packetizer } = this;
    while (this.sampledUntil === undefined) {
      if (packets.isFull) return 'batch-full';
      const plan = scheduler.next(packetizer.horizons, packetizer.editUnits * packetizer.layout.ticksPerFrame);
      if (typeof plan !== 'string') packets.writeInterval(plan);
      else if (plan === 'late') this.sampledUntil = Math.max(FIRST_PTS, scheduler.time) + SAMPLED_TIME;
      else if (plan === 'done') return this.end();
      else break;
    }
    if (this.sampledUntil === undefined) this.recent.forgetBefore(scheduler.time - SAMPLED_TIME);
    else if (Math.min(...packetizer.horizons) >= this.sampledUntil) throw this.rateTooLow();
    return undefined;
  }

  private add(stream: number, unit: AccessUnit, content: PesContent): void {
    if (this.scheduler.muxRate !== undefined) this.recent.add(stream, unit);
    if (this.sampledUntil !== undefined) return content.release();
    this.scheduler.streams[stream].add(unit);
    this.packets.add(stream, content);
  }

  private end(): MuxerStatus {
    this.packets.writeEnd();
    return 'done';
  }

  private rateTooLow(): MxfError {
    const { scheduler, packetizer } = this;
    const needed = formatMuxRate(this.recent.neededRate(scheduler.muxRate!));
    const reason = `a rate of ${formatMuxRate(scheduler.muxRate!)} is too low ${placeOfTime(scheduler.time)}, where the streams need ${needed}`;
    const caveat = packetizer.hasEnded ? '' : ', or more for what is still to come';
    return new MxfError('cannot-wrap', reason, `Give \`muxRate: '${needed}'\`${caveat}`, {
      file: packetizer.streams[0].reporter.file,
    });
  }
}

/** A time of the output as a message gives it. */
export function placeOfTime(time: number): string {
  return `${(Math.max(0, time - FIRST_PTS) / TICKS_PER_SECOND).toFixed(1)} s into the output`;
}
