import type { Rational } from '../core/rational.js';
import type { MetadataSet, Properties } from '../formats/mxf/metadata/model.js';
import type { EditUnit } from '../formats/mxf/mux/element.js';
import type { Layout } from '../formats/mxf/mux/layout.js';
import type { FileOutline, Profile, WrittenFile } from '../formats/mxf/profile.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import type { Rule } from '../formats/mxf/validate/rules.js';
import type { OutputPlan } from '../media/muxer.js';
import type { PictureRules } from './picture-rules.js';
import type { SoundRules } from './sound-rules.js';

/** How a profile lays a file out. The validator checks the same values. */
export interface LayoutRules {
  readonly kag: number;
  valuesAt(editRate: Rational): Partial<Layout>;
  /** The fewest bytes that the header metadata should have, with its fill. */
  readonly minHeaderSize?: number;
  /** The essence and an index of any kind may be in whichever partitions, although the writer keeps to its values. */
  readonly leavesPartitionsFree?: boolean;
}

/** The first word of the names of a profile's rules in the validator. */
export type RuleFamily = Rule extends infer Name ? (Name extends `${infer Family}-layout` ? Family : never) : never;

export interface EditUnitFault {
  /** What is wrong, in words. */
  readonly text: string;
  /** By default, the picture is to be encoded anew. */
  readonly remedy?: string;
  /** The fault is only warned of. */
  readonly isDoubt?: boolean;
}

/** One form of a delivery profile, as values. The writer, the validator and `info` all work from them. */
export interface Variant extends Pick<Profile, 'constantPictures' | 'needsClosedHeader' | 'metadata'> {
  /** Its name in a message, such as `AS-10`. */
  readonly title: string;
  /** What a refusal adds to that in brackets, such as `XDCAM HD`. By default its shim. */
  readonly subtitle?: string;
  /** The `ShimName` that chooses it. A variant that has none is chosen by the picture. */
  readonly shim?: string;
  readonly picture: PictureRules;
  readonly sound: SoundRules;
  readonly layout: LayoutRules;
  /** The variant has no place even for ancillary data. */
  readonly holdsNoData?: boolean;
  /** Whether a file whose picture, sound and layout fit also has what tells this profile from others. */
  isClaimedBy?(file: FileOutline): boolean;
  /** Values for the picture descriptor, where neither the bitstream nor the source has any. */
  readonly pictureDefaults?: Properties;
  /** Changes the picture descriptor, after everything else that does. */
  describePicture?(descriptor: MetadataSet): MetadataSet;
  /** What is unusual in an output and yet no fault, in words, for a warning. */
  doubtsOf?(plan: OutputPlan): string[];
  /** Makes a further check of each edit unit that is written. */
  createEditUnitCheck?(file: WrittenFile): (unit: EditUnit) => EditUnitFault | undefined;
  /** Makes further rules for the validator. */
  createRules?(findings: Findings, file: FileOutline): Partial<ProfileRules>[];
}

/** A delivery profile, as its file states it. */
export interface ProfileDefinition {
  /** As the `profile` option has it. */
  readonly name: string;
  /** Its name in a message from before the picture has chosen a variant. By default that of the first. */
  readonly title?: string;
  readonly ruleFamily: RuleFamily;
  /** The first is the default. */
  readonly variants: readonly Variant[];
}
