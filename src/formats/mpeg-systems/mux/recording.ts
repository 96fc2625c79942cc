import { invalidArgument, MxfError } from '../../../core/errors.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { Job } from '../../../media/job.js';
import type { OutputPlan, PassMuxer, Recording } from '../../../media/muxer.js';
import type { RemuxFormat, RemuxSummary } from '../../../media/remux-format.js';
import type { TimedProgram } from '../../../media/timed.js';
import { placeOfTime, RateTrialPass, TransportMuxer } from './muxer.js';
import { ProgramPacketizer } from './packetizer.js';
import type { PesStream } from './pes-stream.js';
import { formatMuxRate, RateSearch } from './rate-search.js';
import { refuseUnfitTracks } from './suitability.js';
import { BufferFit } from './video-buffers.js';

/** Far above any real multiplex. It keeps an interval within a few megabytes. */
const MAX_MUX_RATE = 4e9;
/** The search starts from this share of the mean of a variable rate, which has more PCRs and less time to start in. */
const LOWEST_SHARE_OF_MEAN = 0.5;

/** What one read brings then fits one of the packet writer's batches. */
const FILL_SIZE = 5 * 2 ** 19;

/** One programme in a transport stream of ISO/IEC 13818-1. */
export const TRANSPORT_STREAM_OUTPUT: RemuxFormat = {
  name: 'ts',
  extensions: ['ts', 'm2t', 'trp', 'mpegts'],
  options: ['muxRate', 'realtime'],
  hidesNothing: true,
  keepsLeadingPictures: true,
  maxFillSize: FILL_SIZE,
  open: (plan, { muxRate }) => new TransportRecording(plan, muxRate),
};

/**
 * A constant rate is first tried in a pass that writes nothing, where the input can be read again. If it proves too low,
 * further such passes find the rate to advise.
 */
class TransportRecording implements Recording<RemuxSummary> {
  passCount: number;
  readonly reusesHeap = true;
  /** The streams of the first pass, whose diagnostics count. */
  private reported: readonly PesStream[] | undefined;
  private trialPass: RateTrialPass | undefined;
  private search: RateSearch | undefined;
  /** The `BufferFit` that each video stream starts with. */
  private fits: readonly number[] = [];
  private output: { muxer: TransportMuxer; writer: GatherWriter } | undefined;

  constructor(
    private readonly plan: OutputPlan,
    private readonly muxRate: number | undefined,
  ) {
    if (muxRate !== undefined && muxRate > MAX_MUX_RATE) {
      throw invalidArgument(`\`muxRate\` is at most ${formatMuxRate(MAX_MUX_RATE)}.`);
    }
    this.passCount = muxRate !== undefined && plan.isRepeatable ? 2 : 1;
  }

  beginPass(program: TimedProgram, { kernel }: Job): Promise<PassMuxer> {
    const { plan, muxRate } = this;
    refuseUnfitTracks(plan.inputs, program);
    const rates = this.ratesToTry();
    const packetizer = new ProgramPacketizer({ program, kernel }, this.fits);
    this.reported ??= packetizer.streams;
    if (rates) {
      this.trialPass = new RateTrialPass(packetizer, rates);
      return Promise.resolve(this.trialPass);
    }
    const writer = plan.outputs.add(plan.target);
    this.output = { muxer: new TransportMuxer(packetizer, muxRate, writer, kernel), writer };
    return Promise.resolve(this.output.muxer);
  }

  finish(): Promise<RemuxSummary> {
    const { muxer, writer } = this.output!;
    const streams = this.reported!;
    for (const [index, { violatedAt }] of muxer.scheduler.streams.entries()) {
      if (violatedAt === undefined) continue;
      const advice = this.muxRate === undefined || this.trialPass ? '' : '; a higher `muxRate` may mend that';
      const text = `it does not fit the buffers of a standard decoder ${placeOfTime(violatedAt)}, though it comes in time`;
      streams[index].reporter.warn('buffer-model-exceeded', text + advice);
    }
    const tracks = [...new Set(streams.flatMap((stream) => stream.tracks))];
    return Promise.resolve({ tracks, duration: muxer.editUnits, preCharge: 0, rollOut: 0, bytes: writer.position });
  }

  /** The rates for the next pass to try, by what the last one found. Undefined where that pass is to write. */
  private ratesToTry(): number[] | undefined {
    const { muxRate, trialPass } = this;
    if (muxRate === undefined || !this.plan.isRepeatable) return undefined;
    if (!trialPass) return [muxRate];
    if (trialPass.trials.workingRates.includes(muxRate)) return undefined;
    this.passCount++;

    // A stream that outgrows its buffers midway needs less of the rate if it has wider ones from the start.
    const fits = trialPass.packetizer.video.map(({ buffers }) => buffers.fit);
    const hasWidened = fits.some((fit, index) => fit !== (this.fits.at(index) ?? BufferFit.stated));
    this.fits = fits;
    if (hasWidened) return [muxRate];

    this.search?.record(trialPass.trials);
    this.search ??= new RateSearch(Math.max(muxRate, trialPass.trials.meanRate * LOWEST_SHARE_OF_MEAN));
    const needed = this.search.result;
    if (needed === undefined) return this.search.rates;
    const reason = `a rate of ${formatMuxRate(muxRate)} is too low for its streams, which need ${formatMuxRate(needed)}`;
    const remedy = `Give \`muxRate: '${formatMuxRate(needed)}'\` or more, or leave it out for a variable rate`;
    throw new MxfError('cannot-wrap', reason, remedy, { file: this.reported![0].reporter.file });
  }
}
