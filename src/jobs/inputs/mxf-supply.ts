import { NO_BYTES } from '../../core/bytes.js';
import { type Rational, ratioValue } from '../../core/rational.js';
import type { TimeBase } from '../../core/units.js';
import type { Framer } from '../../kernel/framer.js';
import { PushedStream, pushUnit } from '../../kernel/pushed-stream.js';
import { copiedMapping } from '../../mapping/data.js';
import { languageOf } from '../../mapping/language.js';
import { isVideoCodec } from '../../mpeg/video/framers.js';
import type { StoredUnit } from '../../reader/cutters/cutter.js';
import { createDescriber } from '../../reader/describer.js';
import type { EssenceTrack } from '../../reader/packages.js';
import { firstNeeded } from '../../reader/packets.js';
import { withoutStrayKey } from '../../reader/payload.js';
import type { Reach } from '../../reader/seek.js';
import type { Structure } from '../../reader/structure.js';
import { UnitReader } from '../../reader/unit-reader.js';
import type { Job } from '../job.js';
import { type InputSupply, type InputTrack, createStream } from './input.js';

interface Timing {
  editRate: Rational;
  origin: number;
  firstPosition: number;
}

interface Route {
  framer: Framer;
  take(unit: StoredUnit): void;
}

/** Brings the units of one scan to the framers of its tracks, each stamped with its stored time. */
export class MxfSupply implements InputSupply {
  ended = false;
  private readonly routes = new Map<EssenceTrack, Route>();
  private reader!: UnitReader;

  constructor(
    readonly patience: InputSupply['patience'],
    private readonly structure: Structure,
    private readonly timing: Timing,
  ) {}

  get bytesRead(): number {
    return this.reader.scan.offset;
  }

  get isFinite(): boolean {
    return this.structure.isRandomAccess;
  }

  route(track: EssenceTrack, { kernel, reporter: fileReporter }: Job): InputTrack {
    const { codec, name, descriptor, pcm } = track;
    const { editRate, origin, firstPosition } = this.timing;
    const reporter = fileReporter.about(`track ${track.number}`);
    // Stamps count the new file's edit units, along which every track has the same origin.
    const base: TimeBase = { rate: editRate, zero: 0, isStoredOrder: true };
    const factor = ratioValue(editRate) / ratioValue(track.editRate);
    const shift = origin - track.origin * factor;
    let end = 0;
    let headers: Uint8Array | undefined;
    const facts = { supply: this, codec, name, language: languageOf(name, descriptor), endPosition: () => end };
    const routed: InputTrack = {
      ...facts,
      ...(createStream(codec, kernel, reporter, pcm) ?? {
        kind: 'copied',
        stream: new PushedStream(kernel, reporter),
        mapping: copiedMapping(track),
      }),
    };
    const framer = routed.stream;
    const describer = isVideoCodec(codec) ? createDescriber(track, kernel, reporter.muted()).framer : undefined;
    const take = ({ data: stored, offset, position, sound }: StoredUnit): void => {
      const data = describer ? withoutStrayKey(stored) : stored;
      if (data !== stored) reporter.inform('bytes-skipped', 'left out a stray key and length before a picture', offset);
      const perSample = sound ? ratioValue(editRate) / sound.sampleRate : 0;
      const time = shift + (sound ? sound.sample * perSample : position * factor);
      end = time + (sound ? sound.samples * perSample : 1);
      // A restarted PCM cadence may want a sample from before the first frame.
      if (data.length === 0 || end <= firstPosition - (pcm ? 1 : 0)) return;
      if (describer && !headers) {
        const [first] = describer.describe(data);
        headers = first && !first.hasHeaders && first.isEntry ? first.headers : NO_BYTES;
        if (headers.length > 0)
          reporter.inform(
            'headers-repeated',
            'the first picture stored has no headers, so those in force are put before it',
            offset,
          );
        framer.push(headers);
      }
      pushUnit(framer, data, offset, { time, base });
    };
    this.routes.set(track, { framer, take });
    return routed;
  }

  async open(): Promise<void> {
    const { structure, timing, routes } = this;
    const reaches = new Map<EssenceTrack, Reach>();
    for (const track of routes.keys()) {
      const position =
        track.origin +
        Math.floor(((timing.firstPosition - timing.origin) * ratioValue(track.editRate)) / ratioValue(timing.editRate));
      const from =
        timing.firstPosition === 0
          ? 0
          : track.type === 'video'
            ? position
            : await firstNeeded(structure, track, position - 1);
      reaches.set(track, { from, to: Infinity });
    }
    this.reader = await UnitReader.open(structure, reaches, (unit) => routes.get(unit.track)!.take(unit));
  }

  async pull(): Promise<void> {
    await this.reader.advance();
    this.ended = this.reader.scan.isDone;
    if (this.ended) for (const { framer } of this.routes.values()) framer.end();
  }
}
