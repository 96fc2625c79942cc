import type { Reporter } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import type { Rational } from '../../core/rational.js';
import type { Heap } from '../../kernel/heap.js';
import type { AudioRules } from '../../media/audio-rules.js';
import type { UnwrappedPicture } from '../../media/demuxer.js';
import type { OutputPlan } from '../../media/muxer.js';
import type { ScanType } from '../../media/packet.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import type { EssenceTrack } from './demux/packages.js';
import type { MetadataRules } from './descriptive/checks.js';
import type { PcmMappingKind } from './mappings/pcm.js';
import type { MetadataSet, Properties } from './metadata/model.js';
import type { Scheme } from './metadata/schemes.js';
import type { EditUnit } from './mux/element.js';
import type { Layout } from './mux/layout.js';
import type { Findings } from './validate/findings.js';
import type { ProfileRules } from './validate/profile-rules.js';

/** A delivery profile: what it asks of a file beyond the MXF standards. The writer and the validator both go by it. */
export interface Profile {
  /** Set where the profile leaves no choice of layout. Options that would change the layout are refused. */
  readonly fixedLayout?: {
    /** The profile's name in a message. */
    readonly title: string;
    readonly kag: number;
    valuesAt(editRate: Rational): Partial<Layout>;
  };
  /** Where the caller names the profile, the sound is made to fit these. */
  readonly audio?: AudioRules;
  readonly pcm: PcmRules;
  /** Set where every picture is stored at one size. */
  readonly constantPictures?: ConstantPictures;
  /** The header partition must be closed and complete, even on an output that cannot seek. */
  readonly needsClosedHeader?: boolean;
  /** The input's frameworks of these schemes name the shim of another profile, which the output must not claim. */
  readonly schemesWithFalseShim?: readonly Scheme[];
  /** Set where the profile is inherited from an MXF file, whose descriptors then stay as they were. */
  readonly keepsDescriptors?: boolean;
  readonly metadata?: MetadataRules;
  /** Values for the picture descriptor, where neither the bitstream nor the source has any. */
  readonly pictureDefaults?: Properties;
  /** Set where the profile has only interlaced pictures. Progressive frames are then described as fields in this order. */
  readonly fieldOrder?: ScanType;
  /** Has the last word on the picture descriptor. */
  describePicture?(descriptor: MetadataSet): MetadataSet;
  /** How many pictures `checkTracks` would see, as the plan's `opening`. */
  readonly openingLength?: number;
  /** A profile that has several forms gives the one that a `ShimName` names, that suits a picture, or that a file has. */
  readonly variantOfShim?: (name: string | undefined) => Profile;
  readonly variantOfPicture?: (plan: OutputPlan) => Profile;
  readonly variantOfFile?: (file: FileOutline) => Profile;
  /** Whether a file's metadata and first content package show that it keeps to the profile. */
  recognizes?(file: FileOutline): boolean;
  /** What is wrong with the values that `edit()` can change, in words. */
  labelFaults?(file: FileOutline): string[];
  /** Refuses tracks that the profile cannot hold with an `OutsideProfileError`, before a byte is written. */
  checkTracks?(plan: OutputPlan, reporter: Reporter): void;
  /** The refusal of a picture that no file could hold as it is, with a way to make it fit this profile. */
  readonly refusalOfUnwrapped?: (picture: UnwrappedPicture) => OutsideProfileError;
  /** Makes the check of limits that only the whole stream shows. It is called for each edit unit, and throws. */
  createEditUnitCheck?(plan: OutputPlan, reporter: Reporter, file: WrittenFile): EditUnitCheck;
  /** Makes the rules that the validator adds for one file. */
  createRules?(findings: Findings, file: FileOutline): ProfileRules;
}

export type EditUnitCheck = (unit: EditUnit) => void;

/** A file whose header is written, and whose edit units are to follow. */
export interface WrittenFile {
  readonly preface: MetadataSet;
  /** Where the bytes of its elements lie. */
  readonly heap: Heap;
}

/** What opening a file shows of it, without a pass over its essence. */
export interface FileOutline {
  readonly preface: MetadataSet;
  /** The operational pattern's name, such as `OP1a`. */
  readonly pattern: string;
  readonly kag: number;
  /** The bytes of the header partition's metadata, with its fill. */
  readonly headerSize: number;
  /** The metadata is that of a closed and complete partition. */
  readonly isFinal: boolean;
  readonly hasSystemItem: boolean;
  readonly tracks: readonly EssenceTrack[];
}

/** Intra pictures of one size. */
export interface ConstantPictures {
  /** D-10 has a mapping of its own, which also puts all the sound into one element. */
  readonly framing: 'd10' | 'avc-intra';
  /** The bytes of each. */
  readonly sizeAt: (editRate: Rational) => number;
}

/** How a profile stores PCM. */
export interface PcmRules {
  /** Absent where the profile takes either mapping. */
  readonly mapping?: PcmMappingKind;
  /** Each channel is a track of its own. */
  readonly hasMonoTracks: boolean;
  /** Each element is followed by fill, up to the size of the longest in the cadence. */
  readonly padsElements: boolean;
  /** Descriptor values that it adds, or that replace the usual ones. */
  properties?(format: PcmFormat): Properties;
  /** Values that every descriptor must have, whatever its source's were, unless its track carries data bursts. */
  readonly required?: Properties;
  /** A source's coding label for sound is left out where the caller names the profile. */
  readonly dropsCodingLabel?: boolean;
}

/** What a profile's checks throw. */
export class OutsideProfileError extends MxfError {
  readonly #faults: string;

  constructor(title: string, faults: string, remedy: string) {
    super('outside-profile', `this is not ${title}: ${faults}`, remedy);
    this.#faults = faults;
  }

  /** What does not fit, in words. */
  get faults(): string {
    return this.#faults;
  }
}

/** Whether a profile puts all the sound into the one element of D-10 (ST 386). */
export function hasD10Sound({ constantPictures }: Pick<Profile, 'constantPictures'>): boolean {
  return constantPictures?.framing === 'd10';
}
