import { CaptionFile } from '../../codecs/captions/caption-file.js';
import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import { readCaptionFile } from '../../formats/captions/read.js';
import { Scheduler } from '../../io/scheduler.js';
import type { JobScope } from '../../io/scope.js';
import type { AncillaryRequest } from '../../transforms/ancillary/ancillary.js';
import type { Settings } from './options.js';

/** The option `captions`, once a scope has taken its file over. */
export interface ClaimedCaptions {
  readonly kind: Settings['captions'];
  /** Reads the file, if there is one. */
  read(reporter: Reporter): Promise<AncillaryRequest['captions']>;
}

/** In Node a file that is named "embedded" is given as `./embedded`. A batch gives the file that it has read once for all. */
export function claimCaptions<In, Out>(scope: JobScope<In, Out>, given: 'embedded' | In | undefined): ClaimedCaptions {
  if (given instanceof CaptionFile) return { kind: 'file', read: () => Promise.resolve(given) };
  if (typeof given === 'string' && given.trim().toLowerCase() === 'embedded') {
    return { kind: 'embedded', read: () => Promise.resolve('embedded') };
  }
  const isInput = Boolean(given) && ['string', 'object'].includes(typeof given);
  if (!isInput) {
    if (given !== undefined) scope.fail(invalidArgument("`captions` is 'embedded', or an SCC or MCC file."));
    return { kind: undefined, read: () => Promise.resolve(undefined) };
  }
  const open = scope.claimInput(given as In);
  return {
    kind: 'file',
    async read(reporter) {
      const source = await open();
      return readCaptionFile(source, reporter.forFile(source.name ?? 'captions'), new Scheduler(scope.signal));
    },
  };
}

/** Undefined where the form of file has no place for an ST 436 track, so that ST 2038 stays in its PES packets. */
export function ancillaryRequestOf(
  { wrapping, mapping, interleave }: Settings,
  captions: AncillaryRequest['captions'],
): AncillaryRequest | undefined {
  const isPlain = wrapping === 'frame' && mapping === 'es' && interleave !== 'source';
  return captions || isPlain ? { captions } : undefined;
}
