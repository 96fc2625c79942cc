import { S302M_SAMPLE_RATE } from '../../../codecs/pcm/s302m.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { Program } from '../../../media/stream.js';
import type { TimedProgram } from '../../../media/timed.js';
import { isSt436AncTrack, type PcmTrack, type Track } from '../../../media/track.js';
import { refuseUnfitTrack } from '../../unfit-track.js';

const S302M_DEPTHS = [16, 24];
/** These have a meaning only behind the substream numbers of a DVD. */
const PROGRAM_STREAM_CODECS = ['dvd-subtitles'];

/** Refuses a track that a transport stream cannot hold, and names the option that would fix it. */
export function refuseUnfitTracks(inputs: readonly Program[], program: TimedProgram): void {
  refuseUnfitTrack(inputs, isCarried, 'a transport stream');
  for (const { track, reporter } of program.dependent) if (track.kind === 'pcm') refuseUnfitPcm(track, reporter);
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
