import { ElementReader } from '../../formats/mxf/demux/element-reader.js';
import { startOf } from '../../formats/mxf/demux/essence-reader.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import type { OpenFile } from '../../formats/mxf/demux/open.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import type { Hash, HashStarter } from '../../io/checksum.js';
import type { Job } from '../../media/job.js';
import type { PacketStream } from '../../media/stream.js';

/** The checksum of each track, for which all the essence is read. A track whose essence is in a file that was not found has none, and nor has one of an edit list. */
export async function checksumsOfFile(file: OpenFile, startHash: HashStarter): Promise<(string | undefined)[]> {
  const hashes = new Map<EssenceTrack, Hash>();
  const tracksByFile = new Map<MxfFileReader, EssenceTrack[]>();
  for (const { track, fileReader } of file.resolved) {
    if (!fileReader || track.clips) {
      const why = fileReader
        ? 'it plays clips of other tracks; `unwrap()` gives that of what it plays'
        : 'its essence was not found';
      file.main.context.reporter.about(`track ${track.number}`).warn('no-checksum', `it has no checksum, since ${why}`);
      continue;
    }
    hashes.set(track, await startHash());
    tracksByFile.set(fileReader, [...(tracksByFile.get(fileReader) ?? []), track]);
  }
  for (const [fileReader, tracks] of tracksByFile) {
    const essence = new ElementReader(fileReader, tracks, startOf(fileReader));
    while (!essence.isDone) {
      for (const { track, value } of await essence.advance()) hashes.get(track)!.update(value.bytes);
    }
    essence.close();
  }
  return file.resolved.map(({ track }) => hashes.get(track)?.digest());
}

/** The checksum of the packets of an elementary stream or a sound file, which are what `wrap` would put into elements. */
export async function checksumOfStream(stream: PacketStream, startHash: HashStarter, job: Job): Promise<string> {
  const hash = await startHash();
  for (;;) {
    while (stream.packets.length > 0) {
      const { address, size, offset } = stream.packets.shift()!;
      hash.update(job.kernel.heap.view(address, size));
      stream.skip(offset + size);
    }
    if (stream.ended) return hash.digest();
    await stream.reader.fill();
    await job.scheduler.yieldIfDue();
  }
}
