import { MxfError } from '../../../../core/errors.js';
import type { Rational } from '../../../../core/rational.js';
import { addFrames, timecodeAt, type TimecodeFields } from '../../../../core/timecode.js';
import type { Klv } from '../../klv/klv.js';
import { decodePartitionPack } from '../../klv/partition.js';
import { decodeSystemPack, SYSTEM_PACK_NUMBER } from '../../klv/system-item.js';
import { DATA_DEFINITIONS, MULTIPLE_WRAPPINGS, patternLabel } from '../../metadata/labels.js';
import type { MetadataSet } from '../../metadata/model.js';
import { BufferedReader } from '../buffered-reader.js';
import type { FileLayout } from '../file-layout.js';
import { readFooterInfo } from '../footer.js';
import { readMetadata, type MetadataCopy } from '../header.js';
import { KeySearch } from '../key-search.js';
import { isEssence } from '../klv-reader.js';
import type { ReadContext } from '../read-context.js';
import { typeOfElement } from '../track-map.js';
import { describeElements, formatOfVideo, type Sample, type SoundHints } from './describe-essence.js';

export type { SoundHints };

/** Enough to pass a long GOP and reach a picture with headers. */
const MAX_SAMPLED = 2 ** 14;
const MIN_SAMPLED = 2 ** 6;
const HEAD_SIZE = 2 ** 12;
const MAX_HEADS = 2 ** 10;
const NO_PARTITION = {
  offset: 0,
  packEnd: 0,
  pack: /* @__PURE__ */ decodePartitionPack(0x01020100, /* @__PURE__ */ new Uint8Array(88))!,
};

/** Stands in for a destroyed header: the footer's metadata if there is any, or else what the essence tells. */
export async function rebuildLayout(
  context: ReadContext,
  hints: SoundHints,
  rate: Rational | undefined,
): Promise<FileLayout> {
  const { source, scheduler, reporter } = context;
  const buffered = new BufferedReader(source, scheduler);
  const search = new KeySearch(context);
  let first = await search.next(0);
  while (first && !isEssence(first)) first = await search.next(first.end);
  if (!first) {
    throw reporter.error(
      'not-mxf',
      'it has no header and no whole essence element, so there is nothing to repair',
      'Check that it is, or was, an MXF file',
      0,
    );
  }
  const body = { offset: first.offset, partition: undefined };
  const footerInfo = await readFooterInfo(buffered, reporter, 0, 0);
  const copy = footerInfo && (await readMetadata(buffered, reporter, footerInfo.footer).catch(ignoreLimit));
  if (copy?.isUsable) {
    reporter.warn('header-rebuilt', "the header is destroyed, and the footer's metadata is used", 0);
    return { runIn: 0, metadata: copy, body, footerInfo };
  }
  reporter.warn(
    'header-rebuilt',
    'no header metadata is left, so the tracks are described from their essence; names and any trim are lost',
    0,
  );
  return {
    runIn: 0,
    metadata: await describeAnew(context, buffered, search, first, hints, rate),
    body,
    footerInfo: undefined,
  };
}

function ignoreLimit(error: unknown): undefined {
  if (!(error instanceof MxfError && error.code === 'limit-exceeded')) throw error;
}

async function describeAnew(
  context: ReadContext,
  buffered: BufferedReader,
  search: KeySearch,
  first: Klv,
  hints: SoundHints,
  rate: Rational | undefined,
): Promise<MetadataCopy> {
  const { reporter } = context;
  const kernel = context.newKernel();
  const samples = new Map<number, Sample>();
  let system: { rate?: Rational; timecode?: TimecodeFields } = {};
  let framesBefore = 0;
  let video: ReturnType<typeof formatOfVideo>;
  let klv: Klv | undefined = first;
  for (
    let count = 0;
    klv && count < MAX_SAMPLED && (count < MIN_SAMPLED || !video);
    count++, klv = await search.next(klv.end)
  ) {
    const head = (await buffered.load(klv.valueOffset, Math.min(HEAD_SIZE, klv.end - klv.valueOffset))).slice();
    if (klv.trackNumber === SYSTEM_PACK_NUMBER && klv.kind === 'system' && !system.timecode) {
      system = decodeSystemPack(head);
      framesBefore = [...samples.values()].find(({ type }) => type === 'video')?.sizes.length ?? 0;
    }
    const type = klv.kind === 'essence' ? typeOfElement(klv.trackNumber) : undefined;
    if (!type) continue;
    const sample = samples.get(klv.trackNumber) ?? { type, klv, heads: [], sizes: [] };
    samples.set(klv.trackNumber, sample);
    sample.sizes.push(klv.end - klv.valueOffset);
    if (head.length > 0 && (sample.heads.length < 8 || type === 'video') && sample.heads.length < MAX_HEADS)
      sample.heads.push(head);
    if (type === 'video') video ??= formatOfVideo(head, kernel, reporter);
  }
  const editRate = rate ?? system.rate ?? video?.rate;
  if (!editRate)
    throw reporter.error(
      'rate-unknown',
      'nothing that is left states the frame rate',
      'Give it with --rate, as in --rate 25',
    );
  const described = [...samples]
    .sort(([a], [b]) => (a & 0x0fffffff) - (b & 0x0fffffff))
    .flatMap(([number, sample]) => {
      const descriptor = describeElements(sample, editRate, hints, reporter);
      return descriptor ? [{ number, type: sample.type, descriptor }] : [];
    });
  const track = (id: number, definition: string, more: Partial<MetadataSet> = {}): MetadataSet => ({
    ...{ kind: 'TimelineTrack', TrackID: id, EditRate: editRate },
    Sequence: { kind: 'Sequence', DataDefinition: definition, ...more },
  });
  const tracks = described.map(({ number, type }, index) => ({
    ...track(index + 1, DATA_DEFINITIONS[type]),
    TrackNumber: number,
  }));
  const labelled = system.timecode && timecodeAt(system.timecode, editRate);
  const timecode = labelled && addFrames(labelled, -framesBefore);
  const component: MetadataSet = {
    kind: 'TimecodeComponent',
    StartTimecode: timecode?.count,
    RoundedTimecodeBase: timecode?.base,
    DropFrame: timecode?.dropFrame,
  };
  const FileDescriptors = described.map(({ descriptor }, index) => ({ ...descriptor, LinkedTrackID: index + 1 }));
  const Descriptor: MetadataSet = { kind: 'MultipleDescriptor', EssenceContainer: MULTIPLE_WRAPPINGS, FileDescriptors };
  const source: MetadataSet = {
    kind: 'SourcePackage',
    Tracks: [...tracks, track(0, DATA_DEFINITIONS.timecode, { StructuralComponents: [component] })],
    Descriptor,
  };
  const preface: MetadataSet = {
    kind: 'Preface',
    OperationalPattern: patternLabel(tracks.length, true, false),
    ContentStorage: { kind: 'ContentStorage', Packages: [source] },
  };
  return { preface, sets: [], faults: [], partition: NO_PARTITION, end: 0, isUsable: true };
}
