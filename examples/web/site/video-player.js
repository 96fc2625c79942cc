// Plays one picture track: the library remuxes it to fragmented MP4 as it is needed, and Media Source takes that.
import { positionAt } from './timeline.js';
import { nextEvent, until } from './waiting.js';
import { isCancellation } from './worker-client.js';

/** Frame 0 is at this time of the element, since pre-charge comes before it and Media Source has no negative times. */
const ORIGIN_SECONDS = 600;
/** The remux waits once it is this far ahead. The browser itself drops what is behind when its buffer is full. */
const AHEAD_SECONDS = 4;
/** A full buffer must have room for one piece as soon as a little has been played. */
const MAX_APPEND_SIZE = 2 ** 21;
/** A length that was estimated may fall short, and the element cannot seek beyond its duration. */
const MAX_SECONDS = 1e6;

/** A load that has taken this long gives way to a new seek. */
const MAX_LOAD_WAIT_MS = 1000;

const DECODER_FAILED =
  'This browser cannot play the pictures from here. Chromium often fails to start in an open GOP of AVC: ' +
  'play from an earlier place, or use Firefox.';

export class VideoPlayer {
  #video;
  #worker;
  #source;
  #onFailure;
  #mediaSource;
  #buffer;
  /** It cancels the remux that is filling the buffer. */
  #feed = new AbortController();
  #isLoading = false;
  #wantedFrame = 0;
  #loadStartedAt = 0;
  /** The frame that the element has been sent to, once the load has got that far. */
  #loadedFrame;

  /** `source` has the `file`, the `options` that choose its picture, and its `timeline`. */
  constructor(video, worker, source, onFailure) {
    this.#video = video;
    this.#worker = worker;
    this.#source = source;
    this.#onFailure = onFailure;
    video.onerror = () => this.#fail(new Error(DECODER_FAILED));
    video.onseeked = () => this.#finishLoading();
  }

  get seconds() {
    return this.#isLoading ? this.#secondsOf(this.#wantedFrame) : this.#video.currentTime - ORIGIN_SECONDS;
  }

  /** Whether the pictures are moving, and not paused or awaited. */
  get isRunning() {
    const video = this.#video;
    return !this.#isLoading && !video.paused && !video.seeking && video.readyState >= video.HAVE_FUTURE_DATA;
  }

  get hasEnded() {
    return !this.#isLoading && this.#video.ended;
  }

  play() {
    // An element that has ended would start again from the beginning.
    if (!this.#video.paused || this.#video.ended) return;
    // A pause or a new source interrupts play(), and any other failure comes as the element's error event.
    this.#video.play().catch(() => undefined);
  }

  pause() {
    this.#video.pause();
  }

  /** One place is loaded at a time, so that dragging the slider shows pictures on the way. */
  seek(frame) {
    if (this.#isLoading && frame === this.#wantedFrame) return;
    this.#wantedFrame = frame;
    if (this.#isLoading && performance.now() - this.#loadStartedAt < MAX_LOAD_WAIT_MS) return;
    const time = ORIGIN_SECONDS + this.#secondsOf(frame);
    if (!this.#isLoading && this.#isBuffered(time)) this.#video.currentTime = time;
    else this.#load(frame).catch((error) => this.#fail(error));
  }

  close() {
    this.#video.onerror = null;
    this.#video.onseeked = null;
    this.#detach();
  }

  /** The middle of the frame, which no rounding moves into another. */
  #secondsOf(frame) {
    return (frame + 0.5) / this.#source.timeline.rate;
  }

  #isBuffered(time) {
    const { buffered } = this.#video;
    // Only the last range leads on to what the remux is sending.
    const last = buffered.length - 1;
    return last >= 0 && buffered.start(last) <= time && time < buffered.end(last);
  }

  /** Meanwhile the element shows the picture of another place, which the page dims. */
  #setLoading(isLoading) {
    this.#isLoading = isLoading;
    this.#video.ariaBusy = String(isLoading);
  }

  #finishLoading() {
    if (!this.#isLoading || this.#loadedFrame === undefined || this.#video.seeking) return;
    this.#setLoading(false);
    if (this.#wantedFrame !== this.#loadedFrame) this.seek(this.#wantedFrame);
  }

  #detach() {
    this.#feed.abort();
    this.#setLoading(false);
    this.#buffer = undefined;
    this.#video.removeAttribute('src');
    this.#video.load();
  }

  /** The next seek starts afresh. */
  #fail(error) {
    if (isCancellation(error)) return;
    this.#detach();
    this.#onFailure(error);
  }

