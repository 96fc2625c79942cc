import { counted, type Reporter } from '../../../../core/diagnostics.js';
import type { MetadataSet } from '../../metadata/model.js';
import { essenceTracksOf, typeOfTrack } from '../../metadata/tracks.js';

/** A message names no more things than this, and no more characters of a name. */
const MAX_LISTED = 20;
const MAX_NAME_LENGTH = 60;

/** What a new file lacks of one source's metadata, by name. */
export class Losses {
  /** What could not be kept. */
  readonly dropped = new Set<string>();
  /** What the range that was asked for has cut off or changed. */
  readonly trimmed = new Set<string>();

  get droppedList(): string {
    return listOf(this.dropped);
  }

  report(reporter: Reporter): void {
    if (this.dropped.size > 0) reporter.warn('metadata-not-carried', `not carried over: ${this.droppedList}`);
    if (this.trimmed.size > 0) reporter.inform('metadata-trimmed', `outside the range: ${listOf(this.trimmed)}`);
  }
}

function listOf(names: ReadonlySet<string>): string {
  const listed = [...names].slice(0, MAX_LISTED);
  if (names.size > MAX_LISTED) listed.push(`and ${names.size - MAX_LISTED} more`);
  return listed.join('; ');
}

/** A track or package as a message names it: `track "AS_11_Core"`, or `track 5001`. */
export function titleOf(noun: string, { TrackName, Name, TrackID }: MetadataSet): string {
  const name = TrackName || Name;
  if (name) return `${noun} ${JSON.stringify(name.slice(0, MAX_NAME_LENGTH))}`;
  return TrackID === undefined ? `a nameless ${noun}` : `${noun} ${TrackID}`;
}

/** A package's first timecode is not named, since the new clip has one of its own. */
export function notePackageContents(packageSet: MetadataSet, losses: Losses): void {
  const { Tracks = [], UserComments = [] } = packageSet;
  const essenceTracks = new Set(essenceTracksOf(packageSet));
  const mainTimecode = Tracks.find((track) => typeOfTrack(track) === 'timecode');
  for (const track of Tracks) {
    if (!essenceTracks.has(track) && track !== mainTimecode) losses.dropped.add(titleOf('track', track));
  }
  if (UserComments.length > 0) losses.dropped.add(counted(UserComments.length, 'comment'));
}
