import { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import { zeroTimecode } from '../../core/timecode.js';
import { WholeMultiplexMuxer } from '../../formats/mxf/mux/whole-multiplex.js';
import { sniffFormat } from '../../formats/sniff.js';
import type { Target } from '../../io/target.js';
import { OutputQueue } from '../../kernel/output-queue.js';
import type { DemuxerInput } from '../../media/demuxer.js';
import { requestedTimecode } from '../../transforms/edit/trim-request.js';
import { startJob } from '../job.js';
import { run } from '../run.js';
import { reporterFor } from '../source-inputs.js';
import type { Settings } from './options.js';
import type { WrapResult } from './wrap.js';

/** Stores a transport or program stream byte for byte. Its bytes have no times, so they pass no transform. */
export async function wrapWholeMultiplex(
  inputs: Omit<DemuxerInput, 'head'>[],
  target: Target,
  settings: Settings,
): Promise<WrapResult> {
  if (inputs.length > 1) {
    throw invalidArgument("`mapping: 'multiplex'` takes one input, a transport or program stream.");
  }
  const [{ source, resolve }] = inputs;
  const job = startJob(settings, reporterFor(source, new Reporter()));
  const { format, head } = await sniffFormat(source, job.reporter);
  if (!format.openWhole) {
    const remedy = "Leave out `mapping: 'multiplex'`";
    throw job.reporter.error('cannot-wrap', 'it is not a transport or program stream', remedy);
  }
  const request = { program: settings.program, frameRate: settings.rate };
  const program = await format.openWhole({ source, head, resolve }, request, job);
  const [stream] = program.streams;
  const editRate = program.frameRate!;
  const timecode = requestedTimecode(settings.trim, editRate) ?? zeroTimecode(editRate);

  const outputs = new OutputQueue(job.kernel);
  const multiplex = { stream, editRate, timecode, size: source.size };
  const muxer = await WholeMultiplexMuxer.open(multiplex, { target, outputs }, settings, job.kernel);
  await run(muxer, outputs, job, () => {
    const { bytesRead } = stream.reader;
    const { editUnits } = muxer;
    settings.onProgress?.({ bytesRead, totalBytes: source.size, bytesWritten: outputs.written, editUnits });
  });
  const summary = await muxer.finish(outputs);
  return { ...summary, kernel: job.kernel.name, diagnostics: job.reporter.diagnostics };
}
