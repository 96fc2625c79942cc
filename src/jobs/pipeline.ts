import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import type { Rational } from '../core/rational.js';
import { NullMuxer } from '../formats/null-muxer.js';
import type { Target } from '../io/target.js';
import type { KernelName } from '../kernel/kernel.js';
import { OutputQueue } from '../kernel/output-queue.js';
import { FIELDS_PER_FRAME, type EditUnitKind } from '../media/fields.js';
import type { Job } from '../media/job.js';
import { openingOf, type OutputFormat, type OutputPlan, type PassMuxer } from '../media/muxer.js';
import { bytesReadOf, referenceProgramOf, type Program } from '../media/stream.js';
import type { TimedProgram } from '../media/timed.js';
import { carryAncillary, type AncillaryProgram, type AncillaryRequest } from '../transforms/ancillary/ancillary.js';
import { hintAtCaptions } from '../transforms/ancillary/hint.js';
import { decodeAudio, type DecodeOptions } from '../transforms/audio/decode.js';
import type { DecoderFrame } from '../transforms/audio/decoder-input.js';
import type { DecoderSources } from '../transforms/audio/decoders/choose.js';
import { WidestFramesScan } from '../transforms/audio/opening-frames.js';
import type { TrimRequest } from '../transforms/edit/trim-request.js';
import { trim, type TrimmedProgram } from '../transforms/edit/trimmer.js';
import { arrangePcm } from '../transforms/pcm/arrange.js';
import { parseAudioMap } from '../transforms/pcm/audio-map.js';
import type { AudioRequest } from '../transforms/pcm/track-plan.js';
import { relabel, soundStreamsOf, type LabelRequest } from '../transforms/relabel.js';
import { splitFields } from '../transforms/split-fields.js';
import type { SyncOptions } from '../transforms/timing/create-aligners.js';
import { chooseFrameTiming, type FrameTiming } from '../transforms/timing/frame-timing.js';
import { reportTimeReferences } from '../transforms/timing/source-edit.js';
import { reportStackedInputs } from '../transforms/timing/stacking.js';
import { synchronize, type SynchronizedProgram } from '../transforms/timing/synchronizer.js';
import { reportFormatChange } from './format-change.js';
import { startJob, type JobOptions, type Progress } from './job.js';
import { run } from './run.js';

/** What a pipeline reads. */
export interface PipelineInputs {
  /** They can be opened again, for another pass. */
  readonly isRepeatable: boolean;
  /** Their bytes in all, where that is known. */
  readonly size: number | undefined;
  /** Starts every input, with its packets in the heap of this job's kernel. */
  open(job: Job): Promise<Program[]>;
  /** The timing stage, for inputs that do not play together. `programs` are those that `open` gave. */
  synchronize?(programs: Program[], options: SyncOptions, job: Job): Promise<SynchronizedProgram>;
  /** How far the latest pass has read, where that is more than its programs show. */
  readonly bytesRead?: number;
}

export interface PipelineOptions extends JobOptions, Omit<DecoderSources, 'signal'> {
  /** The frame rate, in place of the inputs' own. */
  readonly rate: Rational | undefined;
  readonly trim: TrimRequest;
  /** By default, that of the reference input. */
  readonly editUnit?: EditUnitKind;
  readonly interleave?: 'timeline' | 'source';
  readonly audioRequest: AudioRequest;
  /** Takes the place of `audioRequest`, where what the inputs say of themselves has a bearing on it. */
  audioRequestFor?(programs: Program[]): AudioRequest;
  readonly labels: LabelRequest;
  /** `pcm` decodes compressed sound. */
  readonly audio?: 'copy' | 'pcm';
  /** Without it, captions and ST 2038 stay where they are. */
  readonly ancillary?: AncillaryRequest;
}

