import type { Reporter } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { DEFAULT_RATE, formatRatio, sameRatio, type Rational } from '../../core/rational.js';
import { RDD9_MAX_GOP, rdd9PictureFaults, rdd9SoundFaults } from '../../profiles/rdd9.js';
import { filmRateOf, frameRateOf } from '../inputs/frame-rate.js';
import { ofType, typeOf, type InputTrack, type OpenInput } from '../inputs/input.js';
import { masterOf, type Pace } from './assemble.js';
import type { Settings } from './options.js';

/** The edit rate at which the inputs are shown, and the one they would have if their pulldown proved regular. */
export function choosePace(inputs: OpenInput[], { rate: given }: Settings): { pace: Pace; filmRate?: Rational } {
  const pictures = inputs.flatMap((input) => ofType('video', input.tracks).map((track) => ({ input, track })));
  const rates = pictures.map(
    ({ input, track }) => input.editRate ?? (track.kind === 'video' ? frameRateOf(track.stream) : undefined),
  );
  const own = pictures.length > 0 ? rates.find(Boolean) : masterOf(inputs).editRate;
  const editRate = given ?? own ?? DEFAULT_RATE;
  if (!given && !own && pictures.length > 0) {
    throw pictures[0].track.stream.reporter.error(
      'rate-unknown',
      'the video does not state its frame rate',
      'Give it with --rate, as in --rate 25',
    );
  }
  const filmRates = pictures.map(({ input, track }) =>
    own && input.kind !== 'mxf' && track.kind === 'video' ? filmRateOf(track.stream, own) : undefined,
  );
  const filmRate = filmRates.every(Boolean) ? filmRates[0] : undefined;
  const isImposed = given !== undefined && !(own && sameRatio(given, own));
  pictures.forEach(({ input, track: { stream } }, index) => {
    const rate = rates[index];
    if (!rate || sameRatio(rate, editRate) || (filmRate && sameRatio(filmRate, editRate))) return;
    const differs = `it has ${formatRatio(rate)} frames a second, and the file is to have ${formatRatio(editRate)}`;
    if (!given)
      throw stream.reporter.error(
        'incompatible-inputs',
        differs,
        'Wrap pictures of different rates into different files',
      );
    if (input.kind !== 'elementary' && input.tracks.length > 1) {
      throw stream.reporter.error(
        'incompatible-inputs',
        `${differs}, which would part it from its sound`,
        'Leave out --rate',
      );
    }
    stream.reporter.warn('rate-overridden', `${differs}; the bitstream is not changed, so some players will go by it`);
  });
  return { pace: { editRate, countsFields: !isImposed, isImposed }, filmRate: given ? undefined : filmRate };
}

/** Refuses inputs that the chosen form cannot hold. */
export function checkInputs(inputs: OpenInput[], settings: Settings, editRate: Rational, reporter: Reporter): void {
  const { wrapping, prediction, interleave } = settings;
  const tracks = inputs.flatMap((input) => input.tracks);
  const picture = ofType('video', tracks).at(0);
  const isMpeg2 = picture?.kind === 'video' && ['mpeg1', 'mpeg2'].includes(picture.codec);
  const sounds = ofType('audio', tracks);
  const pcmRates = new Set(tracks.flatMap((track) => (track.kind === 'pcm' ? [track.stream.format!.sampleRate] : [])));
  const copied = tracks.find(
    (track) => track.kind === 'copied' && track.mapping.elementType('clip') === track.mapping.elementType('frame'),
  );
  const master = masterOf(inputs);
  const isOffset = (input: OpenInput): boolean =>
    (input.declared?.origin ?? 0) !== (master.declared?.origin ?? 0) ||
    (input.firstPosition ?? 0) !== (master.firstPosition ?? 0);
  const rules: [isBroken: boolean, reason: string, remedy: string][] = [
    [
      wrapping === 'stripe' && !isMpeg2,
      'stripe wrapping needs MPEG-1 or MPEG-2 video, whose slices keep to rows',
      'Use frame wrapping',
    ],
    [
      prediction === 'strict' && !isMpeg2,
      'strict prediction flags need MPEG-1 or MPEG-2 video',
      'Leave out --prediction strict',
    ],
    [
      ['splice', 'closed-gop', 'slave'].includes(wrapping) && !picture,
      `${wrapping} wrapping needs a picture to follow`,
      'Use frame wrapping',
    ],
    [
      wrapping === 'fixed-audio' && pcmRates.size !== 1,
      'fixed-audio wrapping needs PCM sound, all at one sample rate',
      'Add a WAV file, or use frame wrapping',
    ],
    [
      interleave === 'source' && (inputs.length > 1 || master.kind !== 'multiplex' || !picture),
      'only one multiplex with a picture has an order of its own to keep',
      'Leave out --interleave source',
    ],
    [
      settings.externalAudio !== undefined && (sounds.length === 0 || !picture),
      'external sound needs both picture and sound',
      'Leave out --external-audio',
    ],
    [
      copied !== undefined && wrapping !== 'frame',
      `${copied?.codec} can only be copied frame wrapped`,
      'Use frame wrapping, or leave that track out with --streams',
    ],
    [
      inputs.some((input) => isOffset(input) && ofType('video', input.tracks).length > 0),
      'the picture tracks have different pre-charge',
      'Wrap them into different files',
    ],
  ];
  for (const [isBroken, reason, remedy] of rules) if (isBroken) throw new MxfError('cannot-wrap', reason, remedy);
  if (settings.profile === 'rdd9') checkRdd9(tracks, editRate, reporter);
}

function checkRdd9(tracks: InputTrack[], editRate: Rational, reporter: Reporter): void {
  const pictures = ofType('video', tracks);
  const sounds = ofType('audio', tracks);
  const formats = pictures.map((track) => (track.kind === 'video' ? track.stream.packets.at(0)!.format : track));
  const faults = [
    ...rdd9PictureFaults(pictures.length, formats, editRate),
    ...rdd9SoundFaults(
      sounds.map((track) =>
        track.kind === 'pcm'
          ? { codec: 'pcm', ...track.stream.format }
          : { codec: track.kind === 'sound' ? (track.stream.packets.at(0)?.format.codec ?? track.codec) : track.codec },
      ),
    ),
    ...tracks
      .filter((track) => typeOf(track) === 'data' && !track.codec.startsWith('st436'))
      .map(({ codec }) => `a data track is ${codec}, not ST 436`),
  ];
  if (faults.length > 0) throw outsideRdd9(faults.join('; '));
  if (sounds.length === 0)
    reporter.warn('profile-doubt', 'there is no sound, and decks that take RDD 9 expect 2, 4 or 8 channels');
}

/** Call it for every edit unit, with how many have passed since an I picture. */
export function checkRdd9Gop(length: number, position: number): void {
  if (length > RDD9_MAX_GOP)
    throw outsideRdd9(`the GOP at frame ${position - RDD9_MAX_GOP} has more than ${RDD9_MAX_GOP} pictures`);
}

function outsideRdd9(faults: string): MxfError {
  return new MxfError(
    'outside-profile',
    `this is not RDD 9 (XDCAM HD): ${faults}`,
    'Encode it to fit, or leave out --profile rdd9',
  );
}
