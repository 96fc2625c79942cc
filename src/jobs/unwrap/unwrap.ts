import type { Diagnostic } from '../../core/diagnostics.js';
import { warnOfEndBeyondInput, type Position } from '../../core/position.js';
import { ratioValue } from '../../core/rational.js';
import { chooseTracks } from '../../formats/mxf/demux/choose-tracks.js';
import { checkCuts } from '../../formats/mxf/demux/edit-list-reader.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import { isWholeFile, type FrameRange } from '../../formats/mxf/demux/frame-range.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { durationOf, type Composition, type EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { withoutUndefined } from '../../formats/mxf/mappings/track-info.js';
import { RawFile, RawMuxer } from '../../formats/raw/muxer.js';
import type { WavDescription } from '../../formats/raw/wav-header.js';
import type { ChecksumOptions, HashStarter } from '../../io/checksum.js';
import type { Output } from '../../io/outputs.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import type { Kernel, KernelName } from '../../kernel/kernel.js';
import { OutputQueue } from '../../kernel/output-queue.js';
import type { Job } from '../../media/job.js';
import { MAX_FRAME_RATE } from '../../media/positioned-packet.js';
import { timeReferenceAt } from '../../media/time-reference.js';
import { startJob, type JobOptions } from '../job.js';
import { describeTrack, type MxfTrackInfo } from '../read/mxf-info.js';
import { openFile, type OpenOptions } from '../read/open.js';
import { resolveRange } from '../read/range.js';
import { run } from '../run.js';
import { fileNameOf } from './file-name.js';
import { PassSequence, type PassPlan, type TrackFile } from './pass.js';
import { RangePass } from './range-pass.js';
import { expectedStartOf, TimingCheck } from './timing-check.js';
import { WholePass } from './whole-pass.js';

const NO_PARAMETER_SETS =
  'it is AVC-Intra with no parameter sets, which a decoder makes from the labels of the MXF file, so the stream ' +
  'cannot be decoded alone; `wrap()` keeps those labels';

export interface UnwrapOptions extends OpenOptions, JobOptions, ChecksumOptions {
  /** Track numbers, from 1. All, by default. */
  tracks?: readonly number[];
  /** The first frame. Pictures are widened to what a decoder needs. */
  start?: Position;
  /** The frame after the last. */
  end?: Position;
  /** How long the range lasts, in place of `end`. */
  duration?: Position;
}

/** Gives each track its output, or leaves it out. `fileName` is such as `track-1.m2v`. */
export type TrackOutputs = (track: MxfTrackInfo, fileName: string) => Output | undefined | Promise<Output | undefined>;

export interface UnwrappedTrack extends MxfTrackInfo {
  fileName: string;
  bytes: number;
}

/** What was written. With a range, a track's `preCharge` and `rollOut` count the packets written outside it. */
export interface UnwrapResult {
  tracks: UnwrappedTrack[];
  /** The byte at which what is whole of the input ends, if it is not complete. */
  truncatedAt?: number;
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

/** What the scope of the job makes of the caller's `TrackOutputs`. */
export type TrackOpener = (track: MxfTrackInfo, fileName: string) => Promise<Target | undefined>;

interface UnwrapSettings extends UnwrapOptions {
  /** Given where `checksum` is. */
  startHash: HashStarter | undefined;
}

/** Unwraps an open source. */
export async function unwrapSource(
  source: SourceWithResolver,
  openTarget: TrackOpener,
  options: UnwrapSettings,
): Promise<UnwrapResult> {
  const [file] = await openFile(source, options);
  const targets = new Map<ResolvedTrack, Target>();
  const range = resolveRange(options, file.main, options.duration);
  // An edit list is always read as a range, since it does not play all that is stored.
  if (file.main.composition.editList) range.start ??= 0;
  for (const resolved of chooseTracks(file, options.tracks)) {
    const target = await openTarget(describeTrack(resolved), fileNameOf(resolved.track));
    if (target) targets.set(resolved, target);
  }
  for (const { track } of targets.keys()) await checkCuts(file.main, track, range);
  return writeTracks(file, targets, range, options);
}

async function writeTracks(
  file: OpenFile,
  targets: ReadonlyMap<ResolvedTrack, Target>,
  range: FrameRange,
  options: UnwrapSettings,
): Promise<UnwrapResult> {
  const { reporter } = file.main.context;
  const job = startJob(options, reporter);
  const queue = new OutputQueue(job.kernel);
  const expectedStart = expectedStartOf(range, file.main.composition);
  const outputs = [...targets].map(([resolved, target]): TrackFile => {
    const timing = new TimingCheck(resolved.track, expectedStart, reporter);
    const describeWav = wavDescriberOf(resolved.track, file.main.composition, timing);
    return { resolved, file: new RawFile(queue.add(target), describeWav), timing, preCharge: 0, rollOut: 0 };
  });
  for (const output of outputs) output.hash = await options.startHash?.();

  const isWhole = isWholeFile(range);
  const plans = planPasses(file, outputs, isWhole, job);
  const input = new PassSequence(plans, (plan) => (isWhole ? WholePass.open(plan) : new RangePass(plan, range)));
  const muxer = new RawMuxer(
    input,
    outputs.map((output) => output.file),
  );
  await run(muxer, queue, job, () => {
    const { progress } = input;
    if (progress) options.onProgress?.({ ...progress, bytesWritten: queue.written, editUnits: muxer.editUnits });
  });
  await muxer.finish();

  checkEnd(range, file.main);
  for (const output of outputs) {
    const { number, lacksParameterSets } = output.resolved.track;
    const trackReporter = reporter.about(`track ${number}`);
    if (output.file.isEmpty) trackReporter.warn('track-empty', 'it has no essence');
    if (lacksParameterSets) trackReporter.warn('headers-missing', NO_PARAMETER_SETS);
  }
  const tracks = outputs.map((output) => describeOutput(output, isWhole));
  if (isWhole && tracks.some(({ preCharge, rollOut }) => preCharge + rollOut > 0)) {
    const text = 'the tracks include the pre-charge and roll-out, which the file stores and does not show';
    reporter.inform('hidden-frames', text);
  }
  const { truncatedAt } = file.main;
  return withoutUndefined({ tracks, truncatedAt, kernel: job.kernel.name, diagnostics: reporter.diagnostics });
}

/** Undefined for a track that does not become a WAV file. */
function wavDescriberOf(
  { pcm, codec }: EssenceTrack,
  { timecode, timecodeRate }: Composition,
  timing: TimingCheck,
): (() => WavDescription) | undefined {
  if (!pcm) return undefined;
  return () => {
    const reference = timeReferenceAt({ timecode, rate: timecodeRate }, timing.startSeconds, pcm.sampleRate);
    // A timecode that counts samples has no frame rate to pass on.
    const countsFrames = ratioValue(timecodeRate) <= MAX_FRAME_RATE;
    const timeReference = countsFrames ? reference : { ...reference, timecodeRate: undefined };
    return { format: pcm, isALaw: codec === 'alaw', timeReference };
  };
}

/** A forward-only file tells its length only at its end, so this comes after the reading. */
function checkEnd({ end }: FrameRange, { composition, context }: MxfFileReader): void {
  const duration = durationOf(composition);
  if (end === undefined || !duration || end <= duration) return;
  warnOfEndBeyondInput(end, duration, context.reporter);
}

/** A whole file is read once from start to end. A range needs a seek for each group of tracks that lies apart. */
function planPasses(file: OpenFile, outputs: readonly TrackFile[], isWhole: boolean, { kernel }: Job): PassPlan[] {
  const byTrack = new Map(outputs.map((output) => [output.resolved.track, output]));
  const plans: { fileReader: MxfFileReader; outputs: Map<EssenceTrack, TrackFile>; kernel: Kernel }[] = [];
  for (const [fileReader, tracks] of file.groups(outputs.map(({ resolved }) => resolved))) {
    const joinsLastPass = isWhole && plans.at(-1)?.fileReader === fileReader;
    if (!joinsLastPass) plans.push({ fileReader, outputs: new Map(), kernel });
    for (const track of tracks) plans.at(-1)!.outputs.set(track, byTrack.get(track)!);
  }
  return plans;
}

function describeOutput({ resolved, file, hash, preCharge, rollOut }: TrackFile, isWhole: boolean): UnwrappedTrack {
  const track = { ...describeTrack(resolved), fileName: fileNameOf(resolved.track), bytes: file.writer.written };
  if (hash) track.checksum = hash.digest();
  return isWhole ? track : { ...track, preCharge, rollOut };
}
