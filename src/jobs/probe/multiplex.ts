import { ratioValue, sameRatio, type Rational } from '../../core/rational.js';
import { withoutUndefined } from '../../formats/mxf/mappings/track-info.js';
import type { StreamInfo, Survey } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import type { AudioFrame } from '../../media/packet.js';
import type { PacketStream } from '../../media/stream.js';
import { startJob, type JobOptions } from '../job.js';
import { findStreamCaptions } from './captions.js';
import { bitRateOf, type ProbedTrack, type ProgramSummary, type StreamContents } from './streams-info.js';
import { describeStream } from './streams.js';

/** The programmes and streams of a transport or program stream. */
export async function describeMultiplex(
  survey: Survey,
  size: number | undefined,
  options: JobOptions,
): Promise<StreamContents> {
  // Each stream is read by a job of its own, whose memory is then freed and whose warnings are dropped.
  const newJob = (): Job => startJob(options);
  // Programmes may share a stream, which is still one track.
  const tracksById = new Map<number, ProbedTrack>();
  const frameSeconds = new Map<number, number>();
  for (const program of survey.programs) {
    for (const { type, ...listed } of program.streams.map(publicStreamInfo)) {
      if (type === 'sections' || tracksById.has(listed.id)) continue;
      const job = newJob();
      const stream = type === 'data' ? undefined : await survey.readStream(program.number, listed.id, job);
      const details = stream && detailsOf(stream, job);
      if (stream) frameSeconds.set(listed.id, frameSecondsOf(stream, details?.editRate));
      const captions = stream && (await findStreamCaptions(stream, job));
      tracksById.set(listed.id, { number: tracksById.size + 1, type, ...listed, ...details, ...captions });
    }
  }

  const names = await survey.serviceNames(newJob());
  const programs: ProgramSummary[] = [];
  for (const { number, streams } of survey.programs) {
    const seconds = await survey.seconds(number, (id) => frameSeconds.get(id) ?? 0, newJob());
    const listed = streams.map((stream) =>
      publicStreamInfo({ ...stream, codec: tracksById.get(stream.id)?.codec ?? stream.codec }),
    );
    programs.push(withoutUndefined({ number, ...names.get(number), seconds, streams: listed }));
  }
  const tracks = [...tracksById.values()];
  const longest = Math.max(0, ...programs.map((program) => program.seconds ?? 0));
  const seconds = longest > 0 ? longest : undefined;
  return { tracks, programs, editRate: sharedRateOf(tracks), seconds, bitRate: bitRateOf(size, seconds) };
}

/** What a stream's first packets add to its program map. They are too few to show a GOP. */
function detailsOf(stream: PacketStream, job: Job): Partial<ProbedTrack> {
  const { track, editRate, details } = describeStream(stream, job);
  const { width, height, aspectRatio, scan, chroma, bitDepth, sampleRate, channels, bitRate } = track;
  // A program map often names the wrong codec for compressed sound.
  const codec = stream.track.kind === 'coded-audio' ? track.codec : undefined;
  return withoutUndefined({
    width,
    height,
    aspectRatio,
    scan,
    chroma,
    bitDepth,
    editRate,
    codec,
    sampleRate,
    channels,
    bitRate,
    ...details,
  });
}

function frameSecondsOf({ track, packets }: PacketStream, editRate: Rational | undefined): number {
  if (editRate) return 1 / ratioValue(editRate);
  const frame = track.kind === 'coded-audio' ? (packets.at(0) as AudioFrame | undefined) : undefined;
  return frame ? frame.samples / frame.sampleRate : 0;
}

function sharedRateOf(tracks: ProbedTrack[]): Rational | undefined {
  const rates = tracks.flatMap(({ editRate }) => editRate ?? []);
  return rates.every((rate) => sameRatio(rate, rates[0])) ? rates.at(0) : undefined;
}

function publicStreamInfo({ id, type, codec, language, scrambled }: StreamInfo): StreamInfo {
  return withoutUndefined({ id, type, codec, language, scrambled: scrambled || undefined });
}