/** What every job that writes adds to its format's own summary. */
export interface JobResult {
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

/** The inputs as one pass has opened them. */
export interface OpenInputs {
  job: Job;
  programs: Program[];
}

/** The inputs on their timeline, from the first frame to store. */
export interface Timeline extends OpenInputs {
  synchronized: SynchronizedProgram;
  /** What the trim takes: the same, or its fields. */
  untrimmed: TimedProgram;
  trimmed: TrimmedProgram;
}

/** The stages of one pass, ready to run. */
export interface Pass extends Timeline {
  /** What the muxer takes. */
  output: TimedProgram;
  ancillary: AncillaryProgram | undefined;
}

/** Joins the stages: demuxers, timing, trim and a muxer, for as many passes over the inputs as the output needs. */
export class Pipeline {
  protected readonly reporter = new Reporter();
  private widestFrames: Promise<DecoderFrame[][]> | undefined;

  constructor(
    private readonly inputs: PipelineInputs,
    protected readonly options: PipelineOptions,
  ) {}

  async writeTo<Options, Summary>(
    target: Target,
    format: OutputFormat<Options, Summary>,
    formatOptions: Options,
  ): Promise<Summary & JobResult> {
    const { opened, timing } = await this.begin();
    const { job } = opened;
    const first = await this.transform(opened, timing);
    const outputs = new OutputQueue(job.kernel);
    const openingLength = format.openingLength?.(formatOptions) ?? 0;
    const plan = await this.planOf(first.output, opened, { target, outputs }, openingLength);
    const recording = format.open(plan, formatOptions, job);

    for (let index = 0; index < recording.passCount; index++) {
      // A further pass finds the same things in its inputs, so only the first reports them.
      const pass = index === 0 ? first : await this.transform(await this.reopen(job, recording.reusesHeap), timing);
      if (index > 0) outputs.useKernel(pass.job.kernel);
      const muxer = await recording.beginPass(pass.output, pass.job, pass.programs);
      try {
        await run(muxer, outputs, pass.job, () => {
          const bytes = this.readProgressOf(pass.programs, index, recording.passCount);
          this.options.onProgress?.({ ...bytes, bytesWritten: outputs.written, editUnits: muxer.editUnits });
        });
        if (index > 0) continue;
        pass.ancillary?.reportEnd(muxer.presentedEnd);
        await this.reportEnd(pass, muxer);
      } catch (error) {
        await recording.salvage?.()?.catch(() => undefined);
        throw error;
      }
    }
    const summary = await recording.finish();
    return { ...summary, kernel: job.kernel.name, diagnostics: this.reporter.diagnostics };
  }

  /** A split writes in one pass, and goes on through changes of format. */
  protected get isSplit(): boolean {
    return false;
  }

  /** Opens the inputs for the first pass, and chooses the frame rate. */
  protected async begin(): Promise<{ opened: OpenInputs; timing: FrameTiming }> {
    const opened = await this.open(this.reporter);
    const { job, programs } = opened;
    const { ancillary } = this.options;
    if (ancillary && !ancillary.captions && !ancillary.takesAny) hintAtCaptions(programs, job.kernel.heap);
    const timing = await this.chooseTiming(programs);
    if (!this.options.trim.timecode) reportTimeReferences(programs, timing.frameRate);
    return { opened, timing };
  }

  protected async planOf(
    program: TimedProgram,
    { job, programs }: OpenInputs,
    destination: Pick<OutputPlan, 'target' | 'outputs'>,
    openingLength: number,
  ): Promise<OutputPlan> {
    const tracks = [...program.video, ...program.dependent].map(({ track }) => track);
    const opening = await openingOf(program, openingLength, job);
    const isRepeatable = this.inputs.isRepeatable && !this.isSplit;
    return { inputs: programs, tracks, frameRate: program.frameRate, opening, isRepeatable, ...destination };
  }

  private async open(reporter: Reporter): Promise<OpenInputs> {
    const job = startJob(this.options, reporter);
    return { job, programs: await this.inputs.open(job) };
  }

