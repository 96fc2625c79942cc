import { NO_BYTES } from '../../../core/bytes.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import { Arena } from '../../../kernel/shared-block.js';
import type { Job } from '../../../media/job.js';
import { FILE_DELAY, UNLIMITED_DELAY, type InterleaveDelay, type Reader } from '../../../media/stream.js';
import type { UnprobedStream } from '../../parser-stream.js';
import { findKeyFrame } from './decode-start.js';
import { checkCuts, EditListReader, partsOf, type ClipPart } from './edit-list-reader.js';
import { boundsOf, type FrameRange } from './frame-range.js';
import type { OpenFile, ResolvedTrack } from './open.js';
import { isParsedVideo, type EssenceTrack } from './packages.js';
import { TrackStream, type StartedStreams } from './track-stream.js';

/**
 * Starts a stream for each track of an edit list. The range's first clip is read from its key frame and its last runs on
 * past its end, so that the trim finds the pre-charge and roll-out that it needs.
 */
export async function startEditListStreams(
  file: OpenFile,
  chosen: readonly ResolvedTrack[],
  range: FrameRange,
  job: Job,
): Promise<StartedStreams> {
  const { main } = file;
  const keyFrames = new Map<EssenceTrack, number>();
  let firstFrame = range.start ?? 0;
  for (const { track } of chosen) {
    await checkCuts(main, track, range);
    const first = partsOf(track, range).at(0);
    if (!first || !isParsedVideo(track)) continue;
    const { source, sourceStart, start } = track.clips![first.index];
    const keyFrame = (await findKeyFrame(main, source, source.origin + first.start)) - source.origin;
    keyFrames.set(track, keyFrame);
    const playedAt = start + keyFrame - sourceStart;
    firstFrame = Math.min(firstFrame, Math.floor(atOtherRate(playedAt, track.editRate, range.rate)));
  }

  const origin = Math.max(0, -firstFrame);
  const grid = { frameRate: range.rate, origin, firstFrame: origin + firstFrame };
  const streams = new Map<EssenceTrack, UnprobedStream>();
  for (const [, tracks] of file.groups(chosen)) {
    const keyFrame = Math.min(...tracks.map((track) => keyFrames.get(track) ?? Infinity));
    const parts = widened(tracks[0], range, firstFrame, keyFrame);
    const request = { range: { includesEmpty: true }, kernel: job.kernel, destination: 'pipeline' } as const;
    const trackStreams = new Map(tracks.map((track) => [track, new TrackStream(track, grid, job)]));
    const reader = new EditListStreamReader(new EditListReader(main, tracks, parts, request), trackStreams, job);
    for (const [track, stream] of trackStreams) streams.set(track, stream.asUnprobed(reader, main.outline));
  }
  return { streams: chosen.map(({ track }) => streams.get(track)!), grid };
}

function atOtherRate(count: number, from: Rational, to: Rational): number {
  return (count * ratioValue(to)) / ratioValue(from);
}

/** The parts of a range, the first from `keyFrame` in its source or else from `firstFrame`, and the last without end. */
function widened(track: EssenceTrack, range: FrameRange, firstFrame: number, keyFrame: number): ClipPart[] {
  const bounds = boundsOf(track, range);
  return partsOf(track, range).map((part, number) => {
    const { source, sourceStart, start, duration } = track.clips![part.index];
    const atFirstFrame = sourceStart + Math.floor(atOtherRate(firstFrame, range.rate, track.editRate)) - start;
    const earliest = start <= bounds.start ? Math.max(-source.origin, atFirstFrame) : part.start;
    const firstStart = keyFrame === Infinity ? earliest : keyFrame;
    const isRunOn = start + duration >= Math.ceil(atOtherRate(range.end!, range.rate, track.editRate));
    return { ...part, start: number === 0 ? firstStart : part.start, end: isRunOn ? undefined : part.end };
  });
}

/** Passes the packets of an edit list on to their tracks' streams. */
class EditListStreamReader implements Reader {
  readonly isFinite = true;
  readonly maxInterleaveDelay: InterleaveDelay;
  ended = false;

  constructor(
    private readonly reader: EditListReader,
    private readonly trackStreams: ReadonlyMap<EssenceTrack, TrackStream>,
    private readonly job: Job,
  ) {
    this.maxInterleaveDelay = trackStreams.size > 1 ? FILE_DELAY : UNLIMITED_DELAY;
  }

  get bytesRead(): number {
    return this.reader.offset;
  }

  async fill(): Promise<void> {
    for (const { parser } of this.trackStreams.values()) parser.returnBlocks();
    await this.reader.fill();
    for (const { packet } of this.reader.packets) this.trackStreams.get(packet.track)!.push(packet);
    this.ended = this.reader.isDone;
    if (this.ended) for (const [track, stream] of this.trackStreams) this.endStream(track, stream);
  }

  private endStream(track: EssenceTrack, stream: TrackStream): void {
    const last = track.clips!.at(-1)!;
    // An empty packet in the last frame makes a stream last through a closing filler.
    if (last.start + last.duration < track.duration!) {
      const payload = new Arena(this.job.kernel.heap).store(NO_BYTES);
      stream.push({ track, payload, position: track.duration! - 1, offset: this.reader.offset });
    }
    stream.parser.end();
  }
}
