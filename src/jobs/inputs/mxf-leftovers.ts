import { counted, type Reporter } from '../../core/diagnostics.js';
import type { OpenFile } from '../../formats/mxf/demux/open.js';
import { typeOfTrack } from '../../formats/mxf/demux/track-sets.js';

/** Lists what an MXF file has besides its essence tracks, names and timecode, since a rewrap leaves it behind. */
export function reportUncarried({ main }: OpenFile, reporter: Reporter): void {
  const { sets, preface } = main.layout.metadata;
  const count = (...kinds: string[]): number => sets.filter(({ kind }) => kinds.includes(kind)).length;
  const packages = preface!.ContentStorage!.Packages!;
  const material = packages.find(({ kind }) => kind === 'MaterialPackage');
  const isOurs = preface!.Identifications?.at(-1)?.ProductName === 'mxfkit';
  const kinds: [number, string][] = [
    [count('DMSegment'), 'descriptive metadata segment'],
    [count('TaggedValue'), 'comment or attribute'],
    [
      packages.filter(({ kind, Descriptor }) => kind === 'SourcePackage' && !Descriptor?.EssenceContainer).length,
      'tape or import source',
    ],
    [
      (material?.Tracks ?? []).filter((track) => typeOfTrack(track) === 'timecode').length - 1,
      'further timecode track',
    ],
    [isOurs ? 0 : count('AudioChannelLabelSubDescriptor'), 'channel label'],
    [
      (main.layout.footerInfo?.entries ?? []).filter(
        ({ bodySid }) => bodySid && !main.composition.tracks.some((track) => track.bodySid === bodySid),
      ).length,
      'generic stream partition',
    ],
  ];
  const list = kinds.filter(([number]) => number > 0).map(([number, noun]) => counted(number, noun));
  if (list.length > 0) reporter.warn('metadata-not-carried', `not carried over: ${list.join(', ')}`);
}
