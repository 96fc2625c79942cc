import { Reporter } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { cancellable } from '../../io/interruptions.js';
import type { Target } from '../../io/target.js';
import type { Job } from '../../media/job.js';
import type { Timeline } from '../../writer/timeline.js';
import { typeOf, type OpenInput } from '../inputs/input.js';
import { startJob } from '../job.js';
import { assemble, masterOf, type Pace } from './assemble.js';
import type { Measure } from './layout.js';
import type { Settings } from './options.js';
import { Measurer, reportLeftovers, runPass, type Sink } from './pass.js';
import { Recorder, type WrapResult } from './recorder.js';
import { checkInputs, choosePace } from './suitability.js';

/** What a wrap reads. */
export interface WrapInputs {
  /** They can be opened again, for another pass. */
  isRepeatable: boolean;
  /** Their bytes in all, or NaN. */
  size: number;
  open(job: Job, settings: Settings): Promise<OpenInput[]>;
}

/** Runs a job that writes to a target, and closes or aborts every output. */
export async function record(
  target: Target,
  settings: Settings,
  run: (recorder: Recorder) => Promise<WrapResult>,
): Promise<WrapResult> {
  const recorder = new Recorder(cancellable(target, settings.signal), settings);
  try {
    const result = await run(recorder);
    for (const written of recorder.targets.toReversed()) await written.close?.();
    return result;
  } catch (error) {
    for (const written of recorder.targets) await written.abort?.(error);
    throw error;
  }
}

interface Opened {
  job: Job;
  inputs: OpenInput[];
}

/** One pass over the inputs as a rule. Forms that must know the end before they start take a pass to measure first. */
export class Wrap {
  private readonly reporter = new Reporter();

  constructor(
    private readonly inputs: WrapInputs,
    private readonly recorder: Recorder,
    private readonly settings: Settings,
  ) {}

  async run(): Promise<WrapResult> {
    const { settings, reporter, recorder } = this;
    const opened = await this.open(reporter);
    const { inputs, job } = opened;
    const { pace: displayPace, filmRate } = choosePace(inputs, settings);
    const isFilm = filmRate && this.inputs.isRepeatable && (await this.isPulldownRegular(displayPace));
    const pace = isFilm ? { ...displayPace, editRate: filmRate, countsFields: false } : displayPace;
    if (filmRate) reporter.inform('pulldown', isFilm ? PULLDOWN_REGULAR : PULLDOWN_KEPT);
    checkInputs(inputs, settings, pace.editRate, reporter);
    const measures = this.needsMeasures(inputs) ? await this.measure(pace) : undefined;

    const timeline = await this.write(opened, pace, measures, 0);
    await reportLeftovers(timeline, inputs, job);
    for (let pass = 1; pass < recorder.passCount; pass++) {
      const again = await this.open(reporter.muted());
      recorder.useKernel(again.job.kernel);
      await this.write(again, pace, measures, pass);
    }
    return recorder.finish(timeline.lengths, job.kernel.name, reporter);
  }

  private async open(reporter: Reporter, settings = this.settings): Promise<Opened> {
    const job = startJob(settings, reporter);
    return { job, inputs: await this.inputs.open(job, settings) };
  }

  private async isPulldownRegular(pace: Pace): Promise<boolean> {
    const plain: Settings = { ...this.settings, span: {}, wrapping: 'frame', mapping: 'es', prediction: 'naive' };
    const { job, inputs } = await this.open(this.reporter.muted(), plain);
    const timeline = assemble(inputs, plain, pace, job.kernel.heap);
    await runPass(timeline, new Measurer(), job);
    return timeline.sources.pictures.every(({ isRegularPulldown }) => isRegularPulldown);
  }

  private needsMeasures(inputs: OpenInput[]): boolean {
    const { wrapping, constantSize, externalAudio } = this.settings;
    const trackCount = inputs
      .flatMap(({ tracks }) => tracks)
      .filter((track) => !externalAudio || typeOf(track) !== 'audio').length;
    const why =
      wrapping !== 'clip'
        ? constantSize && '--constant-size must know the largest element before it writes the first'
        : trackCount > 1
          ? 'a clip of several tracks is written one track after another'
          : (!this.recorder.targets[0].overwrite || externalAudio) &&
            "a clip's length comes before it, and this output cannot be gone back to";
    if (!why || this.inputs.isRepeatable) return Boolean(why);
    throw new MxfError(
      'cannot-wrap',
      `${why}, but an input can be read only once`,
      'Use files in place of pipes, or plain frame wrapping',
    );
  }

  private async measure(pace: Pace): Promise<Measure[]> {
    const { job, inputs } = await this.open(this.reporter.muted());
    const measurer = new Measurer();
    await runPass(assemble(inputs, this.settings, pace, job.kernel.heap), measurer, job);
    return measurer.measures;
  }

  private async write(
    { inputs, job }: Opened,
    pace: Pace,
    measures: Measure[] | undefined,
    pass: number,
  ): Promise<Timeline> {
    const { settings, recorder } = this;
    const timeline = assemble(inputs, settings, pace, job.kernel.heap);
    const supplies = [...new Set(inputs.flatMap(({ tracks }) => tracks.map(({ supply }) => supply)))];
    const { size } = this.inputs;
    const sink: Sink = {
      async open(first) {
        if (pass > 0) return;
        const clip = {
          name: settings.name ?? masterOf(inputs).name,
          timecode: timeline.shown.timecode,
          origin: timeline.preCharge,
        };
        await recorder.open({ plans: timeline.plans, editRate: pace.editRate, clip, first, measures }, job);
        if (
          settings.constantSize &&
          inputs.some(({ kind, tracks }) => kind !== 'elementary' && tracks.some((track) => track.kind === 'sound'))
        ) {
          job.reporter.warn(
            'timing-approximate',
            'an index with no entries cannot place compressed sound more finely than a frame',
          );
        }
      },
      add: (unit) => recorder.add(unit),
      get pending() {
        return recorder.pending;
      },
      async flush(editUnits) {
        await recorder.flush();
        if (!settings.onProgress || !recorder.isOpen) return;
        const bytesRead = supplies.reduce((sum, supply) => sum + supply.bytesRead, pass > 0 ? pass * size : 0);
        settings.onProgress({
          bytesRead: Math.min(bytesRead, size * recorder.passCount || Infinity),
          totalBytes: size * recorder.passCount || undefined,
          bytesWritten: recorder.written,
          editUnits,
        });
      },
    };
    await runPass(timeline, sink, job);
    await recorder.settle();
    return timeline;
  }
}

const PULLDOWN_REGULAR = 'the 3:2 pulldown is regular throughout, so the file has the rate of the film';
const PULLDOWN_KEPT =
  'the pulldown is not known to be regular, so the file has the display rate, with empty elements for repeated fields';
