import { statedRateOf } from '../../../codecs/frame-rate.js';
import { formatRatio, ratioValue, sameRatio, type Rational } from '../../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { MxfFileReader } from './file-reader.js';
import { createHeaderParser } from './header-parser.js';
import { isParsedVideo, referenceTrackOf, type EssenceTrack } from './packages.js';

/** Film under 3:2 pulldown has this share of its bitstream's frame rate. */
const FILM_RATIO = 4 / 5;
/** A track's edit rate over its bitstream's frame rate, where both are right: for 3:2 pulldown, and for fields. */
const VALID_RATIOS = [1, FILM_RATIO, FIELDS_PER_FRAME];
/** A track of sound, data or timecode may count fields, or pairs of frames. */
const RELATED_RATIOS = [1, 2, 1 / 2];
const MAX_LISTED_RATES = 4;
const RATIO_TOLERANCE = 1e-6;

/** Warns where the picture's edit rate is not its bitstream's. Call it once the essence has been probed. */
export function reportRateConflict(file: MxfFileReader): void {
  const track = referenceTrackOf(file.composition.tracks);
  // A file that was given its rate on purpose says the same in its descriptor. Only a repair doubts both.
  if (!track || (isConsistent(track) && !file.context.isRecovering)) return;
  const { editRate, number } = track;
  const coded = bitstreamRateOf(file);
  if (!coded || isRatioAmong(VALID_RATIOS, editRate, coded)) return;
  const rate = formatRatio(coded);
  const advice = file.context.isRecovering ? `\`rate: '${rate}'\`` : `\`repair()\` with \`rate: '${rate}'\``;
  const text =
    `its edit rate is ${formatRatio(editRate)}, which is kept, but its bitstream has ${rate} frames a second; ` +
    `if the edit rate is damaged, ${advice} puts it right`;
  file.context.reporter.about(`track ${number}`).warn('rate-conflict', text);
}

/**
 * Puts a caller's rate into the header metadata, in place of edit rates that it shows to be damaged. That is so unless the
 * bitstream contradicts the caller. Returns whether anything changed.
 */
export function correctEditRates(file: MxfFileReader, rate: Rational): boolean {
  const { composition, layout, context } = file;
  const reference = referenceTrackOf(composition.tracks);
  if (reference?.type !== 'video') return false;
  const coded = bitstreamRateOf(file);
  if (coded && !isRatioAmong([1, FILM_RATIO], rate, coded)) return false;
  const isValidAsStated =
    coded && isRatioAmong([FILM_RATIO, FIELDS_PER_FRAME], reference.editRate, coded) && isConsistent(reference);
  if (isValidAsStated) return false;

  const isDamaged = (stated: Rational | undefined): boolean => {
    if (!stated || sameRatio(stated, rate)) return false;
    if (sameRatio(stated, reference.editRate)) return true;
    const countsSamples = ratioValue(stated) > MAX_FRAME_RATE;
    return !countsSamples && !isRatioAmong(RELATED_RATIOS, stated, rate);
  };
  const wrong = new Set<string>();
  const filePackages = new Set(composition.tracks.map(({ packageUid }) => packageUid));
  const packages = layout.metadata.preface!.ContentStorage!.Packages!;
  const played = packages.filter(({ kind, PackageUID }) => kind === 'MaterialPackage' || filePackages.has(PackageUID));
  for (const track of played.flatMap(({ Tracks = [] }) => Tracks)) {
    if (!isDamaged(track.EditRate)) continue;
    wrong.add(formatRatio(track.EditRate!));
    track.EditRate = rate;
  }
  for (const { descriptor } of composition.tracks) {
    if (isDamaged(descriptor?.SampleRate)) descriptor!.SampleRate = rate;
  }
  if (wrong.size === 0) return false;
  const text = `the edit rate ${[...wrong].slice(0, MAX_LISTED_RATES).join(' or ')} is taken for damage, and replaced by ${formatRatio(rate)}`;
  context.reporter.warn('rate-overridden', text);
  return true;
}

/** The fixed frame rate that the reference track's first picture states. */
function bitstreamRateOf({ composition, context }: MxfFileReader): Rational | undefined {
  const track = referenceTrackOf(composition.tracks);
  if (!track || !isParsedVideo(track)) return undefined;
  const format = createHeaderParser(track, context.newKernel(), context.reporter.muted()).first?.format;
  return format?.isRateFixed ? statedRateOf(format) : undefined;
}

function isConsistent({ descriptor, editRate }: EssenceTrack): boolean {
  return descriptor?.SampleRate !== undefined && sameRatio(descriptor.SampleRate, editRate);
}

function isRatioAmong(ratios: number[], rate: Rational, other: Rational): boolean {
  return ratios.some((ratio) => Math.abs(ratioValue(rate) / ratioValue(other) - ratio) < RATIO_TOLERANCE);
}
