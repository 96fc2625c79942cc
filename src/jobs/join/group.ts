import { leadingTagsSize } from '../../codecs/mpeg-audio/tags.js';
import { latin1 } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { INPUT_FORMATS } from '../../formats/formats.js';
import { PROGRAM_STREAM_INPUT, TRANSPORT_STREAM_INPUT } from '../../formats/mpeg-systems/formats.js';
import { AUDIO_INPUT, CUT_AUDIO_INPUT, VIDEO_INPUT } from '../../formats/raw/demuxer.js';
import { sniffFormat, startsLikeVideo } from '../../formats/sniff.js';
import { ConcatenatedSource } from '../../io/concatenated.js';
import type { InputInTurn } from '../../io/inputs-in-turn.js';
import { PeekableSource } from '../../io/peekable.js';
import { readFully, type Source } from '../../io/source.js';
import type { ContinuationTest, Head, InputFormat } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';

/** A header that begins a file shows within so many bytes. */
const HEAD_SIZE = 2 ** 13;
/** A part of a multiplex that is this long is recognised by itself. A shorter one may look like anything. */
const RECOGNISABLE_SIZE = 2 ** 18;
/** Lines of text, such as a playlist or a camera's XML, which a wildcard has taken in with the media. */
const TEXT = /^(\xef\xbb\xbf)?[\t\r -~]{4,}\n[\t\n\r -\xff]*$/;

/** The inputs whose bytes make one file or stream. */
export type ClipSource = ConcatenatedSource<InputInTurn>;

/** The clip that inputs are being added to. */
interface CurrentClip {
  readonly source: ClipSource;
  /** The index of its first input. */
  readonly first: number;
  /** Its format, and that format's test of a further part. Undefined until an input has come that may be one. */
  continuation?: { format: InputFormat; isContinuedBy: ContinuationTest | undefined };
}

/** Sorts inputs into clips. An input that holds the next bytes of the one before is a further part of the same clip. */
export async function groupIntoClips(given: readonly InputInTurn[], job: Job): Promise<ClipSource[]> {
  const inputs = withoutEmpty(given, job.reporter);
  const clips: ClipSource[] = [];
  let clip: CurrentClip | undefined;
  for (const [index, input] of inputs.entries()) {
    if (clip && (await isPartOf(clip, input.preview, inputs, job))) {
      clip.source.append(input);
    } else {
      clip = { source: new ConcatenatedSource([input]), first: index };
      clips.push(clip.source);
    }
    await job.scheduler.yieldIfDue();
  }
  return clips;
}

/** If all are empty, the first is kept to be refused. */
function withoutEmpty(inputs: readonly InputInTurn[], reporter: Reporter): readonly InputInTurn[] {
  const empty = inputs.filter(({ size }) => size === 0);
  if (empty.length === inputs.length) return inputs.slice(0, 1);
  for (const { name } of empty) {
    reporter.forFile(name).warn('input-empty', 'it is empty, so the join has nothing of it');
  }
  return inputs.filter(({ size }) => size !== 0);
}

async function isPartOf(clip: CurrentClip, next: Source, inputs: readonly InputInTurn[], job: Job): Promise<boolean> {
  const head = await headOf(next);
  // Elementary sound has no header, but its tags come at the start of a file.
  if (beginsFile(head) || leadingTagsSize(head.bytes) > 0) return false;
  if (!clip.continuation) {
    // The first part may be too short to show the format.
    const rest = new ConcatenatedSource(inputs.slice(clip.first).map(({ preview }) => preview));
    const { format } = await sniffFormat(new PeekableSource(rest), job.reporter.forFile(rest.name).muted());
    clip.continuation = { format, isContinuedBy: format.follow?.(clip.source, job) };
  }
  const { format, isContinuedBy } = clip.continuation;
  if (isContinuedBy && !(await isContinuedBy(next))) return false;
  return !(await isOtherFormat(format, next, head, job));
}

export function beginsFile(head: Head): boolean {
  return INPUT_FORMATS.some((format) => format.beginsFile?.(head));
}

export async function headOf(source: Source): Promise<Head> {
  const bytes = new Uint8Array(HEAD_SIZE);
  const size = await readFully(source, bytes, 0);
  return { bytes: bytes.subarray(0, size), isWhole: size < HEAD_SIZE };
}

/** Whether an input is plainly no part of a stream of this format, wherever that was cut. */
async function isOtherFormat(format: InputFormat, next: Source, head: Head, job: Job): Promise<boolean> {
  const startsWithSync = (candidate: InputFormat): boolean =>
    candidate === AUDIO_INPUT || candidate === TRANSPORT_STREAM_INPUT || startsLikeVideo(head.bytes);
  if (format.beginsFile) {
    // The rest of a file may hold anything, so only the very start of another stream counts against it.
    return [TRANSPORT_STREAM_INPUT, PROGRAM_STREAM_INPUT, AUDIO_INPUT, VIDEO_INPUT].some(
      (candidate) => startsWithSync(candidate) && candidate.sniff(head, job.reporter.muted()),
    );
  }
  if (TEXT.test(latin1(head.bytes, 0, head.bytes.length))) return true;
  const isMultiplex = format.survey !== undefined;
  const isRecognisable = isMultiplex && (next.size ?? 0) >= RECOGNISABLE_SIZE;
  let sniffed: InputFormat;
  try {
    sniffed = (await sniffFormat(new PeekableSource(next), job.reporter.muted())).format;
  } catch (error) {
    if (!(error instanceof MxfError) || error.code === 'read-failed') throw error;
    return isRecognisable || error.code === 'unsupported-format';
  }
  if (uncut(sniffed) === uncut(format)) return false;
  return isRecognisable || sniffed.beginsFile !== undefined || startsWithSync(sniffed);
}

/** Sound that starts within a frame is the same format as sound that starts with one. */
function uncut(format: InputFormat): InputFormat {
  return format === CUT_AUDIO_INPUT ? AUDIO_INPUT : format;
}
