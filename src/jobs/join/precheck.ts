import { MxfError } from '../../core/errors.js';
import { addFrames, sameTimecode } from '../../core/timecode.js';
import { CUT_AUDIO_INPUT } from '../../formats/raw/demuxer.js';
import { sniffFormat } from '../../formats/sniff.js';
import { ConcatenatedSource } from '../../io/concatenated.js';
import type { InputInTurn, SourceCloser } from '../../io/inputs-in-turn.js';
import { PeekableSource } from '../../io/peekable.js';
import type { Source } from '../../io/source.js';
import type { ReadRequest } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import type { SourceEdit } from '../../media/stream.js';
import type { Settings } from '../wrap/options.js';
import { checkMatch, clipFormatOf, type ClipFormat } from './clip-format.js';
import { beginsFile, headOf, type ClipSource } from './group.js';
import { accessTo, clipRequestOf, openClip, type ClipAccess } from './open-clip.js';

/** The start of a part is read as a live input would be, and no further than this. */
const MAX_PART_HEAD_SIZE = 2 ** 22;

/** What the start of an input has shown. */
interface ClipProbe {
  readonly format: ClipFormat;
  readonly edit: SourceEdit | undefined;
}

/** Probes the start of every input, and refuses the join if one does not match the first. Nothing is reported. */
export class JoinPrecheck {
  private readonly job: Job;

  constructor(
    private readonly settings: Settings,
    private readonly request: ReadRequest,
    private readonly closeSource: SourceCloser,
    job: Job,
  ) {
    this.job = { ...job, reporter: job.reporter.muted() };
  }

  async check(clips: readonly ClipSource[]): Promise<void> {
    let first: ClipProbe | undefined;
    let previous: ClipProbe | undefined;
    for (const clip of clips) {
      const canProbeWhole = clips.length > 1 && clip.seekable;
      const probed = canProbeWhole ? await this.probe(accessTo(clip, this.closeSource)) : undefined;
      const isSameRecording = runsOn(previous?.edit, probed?.edit);
      if (probed && first) checkMatch(probed.format, first.format, { isSameRecording, isPart: false });
      first ??= probed;
      previous = probed;
      if (probed && clip.parts.length === 1) continue;
      first = await this.checkParts(clip, first, clips.length === 1);
    }
  }

  /** Returns the probe that all must match, which is of one of these parts if there was none before. */
  private async checkParts(
    clip: ClipSource,
    firstSoFar: ClipProbe | undefined,
    isOnlyClip: boolean,
  ): Promise<ClipProbe | undefined> {
    let first = firstSoFar;
    const isOnlyInput = isOnlyClip && clip.parts.length === 1;
    // A split goes on in a new file where a stream changes its format.
    const mayChangeFormat = isOnlyClip && this.settings.split !== undefined;
    if (isOnlyInput || mayChangeFormat) return first;
    const hasHeader = beginsFile(await headOf(clip.parts[0].preview));
    // The later parts of a file with a header cannot be read by themselves.
    const parts = hasHeader ? clip.parts.slice(0, 1) : clip.parts;
    for (const [index, part] of parts.entries()) {
      const probed = await this.probePart(part);
      const isPart = clip.parts.length > 1 || !hasHeader;
      if (probed && first) checkMatch(probed.format, first.format, { isSameRecording: index > 0, isPart });
      first ??= probed;
    }
    return first;
  }

  /** Undefined where the start of the part is too little to go by. Any real fault is met when its turn comes. */
  private async probePart({ name, preview }: InputInTurn): Promise<ClipProbe | undefined> {
    const read: Source['read'] = (into, position) => (position < MAX_PART_HEAD_SIZE ? preview.read(into, position) : 0);
    try {
      // Sound that starts within a frame may seem to be of any format, since its data can pass for a header.
      const { format } = await sniffFormat(new PeekableSource(preview), this.job.reporter);
      if (format === CUT_AUDIO_INPUT) return undefined;
      return await this.probe({
        source: new ConcatenatedSource([{ name, seekable: false, read }]),
        resolve: () => Promise.resolve(undefined),
        closeFiles: () => Promise.resolve(),
      });
    } catch (error) {
      if (error instanceof MxfError && error.code !== 'read-failed') return undefined;
      throw error;
    }
  }

  private async probe(access: ClipAccess): Promise<ClipProbe> {
    const clip = await openClip(access, clipRequestOf(this.request), this.job);
    try {
      const { program } = clip;
      return { format: clipFormatOf(program, access.source.name, this.settings), edit: program.edit };
    } finally {
      clip.free();
      await clip.closeFiles();
      await this.job.scheduler.yieldIfDue();
    }
  }
}

/** Whether a clip's timecode starts where that of the clip before ends, or on its last frame. */
function runsOn(before: SourceEdit | undefined, after: SourceEdit | undefined): boolean {
  if (!before?.timecode || before.duration === undefined) return false;
  const { timecode, duration } = before;
  return [duration, duration - 1].some(
    (length) => length > 0 && sameTimecode(addFrames(timecode, length), after?.timecode),
  );
}
