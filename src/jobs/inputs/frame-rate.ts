import type { PacketQueue } from '../../codecs/parser.js';
import { isUsableRate, rational, ratioValue, type Rational } from '../../core/rational.js';
import type { Timestamp } from '../../media/packet.js';
import type { CodedPicture } from '../../media/video-format.js';
import { CADENCE_SAMPLE, RATE_SAMPLE } from './priming.js';

/** A stated rate above this is a clock's tick, which some encoders write in its place. */
const MAX_PLAUSIBLE_RATE = 480;
const COMMON_RATES = [24, 30, 48, 60, 120];

/** The first pictures of a primed stream. */
export function samplePictures({ packets }: PacketQueue<CodedPicture>, count = RATE_SAMPLE): CodedPicture[] {
  return Array.from({ length: Math.min(packets.length, count) }, (_, index) => packets.at(index)!);
}

/** The rate that a stream states, or else that its time stamps show. */
export function frameRateOf(stream: PacketQueue<CodedPicture>): Rational | undefined {
  const pictures = samplePictures(stream);
  const { rate: written, isRateFixed } = pictures[0].format;
  // 2997/100 is a name for 30000/1001.
  const rate =
    written &&
    (COMMON_RATES.map((common) => rational(1000 * common, 1001)).find(
      (near) => Math.abs(ratioValue(written) / ratioValue(near) - 1) < 2e-5,
    ) ??
      written);
  const stated =
    rate && isUsableRate(rate) && (isRateFixed || ratioValue(rate) <= MAX_PLAUSIBLE_RATE) ? rate : undefined;
  if (stated && isRateFixed) return stated;
  const stamped = rateOfStamps(pictures.map(({ timestamp }) => timestamp));
  if (!stamped || !stated) return stamped ?? stated;
  const isPulledDown = pictures.some(({ fieldCount }) => fieldCount !== 2);
  return isPulledDown || Math.abs(ratioValue(stamped) / ratioValue(stated) - 1) < 0.015 ? stated : stamped;
}

/** `stamps` has one place for each picture, in stored order. */
export function rateOfStamps(stamps: (Timestamp | undefined)[]): Rational | undefined {
  const segment = stamps.find(Boolean)?.segment;
  const places = stamps.flatMap((timestamp, index) => (timestamp && timestamp.segment === segment ? [index] : []));
  const times = places.map((index) => stamps[index]!.time).sort((a, b) => a - b);
  const steps = times.slice(1).map((time, index) => (time - times[index]) / (places[index + 1] - places[index]));
  const rising = steps.filter((step) => step > 0).sort((a, b) => a - b);
  if (!segment || rising.length === 0) return undefined;
  // Lost pictures make some steps longer, and coarse stamps make them all uneven.
  const typical = rising[rising.length >> 2];
  const like = rising.filter((step) => Math.abs(step / typical - 1) < 0.3);
  const measured = (ratioValue(segment.rate) * like.length) / like.reduce((sum, step) => sum + step, 0);
  const candidates = [
    rational(Math.round(2 * measured), 2),
    ...COMMON_RATES.map((common) => rational(1000 * common, 1001)),
  ];
  const errorOf = (rate: Rational): number => Math.abs(ratioValue(rate) / measured - 1);
  const nearest = candidates.reduce((best, rate) => (errorOf(rate) < errorOf(best) ? rate : best));
  const rate = errorOf(nearest) < 0.004 ? nearest : rational(Math.round(1000 * measured), 1000);
  return isUsableRate(rate) ? rate : undefined;
}

/** The film's own rate, where a stream starts as 3:2 pulldown would. */
export function filmRateOf(stream: PacketQueue<CodedPicture>, displayRate: Rational): Rational | undefined {
  const longest = Math.max(...samplePictures(stream, CADENCE_SAMPLE).map(({ fieldCount }) => fieldCount));
  const fieldsInTwo = longest > 3 ? 10 : 5;
  return longest > 2 ? rational(4 * displayRate.numerator, fieldsInTwo * displayRate.denominator) : undefined;
}
