import { fromHex, toHex } from '../../../core/bytes.js';
import { itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { childrenOf, GENERATION_UID, setsUnder } from '../metadata/references.js';
import { identification } from '../mux/header-metadata.js';
import { IdGenerator } from '../mux/id-generator.js';

/** The UUIDs of one family differ only from this digit on. */
const INDEX_DIGITS_START = 24;

/**
 * The identity of one edit. Its identifiers come from the clip, its latest generation and what is asked for. So an edit
 * that is made again after it was stopped knows its own work, and gives the remaining copies the same identifiers.
 */
export class Generation {
  readonly ids: IdGenerator;
  /** The preface records this edit already. */
  readonly isResumed: boolean;
  private readonly uid: string;
  private readonly time: string;

  /** `preface` is that of the copy that is changed first. */
  constructor(preface: MetadataSet, request: unknown) {
    const { Identifications = [], ContentStorage } = preface;
    const packageUids = ContentStorage?.Packages?.map(({ PackageUID }) => PackageUID);
    const idsAfter = (previous: MetadataSet | undefined): IdGenerator =>
      derivedFrom([packageUids, previous?.ThisGenerationUID, request]);
    const latest = Identifications.at(-1);
    const earlierIds = idsAfter(Identifications.at(-2));
    this.isResumed = latest?.ThisGenerationUID === earlierIds.uuid('generation');
    this.ids = this.isResumed ? earlierIds : idsAfter(latest);
    this.uid = this.ids.uuid('generation');
    const earlierTime = this.isResumed ? latest?.ModificationDate : undefined;
    this.time = earlierTime || new Date().toISOString();
  }

  /** Leaves out the sets that this edit wrote before it was stopped, and that nothing refers to yet. */
  dropUnfinishedSets(preface: MetadataSet): void {
    const prefix = this.ids.uuid('set').slice(0, INDEX_DIGITS_START);
    preface.unowned &&= preface.unowned.filter(({ InstanceUID }) => !InstanceUID?.startsWith(prefix));
  }

  /** Gives each new set an instance UID that depends only on its place under its owner. */
  identifyNewSets(preface: MetadataSet): void {
    for (const owner of setsUnder([preface])) {
      for (const [index, set] of childrenOf(owner).entries()) {
        if (set.offset !== undefined || set.InstanceUID !== undefined) continue;
        const digits = derivedFrom([owner.InstanceUID, set.kind, index]).uuid('set').slice(INDEX_DIGITS_START);
        set.InstanceUID = this.ids.uuid('set', parseInt(digits, 16));
      }
    }
  }

  /** Adds an Identification, links the changed sets to it, and dates the preface and their packages (ST 377-1 7.5.2). */
  record(preface: MetadataSet, changedSets: readonly MetadataSet[]): void {
    const { uid, time } = this;
    for (const set of [preface, ...changedSets]) this.linkToGeneration(set);
    for (const packageSet of preface.ContentStorage?.Packages ?? []) {
      const hasChangedSet = [...setsUnder([packageSet])].some((set) => generationOf(set) === uid);
      if (!hasChangedSet) continue;
      packageSet.PackageModifiedDate = time;
      this.linkToGeneration(packageSet);
    }
    preface.LastModifiedDate = time;
    const { Identifications = [] } = preface;
    if (Identifications.some(({ ThisGenerationUID }) => ThisGenerationUID === uid)) return;
    preface.Identifications = [...Identifications, { ...identification(this.ids), ModificationDate: time }];
  }

  private linkToGeneration(set: MetadataSet): void {
    const { others = [] } = set;
    const earlier = others.find(isGeneration);
    const property = { ...GENERATION_UID, ...earlier, value: fromHex(this.uid), references: undefined };
    set.others = [...others.filter((each) => each !== earlier), property];
  }
}

function isGeneration({ ul }: { ul: string }): boolean {
  return itemOf(ul) === itemOf(GENERATION_UID.ul);
}

function generationOf({ others }: MetadataSet): string | undefined {
  const property = others?.find(isGeneration);
  return property && toHex(property.value);
}

function derivedFrom(values: unknown[]): IdGenerator {
  return IdGenerator.derived([new TextEncoder().encode(JSON.stringify(values))]);
}
