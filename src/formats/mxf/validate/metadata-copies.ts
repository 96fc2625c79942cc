import { counted } from '../../../core/diagnostics.js';
import type { MetadataCopy } from '../demux/header.js';
import type { MetadataSet } from '../metadata/model.js';
import { typeOfTrack } from '../metadata/tracks.js';
import { describeValue, isEqual } from './descriptor-check.js';
import type { Findings } from './findings.js';

// A reader takes any closed copy of the header metadata as final, so all such copies must agree (ST 377-1 6.2).

/** Sets may refer to each other in a cycle, and no part of the model lies deeper than this. */
const MAX_DEPTH = 16;

/** These are of the copy, and not of what it describes. */
// prettier-ignore
const PER_COPY = new Set([
  'offset', 'key', 'others', 'InstanceUID', 'GenerationUID', 'LastModifiedDate', 'PackageModifiedDate', 'Identifications',
]);
/** Playing does not depend on these, nor on anything that they lead to. */
// prettier-ignore
const INFORMATIVE = new Set([
  'Name', 'TrackName', 'PackageCreationDate', 'UserComments', 'DMSchemes', 'DMFramework', 'Version',
]);

/** Holds an earlier closed copy against a later one. */
export function compareCopies(earlier: MetadataCopy, later: MetadataCopy, findings: Findings): void {
  if (earlier.preface && later.preface) {
    new CopyComparison(earlier, later, findings).compareSets([earlier.preface, later.preface], 0, false);
  }
}

class CopyComparison {
  private readonly visited = new Set<MetadataSet>();
  /** An incomplete copy may leave a value out, or give it as unknown. */
  private readonly areComplete: boolean;

  constructor(
    private readonly earlier: MetadataCopy,
    private readonly later: MetadataCopy,
    private readonly findings: Findings,
  ) {
    this.areComplete = earlier.partition.pack.isComplete && later.partition.pack.isComplete;
  }

  compareSets(pair: [MetadataSet, MetadataSet], depth: number, isInformative: boolean): void {
    const [a, b] = pair;
    if (depth > MAX_DEPTH || this.visited.has(a)) return;
    this.visited.add(a);
    const names = new Set([...Object.keys(a), ...Object.keys(b)] as (keyof MetadataSet)[]);
    for (const name of names) {
      if (PER_COPY.has(name)) continue;
      const isHarmless = isInformative || INFORMATIVE.has(name);
      const setsOfA = setsIn(a[name]);
      const setsOfB = setsIn(b[name]);
      if (setsOfA.length === 0 && setsOfB.length === 0) {
        this.compareValues(pair, name, isHarmless);
      } else if (setsOfA.length !== setsOfB.length) {
        // A writer may add descriptive tracks, or the like, once the essence has ended.
        const isAddition = setsOfA.length < setsOfB.length && !setsOfB.slice(setsOfA.length).some(isEssenceTrack);
        const counts: [string, string] = [counted(setsOfA.length, 'set'), counted(setsOfB.length, 'set')];
        this.report(a, name, counts, isHarmless || isAddition);
      } else {
        const byUid = new Map(setsOfB.map((set) => [set.InstanceUID, set]));
        for (const [index, set] of setsOfA.entries()) {
          const counterpart = (set.InstanceUID && byUid.get(set.InstanceUID)) || setsOfB[index];
          this.compareSets([set, counterpart], depth + 1, isHarmless);
        }
      }
    }
  }

  private compareValues([a, b]: [MetadataSet, MetadataSet], name: keyof MetadataSet, isHarmless: boolean): void {
    const values = [a[name], b[name]].map((value) => (name === 'EssenceContainers' ? sorted(value) : value));
    if (isEqual(values[0], values[1])) return;
    if (!this.areComplete && values.some(mayStandForUnknown)) return;
    const isOmission = values.includes(undefined);
    this.report(a, name, [describeValue(a[name]), describeValue(b[name])], isHarmless || isOmission);
  }

  private report(set: MetadataSet, name: string, [inEarlier, inLater]: [string, string], isHarmless: boolean): void {
    const text =
      `${name} of the ${set.kind} is ${inEarlier} in the closed ${this.earlier.partition.pack.kind} partition, ` +
      `and ${inLater} in the ${this.later.partition.pack.kind} partition`;
    this.findings.add('metadata-copies', text, { offset: set.offset!, subject: name, isHarmless });
  }
}

/** The sets that a property refers to, if it is a strong reference. */
function setsIn(value: unknown): MetadataSet[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  return items.filter((item): item is MetadataSet => typeof item === 'object' && item !== null && 'kind' in item);
}

function isEssenceTrack(set: MetadataSet): boolean {
  const type = typeOfTrack(set);
  return type !== undefined && type !== 'timecode';
}

function sorted(labels: unknown): unknown {
  return Array.isArray(labels) ? labels.toSorted() : labels;
}

/** The distinguished values of the best effort properties are -1, 0 and 0/0 (ST 377-1 4.2). */
function mayStandForUnknown(value: unknown): boolean {
  return /^(absent|-1|0|0\/0|255|\[0,0\])$/.test(describeValue(value));
}
