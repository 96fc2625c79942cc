import { detectAudio } from '../../codecs/detect-audio.js';
import { detectVideo } from '../../codecs/detect-video.js';
import { findStartCode } from '../../codecs/start-code.js';
import { latin1, NO_BYTES } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import { foreignFormat, isWav } from '../../formats/foreign.js';
import { detectProgramStream } from '../../formats/mpeg-systems/program-stream-parser.js';
import { detectTransport } from '../../formats/mpeg-systems/transport-parser.js';
import { findHeaderPartition } from '../../formats/mxf/klv/partition.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { VideoCodec } from '../../media/video-format.js';

/** The first look is short, so that a live feed starts at once. The last reaches past a long GOP's worth of junk. */
const LOOKS = [2 ** 13, 2 ** 17, 2 ** 20, 2 ** 24];
/** Sound frames that start in the midst of other bytes must run on for longer to be believed. */
const SURE_CHAIN = 8;

export type Format =
  | { kind: 'mxf' | 'wav' | 'sound' | 'ps' | 'pes' }
  | { kind: 'ts'; stride: number }
  | { kind: 'video'; codec: VideoCodec };

/** Tells what an input is by its content. */
export async function identify(source: PeekableSource, reporter: Reporter): Promise<Format> {
  let head: Uint8Array = NO_BYTES;
  for (const size of LOOKS) {
    head = await source.peek(size);
    const isWhole = head.length < size;
    const format = recognise(head, isWhole, reporter);
    if (format) return format;
    if ((isWhole || size >= 2 ** 20) && detectAudio(head.subarray(0, 2 ** 20), SURE_CHAIN, isWhole))
      return { kind: 'sound' };
    if (isWhole) break;
  }
  if (head.length === 0) throw reporter.error('empty-input', 'it is empty', 'Check how it was made or copied');
  if (startsLikeVideo(head)) {
    const reason =
      'it looks like video, but has no sequence header or parameter sets, so there is nothing to start decoding from';
    throw reporter.error('no-start-point', reason, 'Use a longer or undamaged piece of the stream', head.length);
  }
  const remedy =
    'Give MPEG-1, MPEG-2, MPEG-4 or AVC video, MPEG, AAC or AC-3 sound, WAV, a transport or program stream, or MXF';
  throw reporter.error('unknown-format', 'its format is not recognised', remedy, 0);
}

export function unsupportedVideo(codec: string, reporter: Reporter): MxfError {
  const name = codec === 'unknown' ? 'of an unknown codec' : codec === 'hevc' ? 'HEVC (H.265)' : codec.toUpperCase();
  const remedy = `Encode it as MPEG-2 or AVC first, or keep a whole multiplex as it is with --mapping multiplex`;
  return reporter.error('unsupported-format', `its video is ${name}, which ST 381-2 does not map`, remedy);
}

function recognise(head: Uint8Array, isWhole: boolean, reporter: Reporter): Format | undefined {
  if (isWav(head)) return { kind: 'wav' };
  const foreign = foreignFormat(head);
  if (foreign) throw reporter.error('unsupported-format', `it is ${foreign[0]}`, foreign[1]);
  if (findHeaderPartition(head) >= 0) return { kind: 'mxf' };
  const mayBeSound = [0xff, 0x56, 0x0b].includes(head[0]);
  if (latin1(head, 0, 3) === 'ID3' || (mayBeSound && detectAudio(head.subarray(0, 2 ** 17), 3, isWhole)?.[1] === 0))
    return { kind: 'sound' };
  const stride = detectTransport(head, isWhole);
  if (stride) return { kind: 'ts', stride };
  const kind = detectProgramStream(head, isWhole);
  if (kind) return { kind };
  const codec = detectVideo(head);
  if (codec === 'hevc') throw unsupportedVideo(codec, reporter);
  return codec && { kind: 'video', codec };
}

function startsLikeVideo(head: Uint8Array): boolean {
  const first = findStartCode(head, 0);
  return first >= 0 && first <= 1 && findStartCode(head, first + 3) > 0;
}
