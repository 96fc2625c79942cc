import type { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';
import type { OutputPlan } from '../../../media/muxer.js';
import type { PacketStream, Program } from '../../../media/stream.js';
import type { Track } from '../../../media/track.js';
import { dataMappingOf } from '../mappings/data.js';
import type { Wrapping } from '../mappings/mapping.js';
import { OutsideProfileError, type Profile } from '../profile.js';
import type { MxfMuxOptions } from './options.js';

const WRAPPINGS_THAT_FOLLOW_VIDEO: Wrapping[] = ['splice', 'closed-gop', 'slave'];

/** Refuses inputs that the chosen form cannot hold, and warns where it holds them less than exactly. */
export function checkSuitability(plan: OutputPlan, options: MxfMuxOptions, reporter: Reporter): void {
  const { inputs, tracks } = plan;
  checkWrapping(tracks, options);
  const hasVideo = tracks.some(({ type }) => type === 'video');
  const hasAudio = tracks.some(({ type }) => type === 'audio');
  const isOneMultiplex = inputs.length === 1 && inputs[0].timestamps === 'broadcast';
  if (options.interleave === 'source' && !(isOneMultiplex && hasVideo)) {
    const reason = 'only one multiplex with a picture has an order of its own to keep';
    throw cannotWrap(reason, "Leave out `interleave: 'source'`");
  }
  if (options.openSidecar && !(hasVideo && hasAudio)) {
    throw cannotWrap('external sound needs both picture and sound', 'Leave out `externalAudio`');
  }
  checkOrigins(inputs);
  const keepsCodedAudio = tracks.some(({ kind }) => kind === 'coded-audio');
  if (keepsCodedAudio) for (const { streams } of inputs) streams.forEach(warnOfLatm);
  options.profile.checkTracks?.(plan, reporter);
  checkHeaderCanClose(plan, options.profile);
  if (options.constantSize && keepsCodedAudio && inputs.some(hasTimedCodedAudio)) {
    const text = 'an index with no entries cannot place compressed sound more finely than a frame';
    reporter.warn('timing-approximate', text);
  }
}

/** Refuses a job that can neither go back to the header nor learn beforehand what the header must say. */
export function checkHeaderCanClose({ target, isRepeatable }: OutputPlan, profile: Profile): void {
  if (!profile.needsClosedHeader || target.overwrite || isRepeatable) return;
  const fault = 'its header must be closed and complete, but the output cannot seek and an input can be read only once';
  throw new OutsideProfileError(profile.fixedLayout!.title, fault, 'Write to a file, or use files in place of pipes');
}

function checkWrapping(tracks: readonly Track[], { wrapping, prediction }: MxfMuxOptions): void {
  const video = tracks.find(({ type }) => type === 'video');
  const isMpeg2 = video?.kind === 'video' && ['mpeg1', 'mpeg2'].includes(video.codec);
  if (wrapping === 'stripe' && !isMpeg2) {
    throw cannotWrap('stripe wrapping needs MPEG-1 or MPEG-2 video, whose slices keep to rows', 'Use frame wrapping');
  }
  if (prediction === 'strict' && !isMpeg2) {
    throw cannotWrap('strict prediction flags need MPEG-1 or MPEG-2 video', "Leave out `prediction: 'strict'`");
  }
  if (WRAPPINGS_THAT_FOLLOW_VIDEO.includes(wrapping) && !video) {
    throw cannotWrap(`${wrapping} wrapping needs a picture to follow`, 'Use frame wrapping');
  }
  const pcmRates = new Set(tracks.flatMap((track) => (track.kind === 'pcm' ? [track.format.sampleRate] : [])));
  if (wrapping === 'fixed-audio' && pcmRates.size !== 1) {
    const reason = 'fixed-audio wrapping needs PCM sound, all at one sample rate';
    throw cannotWrap(reason, "Add a WAV file, decode the sound with `audio: 'pcm'`, or use frame wrapping");
  }
  const frameWrapped = tracks.find(isFrameWrappedOnly);
  if (frameWrapped && wrapping !== 'frame') {
    const hint = 'Use frame wrapping, or leave that track out with `streams`';
    throw cannotWrap(`${frameWrapped.codec} can only be copied frame wrapped`, hint);
  }
}

/** A track that keeps its source's element key cannot change its wrapping. */
function isFrameWrappedOnly(track: Track): boolean {
  if (track.kind !== 'passthrough') return false;
  const mapping = dataMappingOf(track);
  return mapping.elementType('clip') === mapping.elementType('frame');
}

function warnOfLatm({ track, reporter }: PacketStream): void {
  if (track.kind !== 'coded-audio' || !track.format.aac?.isLatm) return;
  const text =
    'the sound is AAC in LATM, which FFmpeg does not decode from an MXF file; it decodes what `unwrap()` gives. ' +
    "For sound that plays from the MXF file, use `audio: 'pcm'`";
  reporter.warn('sound-unplayable', text);
}

/** All the tracks of a file share one origin. */
function checkOrigins(inputs: readonly Program[]): void {
  const withVideo = inputs.filter(({ streams }) => streams.some(({ track }) => track.type === 'video'));
  const origins = new Set(withVideo.map(({ edit }) => edit?.origin ?? 0));
  if (origins.size > 1) {
    throw cannotWrap(
      'the picture tracks have different pre-charge',
      'Wrap them into different files, or one after another with `join: true`',
    );
  }
}

function hasTimedCodedAudio({ timestamps, streams }: Program): boolean {
  return timestamps !== 'none' && streams.some(({ track }) => track.kind === 'coded-audio');
}

function cannotWrap(reason: string, hint: string): MxfError {
  return new MxfError('cannot-wrap', reason, hint);
}
