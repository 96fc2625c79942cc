import { decodeAncElement, type AncPacket } from '../../codecs/st436/packets.js';
import type { Reporter } from '../../core/diagnostics.js';
import { formatRatio } from '../../core/rational.js';
import { timecodeBase, type Timecode } from '../../core/timecode.js';
import type { GatherWriter } from '../../kernel/gather-writer.js';
import type { Heap } from '../../kernel/heap.js';
import { MAX_SYNCHRONOUS_STEPS, type MuxerStatus, type OutputPlan, type PassMuxer } from '../../media/muxer.js';
import type { RemuxFormat, RemuxSummary } from '../../media/remux-format.js';
import {
  presentedEndOf,
  skipPacket,
  skipQueuedPackets,
  type TimedProgram,
  type TimedStream,
} from '../../media/timed.js';
import { isSt436AncTrack } from '../../media/track.js';
import { MCC_BASES } from './mcc-encoder.js';
import { MccWriter, SccWriter, type CaptionWriter } from './writers.js';

/** Field 1 of CEA-608, as a Scenarist file. */
export const SCC_OUTPUT = /* @__PURE__ */ captionFormat('scc', SccWriter);
/** Every ancillary packet, as a MacCaption file. */
export const MCC_OUTPUT = /* @__PURE__ */ captionFormat('mcc', MccWriter);

function captionFormat(name: string, Writer: new (start: Timecode, reporter: Reporter) => CaptionWriter): RemuxFormat {
  return {
    name,
    extensions: [name],
    options: [],
    trackTypes: ['video', 'data'],
    holdsCaptions: true,
    open(plan, _, { reporter }) {
      const inputReporter = reporter.forFile(plan.inputs[0].streams.at(0)?.reporter.file);
      checkPlan(plan, name, inputReporter);
      let muxer: CaptionMuxer;
      return {
        passCount: 1,
        beginPass(program, { kernel }) {
          const writer = new Writer(program.edit.timecode, inputReporter);
          muxer = new CaptionMuxer(program, writer, plan.outputs.add(plan.target), kernel.heap);
          return Promise.resolve(muxer);
        },
        finish: () => Promise.resolve(muxer.summary),
      };
    },
  };
}

function checkPlan({ tracks, frameRate }: OutputPlan, format: string, reporter: Reporter): void {
  if (!tracks.some(isSt436AncTrack)) {
    const remedy = 'Choose those with `tracks`, from what `probe()` lists, or write another `format`';
    throw reporter.error(
      'cannot-wrap',
      'captions come from ancillary data or a picture, and no track is either',
      remedy,
    );
  }
  if (format === 'mcc' && !MCC_BASES.includes(timecodeBase(frameRate))) {
    const reason = `an MCC file has no timecode for ${formatRatio(frameRate)} frames a second`;
    throw reporter.error('cannot-wrap', reason, 'Take the ancillary data out with `unwrap()`');
  }
}

/** Writes the ancillary packets of the frames that are presented. A picture only sets the length. */
class CaptionMuxer implements PassMuxer {
  private readonly streams: readonly TimedStream[];
  private readonly encoder = new TextEncoder();
  private frame: number;
  private text: string;

  constructor(
    private readonly program: TimedProgram,
    private readonly writer: CaptionWriter,
    private readonly output: GatherWriter,
    private readonly heap: Heap,
  ) {
    this.streams = program.dependent.filter(({ track }) => isSt436AncTrack(track));
    this.frame = program.edit.start;
    this.text = writer.header();
  }

  get editUnits(): number {
    return this.frame - this.program.edit.start;
  }

  get presentedEnd(): number {
    return this.frame;
  }

  get summary(): RemuxSummary {
    const tracks = this.streams.map(({ track }) => track);
    return { tracks, duration: this.editUnits, preCharge: 0, rollOut: 0, bytes: this.output.position };
  }

  advance(): MuxerStatus {
    const status = this.writeFrames();
    if (status === 'done') this.text += this.writer.end();
    if (this.text !== '') this.output.literal(this.encoder.encode(this.text));
    this.text = '';
    return status;
  }

  reportEnd(): Promise<void> {
    const { reporter } = this.streams[0];
    const isReported = reporter.diagnostics.some(({ code }) => code === 'no-captions');
    if (!this.writer.hasContent && !isReported) {
      const advice =
        this.program.video.length > 0 ? '; to look in the picture instead, choose it alone with `tracks`' : '';
      reporter.warn(
        'no-captions',
        `it has no captions that this format holds, so the file has only its header${advice}`,
      );
    }
    return Promise.resolve();
  }

  private writeFrames(): MuxerStatus {
    const { program, streams } = this;
    for (let step = 0; step < MAX_SYNCHRONOUS_STEPS; step++) {
      if (this.hasEnded()) {
        if (this.editUnits === 0) throw program.startsTooLate(program.readyUntil);
        return 'done';
      }
      if (this.frame < program.readyUntil) {
        this.text += this.writer.write(this.editUnits, this.takePackets());
        this.frame++;
        continue;
      }
      const pending = program.advance();
      program.video.forEach(skipQueuedPackets);
      for (const stream of program.dependent) if (!streams.includes(stream)) skipQueuedPackets(stream);
      if (pending) return pending;
    }
    return 'batch-full';
  }

  private hasEnded(): boolean {
    const { program, streams } = this;
    if (this.frame >= presentedEndOf(program, program.endFrame)) return true;
    return program.video.length === 0 && streams.every(({ ended, packets }) => ended && packets.length === 0);
  }

  private takePackets(): AncPacket[] {
    let packets: AncPacket[] = [];
    for (const stream of this.streams) {
      while (stream.packets.length > 0 && stream.packets.at(0)!.pts <= this.frame) {
        const { packet, pts } = stream.packets.at(0)!;
        skipPacket(stream);
        if (pts < this.frame) continue;
        const decoded = decodeAncElement(this.heap.view(packet.address, packet.size));
        if (decoded) packets = packets.concat(decoded);
        else stream.reporter.warn('ancillary-damaged', 'left out a damaged ST 436 element', packet.sourceOffset);
      }
    }
    return packets;
  }
}
