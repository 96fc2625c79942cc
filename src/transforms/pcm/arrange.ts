import { invalidArgument } from '../../core/errors.js';
import type { Job } from '../../media/job.js';
import { stepUntil } from '../../media/muxer.js';
import { isSamePcmFormat } from '../../media/pcm-format.js';
import { firstSampleOf } from '../../media/positioned-packet.js';
import { pcmLeadSamples, type TimedProgram, type TimedStream } from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import { RelabelledStream } from '../relabelled-stream.js';
import { BurstFinder, type InputChannel } from './burst-finder.js';
import { refuseAlteredBursts } from './burst-guard.js';
import { ChannelMapper } from './channel-mapper.js';
import { MappedStream } from './mapped-stream.js';
import { PcmSource } from './pcm-source.js';
import { reportDroppedMetadata, reportPlan } from './plan-report.js';
import { plannedTracks } from './planned-labels.js';
import { Resampler } from './resampler.js';
import { planTracks, sourcesOf, wholeSourceOf, type AudioRequest, type TrackPlan } from './track-plan.js';

/** The longest repetition period of bursts in use is that of E-AC-3, 6144 samples. */
const BURST_SEARCH_SAMPLES = 8192;

/**
 * The PCM stage: gives a program's PCM the tracks, bit depth and sample rate that are asked for, and labels ST 337 data.
 * A track that needs no change passes through without a copy.
 */
export async function arrangePcm(program: TimedProgram, request: AudioRequest, job: Job): Promise<TimedProgram> {
  const sources = program.dependent.flatMap((stream) =>
    stream.track.kind === 'pcm' ? [new PcmSource(stream, stream.track)] : [],
  );
  const others = program.dependent.filter(({ track }) => track.kind !== 'pcm');
  const isAskedFor = Boolean(request.map ?? request.bitDepth ?? request.sampleRate);
  if (isAskedFor) refuseUndecodedAudio(others);
  const needsSilence = request.rules?.needsSound === true && program.video.length > 0;
  if (sources.length === 0 && !request.map && !needsSilence) return program;

  const bursts = await findBursts(program, sources, job);
  const plans = planTracks(sources, request, bursts);
  // An input that has no sound at all is not the map's fault.
  if (sources.length > 0 || plans.length > 0) refuseOnlySilence(program, plans);
  refuseAlteredBursts(plans, bursts);
  reportPlan(plans, bursts, request, job.reporter);

  const resamplers = await createResamplers(program, plans, job);
  const tracks = plannedTracks(plans, bursts, request.map !== undefined);
  reportDroppedMetadata(plans, tracks);
  const untouched = plans.map((plan) => untouchedSourceOf(plan, plans));
  const streams = plans.map((plan, index) => {
    const source = untouched[index];
    return source ? relabelled(source.stream, tracks[index]) : mappedStream(plan, tracks[index], resamplers, job);
  });
  const dependent = inInputOrder(program, streams, request);
  const isUnchanged = !request.map && dependent.every((stream, index) => stream === program.dependent[index]);
  if (isUnchanged) return program;
  return new ChannelMapper(program, {
    dependent,
    sources: sources.filter((source) => !untouched.includes(source)),
    resamplers,
    outputs: streams.filter((stream) => stream instanceof MappedStream),
    // Data may also begin later, as after line-up tone.
    inspect(source, from, to) {
      if (bursts.scan(source, from, to)) refuseAlteredBursts(plans, bursts);
    },
  });
}

function refuseUndecodedAudio(streams: readonly TimedStream[]): void {
  const stream = streams.find(({ track }) => track.type === 'audio');
  if (!stream) return;
  const reason = `the sound is ${stream.track.codec}, and only PCM can be mapped or converted`;
  const remedy =
    stream.track.kind === 'coded-audio' ? "Leave out `audio: 'copy'`" : 'Choose the other tracks with `streams`';
  throw stream.reporter.error('cannot-wrap', reason, remedy);
}

function refuseOnlySilence(program: TimedProgram, plans: readonly TrackPlan[]): void {
  const hasSound = plans.some(({ channels }) => channels.some(Boolean));
  if (hasSound || program.video.length > 0) return;
  throw invalidArgument('`audioMap` keeps no channel, and there is no picture to give the file a length.');
}

