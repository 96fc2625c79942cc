import { counted } from '../../core/diagnostics.js';
import type { Job } from '../../media/job.js';
import type { Program } from '../../media/stream.js';
import { Synchronizer, type SynchronizedProgram } from './synchronizer.js';
import type { VideoAligner } from './video-aligner.js';

/**
 * Warns that several inputs with pictures lie side by side, since a user may have meant them to follow each other. The
 * output ends where the first of them does, so this counts what each longer one loses.
 */
export async function reportStackedInputs(
  programs: readonly Program[],
  synchronized: SynchronizedProgram,
  end: { frame: number; isTrimmed: boolean },
  job: Job,
): Promise<void> {
  const stacked = programs.filter(({ streams }) => streams.some(({ track }) => track.type === 'video'));
  if (stacked.length < 2 || !(synchronized instanceof Synchronizer)) return;
  const text =
    `${stacked.length} inputs have pictures, and are stacked as parallel tracks, not joined end to end; ` +
    '`join: true` puts them one after another';
  job.reporter.warn('inputs-stacked', text);
  if (end.isTrimmed) return;

  for (const program of stacked) {
    const aligner = synchronized.video.find(({ input }) => program.streams.includes(input))!;
    const lostFrames = (await endFrameOf(program, aligner, job)) - end.frame;
    if (lostFrames <= 0) continue;
    const length = counted(lostFrames, 'frame');
    const amount = aligner.input.reader.isFinite ? `its last ${length}` : `at least ${length} at its end`;
    aligner.reporter.warn('pictures-cut', `it is longer than the first input's picture; left out ${amount}`);
  }
}

/** Where the input does not state its length, the rest of a file is read, to count its pictures. */
async function endFrameOf({ edit, streams }: Program, aligner: VideoAligner, job: Job): Promise<number> {
  if (edit?.duration !== undefined) return edit.origin + edit.duration;
  const { input } = aligner;
  let endFrame = aligner.endFrame + aligner.untimedCount;
  for (;;) {
    endFrame += input.packets.length;
    for (const stream of streams) {
      while (stream.packets.length > 0) {
        const { offset, size } = stream.packets.shift()!;
        stream.skip(offset + size);
      }
    }
    if (input.ended || !input.reader.isFinite) return endFrame;
    await input.reader.fill();
    await job.scheduler.yieldIfDue();
  }
}
