import { Reporter } from '../../core/diagnostics.js';
import { MXF_INPUT } from '../../formats/mxf/demux/demuxer.js';
import { OpenFile } from '../../formats/mxf/demux/open.js';
import { withoutUndefined } from '../../formats/mxf/mappings/track-info.js';
import { sniffFormat } from '../../formats/sniff.js';
import type { ChecksumOptions, HashStarter } from '../../io/checksum.js';
import { PeekableSource } from '../../io/peekable.js';
import type { SourceWithResolver } from '../../io/source.js';
import { startJob } from '../job.js';
import type { MxfInfo } from '../read/mxf-info.js';
import { contextOf, resolverOf, type OpenOptions } from '../read/open.js';
import { describeMultiplex } from './multiplex.js';
import { describeMxf } from './mxf.js';
import type { StreamsInfo } from './streams-info.js';
import { describeDemuxed } from './streams.js';

export type ProbeOptions = Omit<OpenOptions, 'follow' | 'stop'> & ChecksumOptions;

export async function probeSource(
  input: SourceWithResolver,
  options: ProbeOptions,
  startHash?: HashStarter,
): Promise<MxfInfo | StreamsInfo> {
  const source = new PeekableSource(input, input.name ?? 'input');
  const job = startJob(options, new Reporter(source.name));
  const { format, head } = await sniffFormat(source, job.reporter);
  const kernel = job.kernel.name;
  if (format === MXF_INPUT) {
    return describeMxf(await OpenFile.open(contextOf(source, options), resolverOf(input)), kernel, startHash);
  }
  const opened = { source, head, resolve: resolverOf(input) };
  const contents = format.survey
    ? await describeMultiplex(await format.survey(opened, job), source.size, options)
    : await describeDemuxed(await format.open(opened, job), source.size, job, startHash);
  if (startHash && contents.tracks.some(({ checksum }) => checksum === undefined)) {
    job.reporter.warn(
      'no-checksum',
      'its tracks have no checksums until they are in MXF; `wrap()` gives them with `checksum`',
    );
  }
  const name = format.name as StreamsInfo['format'];
  return withoutUndefined({ format: name, ...contents, kernel, diagnostics: job.reporter.diagnostics });
}
