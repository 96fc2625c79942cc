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

/** What a look at the start of an input has shown. */
interface Look {
  readonly format: ClipFormat;
  readonly edit: SourceEdit | undefined;
}

/** Looks at the start of every input, and refuses the join if one does not match the first. Nothing is reported. */
export class JoinSurvey {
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
    let first: Look | undefined;
    let previous: Look | undefined;
    for (const clip of clips) {
      const look = clips.length > 1 && clip.seekable ? await this.lookAt(accessTo(clip, this.closeSource)) : undefined;
      const isSameRecording = runsOn(previous?.edit, look?.edit);
      if (look && first) checkMatch(look.format, first.format, { isSameRecording, isPart: false });
      first ??= look;
      previous = look;
      if (look && clip.parts.length === 1) continue;
      first = await this.checkParts(clip, first, clips.length === 1);
    }
  }

  /** Returns the first look, which may be at one of these parts. */
  private async checkParts(
    clip: ClipSource,
    firstLook: Look | undefined,
    isOnlyClip: boolean,
  ): Promise<Look | undefined> {
    let first = firstLook;
    // A split goes on in a new file where a stream changes its format.
    if (isOnlyClip && (clip.parts.length === 1 || this.settings.split !== undefined)) return first;
    const hasHeader = beginsFile(await headOf(clip.parts[0].preview));
    // The later parts of a file with a header cannot be read by themselves.
    const parts = hasHeader ? clip.parts.slice(0, 1) : clip.parts;
    for (const [index, part] of parts.entries()) {
      const look = await this.lookAtPart(part);
      const isPart = clip.parts.length > 1 || !hasHeader;
      if (look && first) checkMatch(look.format, first.format, { isSameRecording: index > 0, isPart });
      first ??= look;
    }
    return first;
  }

  /** Undefined where the start of the part is too little to go by. Any real fault is met when its turn comes. */
  private async lookAtPart({ name, preview }: InputInTurn): Promise<Look | undefined> {
    const read: Source['read'] = (into, position) => (position < MAX_PART_HEAD_SIZE ? preview.read(into, position) : 0);
    try {
      // Sound that starts within a frame may seem to be of any format, since its data can pass for a header.
      const { format } = await sniffFormat(new PeekableSource(preview), this.job.reporter);
      if (format === CUT_AUDIO_INPUT) return undefined;
      return await this.lookAt({
        source: new ConcatenatedSource([{ name, seekable: false, read }]),
        resolve: () => Promise.resolve(undefined),
        closeFiles: () => Promise.resolve(),
      });
    } catch (error) {
      if (error instanceof MxfError && error.code !== 'read-failed') return undefined;
      throw error;
    }
  }

  private async lookAt(access: ClipAccess): Promise<Look> {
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
