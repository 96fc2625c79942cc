import { detectAudio, endsInAudio } from '../../codecs/detect-audio.js';
import { detectVideo } from '../../codecs/detect-video.js';
import { findStartCode, START_CODE_SIZE } from '../../codecs/start-code.js';
import { latin1 } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import type { Source } from '../../io/source.js';
import type { Demuxer, InputFormat } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { UNLIMITED_DELAY, type Program } from '../../media/stream.js';
import { ByteStreamReader } from '../byte-stream-reader.js';
import { videoFillSize } from '../fill-size.js';
import { createTrackParser, type TrackParser } from '../parser-stream.js';
import { findStreamInfo, probeStream } from '../stream-info.js';

// Files of one elementary stream, video or audio.

const AUDIO_FILL_SIZE = 2 ** 20;

/** The first byte of a sync word: of MPEG audio and ADTS, of LOAS, and of AC-3. */
const AUDIO_SYNC_BYTES = [0xff, 0x56, 0x0b];
/** Audio at the very start of a file is believed after this many frames in a row, within so many bytes. */
const FRAMES_AT_START = 3;
const BYTES_AT_START = 2 ** 17;
/** Audio that starts in the midst of other bytes must run on for longer, and every other format is ruled out first. */
const FRAMES_AFTER_CUT = 8;
const BYTES_AFTER_CUT = 2 ** 20;
/** A shorter input may not hold that many. */
const SHORT_INPUT_SIZE = 2 ** 15;
/** Video that was cut may lie in a PES packet. So many bytes reach past the longest one, to what shows the multiplex. */
const MULTIPLEX_LOOKAHEAD = 2 ** 17;
/** The audio parser tells its codecs apart itself, so any of their names selects it. */
const ANY_AUDIO_CODEC = 'mp2';

export const VIDEO_INPUT: InputFormat = {
  name: 'es',
  sniff({ bytes, isWhole }) {
    const startsWithCode = findStartCode(bytes.subarray(0, 1 + START_CODE_SIZE), 0) !== -1;
    if (!startsWithCode && !isWhole && bytes.length < MULTIPLEX_LOOKAHEAD) return false;
    return detectVideo(bytes) !== undefined;
  },
  open: ({ source, head }, job) => openElementary(source, detectVideo(head.bytes)!, job),
};

export const AUDIO_INPUT: InputFormat = {
  name: 'es',
  sniff({ bytes, isWhole }) {
    if (latin1(bytes, 0, 3) === 'ID3') return true;
    if (!AUDIO_SYNC_BYTES.includes(bytes[0])) return false;
    const [, offset] = detectAudio(bytes.subarray(0, BYTES_AT_START), FRAMES_AT_START, isWhole) ?? [];
    return offset === 0;
  },
  open: ({ source }, job) => openElementary(source, ANY_AUDIO_CODEC, job),
};

/** Audio that was cut in the middle of a frame, or has other bytes before it. */
export const CUT_AUDIO_INPUT: InputFormat = {
  name: 'es',
  sniff({ bytes, isWhole }) {
    if (!isWhole && bytes.length < BYTES_AFTER_CUT) return false;
    if (detectAudio(bytes.subarray(0, BYTES_AFTER_CUT), FRAMES_AFTER_CUT, isWhole)) return true;
    return bytes.length < SHORT_INPUT_SIZE && endsInAudio(bytes, FRAMES_AT_START);
  },
  open: ({ source }, job) => openElementary(source, ANY_AUDIO_CODEC, job),
};

function openElementary(source: Source, codec: string, job: Job): Promise<Demuxer> {
  return Promise.resolve(new RawDemuxer(source, codec, createTrackParser(codec, job)!, job));
}

class RawDemuxer implements Demuxer {
  readonly hasStreamIds = false;

  constructor(
    private readonly source: Source,
    private readonly codec: string,
    private readonly trackParser: TrackParser,
    private readonly job: Job,
  ) {}

  async read(): Promise<Program> {
    const { job, trackParser } = this;
    const { type, parser } = trackParser;
    const reader = new ByteStreamReader(this.source, parser, job.kernel.heap, {
      fillSize: type === 'video' ? videoFillSize : () => AUDIO_FILL_SIZE,
      maxInterleaveDelay: UNLIMITED_DELAY,
      queues: [parser],
    });
    const stream = { ...trackParser, labels: { codec: this.codec }, reader };
    parser.formatChanges = new Queue();
    await probeStream(stream, [stream], job);
    if (type === 'audio' && parser.packets.length === 0) throw noSoundError(job.reporter);
    return { streams: await findStreamInfo([stream], job), timestamps: 'none' };
  }
}

export function noSoundError(reporter: Reporter): MxfError {
  return reporter.error('empty-input', 'it holds no sound', 'Check how it was made or copied');
}
