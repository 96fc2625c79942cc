import type { Diagnostic } from '../../core/diagnostics.js';
import type { ParsedPosition } from '../../core/position.js';
import { ratioValue } from '../../core/rational.js';
import { addFrames, atRate } from '../../core/timecode.js';
import type { Target } from '../../io/target.js';
import { OutputQueue } from '../../kernel/output-queue.js';
import type { OutputFormat } from '../../media/muxer.js';
import type { TimedProgram } from '../../media/timed.js';
import type { AncillaryProgram } from '../../transforms/ancillary/ancillary.js';
import type { DecodeOptions } from '../../transforms/audio/decode.js';
import { FORMAT_CUTS } from '../../transforms/split/format-cuts.js';
import { Part, type SplitOptions } from '../../transforms/split/part.js';
import { PeriodCuts } from '../../transforms/split/period-cuts.js';
import { split } from '../../transforms/split/splitter.js';
import { canResume, resume } from '../../transforms/timing/resume.js';
import { reportUnfollowedChange } from '../format-change.js';
import { Pipeline, type JobResult, type Timeline } from '../pipeline.js';
import { run } from '../run.js';

/** Where the files of a split go, and in what form. */
export interface SplitDestination<Options, Summary> {
  readonly format: OutputFormat<Options, Summary>;
  readonly formatOptions: Options;
  /** The output of the next file. */
  open(): Promise<Target>;
  /** Closes the file that `open` last gave. `diagnostics` are those of the whole job so far. */
  finish(summary: Summary, diagnostics: Diagnostic[]): Promise<void>;
}

/**
 * Writes the inputs to one file after another, in one pass. A timeline lasts as long as its frame rate and video codec.
 * It is split first where its format changes, and each of those parts has its sound decoded and mapped as a whole. The
 * split into periods comes last, so that it changes no sample.
 */
export class SplitPipeline extends Pipeline {
  private periods: PeriodCuts | undefined;
  private decoding: Pick<DecodeOptions, 'findWidestFrames' | 'keptSpeakers'> = {};
  private firstAncillary: AncillaryProgram | undefined;
  /** What the finished files hold. */
  private readonly finished = { bytesWritten: 0, editUnits: 0, seconds: 0 };

  protected override get isSplit(): boolean {
    return true;
  }

  /** With no `period`, only a change of format starts a new file. */
  async splitTo<Options, Summary>(
    destination: SplitDestination<Options, Summary>,
    period: ParsedPosition | undefined,
  ): Promise<JobResult> {
    const { opened, timing } = await this.begin();
    let timeline: Timeline | undefined = await this.placeOnTimeline(opened, timing, true);
    // A map that numbers the channels needs the same channels throughout. Otherwise a change of them starts a file.
    if (typeof this.options.audioRequest.map === 'object') {
      this.decoding = { findWidestFrames: this.widestFinderOf(opened, timing), keptSpeakers: [] };
    }
    this.periods = period && new PeriodCuts(period, timeline.trimmed);
    while (timeline) {
      await this.writeTimeline(timeline, destination);
      timeline = await this.nextTimeline(timeline);
    }
    const { firstAncillary: ancillary, finished } = this;
    ancillary?.reportEnd(ancillary.edit.start + Math.round(finished.seconds * ratioValue(ancillary.frameRate)));
    return { kernel: opened.job.kernel.name, diagnostics: this.reporter.diagnostics };
  }

  private async writeTimeline<Options, Summary>(
    timeline: Timeline,
    destination: SplitDestination<Options, Summary>,
  ): Promise<void> {
    const { job, trimmed } = timeline;
    const { trim, audio, labels } = this.options;
    const options: SplitOptions = {
      rule: FORMAT_CUTS,
      hidesNothing: trim.hidesNothing === true,
      decodesAudio: audio === 'pcm',
      splitsAtAspect: labels.presentation?.aspectRatio === undefined,
    };
    for await (const formatPart of split(trimmed, options, job)) {
      const { output: transformed, ancillary } = await this.transformTracks(formatPart, timeline, this.decoding);
      const files = this.periods?.split(transformed, options.hidesNothing, job) ?? [transformed];
      for await (const file of files) {
        // A part finds its cut only as it is written, so this is asked afterwards.
        const endsTimeline = (): boolean => !isCut(file) && !formatPart.cut;
        await this.writeFile(file, timeline, destination, endsTimeline);
      }
      if (ancillary) this.firstAncillary?.includePart(ancillary);
      this.firstAncillary ??= ancillary;
      transformed.free?.();
    }
  }

  private async writeFile<Options, Summary>(
    program: TimedProgram,
    timeline: Timeline,
    destination: SplitDestination<Options, Summary>,
    endsTimeline: () => boolean,
  ): Promise<void> {
    const { job, programs, trimmed } = timeline;
    const { finished } = this;
    const target = await destination.open();
    const outputs = new OutputQueue(job.kernel);
    const { format, formatOptions } = destination;
    const plan = await this.planOf(program, timeline, { target, outputs }, format.openingLength?.(formatOptions) ?? 0);
    const recording = format.open(plan, formatOptions, job);
    const muxer = await recording.beginPass(program, job, programs);
    await run(muxer, outputs, job, () => {
      const bytesWritten = finished.bytesWritten + outputs.written;
      const editUnits = finished.editUnits + muxer.editUnits;
      this.options.onProgress?.({ ...this.readProgressOf(programs, 0, 1), bytesWritten, editUnits });
    });
    const isLast = endsTimeline() && !trimmed.formatChange;
    await (isLast ? this.reportEnd(timeline, muxer) : muxer.reportEnd());
    const summary = await recording.finish();
    finished.bytesWritten += outputs.written;
    finished.editUnits += muxer.editUnits;
    finished.seconds += (muxer.presentedEnd - program.edit.start) / ratioValue(program.frameRate);
    outputs.free();
    // The reporter goes on counting repeats in its own objects, so the caller gets copies.
    const diagnostics = this.reporter.diagnostics.map((diagnostic) => ({ ...diagnostic }));
    await destination.finish(summary, diagnostics);
  }

  /** The timeline that follows a change of frame rate or video codec. Undefined at the end of the inputs or the range. */
  private async nextTimeline(timeline: Timeline): Promise<Timeline | undefined> {
    const { job, programs, synchronized, untrimmed, trimmed } = timeline;
    const change = trimmed.formatChange;
    if (!change) return undefined;
    if (!canResume(synchronized)) {
      reportUnfollowedChange(change, job.reporter);
      return undefined;
    }
    const { edit, endFrame, frameRate } = trimmed;
    const timecode = addFrames(edit.timecode, endFrame - edit.start);
    const { rate, trim } = this.options;
    const resumed = await resume({ synchronized, programs, rate, nextTimecode: (next) => atRate(timecode, next) }, job);
    if (!resumed) return undefined;

    const unitsPerFrame = ratioValue(untrimmed.frameRate) / ratioValue(synchronized.frameRate);
    const secondsLeft = (edit.end - endFrame) / ratioValue(frameRate);
    const framesLeft = Math.ceil(secondsLeft * ratioValue(resumed.synchronized.frameRate)) * unitsPerFrame;
    const end = framesLeft < Infinity ? { frame: framesLeft } : undefined;
    const request = { end, hidesNothing: trim.hidesNothing, dropsUndecodableStart: true };
    const next = await this.trimTimeline({ job, programs: resumed.programs }, resumed.synchronized, request);
    this.periods?.continueIn(next.trimmed, endFrame);
    return next;
  }
}

function isCut(program: TimedProgram): boolean {
  return program instanceof Part && program.cut !== undefined;
}
