import { isVideoCodec } from '../../../codecs/codecs.js';
import { formatRatio, isValidRate, ratioValue, sameRatio } from '../../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { EssenceTrack } from '../demux/packages.js';
import { MAX_REORDER_DISTANCE } from '../demux/position-tracker.js';
import type { MetadataSet } from '../metadata/model.js';
import { essenceTracksOf } from '../metadata/tracks.js';
import { describeValue } from './descriptor-check.js';
import type { Findings } from './findings.js';

// The rates and durations that the header metadata gives a track, held against what is stored (ST 381-2 6.1).

/** What the essence shows of a track's length, in its edit units. */
export interface StoredLength {
  length: number;
  /** The same without empty elements at the ends, which ContainerDuration need not count. */
  filledLength: number;
  /** How far sound in whole frames may be from the length that the metadata gives it. */
  tolerance: number;
}

/** `isShorterThanReference` says that the track's essence ends before that of the track which the index counts. */
export function checkDurations(
  track: EssenceTrack,
  { length, filledLength, tolerance }: StoredLength,
  isShorterThanReference: boolean,
  findings: Findings,
): void {
  const { descriptor, origin, duration = 0, stored, number } = track;
  if (!descriptor) return;
  const report = (text: string, isHarmless: boolean): void =>
    findings.add('essence-duration', text, { offset: descriptor.offset!, track: number, isHarmless });
  // Sound and data may end before the picture, which a reader takes for silence.
  const endsEarly = isShorterThanReference && (length > 0 || track.type === 'data');
  const statesStoredLength = descriptor.ContainerDuration !== undefined;
  const playEnd = origin + duration;
  const statesTooMuch = stored !== undefined && stored > length + tolerance;
  const statesTooLittle = stored !== undefined && stored < filledLength - tolerance;
  if (statesStoredLength && (statesTooMuch || statesTooLittle)) {
    report(`ContainerDuration makes ${stored} edit units, and there are ${length}`, endsEarly && stored > length);
  } else if (playEnd > length + tolerance) {
    report(`the track plays to edit unit ${playEnd}, and there are ${length}`, endsEarly);
  } else if (!statesStoredLength && statesTooMuch) {
    report(`the file package's track lasts ${stored} edit units, and there are ${length}`, endsEarly);
  }
}

/** Roll-out is for the pictures that the last one shown needs (ST 381-2 6.1). More hides a part of the programme. */
export function checkRollOut(track: EssenceTrack, { filledLength }: StoredLength, findings: Findings): void {
  const { descriptor, origin, duration, hasFieldUnits, number } = track;
  if (!descriptor || !duration) return;
  const rollOut = filledLength - origin - duration;
  if (rollOut <= MAX_REORDER_DISTANCE * (hasFieldUnits ? FIELDS_PER_FRAME : 1)) return;
  const text = `the track plays to edit unit ${origin + duration}, and ${rollOut} more are stored, which is no roll-out`;
  // Older writers trim a file by its durations alone.
  const where = { offset: descriptor.offset!, track: number, subject: 'roll-out' };
  findings.add('essence-duration', text, { ...where, isHarmless: !findings.claims.isConstrained });
}

/** A descriptor counts edit units, or for sound, samples. */
export function checkSampleRate({ descriptor, editRate, type, codec, number }: EssenceTrack, findings: Findings): void {
  const rate = descriptor?.SampleRate;
  if (!descriptor || !rate) return;
  const where = { offset: descriptor.offset!, track: number, subject: 'sample rate' };
  if ((descriptor.ContainerDuration ?? 0) < 0) {
    const text = `the metadata is complete, and ContainerDuration is ${descriptor.ContainerDuration}`;
    findings.add('essence-duration', text, { ...where, isHarmless: descriptor.ContainerDuration === -1 });
  }
  const allowed = [editRate, descriptor.AudioSamplingRate ?? editRate];
  if (isValidRate(rate) && allowed.some((other) => sameRatio(rate, other))) return;
  // Some mappings of other codecs count fields, or the two pictures of a stereoscopic pair.
  const mayCountOtherwise = isValidRate(rate) && type !== 'audio' && !isVideoCodec(codec);
  const countsFramesOfSamples =
    isValidRate(rate) && ratioValue(editRate) > MAX_FRAME_RATE && ratioValue(rate) <= MAX_FRAME_RATE;
  if (countsFramesOfSamples) return;
  const isDouble = sameRatio(rate, { numerator: 2 * editRate.numerator, denominator: editRate.denominator });
  const text = `SampleRate is ${describeValue(rate)}, and the track's edit rate is ${formatRatio(editRate)}`;
  findings.add('edit-rate', text, { ...where, isHarmless: mayCountOtherwise && isDouble });
}

/** A multiple descriptor gives the rate and duration of the container as a whole. */
export function checkMultipleDescriptor(filePackage: MetadataSet, findings: Findings): void {
  const { kind, SampleRate: rate, ContainerDuration: duration, FileDescriptors = [], offset } = filePackage.Descriptor!;
  if (kind !== 'MultipleDescriptor' || !rate) return;
  const where = { offset: offset!, subject: 'multiple' };
  const rates = [
    ...essenceTracksOf(filePackage).map(({ EditRate }) => EditRate),
    ...FileDescriptors.map(({ SampleRate }) => SampleRate),
  ];
  const isRateOfTrack = isValidRate(rate) && rates.some((other) => isValidRate(other) && sameRatio(rate, other));
  if (!isRateOfTrack) {
    const text = `the multiple descriptor's SampleRate is ${describeValue(rate)}, which is that of none of its tracks`;
    findings.add('edit-rate', text, where);
    return;
  }
  const alike = FileDescriptors.filter(({ SampleRate }) => isValidRate(SampleRate) && sameRatio(rate, SampleRate));
  const durations = alike.flatMap(({ ContainerDuration }) => ContainerDuration ?? []);
  if (duration === undefined || durations.length === 0 || durations.includes(duration)) return;
  const text = `the multiple descriptor's ContainerDuration is ${duration}, and its first track's is ${durations[0]}`;
  findings.add('essence-duration', text, where);
}