/** Reads on until each source has enough for a burst to show, or the program has run as long. */
async function findBursts(program: TimedProgram, sources: readonly PcmSource[], job: Job): Promise<BurstFinder> {
  const searchEndOf = (source: PcmSource): number =>
    sampleAt(program.firstFrame, source, program) + BURST_SEARCH_SAMPLES;
  const hasEnough = (source: PcmSource): boolean =>
    source.ended || Math.max(source.soundEnd, sampleAt(program.readyUntil, source, program)) >= searchEndOf(source);
  await stepUntil(
    () => program.readyUntil >= program.endFrame || sources.every(hasEnough),
    () => program.advance(),
    job,
  );
  const channels = sources.flatMap((source) => source.channels);
  const bursts = new BurstFinder(channels, job.kernel);
  for (const source of sources) bursts.scan(source, sampleAt(program.firstFrame, source, program), searchEndOf(source));
  bursts.addLabelledCarriers();
  return bursts;
}

/** A frame's first sample, at a source's rate. */
function sampleAt(frame: number, { sampleRate }: PcmSource, { frameRate }: TimedProgram): number {
  return firstSampleOf(frame, frameRate, sampleRate);
}

/** The source that a track is, as it stands, provided that no other track needs its packets. */
function untouchedSourceOf(plan: TrackPlan, plans: readonly TrackPlan[]): PcmSource | undefined {
  const source = wholeSourceOf(plan);
  if (!source) return undefined;
  const isShared = plans.some((other) => other !== plan && sourcesOf(other.channels).includes(source));
  return isSamePcmFormat(plan.format, source.track.format) && !isShared ? source : undefined;
}

/** Without a map, PCM tracks keep their places among the other sound tracks. Added ones follow all the sound. */
function inInputOrder(program: TimedProgram, pcm: readonly TimedStream[], { map, rules }: AudioRequest): TimedStream[] {
  const remaining = [...pcm];
  const keepsPlaces = !map && !rules;
  const audio = program.dependent
    .filter(({ track }) => track.type === 'audio' && (keepsPlaces || track.kind !== 'pcm'))
    .map((stream) => (stream.track.kind === 'pcm' ? remaining.shift()! : stream));
  return [...audio, ...remaining, ...program.dependent.filter(({ track }) => track.type !== 'audio')];
}

/** One for each input rate that is to change. All the tracks that change their rate change to the same one. */
async function createResamplers(program: TimedProgram, plans: readonly TrackPlan[], job: Job): Promise<Resampler[]> {
  const outputRate = plans.at(0)?.format.sampleRate ?? 0;
  const changed = plans.flatMap(({ format, channels }) =>
    channels.filter((channel) => channel && channel.source.sampleRate !== format.sampleRate),
  ) as InputChannel[];
  const resamplers: Resampler[] = [];
  for (const inputRate of new Set(changed.map(({ source }) => source.sampleRate))) {
    const channels = [...new Set(changed.filter(({ source }) => source.sampleRate === inputRate))];
    const [{ source }] = channels;
    const firstSample = sampleAt(program.firstFrame, source, program) - pcmLeadSamples(inputRate);
    const resampler = new Resampler(channels, outputRate, firstSample, job.kernel);
    await resampler.load(source.stream.reporter);
    resamplers.push(resampler);
  }
  return resamplers;
}

function relabelled(stream: TimedStream, track: PcmTrack): TimedStream {
  return track === stream.track ? stream : new RelabelledStream(stream, track);
}

function mappedStream(plan: TrackPlan, track: PcmTrack, resamplers: readonly Resampler[], job: Job): MappedStream {
  const channels = plan.channels.map((channel) => {
    const resampler = channel && resamplers.find(({ channels }) => channels.includes(channel));
    return resampler ? { source: resampler, index: resampler.channels.indexOf(channel) } : channel;
  });
  // The muxer pads a silent track from start to end, which needs no warning.
  const reporter = sourcesOf(plan.channels).at(0)?.stream.reporter ?? job.reporter.muted();
  return new MappedStream(track, channels, reporter, job.kernel);
}
