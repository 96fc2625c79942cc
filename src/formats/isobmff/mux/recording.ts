import { ratioValue } from '../../../core/rational.js';
import type { Target } from '../../../io/target.js';
import type { Job } from '../../../media/job.js';
import { stepUntil, type OutputPlan, type PassMuxer, type Recording } from '../../../media/muxer.js';
import type { RemuxFormat, RemuxFormatOptions, RemuxSummary } from '../../../media/remux-format.js';
import { referenceProgramOf, type Program } from '../../../media/stream.js';
import type { TimedProgram } from '../../../media/timed.js';
import type { Track } from '../../../media/track.js';
import { refuseUnfitTrack } from '../../unfit-track.js';
import { MAX_TIMECODE_BASE } from '../boxes/timecode-entry.js';
import { ChunkedLayout } from './chunked-layout.js';
import { CodedSoundTrack } from './coded-sound-track.js';
import { FragmentedLayout } from './fragmented-layout.js';
import type { MovieLayout } from './layout.js';
import { MovieMuxer } from './muxer.js';
import type { MovieContext, OutputTrack } from './output-track.js';
import { PcmOutputTrack } from './pcm-track.js';
import { PictureTrack } from './picture-track.js';
import { mayHaveUnstatedSbr } from './sound-coding.js';
import { TimecodeTrack } from './timecode-track.js';

/** So many pictures show whether a track is all of I pictures. */
const LOOKAHEAD_FRAMES = 3;
/** A trim has queued all of its pre-charge. Of an input's own, no more frames than this are looked at. */
const MAX_PRE_CHARGE_LOOKAHEAD = 8;
/** The frames of this much AAC show whether it has spectral band replication. */
const SBR_LOOKAHEAD_SECONDS = 0.5;

export const MOV_OUTPUT = /* @__PURE__ */ movieFormat('mov', ['mov', 'qt']);
export const MP4_OUTPUT = /* @__PURE__ */ movieFormat('mp4', ['mp4', 'm4v', 'm4a']);

function movieFormat(name: 'mov' | 'mp4', extensions: readonly string[]): RemuxFormat {
  return {
    name,
    extensions,
    options: ['fragmented'],
    keepsOrientation: true,
    // In fragments, FFmpeg shows the frames that an edit list hides, and Media Source Extensions drop their whole GOP.
    hidesNothingIn: writesFragments,
    open(plan, options, { reporter }) {
      refuseUnfitTrack(plan.inputs, fitsMovie, name.toUpperCase());
      const isFragmented = writesFragments(plan.target, options);
      if (isFragmented && !options.fragmented) {
        reporter.inform('fragmented', 'the output cannot seek, so it is written in fragments');
      }
      return new MovieRecording(plan, { isQuickTime: name === 'mov', isFragmented });
    },
  };
}

function writesFragments(target: Target, { fragmented }: RemuxFormatOptions): boolean {
  return fragmented === true || target.overwrite === undefined;
}

function fitsMovie({ kind }: Track): boolean {
  return kind === 'video' || kind === 'pcm' || kind === 'coded-audio';
}

class MovieRecording implements Recording<RemuxSummary> {
  readonly passCount = 1;
  private pass: { program: TimedProgram; layout: MovieLayout; muxer: MovieMuxer } | undefined;

  constructor(
    private readonly plan: OutputPlan,
    private readonly form: Pick<MovieContext, 'isQuickTime' | 'isFragmented'>,
  ) {}

  async beginPass(program: TimedProgram, job: Job, inputs: readonly Program[]): Promise<PassMuxer> {
    const { outputs, target } = this.plan;
    const context = { ...this.form, program, job };
    await readAhead(program, job);
    const tracks = createTracks(referenceProgramOf(inputs), context);
    const Layout = context.isFragmented ? FragmentedLayout : ChunkedLayout;
    const layout = new Layout(tracks, { writer: outputs.add(target), outputs }, context);
    await layout.begin();
    const muxer = new MovieMuxer(program, layout, outputs);
    this.pass = { program, layout, muxer };
    return muxer;
  }

  async finish(): Promise<RemuxSummary> {
    const { program, layout, muxer } = this.pass!;
    const { presentedEnd, nextFrame } = muxer;
    const bytes = await layout.finish({ presentedEnd, isUnfinished: false });
    return {
      tracks: layout.tracks.flatMap(({ source }) => source ?? []),
      duration: presentedEnd - program.edit.start,
      preCharge: program.edit.start - program.firstFrame - (layout.tracks[0].leftOutCount ?? 0),
      rollOut: nextFrame - presentedEnd,
      bytes,
      mimeType: mimeTypeOf(layout.tracks, this.form.isQuickTime),
    };
  }

  /** Without its tables a movie is of no use, so what was taken before the failure gets them. */
  async salvage(): Promise<void> {
    if (!this.pass) return;
    const { program, layout, muxer } = this.pass;
    const { presentedEnd, nextFrame } = muxer;
    if (presentedEnd <= program.edit.start) return;
    layout.queueAll(nextFrame);
    await layout.finish({ presentedEnd, isUnfinished: true });
  }
}

/** Queues the first packets of each stream, from which the tracks choose where to begin, and their sample entries. */
function readAhead(program: TimedProgram, job: Job): Promise<void> {
  const { firstFrame, edit, frameRate, dependent } = program;
  const searchesForSbr = dependent.some(({ track }) => mayHaveUnstatedSbr(track));
  const soundFrames = searchesForSbr ? SBR_LOOKAHEAD_SECONDS * ratioValue(frameRate) : 0;
  const preChargeEnd = Math.min(edit.start, Math.max(firstFrame, program.readyUntil) + MAX_PRE_CHARGE_LOOKAHEAD);
  const until = Math.max(preChargeEnd + LOOKAHEAD_FRAMES, firstFrame + soundFrames);
  const isReady = (): boolean => program.readyUntil >= Math.min(until, program.endFrame);
  return stepUntil(isReady, () => program.advance(), job);
}

/** Pictures, then sound, then the timecode. */
function createTracks({ edit: sourceEdit }: Program, context: MovieContext): OutputTrack[] {
  const { program, job } = context;
  const tracks: OutputTrack[] = program.video.map((stream) => new PictureTrack(stream, context));
  for (const stream of program.dependent) {
    const { track } = stream;
    if (track.kind === 'pcm') tracks.push(new PcmOutputTrack(stream, track, context));
    if (track.kind === 'coded-audio') tracks.push(new CodedSoundTrack(stream, track, context));
  }
  const { base } = program.edit.timecode;
  if (base > MAX_TIMECODE_BASE) {
    job.reporter.warn(
      'metadata-not-carried',
      `a timecode track cannot count ${base} frames a second, so the file has none`,
    );
    return tracks;
  }
  const { origin = 0, timecodeBreaks = [] } = sourceEdit ?? {};
  const breaks = timecodeBreaks.map(({ frame, timecode }) => ({ frame: origin + frame, timecode }));
  return [...tracks, new TimecodeTrack(breaks, context)];
}

/** By RFC 6381, as `MediaSource.addSourceBuffer` takes it. */
function mimeTypeOf(tracks: readonly OutputTrack[], isQuickTime: boolean): string {
  const isoType = tracks.some(({ handler }) => handler === 'vide') ? 'video/mp4' : 'audio/mp4';
  const codecs = tracks.flatMap(({ codecString }) => codecString ?? []);
  return `${isQuickTime ? 'video/quicktime' : isoType}; codecs="${codecs.join(', ')}"`;
}
