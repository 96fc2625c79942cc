import type { Reporter } from '../../../core/diagnostics.js';
import { DEFAULT_RATE, ratioValue, type Rational } from '../../../core/rational.js';
import {
  addFrames,
  formatTimecode,
  sameTimecode,
  timecodeBase,
  withBase,
  type Timecode,
} from '../../../core/timecode.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import { durationOf, packageStartOf, type Composition } from '../demux/packages.js';
import { framesUpTo, timecodesOf, type TrackTimecode } from '../demux/timecodes.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, essenceTracksOf, nextTrackIdOf, UNKNOWN_DURATION } from '../metadata/tracks.js';
import { timecodeTrack } from '../mux/header-metadata.js';
import { cannotEdit } from './refusal.js';

/** How many frames of the clip's timecode pass in a second. Sound that counts samples, and has none yet, gets the usual rate. */
export function timecodeRateOf({ timecodeRate }: Composition): Rational {
  return ratioValue(timecodeRate) > MAX_FRAME_RATE ? DEFAULT_RATE : timecodeRate;
}

/**
 * Gives the first frame presented a timecode, in the main timecode track of the material package and of each file package
 * whose essence is here. Further timecode tracks, and those of tapes and other earlier sources, stay as they are.
 */
export function changeTimecode(
  packages: readonly MetadataSet[],
  composition: Composition,
  timecode: Timecode,
  reporter: Reporter,
): void {
  const { editRate } = composition;
  const material = packages.find(({ kind }) => kind === 'MaterialPackage')!;
  const own = timecodesOf({ packageSet: material, seconds: 0 }, editRate).at(0);
  if (own) restripe(own, timecode, reporter);
  else addTimecodeTrack(material, composition, timecode);

  // The clips of an edit list keep the timecodes of their sources.
  if (!playsStoredOrder(composition)) return;
  for (const packageSet of packages) {
    const track = composition.tracks.find(
      ({ packageUid, bodySid }) => packageUid === packageSet.PackageUID && bodySid !== 0,
    );
    const stated = track && timecodesOf(packageStartOf(packageSet, track, track.origin), editRate).at(0);
    if (stated?.timecode.base !== timecode.base) continue;
    const isOwnCount = !sameTimecode(stated.timecode, composition.timecode) && !sameTimecode(stated.timecode, timecode);
    if (isOwnCount) {
      const text = `it had a timecode of its own, from ${formatTimecode(stated.timecode)}, and now has the clip's`;
      reporter.about('the file package').warn('timecode-replaced', text);
    }
    restripe(stated, timecode, reporter);
  }
}

export function playsStoredOrder({ material, editList }: Composition): boolean {
  return material !== undefined && editList === undefined;
}

/** Makes every component of a track count on from `timecode` at the first frame presented. */
function restripe(stated: TrackTimecode, timecode: Timecode, reporter: Reporter): void {
  const { track, breaks } = stated;
  if (breaks.length > 0) {
    const text = `the timecode jumped to ${formatTimecode(breaks[0].timecode)} within the clip, and now runs on`;
    reporter.warn('timecode-replaced', text);
  }
  let position = 0;
  for (const component of componentsOf(track)) {
    if (component.kind === 'TimecodeComponent') {
      const wanted = addFrames(timecode, -framesUpTo(stated, position));
      const start = inBaseOf(component, track, wanted, reporter);
      component.StartTimecode = start.count;
      component.RoundedTimecodeBase = start.base;
      component.DropFrame = start.dropFrame;
    }
    position += Math.max(0, component.Duration ?? 0);
  }
}

/** A component that counts pairs of frames goes on doing so, unless it must now start with the second of a pair. */
function inBaseOf(component: MetadataSet, track: MetadataSet, start: Timecode, reporter: Reporter): Timecode {
  const countsPairs = component.RoundedTimecodeBase === start.base / 2;
  if (!countsPairs) return start;
  if (start.count % 2 === 0) return withBase(start, start.base / 2);
  if (track.EditRate && timecodeBase(track.EditRate) === start.base) return start;
  throw cannotEdit('its timecode track counts pairs of frames, and cannot start with the second of a pair', reporter);
}

function addTimecodeTrack(material: MetadataSet, composition: Composition, timecode: Timecode): void {
  const { Tracks = [] } = material;
  const played = essenceTracksOf(material).at(0);
  const timing = {
    EditRate: played?.EditRate ?? composition.editRate,
    Origin: 0,
    Duration: played?.Sequence?.Duration ?? durationOf(composition) ?? UNKNOWN_DURATION,
  };
  material.Tracks = [...Tracks, timecodeTrack(nextTrackIdOf(material), timecode, timing)];
}
