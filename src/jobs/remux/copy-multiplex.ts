import { formatTimecode } from '../../core/timecode.js';
import { detectTransport } from '../../formats/mpeg-systems/transport-sniffer.js';
import { trackInfo } from '../../formats/mxf/mappings/track-info.js';
import type { Target } from '../../io/target.js';
import type { Job } from '../../media/job.js';
import type { RemuxInput } from './input.js';
import type { RemuxSettings } from './options.js';
import type { RemuxResult } from './remux.js';

const BLOCK_SIZE = 2 ** 20;
/** So much of a transport stream shows the size of its packets. */
const HEAD_SIZE = 2 ** 13;

/** Whether the output is the stored transport stream as it stands. With any option that changes it, it is multiplexed anew. */
export function isMultiplexCopied({ multiplex }: RemuxInput, settings: RemuxSettings): boolean {
  const { format, formatOptions, trim, tracks, audio, audioRequest } = settings;
  const changes = [formatOptions.muxRate, trim.start, trim.end, trim.duration, tracks, audioRequest.map];
  const isChanged = audio === 'pcm' || changes.some((option) => option !== undefined);
  return format.name === 'ts' && multiplex?.track.codec === 'ts' && !isChanged;
}

/** The distance between the packets of a transport stream. */
export async function strideOf({ source }: RemuxInput): Promise<number | undefined> {
  const head = await source.peek(HEAD_SIZE);
  return detectTransport(head, head.length < HEAD_SIZE);
}

/** Gives back the multiplex that a file stores whole, byte for byte. */
export async function copyMultiplex(
  input: RemuxInput,
  target: Target,
  settings: RemuxSettings,
  job: Job,
): Promise<RemuxResult> {
  const { track, fileReader } = input.multiplex!;
  const block = new Uint8Array(BLOCK_SIZE);
  let bytes = 0;
  for (;;) {
    const count = await input.source.read(block, bytes);
    if (count === 0) break;
    await target.write([block.subarray(0, count)]);
    bytes += count;
    const totalBytes = fileReader.context.source.size;
    settings.onProgress?.({ bytesRead: bytes, totalBytes, bytesWritten: bytes, editUnits: 0 });
    await job.scheduler.yieldIfDue();
  }
  return {
    format: 'ts',
    tracks: [trackInfo(1, track, track.descriptor)],
    duration: track.duration ?? 0,
    preCharge: 0,
    rollOut: 0,
    bytes,
    editRate: track.editRate,
    timecode: formatTimecode(fileReader.composition.timecode),
    kernel: job.kernel.name,
    diagnostics: [],
  };
}
