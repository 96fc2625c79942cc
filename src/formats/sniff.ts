import { MAX_HEADER_SEARCH } from '../codecs/detect-video.js';
import { leadingTagsSize } from '../codecs/mpeg-audio/tags.js';
import { findStartCode } from '../codecs/start-code.js';
import { NO_BYTES } from '../core/bytes.js';
import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { PeekableSource } from '../io/peekable.js';
import type { Source } from '../io/source.js';
import type { Head, InputFormat } from '../media/demuxer.js';
import { remuxRemedy } from './conversion.js';
import { foreignFormat, isWav, unwrappedFormat } from './foreign.js';
import { INPUT_FORMATS } from './formats.js';

/** The first head is short, so that a live input starts at once. The last reaches past a long GOP that has no start. */
const HEAD_SIZES = [2 ** 13, 2 ** 17, 2 ** 20, MAX_HEADER_SEARCH];
/** This is enough of what follows a tag to name its format. */
const SIZE_AFTER_TAGS = 64;
/** Without its headers, video is told by this many start codes, where chance gives one in 2^24 bytes. */
const MIN_START_CODES = 3;
const MAX_START_CODE_DISTANCE = 2 ** 19;
/** Compressed pictures are close to noise, in which one byte in 256 is zero. Other binary files have far more. */
const MAX_SHARE_OF_ZEROS = 1 / 16;

/** Tells an input's format by its first bytes, and gives the bytes that it took. */
export async function sniffFormat(
  source: PeekableSource,
  reporter: Reporter,
): Promise<{ format: InputFormat; head: Head }> {
  let head: Head = { bytes: NO_BYTES, isWhole: false };
  for (const size of HEAD_SIZES) {
    const bytes = await source.peek(size);
    head = { bytes, isWhole: bytes.length < size };
    const endsInTags = leadingTagsSize(bytes) + SIZE_AFTER_TAGS > size;
    if (endsInTags && !head.isWhole && size < MAX_HEADER_SEARCH) continue;
    await refuseForeignFormat(source, head, reporter);
    const format = INPUT_FORMATS.find((candidate) => candidate.sniff(head, reporter));
    if (format) return { format, head };
    if (head.isWhole) break;
  }
  throw unrecognised(head, reporter);
}

async function refuseForeignFormat(source: Source, { bytes }: Head, reporter: Reporter): Promise<void> {
  const foreign = isWav(bytes) ? undefined : foreignFormat(bytes);
  if (!foreign) return;
  const { what, remedy } = foreign;
  const hint = typeof remedy === 'string' ? remedy : await remuxRemedy(source, remedy);
  throw reporter.error('unsupported-format', `it is ${what}`, hint);
}

function unrecognised({ bytes }: Head, reporter: Reporter): MxfError {
  if (bytes.length === 0) return reporter.error('empty-input', 'it is empty', 'Check how it was made or copied');
  const unwrapped = unwrappedFormat(reporter.file);
  if (unwrapped) return reporter.error('unsupported-format', `it is ${unwrapped.what}`, unwrapped.remedy);
  if (startsLikeVideo(bytes) || looksLikeCutVideo(bytes)) {
    const reason =
      'it looks like video, but has no sequence header or parameter sets, so there is nothing to start decoding from';
    return reporter.error('no-start-point', reason, 'Use a longer or undamaged piece of the stream', bytes.length);
  }
  const hint =
    'Give MPEG-1, MPEG-2, MPEG-4, AVC or HEVC video, MPEG, AAC or AC-3 sound, WAV, a transport or program stream, MP4, MOV or MXF';
  return reporter.error('unknown-format', 'its format is not recognised', hint, 0);
}

/** A start code comes first, perhaps after one zero byte, and another follows it. */
export function startsLikeVideo(bytes: Uint8Array): boolean {
  const first = findStartCode(bytes, 0);
  if (first !== 0 && first !== 1) return false;
  return findStartCode(bytes, first + 1) > 0;
}

function looksLikeCutVideo(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(0, MIN_START_CODES * MAX_START_CODE_DISTANCE);
  let at = -1;
  for (let count = 0; count < MIN_START_CODES; count++) {
    at = findStartCode(sample, at + 1);
    if (at === -1) return false;
  }
  const zeroCount = sample.reduce((count, byte) => (byte === 0 ? count + 1 : count), 0);
  return zeroCount < MAX_SHARE_OF_ZEROS * sample.length;
}
