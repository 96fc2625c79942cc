import type { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';
import type { Target } from '../../../io/target.js';
import type { Job } from '../../../media/job.js';
import { stepUntil, type OutputFormat, type OutputPlan, type PassMuxer, type Recording } from '../../../media/muxer.js';
import type { Program } from '../../../media/stream.js';
import type { TimedProgram } from '../../../media/timed.js';
import type { EditUnitCheck, WrittenFile } from '../profile.js';
import { describerOf, titleIn } from './descriptive-metadata.js';
import { EditUnitBuilder } from './edit-unit-builder.js';
import type { EditUnit } from './element.js';
import { FileSet, idsOf, type HeaderInfo, type MxfSummary } from './file-set.js';
import { Inheritance } from './inherited/inheritance.js';
import type { ElementSizes } from './layout.js';
import { MxfMuxer, type EditUnitSink } from './muxer.js';
import type { MxfMuxOptions } from './options.js';
import { Rehearsal } from './rehearsal.js';
import { checkSuitability } from './suitability.js';

export const MXF_OUTPUT: OutputFormat<MxfMuxOptions, MxfSummary> = {
  name: 'mxf',
  open(plan, options, { reporter }) {
    checkSuitability(plan, options, reporter);
    return new MxfRecording(plan, options, reporter);
  },
};

/** A pass that writes, and where to. */
interface WritingPass {
  builder: EditUnitBuilder;
  program: TimedProgram;
  inputs: readonly Program[];
  target: Target;
}

/**
 * The passes that one MXF file takes. As a rule there is one. A form that must know its sizes before it starts takes a
 * pass to measure them first, and a clip takes a pass for each of its tracks. A closed header on an output that cannot
 * seek takes a rehearsal.
 */
class MxfRecording implements Recording<MxfSummary> {
  private readonly measurer: Measurer | undefined;
  private hasMeasured = false;
  private readonly rehearsal: Rehearsal | undefined;
  /** The files, and the builder of the first pass that wrote to them. Its mappings describe the tracks. */
  private written: { files: FileSet; builder: EditUnitBuilder } | undefined;
  private readonly mainTrackCount: number;

  constructor(
    private readonly plan: OutputPlan,
    private readonly options: MxfMuxOptions,
    private readonly reporter: Reporter,
  ) {
    this.mainTrackCount = plan.tracks.filter(({ type }) => !options.openSidecar || type !== 'audio').length;
    const reason = this.reasonForMeasuringPass();
    if (reason !== undefined && !plan.isRepeatable) {
      const hint = 'Use files in place of pipes, or plain frame wrapping';
      throw new MxfError('cannot-wrap', `${reason}, but an input can be read only once`, hint);
    }
    this.measurer = reason === undefined ? undefined : new Measurer();
    const needsRehearsal = options.profile.needsClosedHeader && !plan.target.overwrite;
    this.rehearsal = needsRehearsal ? new Rehearsal() : undefined;
  }

  get passCount(): number {
    const wrapping = this.written?.files.wrapping ?? this.options.wrapping;
    let count = wrapping === 'clip' ? this.mainTrackCount : 1;
    if (this.measurer) count++;
    if (this.rehearsal) count++;
    return count;
  }

  async beginPass(program: TimedProgram, job: Job, inputs: readonly Program[]): Promise<PassMuxer> {
    const { measurer, rehearsal, options, plan } = this;
    const builder = new EditUnitBuilder({ program, options, heap: job.kernel.heap });
    if (measurer && !this.hasMeasured) {
      this.hasMeasured = true;
      return new MxfMuxer(builder, measurer, plan.outputs);
    }
    let target = rehearsal?.target ?? plan.target;
    if (rehearsal && this.written) {
      await this.written.files.finish(this.written.builder.lengths, plan.outputs, this.reporter.muted());
      this.written = undefined;
      target = rehearsal.patching(plan.target);
    }
    this.written ??= { files: await this.openFiles({ builder, program, inputs, target }, job), builder };
    return new MxfMuxer(builder, this.written.files, plan.outputs);
  }

  finish(): Promise<MxfSummary> {
    const { files, builder } = this.written!;
    if (this.options.constantSize && this.measurer!.isLongGop) {
      const text =
        'the pictures are long GOP, and an index of constant size marks no key frames, so other readers cannot seek ' +
        'or trim; leave out `constantSize` to avoid that';
      this.reporter.warn('index-constant-size', text);
    }
    return files.finish(builder.lengths, this.plan.outputs, this.reporter);
  }

  /** The header waits for the first edit unit, so that its descriptors have real values. */
  private async openFiles({ builder, program, inputs, target }: WritingPass, job: Job): Promise<FileSet> {
    const { options, rehearsal } = this;
    await stepUntil(
      () => builder.completed !== undefined,
      () => builder.advance(),
      job,
    );
    const { edit, firstFrame } = program;
    const inheritance = Inheritance.of(inputs, program, options);
    const timecode = inheritance?.timecode ?? edit.timecode;
    const header: HeaderInfo = {
      tracks: builder.tracks,
      editRate: program.frameRate,
      clip: {
        name: options.name ?? program.name ?? titleIn(options.metadata),
        timecode,
        origin: edit.start - firstFrame,
        inheritance,
        describe: describerOf(options, { plan: this.plan, program, timecode, reporter: job.reporter }),
      },
      firstUnit: builder.completed!,
      sizes: this.measurer?.sizes,
    };
    if (rehearsal) {
      rehearsal.ids ??= idsOf(header, options, job.kernel.heap);
      header.ids = rehearsal.ids;
    }
    const createCheck = (file: WrittenFile): EditUnitCheck | undefined =>
      options.profile.createEditUnitCheck?.(this.plan, job.reporter, file);
    return FileSet.open(header, { ...this.plan, target, createCheck }, options, job.kernel);
  }

  /** Why element sizes must be known before writing starts, or undefined if they need not be. */
  private reasonForMeasuringPass(): string | undefined {
    const { wrapping, constantSize, openSidecar } = this.options;
    const hasData = this.plan.tracks.some(({ type }) => type === 'data');
    if (this.options.profile.constantPictures && hasData && this.plan.isRepeatable) {
      return 'content packages of one size must have room for the largest element of data';
    }
    if (wrapping !== 'clip') {
      return constantSize ? '`constantSize` must know the largest element before it writes the first' : undefined;
    }
    if (this.mainTrackCount > 1) return 'a clip of several tracks is written one track after another';
    const canPatchLength = this.plan.target.overwrite !== undefined && !openSidecar;
    return canPatchLength ? undefined : "a clip's length comes before it, and this output is not seekable";
  }
}

/** Writes nothing, and notes the sizes of each track's elements. */
class Measurer implements EditUnitSink {
  readonly sizes: ElementSizes[] = [];
  /** Some picture cannot be decoded alone. */
  isLongGop = false;

  add({ elements }: EditUnit): void {
    for (const [track, element] of elements.entries()) {
      this.sizes[track] ??= { total: 0, smallest: Infinity, largest: 0 };
      if (element.picture && !element.picture.packet.isKeyFrame) this.isLongGop = true;
      const sizes = this.sizes[track];
      sizes.total += element.size;
      sizes.smallest = Math.min(sizes.smallest, element.size);
      sizes.largest = Math.max(sizes.largest, element.size);
      element.release();
    }
  }
}
