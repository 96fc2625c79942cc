import type { Job } from '../../media/job.js';
import { stepUntil } from '../../media/muxer.js';
import { skipPacket, skipUntil, type TimedProgram, type TimedVideoStream } from '../../media/timed.js';
import { firstTickKept } from '../edit/pre-charge.js';
import { withoutUndecodable } from '../edit/trimmed-video.js';
import { lookaheadFramesOf, Part, type Cut, type SplitOptions } from './part.js';
import { soundFrom } from './sound-change.js';

/** The split stage: gives a timeline as one part after another. Each must be written before the next is asked for. */
export async function* split(input: TimedProgram, options: SplitOptions, job: Job): AsyncGenerator<Part, void> {
  let { firstFrame, dependent } = input;
  let { start } = input.edit;
  let previousEnd = start;
  let videoTracks = input.video.map(({ track }) => track);
  for (;;) {
    const lookaheadEnd = start + lookaheadFramesOf(input);
    const hasLookahead = (): boolean => input.readyUntil >= Math.min(lookaheadEnd, input.endFrame);
    await stepUntil(hasLookahead, () => input.advance(), job);
    dependent = dependent.map((stream) => soundFrom(stream, { start, previousEnd }, input.frameRate));
    for (const stream of dependent) {
      skipUntil(stream, firstTickKept(stream, firstFrame, input.frameRate, options.decodesAudio));
    }
    const part = new Part(input, { firstFrame, start, videoTracks, dependent }, options);
    yield part;

    part.rewind();
    const { cut } = part;
    if (!cut) return;
    const firstFrames = input.video.map((stream, index) => startVideoAt(cut, stream, index, options));
    firstFrame = Math.min(cut.start, ...firstFrames);
    start = options.hidesNothing ? firstFrame : cut.start;
    previousEnd = cut.end;
    videoTracks = part.video.map((stream) => stream.nextTrack());
    if (start < previousEnd && input.video.length > 0) reportOverlap(job);
  }
}

/** Drops the pictures that the part after a cut does not store, and returns the frame of its first. */
function startVideoAt(cut: Cut, stream: TimedVideoStream, index: number, { hidesNothing }: SplitOptions): number {
  const { packets } = stream;
  const firstFrame = cut.firstFrames[index];
  while (packets.length > 0 && packets.at(0)!.dts < firstFrame) skipPacket(stream);
  if (!hidesNothing || packets.length === 0) return firstFrame;
  const decodable = withoutUndecodable(packets.toArray());
  packets.clear();
  for (const picture of decodable) packets.push(picture);
  return decodable[0].dts;
}

function reportOverlap({ reporter }: Job): void {
  const text =
    'so that no frame is hidden or lost, a file that does not start at a closed GOP repeats the last frames of the ' +
    'one before, from a key frame on, and their timecode';
  reporter.inform('range-widened', text);
}
