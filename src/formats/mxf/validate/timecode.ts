import { formatRatio, isValidRate, ratioValue, type Rational } from '../../../core/rational.js';
import { allowsDropFrame, SECONDS_PER_DAY } from '../../../core/timecode.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { MetadataSet } from '../metadata/model.js';
import { baseFitsRate, rateFitsPicture } from '../metadata/timecode-rates.js';
import { componentsOf, essenceTracksOf, typeOfTrack } from '../metadata/tracks.js';
import type { Fault, Findings } from './findings.js';
import { isFilePackage, knownDuration, secondsOf } from './timeline.js';

// Timecode tracks, held against their own rate and that of the essence (ST 377-1 B.17).

const NTSC_DENOMINATOR = 1001;

export function checkTimecodes(packageSet: MetadataSet, findings: Findings): void {
  // The timecodes of a tape, or of another earlier source, need not fit this file.
  const describesEssence = packageSet.kind === 'MaterialPackage' || isFilePackage(packageSet);
  const essenceTracks = essenceTracksOf(packageSet).filter(({ EditRate }) => isValidRate(EditRate));
  const pictureTrack = essenceTracks.find((track) => typeOfTrack(track) === 'video');
  const timecodeTracks = (packageSet.Tracks ?? []).filter(
    (track) => typeOfTrack(track) === 'timecode' && isValidRate(track.EditRate),
  );
  for (const track of timecodeTracks) {
    // Further timecode tracks may give the count at other rates, as Avid's do.
    const isMain = describesEssence && track === timecodeTracks[0];
    for (const component of componentsOf(track)) {
      if (component.kind !== 'TimecodeComponent') continue;
      const fault = componentFault(component, track.EditRate!);
      if (!fault) continue;
      findings.add('timecode', fault.text, { offset: component.offset!, isHarmless: fault.isHarmless || !isMain });
    }
    if (!isMain) continue;
    if (pictureTrack) checkAgainstPicture(track, pictureTrack, findings);
    if (essenceTracks.length > 0) checkExtent(track, pictureTrack ?? essenceTracks[0], findings);
  }
}

function componentFault(component: MetadataSet, rate: Rational): Fault | undefined {
  const { RoundedTimecodeBase: base, DropFrame: isDropFrame, StartTimecode: start = 0 } = component;
  if (base === undefined) return undefined;
  // A track that counts sound samples says nothing of the frame rate.
  const countsFrames = ratioValue(rate) <= MAX_FRAME_RATE;
  if (base === 0 || !baseFitsRate(base, rate)) {
    return { text: `the timecode base is ${base}, and the edit rate is ${formatRatio(rate)}`, isHarmless: false };
  }
  if (isDropFrame && !allowsDropFrame(base)) {
    return { text: `the timecode is drop frame, which base ${base} cannot be`, isHarmless: false };
  }
  if (start < 0) return { text: `StartTimecode is ${start}`, isHarmless: false };
  if (isDropFrame && countsFrames && Number.isInteger(ratioValue(rate))) {
    const text = `the timecode is drop frame, which is for rates over ${NTSC_DENOMINATOR}, and not ${formatRatio(rate)}`;
    return { text, isHarmless: true };
  }
  if (start >= base * SECONDS_PER_DAY) return { text: `StartTimecode is ${start}, beyond 24 hours`, isHarmless: true };
  return undefined;
}

function checkAgainstPicture(track: MetadataSet, pictureTrack: MetadataSet, findings: Findings): void {
  const rate = track.EditRate!;
  const pictureRate = pictureTrack.EditRate!;
  if (rateFitsPicture(rate, pictureRate)) return;
  const text = `the timecode track's EditRate is ${formatRatio(rate)}, and the picture's is ${formatRatio(pictureRate)}`;
  findings.add('timecode', text, { offset: track.offset!, subject: 'rate' });
}

/** Short of 1, so that a difference of a whole edit unit is found however its seconds are rounded. */
const TOLERATED_EDIT_UNITS = 1 - 1e-6;

/** The timecode track starts and ends with the essence. */
function checkExtent(track: MetadataSet, essenceTrack: MetadataSet, findings: Findings): void {
  const tolerance = Math.max(secondsOf(1, track), secondsOf(1, essenceTrack)) * TOLERATED_EDIT_UNITS;
  const compare = (name: string, own: number | undefined, other: number | undefined): void => {
    if (own === undefined || other === undefined) return;
    if (Math.abs(secondsOf(own, track) - secondsOf(other, essenceTrack)) < tolerance) return;
    const text = `the timecode track's ${name} is ${own}, and the essence's is ${other}`;
    findings.add('timecode', text, { offset: track.offset!, subject: name, isHarmless: true });
  };
  compare('Origin', track.Origin, essenceTrack.Origin);
  compare('Duration', knownDuration(track.Sequence), knownDuration(essenceTrack.Sequence));
}
