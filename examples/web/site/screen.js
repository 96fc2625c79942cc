// The viewer's picture, shown in the best way that the browser has, and the clock that goes with it.
import { codecName } from './describe.js';
import { canSeekPictures, showPictures } from './pictures-panel.js';
import { Stills } from './stills.js';
import { Stopwatch } from './stopwatch.js';
import { VideoPlayer } from './video-player.js';
import { byId } from './view.js';

const BROWSER_CODECS = ['avc', 'hevc'];
const KEY_PICTURE_CODECS = ['mpeg1', 'mpeg2'];

export class Screen {
  /** The video while that plays, and otherwise the stopwatch. */
  clock;
  #stopwatch;
  #video;
  #stills;
  #keyPictures;
  #frame = 0;
  #onNote;

  /** `onNote` is told what cannot be shown, or `undefined` once it can. `onPick` is given a frame that the user picks. */
  constructor(clip, timeline, { worker, onNote, onPick }) {
    const { picture, input } = clip;
    this.#onNote = onNote;
    this.#stopwatch = new Stopwatch(timeline);
    this.clock = this.#stopwatch;
    if (!picture) return;

    const isFirstOfMxf =
      input.info.format === 'mxf' && picture === input.info.tracks.find(({ type }) => type === 'video');
    const refusal = `Browsers do not play ${codecName(picture.codec)}`;
    if (BROWSER_CODECS.includes(picture.codec)) {
      this.#video = new VideoPlayer(byId('video'), worker, clip.pictureSource(timeline), (error) =>
        this.#loseVideo(error),
      );
      if (isFirstOfMxf) this.#stills = new Stills(byId('still'), worker, input.file);
    } else if (!KEY_PICTURE_CODECS.includes(picture.codec)) {
      onNote(`${refusal}, so there is no picture.`);
    } else if (canSeekPictures(input)) {
      const source = { ...clip.keyPictureSource(timeline), isFirstOfMxf };
      this.#keyPictures = showPictures(byId('pictures'), source, onPick);
    } else {
      onNote(`${refusal}. To see the key pictures of so large a stream, write it as MXF and open that here.`);
    }
  }

  /** A video that has failed is tried again, since the fault may lie in one place alone. */
  seek(frame) {
    if (this.#video && this.clock !== this.#video) {
      this.#stopwatch.pause();
      this.#stills?.hide();
      this.#onNote(undefined);
      this.clock = this.#video;
      byId('video').hidden = false;
    }
    this.clock.seek(frame);
  }

  /** Called whenever the position has moved. */
  show(frame) {
    this.#frame = frame;
    this.#keyPictures?.show(frame);
    if (this.clock === this.#stopwatch) this.#stills?.show(frame);
  }

  setRange(range) {
    this.#keyPictures?.setRange(range);
  }

  close() {
    this.#video?.close();
    this.#stills?.hide();
    this.#keyPictures?.close();
    byId('video').hidden = true;
    byId('pictures').replaceChildren();
  }

  /** The sound goes on by the stopwatch. */
  #loseVideo(error) {
    if (error.name === 'NotSupportedError') {
      this.#video.close();
      this.#video = undefined;
    }
    byId('video').hidden = true;
    this.#onNote(error.message);
    this.clock = this.#stopwatch;
    this.clock.seek(this.#frame);
    this.show(this.#frame);
  }
}
