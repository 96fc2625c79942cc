// Plays sound through Web Audio, in step with a clock. Media Source takes neither PCM nor most broadcast codecs,
// so the library remuxes whatever is chosen to WAV as it is needed.
import { positionAt } from './timeline.js';
import { until } from './waiting.js';
import { WavReader } from './wav-reader.js';
import { isCancellation } from './worker-client.js';

/** The remux waits once it is this far ahead. A hidden tab's timers run only once a second. */
const AHEAD_SECONDS = 3;
/** Sound that is further than this from the clock is placed anew. */
const MAX_DRIFT_SECONDS = 0.045;
/** Sound cannot be started at the very moment. */
const START_DELAY_SECONDS = 0.02;

export class SoundPlayer {
  #worker;
  #onFailure;
  #context;
  #output;
  #analysers = [];
  #feed = new AbortController();
  /** Each has its `buffer`, its `start` and `end` in the clip, and its `node` while it is scheduled. */
  #queue = [];
  #isStreaming = false;
  #seconds = 0;
  /** The context's time less the clip's, while sound is scheduled. */
  #offset;

  constructor(worker, onFailure) {
    this.#worker = worker;
    this.#onFailure = onFailure;
  }

  /** Whether sound is on its way that should be playing by now. */
  get isLate() {
    return this.#isStreaming && this.#queue.length === 0;
  }

  /** The peak of the left and right channels just now, from 0 to 1. */
  get levels() {
    return this.#analysers.map((analyser) => {
      const samples = new Float32Array(analyser.fftSize);
      analyser.getFloatTimeDomainData(samples);
      return samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
    });
  }

  /** `source` has the `file`, the `options` that choose its sound, and the frame `rate` that positions in it go by. */
  async start(source, seconds) {
    this.stop();
    if (!this.#context) this.#connect();
    this.#context.resume();
    this.#seconds = seconds;
    this.#feed = new AbortController();
    this.#isStreaming = true;
    const { signal } = this.#feed;
    try {
      await this.#stream(source, signal);
    } catch (error) {
      // Sound may well end before its picture does.
      if (!isCancellation(error) && error.code !== 'out-of-range') this.#onFailure(error);
    }
    if (!signal.aborted) this.#isStreaming = false;
  }

  stop() {
    this.#feed.abort();
    this.#isStreaming = false;
    this.#unschedule();
    this.#queue = [];
  }

  /** Called many times a second with the clock's time in the clip. */
  follow(seconds, isRunning) {
    this.#seconds = seconds;
    this.#queue = this.#queue.filter(({ end }) => end > seconds);
    if (!isRunning || this.#context?.state !== 'running') return this.#unschedule();
    const offset = this.#timeBeingHeard() - seconds;
    if (this.#offset !== undefined && Math.abs(offset - this.#offset) > MAX_DRIFT_SECONDS) this.#unschedule();
    this.#offset ??= offset;
    for (const entry of this.#queue) entry.node ??= this.#schedule(entry);
  }

  /** The context's own time moves in steps, and is ahead of the loudspeakers by their latency. */
  #timeBeingHeard() {
    const { contextTime, performanceTime } = this.#context.getOutputTimestamp();
    return performanceTime ? contextTime + (performance.now() - performanceTime) / 1000 : this.#context.currentTime;
  }

  /** At 48 kHz most sound needs no resampling, which would be done for each buffer alone. */
  #connect() {
    const context = new AudioContext({ sampleRate: 48000 });
    const splitter = new ChannelSplitterNode(context, { numberOfOutputs: 2 });
    this.#context = context;
    this.#output = new GainNode(context, { channelCount: 2, channelCountMode: 'explicit' });
    this.#output.connect(context.destination);
    this.#output.connect(splitter);
    this.#analysers = [0, 1].map((channel) => splitter.connect(new AnalyserNode(context), channel));
  }

  async #stream({ file, options: choice, rate }, signal) {
    let end = Math.floor(this.#seconds * rate) / rate;
    const { sampleRate } = this.#context;
    const options = { ...choice, format: 'wav', audioBits: 16, audioRate: sampleRate, start: positionAt(end) };
    const reader = new WavReader();
    // Each buffer starts on a whole sample, or the joints would be heard.
    end = Math.round(end * sampleRate) / sampleRate;
    const onChunk = async (chunk) => {
      for (const buffer of reader.read(chunk)) {
        await until(() => end < this.#seconds + AHEAD_SECONDS, signal);
        this.#queue.push({ buffer, start: end, end: end + buffer.duration });
        end += buffer.duration;
      }
    };
    await this.#worker.call('streamRemux', { file, options }, { signal, onChunk });
  }

  #schedule({ buffer, start }) {
    const { currentTime, sampleRate } = this.#context;
    const onSample = (time) => Math.round(time * sampleRate) / sampleRate;
    const due = start + onSample(this.#offset);
    const lateness = Math.max(0, onSample(currentTime + START_DELAY_SECONDS - due));
    const node = new AudioBufferSourceNode(this.#context, { buffer });
    node.connect(this.#output);
    node.start(due + lateness, lateness);
    return node;
  }

  #unschedule() {
    for (const entry of this.#queue) {
      entry.node?.stop();
      entry.node = undefined;
    }
    this.#offset = undefined;
  }
}
