import type { Reporter } from '../../core/diagnostics.js';
import type { MxfSource } from '../../formats/mxf/metadata/source.js';
import { Losses, notePackageContents } from '../../formats/mxf/mux/inherited/losses.js';
import { ConcatenatedSource } from '../../io/concatenated.js';
import type { SourceCloser } from '../../io/inputs-in-turn.js';
import type { ReadRequest } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { bytesReadOf, type Program } from '../../media/stream.js';
import { JoinedProgram } from '../../transforms/join/joined-program.js';
import { TimedClip } from '../../transforms/join/timed-clip.js';
import type { SyncOptions } from '../../transforms/timing/create-aligners.js';
import { synchronize, type SynchronizedProgram } from '../../transforms/timing/synchronizer.js';
import type { PipelineInputs } from '../pipeline.js';
import type { Settings } from '../wrap/options.js';
import { checkMatch, clipFormatOf } from './clip-format.js';
import type { ClipSource } from './group.js';
import { accessTo, clipRequestOf, openClip, type OpenedClip } from './open-clip.js';

/** The inputs of a pipeline that plays clips one after another. Its one program is that of the first clip. */
export class JoinedInputs implements PipelineInputs {
  readonly isRepeatable: boolean;
  readonly size: number | undefined;
  /** The first clip of each pass, from `open` until it is on the timeline. */
  private readonly firstClips = new WeakMap<Program, OpenedClip>();
  /** The clip that the latest pass is reading, and the bytes of those before it. */
  private reading: { program: Program; bytesBefore: number } | undefined;

  constructor(
    private readonly clips: readonly ClipSource[],
    private readonly request: ReadRequest,
    private readonly settings: Settings,
    private readonly closeSource: SourceCloser,
  ) {
    const whole = new ConcatenatedSource(clips);
    this.isRepeatable = whole.seekable;
    this.size = whole.size;
  }

  get bytesRead(): number {
    return this.reading ? this.reading.bytesBefore + bytesReadOf([this.reading.program]) : 0;
  }

  async open(job: Job): Promise<Program[]> {
    const first = await this.openAt(0, undefined, job);
    this.firstClips.set(first.program, first);
    return [first.program];
  }

  async synchronize([program]: Program[], options: SyncOptions, job: Job): Promise<SynchronizedProgram> {
    const first = this.firstClips.get(program)!;
    const firstFormat = clipFormatOf(program, this.clips[0].name, this.settings);
    // Sound alone takes the rate of the first clip.
    const frameRate = firstFormat.frameRate ? this.request.frameRate : options.timing.frameRate;
    const open = async (index: number, start?: number): Promise<TimedClip | undefined> => {
      if (this.settings.stop?.aborted) return undefined;
      const request = { frameRate, start: start === undefined ? undefined : { frame: start } };
      const opened = await this.openAt(index, request, job);
      // The check before the join has seen only the start of a forward-only input.
      const format = clipFormatOf(opened.program, this.clips[index].name, this.settings);
      checkMatch(format, firstFormat, { isSameRecording: true, isPart: false });
      if (start === undefined) reportOwnMetadata(opened.program, job.reporter);
      return this.placeOnTimeline(opened, index, options);
    };
    // A position that counts fields is no guide to a frame.
    const start = program.editUnit === 'field' ? undefined : this.request.start;
    const { decodesAudio = false } = options;
    const firstClip = await this.placeOnTimeline(first, 0, options);
    return new JoinedProgram(firstClip, { count: this.clips.length, open }, { start, decodesAudio }, job);
  }

  private async openAt(index: number, overrides: ReadRequest | undefined, job: Job): Promise<OpenedClip> {
    const request = { ...clipRequestOf(this.request), ...overrides };
    const opened = await openClip(accessTo(this.clips[index], this.closeSource), request, job);
    this.reading = { program: opened.program, bytesBefore: this.bytesBefore(index) };
    return opened;
  }

  private bytesBefore(index: number): number {
    // Inputs whose sizes are not known are counted as they are read.
    if (this.size === undefined) return index > 0 ? this.bytesRead : 0;
    return this.clips.slice(0, index).reduce((sum, { size }) => sum + size!, 0);
  }

  private async placeOnTimeline(opened: OpenedClip, index: number, options: SyncOptions): Promise<TimedClip> {
    const { program, job } = opened;
    const source = this.clips[index];
    const timeline = await synchronize(
      [program],
      { ...options, followsChanges: false, keepsEarlySound: index > 0 },
      job,
    );
    return new TimedClip(timeline, {
      index,
      job,
      timestamps: program.timestamps,
      seekable: source.seekable,
      size: () => source.size ?? bytesReadOf([program]),
      closeFiles: () => opened.closeFiles(),
      free: () => opened.free(),
    });
  }
}

/** The join has the first clip's metadata. What the others have is told once, with a count of them. */
function reportOwnMetadata({ native }: Program, reporter: Reporter): void {
  if (native?.format !== 'mxf') return;
  const { name, material, reference, genericStreams } = native as MxfSource;
  const losses = new Losses();
  if (material) notePackageContents(material, losses);
  notePackageContents(reference.filePackage, losses);
  for (const sid of genericStreams.bodySids) losses.dropped.add(`generic stream ${sid}`);
  if (losses.dropped.size === 0) return;
  const text = `a join has the metadata of its first input, and not that of ${name}: ${losses.droppedList}`;
  reporter.inform('metadata-not-carried', text);
}
