import { isVideoCodec } from '../../../codecs/codecs.js';
import { S302M_SAMPLE_RATE } from '../../../codecs/pcm/s302m.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { TimedProgram } from '../../../media/timed.js';
import { isSt436AncTrack, type PcmTrack, type Track } from '../../../media/track.js';

const S302M_DEPTHS = [16, 24];
/** These have a meaning only behind the substream numbers of a DVD. */
const PROGRAM_STREAM_CODECS = ['dvd-subtitles'];

/** Refuses a track that a transport stream cannot hold, and names the option that would fix it. */
export function refuseUnfitTracks(program: TimedProgram): void {
  const streams = [...program.video, ...program.dependent];
  const others = streams.flatMap(({ track }) =>
    isCarried(track) ? (track.number ?? track.pid ?? track.pesStreamId ?? []) : [],
  );
  for (const { track, reporter } of streams) {
    if (track.kind === 'pcm') refuseUnfitPcm(track, reporter);
    if (isCarried(track)) continue;
    const reason = isVideoCodec(track.codec)
      ? `its ${track.codec} has no parameter sets, and so cannot be written to a transport stream`
      : `a transport stream cannot hold its ${track.codec === 'unknown' ? 'essence' : track.codec}`;
    throw reporter.error('cannot-wrap', reason, remedyFor(track, others));
  }
}

function remedyFor({ codec }: Track, otherTracks: readonly number[]): string {
  if (codec === 'alaw') return "Decode it with `audio: 'pcm'`";
  if (otherTracks.length === 0) return 'Take it out with `unwrap()`';
  return `Leave it out with \`tracks: [${otherTracks.join(', ')}]\``;
}

function isCarried(track: Track): boolean {
  if (PROGRAM_STREAM_CODECS.includes(track.codec)) return false;
  return track.kind !== 'passthrough' || track.holdsPesPackets === true || isSt436AncTrack(track);
}

function refuseUnfitPcm({ format: { sampleRate, bitDepth } }: PcmTrack, reporter: Reporter): void {
  const faults: { found: string; option: string }[] = [];
  if (sampleRate !== S302M_SAMPLE_RATE) {
    faults.push({ found: `${sampleRate} Hz`, option: `\`audioRate: ${S302M_SAMPLE_RATE}\`` });
  }
  if (!S302M_DEPTHS.includes(bitDepth)) faults.push({ found: `${bitDepth} bits`, option: '`audioBits: 24`' });
  if (faults.length === 0) return;
  const found = faults.map((fault) => fault.found).join(' and ');
  const reason = `its PCM has ${found}, and a transport stream holds 16 or 24 bits at ${S302M_SAMPLE_RATE} Hz (ST 302)`;
  throw reporter.error('cannot-wrap', reason, `Convert it with ${faults.map(({ option }) => option).join(' and ')}`);
}