  private async reopen(first: Job, reusesHeap = false): Promise<OpenInputs> {
    const reporter = this.reporter.muted();
    if (!reusesHeap) return this.open(reporter);
    const job = { ...first, reporter };
    job.kernel.heap.reclaim();
    return { job, programs: await this.inputs.open(job) };
  }

  /** The transforms between the demuxers and the muxer. */
  private async transform(opened: OpenInputs, timing: FrameTiming): Promise<Pass> {
    const timeline = await this.placeOnTimeline(opened, timing);
    return this.transformTracks(timeline.trimmed, timeline, { findWidestFrames: this.widestFinderOf(opened, timing) });
  }

  protected widestFinderOf({ programs }: OpenInputs, timing: FrameTiming): DecodeOptions['findWidestFrames'] {
    // An MP4 file states its channels once for the whole track.
    const mayChangeChannels = programs.some(({ timestamps }) => timestamps !== 'exact');
    return this.inputs.isRepeatable && mayChangeChannels ? () => this.findWidestFrames(timing) : undefined;
  }

  /** The transforms that follow the trim. `input` is the trimmed timeline, or in a split a part of it. */
  protected async transformTracks(
    input: TimedProgram,
    timeline: Timeline,
    decoding: Pick<DecodeOptions, 'findWidestFrames' | 'keptSpeakers'>,
  ): Promise<Pass> {
    const { options } = this;
    let output = input;
    if (options.audio === 'pcm') output = await decodeAudio(output, { ...options, ...decoding }, timeline.job);
    output = await this.arrangeAndLabel(output, timeline);
    const ancillary = this.addAncillary(output, timeline);
    return { ...timeline, output: ancillary ?? output, ancillary };
  }

  /** A caption file counts from the input's start, so that a trim moves no caption, unless the caller gives a timecode. */
  private addAncillary(program: TimedProgram, { job, untrimmed, trimmed }: Timeline): AncillaryProgram | undefined {
    const { ancillary, trim } = this.options;
    const anchor = trim.timecode ? trimmed.edit : untrimmed.edit;
    const isTrimmedAtStart = program.edit.start === trimmed.edit.start && trimmed.edit.start > untrimmed.edit.start;
    return ancillary && carryAncillary(program, ancillary, { ...job, anchor, isTrimmedAtStart });
  }

  /** A profile splits stereo into mono tracks unasked, so a list of languages may count from before or after that. */
  private async arrangeAndLabel(program: TimedProgram, { job, programs }: OpenInputs): Promise<TimedProgram> {
    const { labels } = this.options;
    const audioRequest = this.options.audioRequestFor?.(programs) ?? this.options.audioRequest;
    const languageCount = labels.languages?.length ?? 0;
    const isMapped = audioRequest.map !== undefined;
    if (!isMapped && languageCount === soundStreamsOf(program).length) {
      return arrangePcm(relabel(program, labels), audioRequest, job);
    }
    const countsChannels = !isMapped && languageCount > 1 && audioRequest.rules?.hasMonoTracks;
    const request = countsChannels ? { ...audioRequest, map: parseAudioMap('mono') } : audioRequest;
    return relabel(await arrangePcm(program, request, job), labels);
  }

  protected async placeOnTimeline(
    { job, programs }: OpenInputs,
    timing: FrameTiming,
    followsChanges = false,
  ): Promise<Timeline> {
    const keepsSourceOrder = this.options.interleave === 'source';
    const decodesAudio = this.options.audio === 'pcm';
    const synchronized = await this.synchronize(
      programs,
      { timing, keepsSourceOrder, decodesAudio, followsChanges },
      job,
    );
    return this.trimTimeline({ job, programs }, synchronized, this.options.trim);
  }