  async #load(frame) {
    this.#feed.abort();
    this.#feed = new AbortController();
    this.#setLoading(true);
    this.#loadStartedAt = performance.now();
    this.#loadedFrame = undefined;
    const { signal } = this.#feed;
    const { file, timeline } = this.#source;
    const options = {
      ...this.#source.options,
      format: 'mp4',
      fragmented: true,
      start: positionAt(frame / timeline.rate),
    };

    // Fragments start at a key frame. A remux of one frame tells which that is, and the type of the stream.
    const first = await this.#worker.call('measureRemux', { file, options: { ...options, duration: 1 } }, { signal });
    if (this.#buffer) await this.#emptyBuffer(signal);
    else await this.#attach(first.mimeType, signal);
    this.#mediaSource.duration = MAX_SECONDS;
    const firstFrame = timeline.frameOf(first, frame);
    this.#buffer.timestampOffset = ORIGIN_SECONDS + firstFrame / timeline.rate;
    // Where the frame cannot be decoded, as after a broken link, the fragments start later.
    this.#video.currentTime = ORIGIN_SECONDS + this.#secondsOf(Math.max(frame, firstFrame));
    this.#loadedFrame = frame;

    const onChunk = (chunk) => this.#append(chunk, signal);
    await this.#worker.call('streamRemux', { file, options }, { signal, onChunk });
    this.#mediaSource.endOfStream();
  }

  async #attach(mimeType, signal) {
    if (!window.MediaSource?.isTypeSupported(mimeType)) {
      throw new DOMException(`This browser cannot decode these pictures (${mimeType}).`, 'NotSupportedError');
    }
    this.#mediaSource = new MediaSource();
    const url = URL.createObjectURL(this.#mediaSource);
    this.#video.src = url;
    await nextEvent(this.#mediaSource, 'sourceopen', signal).finally(() => URL.revokeObjectURL(url));
    this.#buffer = this.#mediaSource.addSourceBuffer(mimeType);
  }

  async #emptyBuffer(signal) {
    if (this.#buffer.updating) await nextEvent(this.#buffer, 'updateend', signal);
    this.#buffer.remove(0, Infinity);
    await nextEvent(this.#buffer, 'updateend', signal);
    // The last remux may have been cancelled in the middle of a fragment.
    this.#buffer.abort();
  }

  #wantsMore() {
    const { buffered, currentTime } = this.#video;
    return this.#isLoading || buffered.length === 0 || buffered.end(buffered.length - 1) < currentTime + AHEAD_SECONDS;
  }

  async #append(chunk, signal) {
    for (let offset = 0; offset < chunk.length; offset += MAX_APPEND_SIZE) {
      const piece = chunk.subarray(offset, offset + MAX_APPEND_SIZE);
      await until(() => this.#wantsMore() && this.#tryAppend(piece), signal);
      if (this.#buffer?.updating) await nextEvent(this.#buffer, 'updateend', signal);
    }
  }

  #tryAppend(piece) {
    // The element's error event is on its way, and says more than a refused append would.
    if (this.#video.error) return false;
    try {
      this.#buffer.appendBuffer(piece);
      return true;
    } catch (error) {
      if (error.name === 'QuotaExceededError') return false;
      throw error;
    }
  }
}
