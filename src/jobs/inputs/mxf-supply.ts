import { isVideoCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { PassthroughParser } from '../../codecs/passthrough-parser.js';
import { NO_BYTES } from '../../core/bytes.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { firstNeeded } from '../../formats/mxf/demux/decode-start.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import { createHeaderParser } from '../../formats/mxf/demux/header-parser.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { PacketReader } from '../../formats/mxf/demux/packet-reader.js';
import type { StoredPacket } from '../../formats/mxf/demux/packetizers/packetizer.js';
import { strayKeySize } from '../../formats/mxf/demux/payload.js';
import type { ReadRange } from '../../formats/mxf/demux/seek.js';
import { copiedMapping } from '../../formats/mxf/mappings/data.js';
import { languageOf } from '../../formats/mxf/mappings/language.js';
import type { Kernel } from '../../kernel/kernel.js';
import { Arena } from '../../kernel/shared-block.js';
import type { Job } from '../../media/job.js';
import type { ClockSegment } from '../../media/packet.js';
import { createStream, type InputSupply, type InputTrack } from './input.js';

interface Timing {
  editRate: Rational;
  origin: number;
  firstPosition: number;
}

interface Route {
  parser: Parser;
  take(unit: StoredPacket): void;
}

/** Brings the units of one scan to the framers of its tracks, each stamped with its stored time. */
export class MxfSupply implements InputSupply {
  ended = false;
  private readonly routes = new Map<EssenceTrack, Route>();
  private reader!: PacketReader;
  private kernel: Kernel | undefined;

  constructor(
    readonly patience: InputSupply['patience'],
    private readonly fileReader: MxfFileReader,
    private readonly timing: Timing,
  ) {}

  get bytesRead(): number {
    return this.reader.essence.offset;
  }

  get isFinite(): boolean {
    return this.fileReader.isRandomAccess;
  }

  route(track: EssenceTrack, { kernel, reporter: fileReporter }: Job): InputTrack {
    const { codec, name, descriptor, pcm } = track;
    const { editRate, origin, firstPosition } = this.timing;
    const reporter = fileReporter.about(`track ${track.number}`);
    // Stamps count the new file's edit units, along which every track has the same origin.
    const segment: ClockSegment = { rate: editRate, timestampOffset: 0, isDecodeOrder: true };
    const factor = ratioValue(editRate) / ratioValue(track.editRate);
    const shift = origin - track.origin * factor;
    let end = 0;
    let headers: Uint8Array | undefined;
    const facts = { supply: this, codec, name, language: languageOf(name, descriptor), endPosition: () => end };
    const routed: InputTrack = {
      ...facts,
      ...(createStream(codec, kernel, reporter, pcm) ?? {
        kind: 'copied',
        stream: new PassthroughParser(kernel, reporter),
        mapping: copiedMapping(track),
      }),
    };
    const parser = routed.stream;
    const headerParser = isVideoCodec(codec) ? createHeaderParser(track, kernel, reporter.muted()).parser : undefined;
    const take = ({ payload, offset, position, sound }: StoredPacket): void => {
      const straySize = headerParser ? strayKeySize(payload.bytes) : 0;
      const data = payload.subslice(straySize);
      if (straySize > 0) reporter.inform('bytes-skipped', 'left out a stray key and length before a picture', offset);
      const perSample = sound ? ratioValue(editRate) / sound.sampleRate : 0;
      const time = shift + (sound ? sound.sample * perSample : position * factor);
      end = time + (sound ? sound.samples * perSample : 1);
      // A restarted PCM cadence may want a sample from before the first frame.
      if (data.size === 0 || end <= firstPosition - (pcm ? 1 : 0)) return;
      if (headerParser && !headers) {
        const [first] = headerParser.parseHeaders(data);
        headers = first && !first.hasParameterSets && first.isKeyFrame ? first.parameterSets : NO_BYTES;
        if (headers.length > 0)
          reporter.inform(
            'headers-repeated',
            'the first picture stored has no headers, so those in force are put before it',
            offset,
          );
        if (headers.length > 0) parser.pushSlice(new Arena(kernel.heap).store(headers));
      }
      parser.beginContainerPacket(offset, { time, segment });
      parser.pushSlice(data);
    };
    this.kernel = kernel;
    this.routes.set(track, { parser, take });
    return routed;
  }

  async open(): Promise<void> {
    const { fileReader, timing, routes } = this;
    const ranges = new Map<EssenceTrack, ReadRange>();
    for (const track of routes.keys()) {
      const position =
        track.origin +
        Math.floor(((timing.firstPosition - timing.origin) * ratioValue(track.editRate)) / ratioValue(timing.editRate));
      const from =
        timing.firstPosition === 0
          ? 0
          : track.type === 'video'
            ? position
            : await firstNeeded(fileReader, track, position - 1);
      ranges.set(track, { from, to: Infinity });
    }
    const sink = (packet: StoredPacket): void => routes.get(packet.track)!.take(packet);
    this.reader = await PacketReader.open(fileReader, ranges, sink, this.kernel);
  }

  async pull(): Promise<void> {
    // Blocks are freed only here, because what was released before the last flush may still be being written.
    for (const { parser } of this.routes.values()) parser.returnBlocks();
    await this.reader.fill();
    this.ended = this.reader.essence.isDone;
    if (this.ended) for (const { parser } of this.routes.values()) parser.end();
  }
}
