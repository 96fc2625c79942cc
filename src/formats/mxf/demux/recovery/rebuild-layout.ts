import type { Reporter } from '../../../../core/diagnostics.js';
import { MxfError } from '../../../../core/errors.js';
import type { Rational } from '../../../../core/rational.js';
import type { Klv } from '../../klv/klv.js';
import { BufferedReader } from '../buffered-reader.js';
import type { FileLayout } from '../file-layout.js';
import { readFooterInfo } from '../footer.js';
import { readMetadata, type MetadataCopy } from '../header.js';
import { KeySearch } from '../key-search.js';
import { isEssence, type Partition } from '../klv-reader.js';
import type { ReadContext } from '../read-context.js';
import type { SoundHints } from './describe-essence.js';
import { rebuildMetadata } from './rebuild-metadata.js';
import { sampleEssence } from './sample-essence.js';

/** Stands in for a destroyed header, with the footer's metadata if there is any, or else with what the essence tells. */
export async function rebuildLayout(
  context: ReadContext,
  hints: SoundHints,
  rate: Rational | undefined,
): Promise<FileLayout> {
  const { source, scheduler, reporter } = context;
  const search = new KeySearch(context);
  const firstEssence = await findFirstEssence(search, reporter);
  const body = { offset: firstEssence.offset, partition: undefined };

  const buffered = new BufferedReader(source, scheduler);
  // With the header gone, neither the run-in nor the footer's offset is known.
  const runIn = 0;
  const footerInfo = await readFooterInfo(buffered, reporter, runIn, 0);
  const footerCopy = footerInfo && (await readMetadataWithinLimits(buffered, reporter, footerInfo.footer));
  if (footerCopy?.isUsable) {
    reporter.warn('header-rebuilt', "the header is destroyed, and the footer's metadata is used", 0);
    return { runIn, metadata: footerCopy, body, footerInfo };
  }

  const text =
    'no header metadata is left, so the tracks are described from their essence; names and any trim are lost';
  reporter.warn('header-rebuilt', text, 0);
  const sample = await sampleEssence(context, search, firstEssence);
  return { runIn, metadata: rebuildMetadata(sample, hints, rate, reporter), body, footerInfo: undefined };
}

async function findFirstEssence(search: KeySearch, reporter: Reporter): Promise<Klv> {
  for (let klv = await search.next(0); klv; klv = await search.next(klv.end)) {
    if (isEssence(klv)) return klv;
  }
  throw reporter.error(
    'not-mxf',
    'it has no header and no whole essence element, so there is nothing to repair',
    'Check that it is, or was, an MXF file',
    0,
  );
}

/** In a damaged file, metadata that passes a limit is only more damage, and counts as missing. */
async function readMetadataWithinLimits(
  buffered: BufferedReader,
  reporter: Reporter,
  partition: Partition,
): Promise<MetadataCopy | undefined> {
  try {
    return await readMetadata(buffered, reporter, partition);
  } catch (error) {
    if (error instanceof MxfError && error.code === 'limit-exceeded') return undefined;
    throw error;
  }
}
