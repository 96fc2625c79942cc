// What the viewer shows of the inputs: one picture track, the sound that may go with it, and their timeline.
import { idOf, isContainer } from './inputs.js';
import { isPlayable, soundChoicesOf } from './sound-choices.js';
import { Timeline, valueOfRate } from './timeline.js';

/** The library counts sound that has no picture in frames of this rate. */
const DEFAULT_EDIT_RATE = { numerator: 25, denominator: 1 };
/** The length of any other input is an estimate, or unknown, until it has been read through. */
const FORMATS_OF_KNOWN_LENGTH = ['mxf', 'mp4', 'mov'];

export class Clip {
  #inputs;

  /** The `input` is the first that has a picture, or else sound. Of a join only the first is shown. */
  constructor(inputs) {
    const candidates = inputs.isJoined ? inputs.media.slice(0, 1) : inputs.media;
    const firstOf = (input, type) => inputs.chosenTracksOf(input).find((track) => track.type === type);
    const firstWith = (type) => candidates.find((input) => firstOf(input, type));
    this.#inputs = inputs;
    this.input = firstWith('video') ?? firstWith('audio');
    this.picture = this.input && firstOf(this.input, 'video');
    this.leadingTrack = this.picture ?? (this.input && firstOf(this.input, 'audio'));
    this.soundInputs = candidates.filter((input) => this.#soundTracksOf(input).length > 0);
    this.isPartOfJoin = inputs.isJoined;
    this.program = inputs.program;
  }

  isSameAs(other) {
    const partsOf = (clip) => [clip.leadingTrack, clip.program, clip.isPartOfJoin, ...clip.soundInputs];
    const ours = partsOf(this);
    const theirs = partsOf(other);
    return ours.length === theirs.length && ours.every((part, index) => part === theirs[index]);
  }

  get unplayableSound() {
    return this.soundInputs.flatMap((input) => this.#soundTracksOf(input)).filter((track) => !isPlayable(track));
  }

  pictureSource(timeline) {
    return { file: this.input.file, options: this.#choose(this.input, 'tracks', [idOf(this.picture)]), timeline };
  }

  keyPictureSource(timeline) {
    const { input, picture } = this;
    return { file: input.file, picture, options: this.#choose(input, 'streams', [idOf(picture)]), timeline };
  }

  /** Each has a `label`, and is a source for a SoundPlayer. */
  soundSources(timeline) {
    return this.soundInputs.flatMap((input) => {
      // With the picture among its tracks, a WAV output starts where the picture does and counts its frames.
      const picture = input === this.input && this.picture ? [idOf(this.picture)] : [];
      const rate = input === this.input ? timeline.rate : valueOfRate(DEFAULT_EDIT_RATE);
      return soundChoicesOf(this.#soundTracksOf(input)).map(({ label, ids, audioMap }) => ({
        label: this.#inputs.media.length > 1 ? `${input.file.name}: ${label}` : label,
        file: input.file,
        options: { ...this.#choose(input, 'tracks', [...picture, ...ids]), audioMap },
        rate,
      }));
    });
  }

  /** The timeline by which a range is counted, from a wrap of the first frame. */
  async readTimeline(worker, signal) {
    const { info } = this.input;
    // An MXF file whose essence cannot be wrapped can still be unwrapped, by its own timeline.
    const { editRate, timecode } = await this.#measure(worker, { duration: 1 }, signal).catch((error) => {
      if (error.name !== 'MxfError' || info.format !== 'mxf' || !info.editRate) throw error;
      return info;
    });
    const seconds = info.duration === undefined ? info.seconds : info.duration / valueOfRate(info.editRate);
    const duration = Math.max(1, Math.round((seconds ?? 0) * valueOfRate(editRate)));
    const breaks = info.timecodes?.find(({ kind }) => kind === 'material')?.breaks;
    return new Timeline({ editRate, duration, timecode, breaks });
  }

  get hasKnownLength() {
    const { format, duration, seconds } = this.input.info;
    return FORMATS_OF_KNOWN_LENGTH.includes(format) && (duration ?? seconds) !== undefined;
  }

  async countFrames(worker, signal) {
    return (await this.#measure(worker, {}, signal)).duration;
  }

  #measure(worker, range, signal) {
    const choice = this.#choose(this.input, 'streams', [idOf(this.leadingTrack)]);
    const options = { ...choice, ...range, profile: 'op1a' };
    return worker.call('measureWrap', { file: this.input.file, options }, { signal });
  }

  #choose(input, option, ids) {
    if (!isContainer(input)) return {};
    return { [option]: ids, program: input.info.programs?.length > 1 ? this.program : undefined };
  }

  #soundTracksOf(input) {
    return this.#inputs.tracksOf(input).filter(({ type }) => type === 'audio');
  }
}
