import { NO_BYTES } from '../../core/bytes.js';
import type { Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { Position } from '../../core/position.js';
import { ElementReader, startOf } from '../../formats/mxf/demux/element-reader.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { readPackets, resolveRange, type FrameRange } from '../../formats/mxf/demux/packets.js';
import { createUnpacker, descriptorHeaders } from '../../formats/mxf/demux/payload.js';
import { withoutUndefined } from '../../formats/mxf/mappings/track-info.js';
import { cancellable } from '../../io/interruptions.js';
import { toTarget, type Output } from '../../io/outputs.js';
import type { SourceWithResolver } from '../../io/source.js';
import { WriteBehind } from '../../io/write-behind.js';
import type { KernelName } from '../../kernel/kernel.js';
import type { JobOptions } from '../job.js';
import { chooseTracks, describeTrack, type MxfTrackInfo } from '../read/mxf-file.js';
import { openFile, type OpenOptions } from '../read/open.js';
import { fileNameOf, TrackFile } from './track-file.js';

export interface UnwrapOptions extends OpenOptions, JobOptions {
  /** Track numbers, from 1. All, by default. */
  tracks?: readonly number[];
  /** The first frame. Pictures are widened to what a decoder needs. */
  start?: Position;
  /** The frame after the last. */
  end?: Position;
}

/** Gives each track its output, or leaves it out. `fileName` is such as `track-1.m2v`. */
export type TrackOutputs = (track: MxfTrackInfo, fileName: string) => Output | undefined | Promise<Output | undefined>;

export interface UnwrappedTrack extends MxfTrackInfo {
  fileName: string;
  bytes: number;
}

/** What was written. With a range, a track's `preCharge` and `rollOut` count the packets written outside it. */
export interface UnwrapResult {
  tracks: UnwrappedTrack[];
  /** The byte at which what is whole of the input ends, if it is not complete. */
  truncatedAt?: number;
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

/** Unwraps an open source, and closes it and the outputs whatever happens. */
export async function unwrapSource(
  source: SourceWithResolver,
  outputs: TrackOutputs,
  options: UnwrapOptions,
): Promise<UnwrapResult> {
  const [file, kernel] = await openFile(source, options);
  const { reporter } = file.main.context;
  const files = new Map<ResolvedTrack, TrackFile>();
  try {
    if (typeof outputs !== 'function')
      throw invalidArgument('The outputs are a function that gives each track its own, or in Node a folder.');
    const range = resolveRange(options, file.main.composition);
    for (const resolved of chooseTracks(file, options.tracks)) {
      const output = await outputs(describeTrack(resolved), fileNameOf(resolved.track));
      if (output) files.set(resolved, new TrackFile(resolved.track, cancellable(toTarget(output), options.signal)));
    }
    const isRange = (range.start ?? range.end) !== undefined;
    await new Unwrap(file, files, options).run(isRange ? range : undefined);
    for (const { target } of files.values()) await target.close?.();
    const tracks = [...files].map(([resolved, { written, preCharge, rollOut }]) => ({
      ...describeTrack(resolved),
      ...(isRange && { preCharge, rollOut }),
      fileName: fileNameOf(resolved.track),
      bytes: written,
    }));
    if (!isRange && tracks.some(({ preCharge, rollOut }) => preCharge + rollOut > 0)) {
      reporter.inform(
        'hidden-frames',
        'the tracks include the pre-charge and roll-out, which the file stores and does not show',
      );
    }
    return withoutUndefined({ tracks, truncatedAt: file.main.truncatedAt, kernel, diagnostics: reporter.diagnostics });
  } catch (error) {
    for (const { target } of files.values()) await target.abort?.(error);
    throw error;
  } finally {
    await file.closeExternal();
    await source.close?.();
  }
}

class Unwrap {
  private readonly byNumber: Map<number, TrackFile>;
  private readonly writes = new WriteBehind();
  private readonly writesBehind: number;
  private editUnits = 0;

  constructor(
    private readonly file: OpenFile,
    private readonly files: Map<ResolvedTrack, TrackFile>,
    private readonly options: UnwrapOptions,
  ) {
    this.byNumber = new Map([...files.values()].map((one) => [one.track.number, one]));
    this.writesBehind = Math.min(...[...files.values()].map(({ target }) => target.writesBehind ?? 0));
  }

  async run(range: FrameRange | undefined): Promise<void> {
    const groups = this.file.groups([...this.files.keys()]);
    if (range) for (const [fileReader, tracks] of groups) await this.copyRange(fileReader, tracks, range);
    for (const fileReader of range ? [] : new Set(groups.map(([one]) => one))) {
      await this.copyAll(
        fileReader,
        groups.flatMap(([one, tracks]) => (one === fileReader ? tracks : [])),
      );
    }
    await this.writes.settle();
    for (const one of this.files.values()) {
      await one.finish();
      if (one.isEmpty)
        this.file.main.context.reporter.about(`track ${one.track.number}`).warn('track-empty', 'it has no essence');
    }
  }

  /** Nothing is parsed or copied: the bytes are written from where they were read to. */
  private async copyAll(fileReader: MxfFileReader, tracks: EssenceTrack[]): Promise<void> {
    const essence = new ElementReader(fileReader, tracks, startOf(fileReader));
    essence.keepFor(this.writesBehind);
    const routes = new Map(
      tracks.map((track) => [track, { unpack: createUnpacker(track), file: this.byNumber.get(track.number)! }]),
    );
    for (const [track, { file }] of routes) file.add(descriptorHeaders(track) ?? NO_BYTES);
    while (!essence.isDone) {
      for (const { track, bytes, isStart, position } of await essence.advance()) {
        const { unpack, file } = routes.get(track)!;
        for (const part of unpack(bytes, isStart)) file.add(part);
        if (position !== undefined && track === tracks[0]) this.editUnits = position + 1;
      }
      await this.flush(fileReader, essence.offset);
    }
  }

  private async copyRange(fileReader: MxfFileReader, tracks: EssenceTrack[], range: FrameRange): Promise<void> {
    let offset = 0;
    for await (const packets of readPackets(fileReader, tracks, range, (at) => (offset = at))) {
      for (let packet = packets.shift(); packet; packet = packets.shift()) {
        const file = this.byNumber.get(packet.track)!;
        file.add(packet.data);
        if (packet.extra) file[packet.extra === 'pre-charge' ? 'preCharge' : 'rollOut']++;
        if (file.track === tracks[0]) this.editUnits++;
      }
      await this.flush(fileReader, offset);
    }
  }

  private async flush({ context }: MxfFileReader, bytesRead: number): Promise<void> {
    const files = [...this.files.values()];
    await this.writes.write(this.writesBehind, () => Promise.all(files.map((file) => file.flush())));
    const bytesWritten = files.reduce((sum, { written }) => sum + written, 0);
    this.options.onProgress?.({ bytesRead, totalBytes: context.source.size, bytesWritten, editUnits: this.editUnits });
  }
}
