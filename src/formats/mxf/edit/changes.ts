import type { Reporter } from '../../../core/diagnostics.js';
import type { Timecode } from '../../../core/timecode.js';
import type { Presentation } from '../../../media/presentation.js';
import { resolvePackages, type Composition, type EssenceTrack } from '../demux/packages.js';
import { applyMetadata } from '../descriptive/apply.js';
import type { DescribedClip, MetadataRules } from '../descriptive/checks.js';
import { PARTS, type MetadataRequest } from '../descriptive/request.js';
import { withPresentation } from '../mappings/presentation.js';
import { itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { setsUnder } from '../metadata/references.js';
import { AS11_SEGMENTATION } from '../metadata/schemes.js';
import { materialPackageOf } from '../metadata/tracks.js';
import type { IdGenerator } from '../mux/id-generator.js';
import { changeLanguages, dropLanguageFromNames } from './language-change.js';
import { changeTimecode } from './timecode-change.js';

/** What an edit is to change. Whatever is undefined stays. */
export interface Changes {
  readonly timecode?: Timecode;
  readonly name?: string;
  /** For every picture track. */
  readonly presentation?: Presentation;
  /** One for each sound track. */
  readonly languages?: readonly (string | undefined)[];
  /** A track that has no labels gets those of its channels alone, which take less room. */
  readonly omitsSoundfields?: boolean;
  readonly descriptive?: { request: MetadataRequest; clip: DescribedClip; rules: MetadataRules | undefined };
}

/** What the header metadata says that the file plays. What a reader would warn of is of no concern to an edit. */
export function compositionOf(preface: MetadataSet, reporter: Reporter): Composition {
  return resolvePackages(preface, reporter.muted());
}

export function tracksOfType({ tracks }: Composition, type: EssenceTrack['type']): EssenceTrack[] {
  return tracks.filter((track) => track.type === type);
}

/** Makes the changes in one copy of the header metadata. Making them a second time changes nothing more. */
export function applyChanges(preface: MetadataSet, changes: Changes, ids: IdGenerator, reporter: Reporter): void {
  const { timecode, name, presentation, languages, descriptive } = changes;
  const packages = preface.ContentStorage!.Packages!;
  const composition = compositionOf(preface, reporter);
  const material = materialPackageOf(preface);
  if (material && name !== undefined && name !== (material.Name ?? '')) material.Name = name;
  if (material && timecode) changeTimecode(packages, composition, timecode, reporter);

  if (presentation) {
    for (const { descriptor } of tracksOfType(composition, 'video')) {
      if (descriptor) Object.assign(descriptor, withPresentation(descriptor, presentation));
    }
  }
  if (languages) {
    const sounds = tracksOfType(composition, 'audio');
    const changed = new Map<EssenceTrack, string>();
    for (const [index, track] of sounds.entries()) {
      const language = languages[index];
      if (language) changed.set(track, language);
    }
    changeLanguages(sounds, changed, ids, changes.omitsSoundfields);
    for (const track of changed.keys()) dropLanguageFromNames(packages, track);
  }
  if (descriptive) {
    const { request, clip, rules } = descriptive;
    if (request.values.has(PARTS)) dropReplacedParts(preface);
    applyMetadata(preface, request, clip, rules);
  }
}

/** What tells one edit from another, as a value for JSON. */
export function identityOf({ descriptive, ...others }: Changes): unknown {
  return [others, descriptive && [...descriptive.request.values]];
}

/** An edit that was stopped may have taken the old parts out of their package, and not yet out of the file. */
function dropReplacedParts(preface: MetadataSet): void {
  const isPart = ({ key }: MetadataSet): boolean => itemOf(key) === AS11_SEGMENTATION.frameworkItem;
  const holdsPart = (root: MetadataSet): boolean => [...setsUnder([root])].some(isPart);
  preface.unowned &&= preface.unowned.filter((root) => !holdsPart(root));
}
