// The picture, the transport controls, and the buttons that set the range.
import { Clip } from './clip.js';
import { codecName } from './describe.js';
import { renderMessage } from './messages.js';
import { Screen } from './screen.js';
import { SoundPlayer } from './sound-player.js';
import { byId, counted, make } from './view.js';
import { isCancellation, JobWorker } from './worker-client.js';

/** The id of the button that each key presses. */
const SHORTCUTS = { ' ': 'play', k: 'play', i: 'mark-in', o: 'mark-out', arrowleft: 'back', arrowright: 'forward' };
/** A timer, unlike an animation frame, keeps the sound going in a hidden tab. */
const TICK_MS = 20;
const METER_FLOOR_DB = -60;
const FRAME_NUMBER = /^\d*$/;

const range = byId('output-form').elements;

export class Viewer {
  #worker = new JobWorker();
  #sound = new SoundPlayer(new JobWorker(), (error) => this.#note('sound', `No sound: ${error.message}`));
  #opening = new AbortController();
  #notes = new Map();
  #onFrame;
  #clip;
  #timeline;
  #screen;
  #soundSources = [];
  #frame = 0;
  #timer;

  /** `onFrame` is told of each move. */
  constructor(onFrame) {
    this.#onFrame = onFrame;
    byId('play').onclick = () => this.#togglePlay();
    byId('back').onclick = () => this.#step(-1);
    byId('forward').onclick = () => this.#step(1);
    byId('position').oninput = ({ target }) => this.seek(target.valueAsNumber);
    byId('mark-in').onclick = () => this.#mark(range.start, this.#frame);
    byId('mark-out').onclick = () => this.#mark(range.end, this.#frame + 1);
    byId('listen').onchange = () => this.#restartSound();
    byId('viewer').onkeydown = (event) => this.#handleKey(event);
  }

