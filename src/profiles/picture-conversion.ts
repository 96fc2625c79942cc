import { formatRatio, parseRate, ratioValue, sameRatio, type Rational } from '../core/rational.js';
import { atRate, formatTimecode, type Timecode } from '../core/timecode.js';
import type { TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { FIELDS_PER_FRAME } from '../media/fields.js';
import type { EncoderTarget, PictureRules, Raster } from './picture-rules.js';

// FFmpeg's options that make a picture fit a profile's rules.

/** Pictures are scaled to a multiple of this, so that centring them swaps neither their fields nor their chroma. */
const SIZE_STEP = 4;
const MIN_HD_HEIGHT = 720;
const HALF_TURN = 180;
/** Making fields of frames counts as this far off their rate, so that a raster which keeps them as frames is preferred. */
const INTERLACING_PENALTY = 0.001;
/** The code point of its primaries in ITU-T H.273. */
const BT_2020 = 9;
const BT_709_LABELS = 'setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709';

export interface SourcePicture extends Pick<TrackInfo, 'height' | 'aspectRatio' | 'scan'> {
  readonly primaries?: number;
  /** In degrees. FFmpeg turns the picture by it before any filter. */
  readonly rotation?: number;
  /** The container's timecode, which FFmpeg copies. */
  readonly timecode?: Timecode;
}

interface ConversionTarget extends EncoderTarget {
  /** Each frame of the source becomes a field. */
  readonly makesFields: boolean;
}

/** Scales the whole picture to fit the nearest raster, with black beside it, and keeps its fields apart. */
export function pictureOptions(rules: PictureRules, picture: SourcePicture, frameRate: Rational): string {
  const target = nearestTarget(rules, picture, frameRate);
  const filters = [
    ...(hasFields(picture) && !target.isInterlaced ? ['yadif=1'] : []),
    ...sizeFilters(rules, picture, target),
    ...colourFilters(rules, picture),
    ...fieldFilters(picture, target),
  ];
  const flags = (target.isInterlaced ? '+ildct+ilme' : '') + (rules.gop?.isClosed ? '+cgop' : '');
  const words = [`-vf ${filters.join(',')}`, `-r ${formatRatio(target.rate)}`, rules.encoderOptions(target)];
  if (flags) words.push(`-flags ${flags}`);
  if (picture.timecode && !sameRatio(target.rate, frameRate)) words.push(timecodeOption(picture.timecode, target.rate));
  return words.join(' ');
}

/** FFmpeg fails on a drop frame timecode at a rate that has none. It takes a full stop for the semicolon, as shells do not. */
function timecodeOption(timecode: Timecode, rate: Rational): string {
  return `-timecode ${formatTimecode(atRate(timecode, rate)).replace(';', '.')}`;
}

function hasFields({ scan }: SourcePicture): boolean {
  return scan !== undefined && scan !== 'progressive';
}

/** The nearest rate counts first, and then a raster of the picture's own height. */
function nearestTarget({ rasters }: PictureRules, picture: SourcePicture, frameRate: Rational): ConversionTarget {
  const candidates = rasters.flatMap((raster) => {
    const { scans = raster.usualScans ?? ['progressive', 'top-field-first'] } = raster;
    const allowsFields = scans.some((scan) => scan !== 'progressive');
    const isInterlaced = allowsFields && (hasFields(picture) || !scans.includes('progressive'));
    return raster.rates.map(parseRate).map((rate) => {
      const asFrames = Math.abs(ratioValue(rate) - ratioValue(frameRate));
      const asFields = Math.abs(FIELDS_PER_FRAME * ratioValue(rate) - ratioValue(frameRate)) + INTERLACING_PENALTY;
      const makesFields = allowsFields && !hasFields(picture) && asFields < asFrames;
      const distance = makesFields ? asFields : asFrames;
      const heightRank = activeHeightOf(raster) === picture.height ? 0 : 1;
      return { raster, rate, isInterlaced: isInterlaced || makesFields, makesFields, distance, heightRank };
    });
  });
  return candidates.sort((a, b) => a.distance - b.distance || a.heightRank - b.heightRank)[0];
}

function activeHeightOf({ height, blankingLines = 0 }: Raster): number {
  return height - blankingLines;
}

/** The picture's aspect ratio once it has been turned. */
function uprightAspectOf({ aspectRatio, rotation = 0 }: SourcePicture, fallback: Rational): number {
  const codedAspect = ratioValue(aspectRatio ?? fallback);
  const isOnItsSide = rotation % HALF_TURN !== 0;
  return isOnItsSide ? 1 / codedAspect : codedAspect;
}

function nearestAspect(aspectRatios: readonly Rational[], wanted: number): Rational {
  const distanceOf = (aspect: Rational): number => Math.abs(ratioValue(aspect) - wanted);
  return aspectRatios.reduce((best, each) => (distanceOf(each) < distanceOf(best) ? each : best));
}

function sizeFilters(
  { aspectRatios }: PictureRules,
  picture: SourcePicture,
  { raster, isInterlaced }: ConversionTarget,
): string[] {
  const { width, blankingLines } = raster;
  const height = activeHeightOf(raster);
  const ownAspect = uprightAspectOf(picture, aspectRatios[0]);
  const aspect = nearestAspect(aspectRatios, ownAspect);
  const widening = ownAspect / ratioValue(aspect);
  const fitted = (size: number, limit: number): number => Math.min(limit, SIZE_STEP * Math.round(size / SIZE_STEP));

  const scale = [`scale=${fitted(width * widening, width)}`, fitted(height / widening, height)];
  if (hasFields(picture) && isInterlaced) scale.push('interl=1');
  const isHd = height >= MIN_HD_HEIGHT;
  const wasHd = (picture.height ?? height) >= MIN_HD_HEIGHT;
  // FFmpeg takes a picture that names no matrix for BT.601.
  if (isHd && !wasHd) scale.push('out_color_matrix=bt709');
  if (wasHd && !isHd) scale.push('in_color_matrix=bt709:out_color_matrix=bt601');
  const filters = [scale.join(':'), `pad=${width}:${height}:-1:-1`];
  if (blankingLines) filters.push(`pad=${width}:${raster.height}:0:${blankingLines}`);
  return [...filters, `setdar=${formatRatio(aspect)}`];
}

/** The primaries of standard definition are near enough to BT.709's to be labelled so. Those of BT.2020 are not. */
function colourFilters(rules: PictureRules, { primaries }: SourcePicture): string[] {
  if (rules.primaries === undefined) return [];
  return primaries === BT_2020 ? ['colorspace=all=bt709:iall=bt2020'] : [BT_709_LABELS];
}

function fieldFilters(picture: SourcePicture, { raster, isInterlaced, makesFields }: ConversionTarget): string[] {
  if (!isInterlaced) return [];
  const isBottomFirst = raster.scans?.includes('top-field-first') === false;
  const order = isBottomFirst ? 'bff' : 'tff';
  if (makesFields) return [`interlace=${order}`];
  return [hasFields(picture) ? `fieldorder=${order}` : `setfield=${order}`];
}