  protected async trimTimeline(
    { job, programs }: OpenInputs,
    synchronized: SynchronizedProgram,
    request: TrimRequest,
  ): Promise<Timeline> {
    const decodesAudio = this.options.audio === 'pcm';
    const editUnit = this.options.editUnit ?? referenceProgramOf(programs).editUnit;
    const untrimmed = editUnit === 'field' ? splitFields(synchronized, job.reporter) : synchronized;
    const trimmed = await trim(untrimmed, { ...request, decodesAudio }, job);
    return { job, programs, synchronized, untrimmed, trimmed };
  }

  private synchronize(programs: Program[], options: SyncOptions, job: Job): Promise<SynchronizedProgram> {
    return this.inputs.synchronize?.(programs, options, job) ?? synchronize(programs, options, job);
  }

  /** Only a pass over all the sound can tell how many channels a decoded track needs. One pass serves every track. */
  private findWidestFrames(timing: FrameTiming): Promise<DecoderFrame[][]> {
    const survey = async (): Promise<DecoderFrame[][]> => {
      const { job, trimmed } = await this.placeOnTimeline(await this.open(this.reporter.muted()), timing);
      const muxer = new WidestFramesScan(trimmed, job.kernel.heap);
      await run(muxer, new OutputQueue(job.kernel), job);
      return muxer.widest;
    };
    this.widestFrames ??= survey();
    return this.widestFrames;
  }

  /** Says why the output ends where it does, and what that leaves out. */
  protected async reportEnd(
    { job, programs, synchronized, untrimmed, trimmed }: Timeline,
    muxer: PassMuxer,
  ): Promise<void> {
    const { presentedEnd } = muxer;
    const change = trimmed.formatChange;
    if (change && change.frame <= presentedEnd) {
      // A caller who pushes packets must be stopped by a rejection, or it would go on pushing.
      const isLive = !this.inputs.isRepeatable && programs.every(({ timestamps }) => timestamps !== 'caller');
      reportFormatChange(change, untrimmed.edit.start, isLive, job.reporter);
    } else {
      trimmed.reportEnd(presentedEnd);
    }
    await muxer.reportEnd();
    const frame = untrimmed === synchronized ? presentedEnd : Math.ceil(presentedEnd / FIELDS_PER_FRAME);
    await reportStackedInputs(programs, synchronized, { frame, isTrimmed: trimmed.isTrimmedAtEnd }, job);
  }

  private async chooseTiming(programs: Program[]): Promise<FrameTiming> {
    const { timing, filmRate } = chooseFrameTiming(programs, this.options.rate);
    if (!filmRate) return timing;
    if (this.inputs.isRepeatable && (await this.isPulldownRegular(timing))) {
      const text = 'the 3:2 pulldown is regular throughout, so the file has the rate of the film';
      this.reporter.inform('pulldown', text);
      return { ...timing, frameRate: filmRate, countsFields: false };
    }
    const text =
      'the pulldown is not known to be regular, so the file has the display rate, with empty elements for repeated fields';
    this.reporter.inform('pulldown', text);
    return timing;
  }

  /** Only a pass over all the pictures can tell. */
  private async isPulldownRegular(timing: FrameTiming): Promise<boolean> {
    const { job, programs } = await this.open(this.reporter.muted());
    const program = await this.synchronize(programs, { timing, keepsSourceOrder: false }, job);
    await run(new NullMuxer(program), new OutputQueue(job.kernel), job);
    // The pass ends at a change of format, and a split does not.
    return program.isRegularPulldown && !(this.isSplit && program.formatChange);
  }

  protected readProgressOf(
    programs: Program[],
    pass: number,
    passCount: number,
  ): Pick<Progress, 'bytesRead' | 'totalBytes'> {
    const readInPass = this.inputs.bytesRead ?? bytesReadOf(programs);
    const { size } = this.inputs;
    if (!size) return { bytesRead: readInPass, totalBytes: undefined };
    // Readers of one file's tracks each count their own way through it.
    return { bytesRead: pass * size + Math.min(readInPass, size), totalBytes: passCount * size };
  }
}
