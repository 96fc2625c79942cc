import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import { anyOf } from '../core/lists.js';
import { formatRatio } from '../core/rational.js';
import { mxfMetadataOf } from '../formats/mxf/mappings/native.js';
import { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import type { EditUnit } from '../formats/mxf/mux/element.js';
import { hasD10Sound, OutsideProfileError, type EditUnitCheck, type WrittenFile } from '../formats/mxf/profile.js';
import type { UnwrappedPicture } from '../media/demuxer.js';
import type { OutputPlan } from '../media/muxer.js';
import { isCcDataTrack, isSt2038Track, type Track } from '../media/track.js';
import type { CodedPicture } from '../media/video-format.js';
import { BitRateMeter } from './bit-rate-meter.js';
import { channelCountOf, conversionCommand, isAncillaryData, movieConversionCommand, tracksOf } from './conversion.js';
import {
  activeFormatFaults,
  aspectFaults,
  formatFaults,
  primariesFaults,
  streamFaults,
  trackCountFaults,
} from './picture-faults.js';
import type { PictureRules } from './picture-rules.js';
import { summaryOfDescriptor, summaryOfUnwrapped } from './picture-summary.js';
import { PictureWatcher } from './picture-watcher.js';
import { soundFaults, type SoundSummary } from './sound-rules.js';
import type { ProfileDefinition, Variant } from './variant.js';

// How the writer refuses what does not fit a profile: with everything that is wrong, and a way to make it fit.

/** The checks of one output against one variant. */
export class WriterChecks {
  constructor(
    private readonly definition: ProfileDefinition,
    private readonly variant: Variant,
    private readonly plan: OutputPlan,
    private readonly reporter: Reporter,
  ) {}

  checkTracks(): void {
    const sounds = this.plan.tracks.filter(({ type }) => type === 'audio');
    this.checkEssence(sounds);
    this.checkPresentation();
    this.warnOfDoubts(sounds);
  }

  /** Makes the check of what the opening pictures could not show. */
  createEditUnitCheck(file: WrittenFile): EditUnitCheck {
    const { variant, plan } = this;
    const furtherCheck = variant.createEditUnitCheck?.(file);
    const pictureSize = variant.constantPictures?.sizeAt(plan.frameRate) ?? Infinity;
    const watcher = new PictureWatcher(variant.picture, plan.frameRate);
    const meter = BitRateMeter.of(variant.picture, plan.frameRate);
    return (unit) => {
      const rateFault = meter?.add(unit.elements[0].size);
      if (rateFault) {
        this.reporter.warn('profile-doubt', `by frame ${unit.position}, ${rateFault}, which ${variant.title} has`);
      }
      const { error, warning } = watcher.add(unit.elements[0].picture?.packet as CodedPicture | undefined);
      const text = error ?? sizeFault(unit, pictureSize);
      const fault = text === undefined ? furtherCheck?.(unit) : { text };
      if (fault?.isDoubt) {
        this.reporter.warn('profile-doubt', `by frame ${unit.position}, ${fault.text}; ${fault.remedy}`);
      } else if (fault) {
        throw this.refusal([`by frame ${unit.position}, ${fault.text}`], fault.remedy ?? this.conversionRemedy(true));
      }
      if (warning) {
        this.reporter.warn('profile-doubt', `by frame ${unit.position} this is not ${variant.title}: ${warning}`);
      }
    };
  }

  /** One refusal lists every fault of the picture, the sound and the data. */
  private checkEssence(sounds: readonly Track[]): void {
    const { plan, variant } = this;
    const data = plan.tracks.filter(({ type }) => type === 'data');
    const foreignData = variant.holdsNoData ? data : data.filter((track) => !isAncillaryData(track));
    const faultsOfPicture = this.pictureFaults();
    const faultsOfSound = soundFaults(variant.sound, sounds.map(soundSummaryOf));
    if (sounds.length === 0 && !variant.sound.mayBeAbsent) faultsOfSound.push('there is no sound');
    const faultsOfData = new Set(foreignData.map((track) => dataFault(variant, track)));
    const faults = [...faultsOfPicture, ...faultsOfSound, ...faultsOfData];
    if (faults.length === 0) return;

    const isPictureWrong = faultsOfPicture.length > 0;
    if (!isPictureWrong && faultsOfSound.length === 0) {
      const captions = foreignData.some(isAncillaryData) ? 'leave out any `captions`, and ' : '';
      throw this.refusal(faults, `${captions}choose the other tracks with \`streams\``);
    }
    if (!isPictureWrong && this.canBeMadeToFit(sounds)) {
      throw this.refusal(faults, "leave out `audio: 'copy'`, so that the sound is made to fit");
    }
    const dataNote = foreignData.length > 0 ? ' without that data' : unconvertedDataNote(plan);
    throw this.refusal(faults, this.shimRemedy() + this.conversionRemedy(isPictureWrong, dataNote));
  }

  private pictureFaults(): string[] {
    const { plan, variant } = this;
    const faults = pictureFaultsOf(variant.picture, plan);
    if (faults.length > 0 || !variant.constantPictures) return faults;
    const isUnparsed = plan.tracks.some(({ type, kind }) => type === 'video' && kind !== 'video');
    return isUnparsed ? ['the pictures are stored without their parameter sets'] : [];
  }

  private warnOfDoubts(sounds: readonly Track[]): void {
    const { plan, variant } = this;
    const doubts = variant.doubtsOf?.(plan) ?? [];
    if (doubts.length > 0) this.reporter.warn('profile-doubt', doubts.join('; '));
    // The muxer gives D-10 its sound element in any case.
    if (sounds.length === 0 && !hasD10Sound(variant)) {
      const text = `there is no sound, and decks that take ${variant.title} expect some; \`audioMap: 's,s'\` adds silence`;
      this.reporter.warn('profile-doubt', text);
    }
  }

  /** An option or a container may label the pictures otherwise than their bitstream does. */
  private checkPresentation(): void {
    const { picture } = this.variant;
    const track = this.plan.tracks.find(({ type }) => type === 'video')!;
    const shown = track.presentation;
    const faults = aspectFaults(picture, shown?.aspectRatio);
    const colourFaults = primariesFaults(picture, shown?.primaries);
    if (colourFaults.length > 0) throw this.refusal([...faults, ...colourFaults], this.conversionRemedy(true));
    const aspect = formatRatio(picture.aspectRatios[0]).replace('/', ':');
    if (faults.length > 0) throw this.refusal(faults, `give \`aspect: '${aspect}'\``);
    const activeFormat = shown?.activeFormat ?? (track.kind === 'video' ? track.firstPicture.activeFormat : undefined);
    const afdFaults = activeFormat === undefined ? [] : activeFormatFaults(picture, activeFormat);
    if (afdFaults.length > 0) throw this.refusal(afdFaults, 'give one of those with `afd`');
  }

  private get maxChannels(): number {
    return this.variant.sound.channelCounts.at(-1)!;
  }

  /** Sound that the job could convert reaches the check unconverted only where the caller asked for a copy. */
  private canBeMadeToFit(sounds: readonly Track[]): boolean {
    const isParsed = sounds.every(({ kind }) => kind === 'pcm' || kind === 'coded-audio');
    return isParsed && channelCountOf(sounds) <= this.maxChannels;
  }

  /** Names the other shims that take the picture as it is. */
  private shimRemedy(): string {
    const fits = ({ picture }: Variant): boolean => pictureFaultsOf(picture, this.plan).length === 0;
    const shims = this.definition.variants.filter(fits).flatMap(({ shim }) => shim ?? []);
    return fits(this.variant) || shims.length === 0 ? '' : `give the ShimName ${anyOf(shims)} in \`metadata\`, or `;
  }

  private conversionRemedy(encodesPicture: boolean, note = ''): string {
    const { plan, maxChannels } = this;
    const command = conversionCommand(plan, encodesPicture ? this.variant.picture : undefined);
    const sounds = plan.tracks.filter(({ type }) => type === 'audio');
    const choice = `at most ${maxChannels} channels, which \`audioMap\` can choose`;
    const hasTooManyChannels = channelCountOf(sounds) > maxChannels;
    if (!command || (hasTooManyChannels && !encodesPicture)) return `give one picture track that fits, and ${choice}`;
    const channelNote = hasTooManyChannels ? ` with ${choice}` : '';
    return `convert it to fit${note} and wrap the result${channelNote}, for instance with: ${command}`;
  }

  private refusal(faults: string[], remedy: string): MxfError {
    const hint = `Leave out \`profile: '${this.definition.name}'\`, or ${remedy}`;
    return new OutsideProfileError(fullTitleOf(this.variant), faults.join('; '), hint);
  }
}

/** A picture whose codec is not wrapped must be encoded anew in any case, so leaving the profile out is no remedy. */
export function refusalOfUnwrapped(variant: Variant, picture: UnwrappedPicture): OutsideProfileError {
  const faults = formatFaults(variant.picture, summaryOfUnwrapped(picture));
  const remedy = `Convert it to fit and wrap the result, for instance with: ${movieConversionCommand(picture, variant.picture)}`;
  return new OutsideProfileError(fullTitleOf(variant), faults.join('; '), remedy);
}

function fullTitleOf({ title, shim, subtitle = shim }: Variant): string {
  return subtitle ? `${title} (${subtitle})` : title;
}

/** What is wrong with the pictures that an output opens with, in words. */
export function pictureFaultsOf(rules: PictureRules, { tracks, frameRate, opening = [] }: OutputPlan): string[] {
  const pictures = tracks.filter(({ type }) => type === 'video');
  const faults = pictures.flatMap((track, index) => {
    if (track.kind !== 'video') {
      const summary = summaryOfDescriptor(track.codec, mxfMetadataOf(track)?.descriptor, frameRate);
      return formatFaults(rules, summary);
    }
    const statistics = new StreamStatistics();
    const hasOpening = index === 0 && opening.length > 0;
    const seen = hasOpening ? (opening as CodedPicture[]) : [track.firstPicture];
    for (const picture of seen) {
      if (!rules.toleratesChanges || picture.format === seen[0].format) statistics.add(picture);
    }
    return streamFaults(rules, statistics, frameRate);
  });
  return [...new Set([...trackCountFaults(pictures.length), ...faults])];
}

function dataFault({ holdsNoData }: Variant, { codec }: Track): string {
  return holdsNoData ? `there is a data track, of ${codec}` : `a data track is ${codec}, not ST 436`;
}

function sizeFault({ elements: [{ size }] }: EditUnit, maxSize: number): string | undefined {
  return size > maxSize ? `a picture has ${size} bytes, more than ${maxSize}` : undefined;
}

function soundSummaryOf(track: Track): SoundSummary {
  if (track.kind === 'pcm') return { codec: 'pcm', ...track.format };
  return { codec: track.kind === 'coded-audio' ? track.format.codec : track.codec };
}

/** ST 2038 data and caption tracks become an ST 436 track here, but FFmpeg would not bring them along. */
function unconvertedDataNote({ inputs }: OutputPlan): string {
  const tracks = inputs.flatMap(tracksOf);
  if (tracks.some(isSt2038Track)) return ' without its ST 2038 data';
  return tracks.some(isCcDataTrack) ? ' without its caption track' : '';
}
