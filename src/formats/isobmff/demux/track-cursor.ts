import type { Reporter } from '../../../core/diagnostics.js';
import { Box } from '../boxes/box.js';
import type { TrackFragment } from '../boxes/fragment.js';
import type { SoundEntry } from '../boxes/sound-entry.js';
import type { MovieTrack } from '../boxes/track.js';
import { FragmentSamples } from './fragment-samples.js';
import type { MovieFile } from './movie-file.js';
import { cloneOf, type Sample, type SampleIterator } from './samples.js';
import { TableSamples } from './table-samples.js';

/** A fragment's time may overlap the one before by this much through rounding. More is a jump back. */
const MAX_OVERLAP_SECONDS = 0.25;
/** Every frame of a gap takes an empty element, so a longer step between samples is taken for damage. */
const MAX_STEP_SECONDS = 6 * 3600;

/** A place among a track's samples: first those of the movie box, then those of each fragment. */
export class TrackCursor {
  /** Undefined where the track has ended, or a fragment must be loaded first. Empty samples are passed over. */
  sample: Sample | undefined;
  /** Where the sample lies that the end of the file cuts off. */
  truncatedAt: number | undefined;
  private samples: SampleIterator;
  /** The track's fragments in the latest movie fragment, and how many of them have been entered. */
  private trackFragments: readonly TrackFragment[] = [];
  private enteredCount = 0;
  /** Where the search for the next movie fragment starts. Infinity where there is none. */
  private nextFragmentOffset: number;
  /** What is added to the times that fragments state, since they last jumped back. */
  private timeOffset = 0;
  private previousTime: number | undefined;
  private previousDuration = 0;
  private bytesPassed = 0;

  /** `soundEntries` are the track's sample entries, if it is of sound. */
  constructor(
    private readonly file: MovieFile,
    private readonly track: MovieTrack,
    private readonly soundEntries: readonly SoundEntry[],
    private readonly reporter: Reporter,
  ) {
    const { type, body, offset } = track.sampleTable;
    const packings = soundEntries.map(({ packing }) => packing);
    this.samples = new TableSamples(new Box(type, body, offset, reporter), track.sampleEntries.length, packings);
    this.nextFragmentOffset = file.fragments?.start ?? Infinity;
    this.advance();
  }

  get isDone(): boolean {
    return !this.sample && this.nextFragmentOffset === Infinity;
  }

  /** Where in the file it must read next. Infinity once it is done. */
  get offset(): number {
    return this.sample?.offset ?? this.nextFragmentOffset;
  }

  advance(): void {
    this.sample = this.nextSample();
    if (this.sample) this.check(this.sample);
  }

  /** Reads the next movie fragment, which need not have any sample of this track. */
  async loadFragment(): Promise<void> {
    const fragment = await this.file.fragments!.fragmentFrom(this.nextFragmentOffset);
    this.nextFragmentOffset = fragment?.end ?? Infinity;
    this.trackFragments = fragment?.tracks.filter(({ trackId }) => trackId === this.track.id) ?? [];
    this.enteredCount = 0;
    this.advance();
  }

  /** Passes over the rest of the track. */
  stop(): void {
    this.sample = undefined;
    this.nextFragmentOffset = Infinity;
  }

  /** A cursor that goes on from the same place. */
  clone(): TrackCursor {
    const copy = cloneOf(this);
    copy.samples = this.samples.clone();
    return copy;
  }

  /**
   * A cursor at the track's first sample from the fragment at `offset` on. Undefined where there is none, or its fragment
   * does not state its time.
   */
  async jumpedTo(offset: number): Promise<TrackCursor | undefined> {
    const jumped = cloneOf(this);
    const noSamples = { trackId: this.track.id, decodeTime: undefined, runs: [] };
    jumped.samples = new FragmentSamples(noSamples, 0, this.track.sampleEntries.length, false);
    jumped.sample = undefined;
    jumped.previousTime = undefined;
    jumped.nextFragmentOffset = offset;
    while (!jumped.sample && !jumped.isDone) await jumped.loadFragment();
    const statesTime = jumped.trackFragments.at(0)?.decodeTime !== undefined;
    return statesTime && !jumped.isDone ? jumped : undefined;
  }

  /** The next sample that is not empty. Undefined once the loaded track fragments have no more. */
  private nextSample(): Sample | undefined {
    for (;;) {
      const sample = this.samples.next();
      if (sample && sample.size > 0) return sample;
      if (!sample && !this.enterTrackFragment()) return undefined;
    }
  }

  private enterTrackFragment(): boolean {
    const fragment = this.trackFragments.at(this.enteredCount);
    if (!fragment) return false;
    this.enteredCount++;
    const joinsSamples = this.soundEntries.some(({ layout }) => layout);
    this.samples = new FragmentSamples(
      fragment,
      this.startTimeOf(fragment),
      this.track.sampleEntries.length,
      joinsSamples,
    );
    return true;
  }

  private startTimeOf({ decodeTime: stated, runs }: TrackFragment): number {
    const followingOn = this.samples.decodeTime;
    if (stated === undefined) return followingOn;
    const lastTime = this.previousTime ?? -Infinity;
    if (stated + this.timeOffset < lastTime - MAX_OVERLAP_SECONDS * this.track.timescale) {
      const text = "a fragment's time jumps back; the timeline is joined up there";
      this.reporter.warn('timeline-joined', text, runs.at(0)?.offset);
      this.timeOffset = followingOn - stated;
    }
    return stated + this.timeOffset;
  }

  private check(sample: Sample): void {
    const { track, file } = this;
    const { offset, size, decodeTime, entryIndex } = sample;
    if (entryIndex < 0 || entryIndex >= track.sampleEntries.length) {
      throw this.damaged(`a sample names description ${entryIndex + 1}, which the track lacks`, offset);
    }
    // One sample of timecode may last as long as the movie.
    if (track.handler === 'vide' || track.handler === 'soun') this.checkTimes(sample);
    this.previousTime = decodeTime;
    if (offset + size > file.source.size) return this.truncate(sample);
    // Chunks that overlap could make any amount of output from a small file.
    this.bytesPassed += size;
    if (this.bytesPassed > file.source.size) throw this.damaged('its samples add up to more than the file', offset);
  }

  private checkTimes(sample: Sample): void {
    const { offset, decodeTime, compositionTime, duration } = sample;
    const maxStep = MAX_STEP_SECONDS * this.track.timescale;
    const step = Math.abs(decodeTime - (this.previousTime ?? decodeTime));
    if (step > maxStep || Math.abs(compositionTime - decodeTime) > maxStep) {
      throw this.damaged(`the times of two samples in a row are more than ${MAX_STEP_SECONDS} s apart`, offset);
    }
    // A recorder cannot know how long its last sample lasts, and may write anything there.
    if (duration > 0 && duration <= maxStep) this.previousDuration = duration;
    else this.sample = { ...sample, duration: this.previousDuration };
  }

  /** Ends the track. The reader finds how much of a run of PCM is whole, so that is left as the last sample. */
  private truncate(sample: Sample): void {
    const isPartlyPcm = this.soundEntries.at(sample.entryIndex)?.layout && sample.offset < this.file.source.size;
    if (isPartlyPcm && this.truncatedAt === undefined) {
      this.truncatedAt = sample.offset;
      return;
    }
    this.truncatedAt ??= sample.offset;
    this.stop();
  }

  private damaged(reason: string, offset: number): Error {
    return this.reporter.error('damaged-input', reason, 'Copy or export the file again', offset);
  }
}
