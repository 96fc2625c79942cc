import { ASPECT_16_9 } from '../codecs/aspect-ratio.js';
import { sameRatio, type Rational } from '../core/rational.js';
import { timecodeBase } from '../core/timecode.js';
import { shimNameOf } from '../formats/mxf/descriptive/frameworks.js';
import { colourProperties } from '../formats/mxf/mappings/colour.js';
import { activeFormatByte } from '../formats/mxf/mappings/presentation.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import { componentsOf, materialPackageOf, typeOfTrack } from '../formats/mxf/metadata/tracks.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { FileSummary, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import type { Rule } from '../formats/mxf/validate/rules.js';
import { UK_DPP_METADATA } from './as11-metadata.js';
import { AVC_INTRA_1080I25, avcIntraValues, describeAvcIntra } from './avc-intra.js';
import { CONSTANT_SIZE_LAYOUT } from './constant-size.js';
import { defineProfile } from './define.js';
import { createDppContentCheck, DppContentRules } from './dpp-content.js';
import { BT_709 } from './picture-rules.js';
import type { Variant } from './variant.js';

// AMWA AS-11 UK DPP HD, version 1.1. docs/profiles.md gives each rule's source.

const SHIM_NAME = UK_DPP_METADATA.fixed.ShimName;
/** The specification recommends this much fill after the header metadata. */
const RECOMMENDED_FILL = 2 ** 13;
/** That fill must remain once the closed header has grown into it, and after any edits. */
const HEADER_PADDING = 8 * RECOMMENDED_FILL;
/** The AFD of a 16:9 picture that fills its frame. 9 is a 4:3 picture, and 14 one whose 14:9 centre is protected. */
const FULL_16_9 = 10;
const ACTIVE_FORMATS = [9, FULL_16_9, 14];
const DISPLAY_HEIGHT = 540;

const CODING = /* @__PURE__ */ avcIntraValues(AVC_INTRA_1080I25);

const UK_DPP_HD: Variant = {
  ...CODING,
  title: 'AS-11 UK DPP HD',
  subtitle: 'AVC-Intra 100, 1080i25',
  picture: { ...CODING.picture, activeFormats: ACTIVE_FORMATS },
  sound: { bitDepths: [24], channelCounts: [4, 16], pcm: { hasMonoTracks: true, padsElements: false } },
  layout: {
    kag: 1,
    leavesPartitionsFree: true,
    valuesAt: () => ({
      ...CONSTANT_SIZE_LAYOUT,
      numbersTracks: true,
      hasOneTimecode: true,
      headerPadding: HEADER_PADDING,
    }),
  },
  metadata: UK_DPP_METADATA,
  needsClosedHeader: true,
  isClaimedBy: ({ preface }) => shimNameOf(preface) === SHIM_NAME,
  pictureDefaults: {
    ...colourProperties({ matrix: BT_709 }),
    ActiveFormatDescriptor: activeFormatByte(FULL_16_9, ASPECT_16_9),
  },
  // RP 2008 describes AVC with the MPEG Video Descriptor. The AVC Sub Descriptor came later.
  describePicture: (descriptor) => ({
    ...describeAvcIntra(AVC_INTRA_1080I25, descriptor),
    kind: 'MPEGVideoDescriptor',
    StoredHeight: DISPLAY_HEIGHT,
    DisplayXOffset: undefined,
    DisplayYOffset: undefined,
  }),
  createEditUnitCheck: (file) => {
    const checkCoding = CODING.createEditUnitCheck!(file);
    const checkContent = createDppContentCheck(file);
    return (unit) => checkCoding(unit) ?? checkContent(unit);
  },
  createRules: (findings, file) => [new DppRules(findings), new DppContentRules(findings, file)],
};

export const AS11_DPP = /* @__PURE__ */ defineProfile({ name: 'as11-dpp', ruleFamily: 'dpp', variants: [UK_DPP_HD] });

/** What the validator asks of UK DPP HD besides the variant's values. */
class DppRules implements Partial<ProfileRules> {
  constructor(private readonly findings: Findings) {}

  finish({ preface, tracks }: FileSummary): void {
    const material = materialPackageOf(preface);
    const materialTracks = material?.Tracks ?? [];
    const ofType = (type: string): MetadataSet[] => materialTracks.filter((track) => typeOfTrack(track) === type);
    const add = (rule: Rule, faults: string[], offset = material?.offset ?? 0): void => {
      for (const text of faults) this.findings.add(rule, text, { offset, subject: text });
    };
    const picture = tracks.find(({ type }) => type === 'video');
    add('dpp-sound', trackNumberFaults(ofType('audio')));
    add('dpp-layout', timecodeFaults(ofType('timecode'), picture?.editRate));
    if (picture?.descriptor) add('dpp-picture', displayFaults(picture.descriptor), picture.descriptor.offset);
  }
}

function trackNumberFaults(sounds: readonly MetadataSet[]): string[] {
  const numbers = new Set(sounds.map(({ TrackNumber }) => TrackNumber));
  const isNumbered = sounds.every((_, index) => numbers.has(index + 1));
  return isNumbered ? [] : [`the material package's sound tracks do not have the TrackNumbers 1 to ${sounds.length}`];
}

function timecodeFaults(timecodes: readonly MetadataSet[], editRate: Rational | undefined): string[] {
  if (timecodes.length !== 1) return [`the material package has ${timecodes.length} timecode tracks, not one`];
  const [track] = timecodes;
  const components = componentsOf(track);
  if (components.length !== 1) return [`the timecode track has ${components.length} components, not one`];
  if (!editRate) return [];
  const [{ RoundedTimecodeBase: base, DropFrame }] = components;
  const countsFrames = track.EditRate && sameRatio(track.EditRate, editRate) && base === timecodeBase(editRate);
  const faults = countsFrames ? [] : ["the timecode track's edit rate and base are not those of the picture"];
  return DropFrame ? [...faults, 'the timecode is drop frame'] : faults;
}

/** A height that is left out is that of the next larger rectangle (ST 377-1 G.1). */
function displayFaults({ DisplayHeight, SampledHeight, StoredHeight }: MetadataSet): string[] {
  const height = DisplayHeight ?? SampledHeight ?? StoredHeight;
  return height === DISPLAY_HEIGHT ? [] : [`the display height is ${height}, not ${DISPLAY_HEIGHT}`];
}
