import { audioChangedError } from '../../../codecs/audio-syntax.js';
import { pcmFormatOfStored, type StoredSamples } from '../../../codecs/pcm/converting-parser.js';
import { expandTo24Bits, expansionTable, nameOfLaw, type CompandingLaw } from '../../../codecs/pcm/g711.js';
import type { Heap } from '../../../kernel/heap.js';
import { SampleConverter } from '../../../kernel/sample-converter.js';
import { Arena, type BlockSlice } from '../../../kernel/shared-block.js';
import { SAMPLE_BIG_ENDIAN, SAMPLE_FLOAT, SAMPLE_UNSIGNED } from '../../../kernel/tables.js';
import type { Job } from '../../../media/job.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import { createTrackParser } from '../../parser-stream.js';
import type { SampleLayout, SoundEntry } from '../boxes/sound-entry.js';
import type { CarriedSound } from './carried-tracks.js';
import { ParserSink } from './parser-sink.js';
import type { Sample } from './samples.js';

const ENCODING_FLAGS = { signed: 0, unsigned: SAMPLE_UNSIGNED, float: SAMPLE_FLOAT };

/** Makes PCM of any layout little-endian integers, and cuts it to its edit. */
export class PcmSink extends ParserSink<CarriedSound> {
  private readonly converter: SampleConverter;
  private readonly arena: Arena;
  private readonly heap: Heap;
  private entry: SoundEntry;

  constructor(track: CarriedSound, job: Job) {
    const [entry] = track.entries;
    super(track, createTrackParser('pcm', job, pcmFormatOf(entry))!);
    this.entry = entry;
    this.converter = new SampleConverter(job.kernel);
    this.heap = job.kernel.heap;
    this.arena = new Arena(job.kernel.heap);
    if (track.entries.some(({ layout }) => layout!.encoding === 'float')) {
      const { bitDepth } = pcmFormatOf(entry);
      job.reporter.warn('sound-rounded', `its floating-point samples are rounded to ${bitDepth}-bit integers`);
    }
    const encoding = encodingOf(entry.layout!);
    if (typeof encoding === 'string') job.reporter.inform('sound-decoded', `decoded ${nameOfLaw(encoding)} to PCM`);
  }

  push(sample: Sample, bytes: BlockSlice): void {
    const { edit, timescale, entries } = this.track;
    const entry = entries[sample.entryIndex];
    if (entry !== this.entry) this.changeEntry(entry, sample.offset);
    const blockSize = entry.packing!.size;
    const samplesPerTick = entry.sampleRate / timescale;
    const indexAt = (time: number): number => Math.round((time - sample.compositionTime) * samplesPerTick);
    // What an edit hides at the start of the movie is pre-charge. After an empty edit, it would be heard.
    const cutsStart = edit.delay > 0 && edit.unappliedCount === 0;
    const first = cutsStart ? Math.max(0, indexAt(edit.mediaStart)) : 0;
    const end = Math.min(Math.floor(bytes.size / blockSize), indexAt(edit.mediaEnd));
    if (end <= first) return;

    const pcm = this.convert(bytes.subslice(first * blockSize, end * blockSize), entry, sample.offset);
    const kept = { ...sample, size: end * blockSize, duration: end / samplesPerTick };
    this.beginSample(kept, sample.compositionTime + first / samplesPerTick);
    this.parser.pushSlice(pcm);
  }

  pushTruncated(sample: Sample, bytes: BlockSlice): void {
    this.push(sample, bytes);
  }

  private convert(stored: BlockSlice, entry: SoundEntry, sourceOffset: number): BlockSlice {
    const { converter } = this;
    const encoding = encodingOf(entry.layout!);
    const storedSize = entry.layout!.bits / 8;
    const size = pcmFormatOf(entry).bitDepth / 8;
    if (encoding === size) return stored;
    const count = stored.size / storedSize;
    const target = size <= storedSize ? stored.subslice(0, count * size) : this.arena.allocate(count * size);
    if (typeof encoding === 'string') return this.expand(stored, encoding, target);
    const clippedBefore = converter.clippedCount;
    const source = { address: stored.address, stride: storedSize, encoding };
    converter.convert(source, { address: target.address, stride: size, encoding: size }, count);
    if (converter.clippedCount > clippedBefore) {
      this.parser.reporter.warn('sound-clipped', 'samples go beyond full scale, and are clipped', sourceOffset);
    }
    return target;
  }

  private expand(codes: BlockSlice, law: CompandingLaw, target: BlockSlice): BlockSlice {
    const { heap } = this;
    expandTo24Bits(heap.view(codes.address, codes.size), expansionTable(law), heap.view(target.address, target.size));
    return target;
  }

  private changeEntry(entry: SoundEntry, sourceOffset: number): void {
    const { parser } = this;
    const pcm = pcmFormatOf(entry);
    const before = describe(pcmFormatOf(this.entry));
    this.entry = entry;
    if (describe(pcm) === before) return;
    const error = audioChangedError(parser.reporter, before, describe(pcm), sourceOffset);
    parser.changeFormat({ offset: parser.buffer.length, error, pcm });
  }
}

function pcmFormatOf({ sampleRate, channels, layout }: SoundEntry): PcmFormat {
  return pcmFormatOfStored({ sampleRate, channels, encoding: encodingOf(layout!) });
}

/** As the kernel names it, unless it is a law of G.711. */
function encodingOf({ encoding, bits, isBigEndian }: SampleLayout): StoredSamples['encoding'] {
  if (encoding === 'a-law' || encoding === 'µ-law') return encoding;
  return (bits / 8) | ENCODING_FLAGS[encoding] | (isBigEndian ? SAMPLE_BIG_ENDIAN : 0);
}

function describe({ channels, bitDepth, sampleRate }: PcmFormat): string {
  return `${channels} channels of ${bitDepth} bits at ${sampleRate} Hz`;
}