  /** What is playing goes on, unless the inputs now have another picture or other sound. */
  show(inputs) {
    const clip = new Clip(inputs);
    if (this.#clip?.isSameAs(clip)) return;
    this.#close();
    this.#clip = clip;
    byId('viewer').hidden = !clip.input;
    if (!clip.input) return;
    this.#open(clip, this.#opening.signal).catch((error) => {
      if (!isCancellation(error)) this.#note('picture', `This cannot be played as it is: ${error.message}`);
    });
  }

  seek(frame) {
    if (!this.#screen) return;
    const target = this.#timeline.clamp(frame);
    this.#screen.seek(target);
    this.#moveTo(target);
    this.#restartSound();
  }

  /** Shows the range in the form's fields, where they hold frame numbers. */
  showRange() {
    const start = range.start.value.trim();
    const end = range.end.value.trim();
    this.#screen?.setRange({ start, end });
    byId('mark-in').disabled = range.start.disabled;
    byId('mark-out').disabled = range.end.disabled;
    const isInFrames = FRAME_NUMBER.test(start) && FRAME_NUMBER.test(end);
    const timeline = this.#timeline;
    const first = Number(start);
    const count = Number(end || timeline?.duration) - first;
    const isShown = timeline && isInFrames && start + end !== '' && count > 0 && !this.#clip.isPartOfJoin;
    byId('range-band').hidden = !isShown;
    byId('range-text').hidden = !isShown;
    if (!isShown) return;
    byId('range-band').style.left = `${(100 * first) / timeline.duration}%`;
    byId('range-band').style.width = `${(100 * count) / timeline.duration}%`;
    const timecodes = `${timeline.timecodeAt(first)} to ${timeline.timecodeAt(first + count - 1)}`;
    byId('range-text').textContent = `${timecodes} inclusive, ${counted(count, 'frame')}`;
  }

  async #open(clip, signal) {
    this.#timeline = await clip.readTimeline(this.#worker, signal);
    this.#screen = new Screen(clip, this.#timeline, {
      worker: this.#worker,
      onNote: (message) => this.#note('picture', message),
      onPick: (frame) => this.seek(frame),
    });
    this.#offerSound(clip);
    if (clip.isPartOfJoin) this.#note('join', 'This is the first input alone. To play the join, write it and open it.');
    byId('transport').hidden = false;
    this.seek(0);
    this.#showLength();
    if (clip.hasKnownLength) return;
    try {
      this.#timeline.duration = await clip.countFrames(this.#worker, signal);
      this.#showLength();
    } catch (error) {
      if (!isCancellation(error)) this.#note('length', `The length is not known exactly: ${error.message}`);
    }
  }

  #offerSound(clip) {
    this.#soundSources = clip.soundSources(this.#timeline);
    const options = this.#soundSources.map(({ label }, index) => new Option(label, index));
    byId('listen').replaceChildren(...options, new Option('Nothing', ''));
    byId('monitor').hidden = options.length === 0;
    const names = new Set(clip.unplayableSound.map(({ burstData, codec }) => codecName(burstData ? 'ST 337' : codec)));
    if (names.size > 0) this.#note('codecs', `${[...names].join(' and ')} sound cannot be played here.`);
  }

  #close() {
    this.#opening.abort();
    this.#opening = new AbortController();
    this.#pause();
    this.#screen?.close();
    this.#screen = undefined;
    this.#timeline = undefined;
    this.#frame = 0;
    this.#notes.clear();
    byId('viewer-notes').replaceChildren();
    byId('transport').hidden = true;
  }

  /** A `subject` has one note at most, and with no `message` none. */
  #note(subject, message) {
    if (message) this.#notes.set(subject, make('p', {}, ...renderMessage(message)));
    else if (!this.#notes.delete(subject)) return;
    byId('viewer-notes').replaceChildren(...this.#notes.values());
  }

  #showLength() {
    byId('position').max = this.#timeline.duration - 1;
    this.#moveTo(this.#frame);
    this.showRange();
  }

  #moveTo(frame) {
    const timecode = this.#timeline.timecodeAt(frame);
    this.#frame = frame;
    byId('position').value = frame;
    byId('position').ariaValueText = timecode;
    byId('timecode').textContent = timecode;
    byId('frame-number').textContent = `frame ${frame} of ${this.#timeline.duration}`;
    this.#screen.show(frame);
    this.#onFrame(frame);
  }

  get #isPlaying() {
    return this.#timer !== undefined;
  }

  #togglePlay() {
    if (this.#isPlaying) return this.#step(0);
    this.#timer = setInterval(() => this.#tick(), TICK_MS);
    byId('play').textContent = 'Pause';
    const isAtEnd = this.#frame === this.#timeline.duration - 1;
    this.seek(isAtEnd ? 0 : this.#frame);
  }

  #pause() {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#screen?.clock.pause();
    this.#sound.stop();
    this.#showLevels([]);
    byId('play').textContent = 'Play';
  }

  /** A pause seeks too, so that the picture is surely that of the frame that a mark would take. */
  #step(frames) {
    this.#pause();
    this.seek(this.#frame + frames);
  }

  #tick() {
    const { clock } = this.#screen;
    const { seconds, isRunning, hasEnded } = clock;
    const frame = Math.floor(seconds * this.#timeline.rate);
    if (hasEnded || frame >= this.#timeline.duration) return this.#step(Infinity);
    if (frame !== this.#frame) this.#moveTo(this.#timeline.clamp(frame));
    this.#sound.follow(seconds, isRunning);
    // The picture waits for its sound, so that none is missed after a seek.
    if (this.#sound.isLate) clock.pause();
    else clock.play();
    this.#showLevels(this.#sound.levels);
  }

  #restartSound() {
    const source = this.#soundSources[byId('listen').selectedIndex];
    this.#sound.stop();
    if (!source || !this.#isPlaying) return;
    this.#note('sound', undefined);
    this.#sound.start(source, this.#frame / this.#timeline.rate);
  }

  #showLevels(levels) {
    for (const [channel, meter] of [...byId('meters').children].entries()) {
      meter.value = Math.max(METER_FLOOR_DB, 20 * Math.log10(levels[channel] ?? 0));
    }
  }

  #mark(field, frame) {
    field.value = frame;
    field.dispatchEvent(new Event('input', { bubbles: true }));
  }

  #handleKey(event) {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    const isForControl = target.matches('select') || (key === ' ' && target.matches('button'));
    if (isForControl || ctrlKey || metaKey || altKey || event.defaultPrevented) return;
    const button = SHORTCUTS[key.toLowerCase()];
    if (!button || !this.#screen) return;
    event.preventDefault();
    byId(button).click();
  }
}
