import type { Reporter } from '../../../core/diagnostics.js';
import type { MxfError } from '../../../core/errors.js';
import { foreignFormat } from '../../foreign.js';
import { wrappableFormat } from '../../wrappable.js';
import { MAX_HEADER_SIZE } from '../klv/klv.js';
import { findHeaderPartition, MAX_RUN_IN } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { readFooterInfo, type FooterInfo } from './footer.js';
import { scanFile } from './full-scan.js';
import { betterCopy, readMetadata, readPartition, type MetadataCopy } from './header.js';
import type { Partition } from './klv-reader.js';
import { isRandomAccess, type ReadContext } from './read-context.js';

/** What opening a file finds. */
export interface FileLayout {
  /** The number of bytes before the header partition (ST 377-1 6.5). */
  runIn: number;
  /** The best copy of the header metadata. */
  metadata: MetadataCopy;
  /** The bytes of the header partition's metadata, with its fill. Absent where a repair has rebuilt the layout. */
  headerSize?: number;
  /** Where the search for the first essence element starts. */
  body: { offset: number; partition: Partition | undefined };
  /** Undefined if there is no footer, or no random access to reach it with. */
  footerInfo: FooterInfo | undefined;
}

/** Reads a file's header and, with random access, its footer and any better copy of the metadata. */
export async function readFileLayout(context: ReadContext, buffered: BufferedReader): Promise<FileLayout> {
  const { reporter } = context;
  const runIn = await findRunIn(buffered, reporter);
  const header = await readPartition(buffered, reporter, runIn);
  if (!header) throw damagedMetadataError(reporter, runIn);

  const headerCopy = await readMetadata(buffered, reporter, header);
  let metadata = headerCopy;
  let footerInfo: FooterInfo | undefined;
  if (isRandomAccess(context)) {
    footerInfo = await readFooterInfo(buffered, reporter, runIn, header.pack.footerPartition);
    const later = await findLaterMetadata(buffered, reporter, headerCopy, footerInfo?.footer);
    if (later && later.offset !== runIn) {
      metadata = betterCopy(headerCopy, await readMetadata(buffered, reporter, later));
    }
  }
  if (!metadata.isUsable) throw damagedMetadataError(reporter, headerCopy.end);
  const headerSize = header.pack.headerByteCount;
  return { runIn, metadata, headerSize, body: { offset: headerCopy.end, partition: header }, footerInfo };
}

/** The length of the run-in (ST 377-1 6.5). Throws if the source is not MXF. */
export async function findRunIn(buffered: BufferedReader, reporter: Reporter): Promise<number> {
  // Few files have a run-in, so a small read comes first.
  let head = await buffered.load(0, MAX_HEADER_SIZE);
  if (findHeaderPartition(head) < 0) head = await buffered.load(0, MAX_RUN_IN + MAX_HEADER_SIZE);
  const runIn = findHeaderPartition(head);
  if (runIn < 0) throw notMxfError(head, reporter);
  return runIn;
}

/** The partition whose metadata may supersede the header's. */
async function findLaterMetadata(
  buffered: BufferedReader,
  reporter: Reporter,
  headerCopy: MetadataCopy,
  footer: Partition | undefined,
): Promise<Partition | undefined> {
  if (footer) return footer.pack.headerByteCount > 0 ? footer : undefined;
  const header = headerCopy.partition;
  if (headerCopy.isUsable && header.pack.isClosed) return undefined;
  // This scan cannot serve as the file's full scan, which counts elements by tracks that are not yet known.
  const scan = await scanFile(buffered, reporter, header.offset);
  return scan.lastWithMetadata;
}

function notMxfError(head: Uint8Array, reporter: Reporter): MxfError {
  if (head.length === 0) return reporter.error('empty-input', 'it is empty', 'Check how it was made or copied', 0);
  const formatName = foreignFormat(head)?.what;
  if (formatName) return reporter.error('not-mxf', `it is ${formatName}, not MXF`, 'Give an MXF file', 0);
  const streamName = wrappableFormat(head);
  if (streamName) {
    const hint = 'Make an MXF file of it first, with `wrap()`';
    return reporter.error('not-mxf', `it is not an MXF file, but ${streamName}`, hint, 0);
  }
  const hint = 'If it is one that has lost its start, try `repair()`; if it is a stream, `wrap()` makes one of it';
  return reporter.error('not-mxf', 'it is not an MXF file: no header partition begins it', hint, 0);
}

function damagedMetadataError(reporter: Reporter, offset: number): MxfError {
  return reporter.error(
    'damaged-input',
    'its header metadata is cut off or damaged',
    'If essence follows, `repair()` can describe it anew',
    offset,
  );
}
