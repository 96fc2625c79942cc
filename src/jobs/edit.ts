import type { Diagnostic, Reporter } from '../core/diagnostics.js';
import { invalidArgument } from '../core/errors.js';
import { formatRatio, sameRatio } from '../core/rational.js';
import { formatTimecode, parseTimecodeFields, type Timecode, type TimecodeFields } from '../core/timecode.js';
import { durationOf, type Composition } from '../formats/mxf/demux/packages.js';
import type { DescribedClip } from '../formats/mxf/descriptive/checks.js';
import type { MetadataRequest } from '../formats/mxf/descriptive/request.js';
import { tracksOfType, type Changes } from '../formats/mxf/edit/changes.js';
import { EditWriter } from '../formats/mxf/edit/edit-writer.js';
import { MxfEditor, type Description } from '../formats/mxf/edit/editor.js';
import { cannotEdit } from '../formats/mxf/edit/refusal.js';
import { timecodeRateOf } from '../formats/mxf/edit/timecode-change.js';
import { materialPackageOf } from '../formats/mxf/metadata/tracks.js';
import { reportDoubts } from '../formats/mxf/mux/descriptive-metadata.js';
import type { Profile } from '../formats/mxf/profile.js';
import { checkedSource } from '../io/checked-source.js';
import type { EditableFile } from '../io/editable.js';
import { unlessAborted } from '../io/scheduler.js';
import { profileNamed, recognizeProfiles } from '../profiles/profiles.js';
import { requestedTimecode } from '../transforms/edit/trim-request.js';
import { checkLabelRequest, languageAt, type LabelRequest } from '../transforms/relabel.js';
import type { JobOptions } from './job.js';
import type { MetadataInput } from './metadata-option.js';
import { checkNames, parseIfGiven } from './option-checks.js';
import { contextOf } from './read/open.js';
import { labelRequestOf, type LabelOptions } from './wrap/label-options.js';

/** What to change. Whatever is not given stays as it is. */
export interface EditOptions extends LabelOptions, Pick<JobOptions, 'signal' | 'onProgress'> {
  /** The first frame's timecode, such as `'10:00:00:00'`. */
  timecode?: string;
  /** The clip's name. */
  name?: string;
  /** Fields of AS-10 or AS-11, and the parts. Those that it leaves out keep their values, and null removes one. */
  metadata?: MetadataInput;
}

export interface EditResult {
  /** False where the file said all of it already, so that nothing was written. */
  changed: boolean;
  /** The clip's name, as it is now. */
  name: string | undefined;
  /** The first frame's timecode, as it is now. */
  timecode: string;
  diagnostics: Diagnostic[];
}

/** The options, checked as far as that needs no file. */
interface EditRequest extends LabelRequest {
  readonly timecode: TimecodeFields | undefined;
  readonly name: string | undefined;
  readonly metadata: MetadataRequest | undefined;
}

/** Edits an open file. `metadata` is what that option holds. */
export async function editFile(
  file: EditableFile,
  options: EditOptions,
  metadata: MetadataRequest | undefined,
): Promise<EditResult> {
  const request = requestOf(options, metadata);
  const { signal, onProgress } = options;
  const { name, size } = file;
  const read: EditableFile['read'] = (into, position) => unlessAborted(file.read(into, position), signal);
  const context = contextOf(checkedSource({ name, size, seekable: true, read }, false), { signal });
  const { reporter } = context;
  const editor = await MxfEditor.open(context);
  const writer = new EditWriter(file, reporter.file, signal);

  // The system items are read twice: to check them, and to change them.
  let passesDone = 0;
  const onRead = (offset: number, editUnits: number): void =>
    onProgress?.({ bytesRead: passesDone * size + offset, totalBytes: 2 * size, bytesWritten: writer.size, editUnits });
  const edit = await editor.prepare(changesOf(request, editor.before, reporter), onRead);
  passesDone++;
  reportDroppedProfile(profileOf(editor.before), editor.before, edit.after, reporter);
  reportNewAspectRatios(editor.before, edit.after, reporter);
  await writer.write(edit);

  const { composition } = edit.after;
  return {
    changed: writer.size > 0,
    name: composition.name,
    timecode: formatTimecode(composition.timecode),
    diagnostics: reporter.diagnostics,
  };
}

function requestOf(options: EditOptions, metadata: MetadataRequest | undefined): EditRequest {
  const { timecode, name } = options;
  checkNames(name);
  const fields = parseIfGiven(timecode, parseTimecodeFields);
  const request = { ...labelRequestOf(options), timecode: fields, name, metadata };
  if (Object.values(request).some((value) => value !== undefined)) return request;
  throw invalidArgument(
    'Nothing is to be changed. Give `timecode`, `name`, `aspect`, `afd`, `language` or `metadata`.',
  );
}

/** The request, as it applies to the tracks of this file. */
function changesOf(request: EditRequest, file: Description, reporter: Reporter): Changes {
  const { name, presentation, metadata } = request;
  const { composition, outline } = file;
  const pictures = tracksOfType(composition, 'video');
  const sounds = tracksOfType(composition, 'audio');
  checkLabelRequest(request, pictures.length, sounds.length);
  const languages = request.languages && sounds.map((_, index) => languageAt(request.languages, index));

  const changedPictures = presentation ? pictures : [];
  const changedSounds = sounds.filter((_, index) => languages?.[index]);
  for (const { number, bodySid, descriptor } of [...changedPictures, ...changedSounds]) {
    const aboutTrack = reporter.about(`track ${number}`);
    if (bodySid === 0) throw cannotEdit('its essence is in another file, whose own labels count', aboutTrack);
    if (!descriptor) throw cannotEdit('it has no descriptor to change', aboutTrack);
  }
  if (!materialPackageOf(outline.preface) && (request.timecode || name !== undefined)) {
    throw cannotEdit('it has no material package to hold a name or a timecode', reporter);
  }
  const timecode = requestedTimecode(request, timecodeRateOf(composition));
  const changes = { timecode, name, presentation, languages };
  if (!metadata) return changes;
  const rules = profileOf(file).metadata;
  reportDoubts(metadata, rules, reporter);
  return { ...changes, descriptive: { request: metadata, clip: describedClipOf(composition, timecode), rules } };
}

/** The clip that positions in descriptive metadata refer to. They are read by its new timecode, if it gets one. */
function describedClipOf(composition: Composition, newTimecode: Timecode | undefined): DescribedClip {
  const pcmTracks = tracksOfType(composition, 'audio').filter(({ pcm }) => pcm);
  return {
    editRate: composition.editRate,
    timecode: newTimecode ?? composition.timecode,
    timecodeBreaks: newTimecode ? [] : composition.timecodeBreaks,
    duration: durationOf(composition),
    channelCount: pcmTracks.reduce((sum, { descriptor }) => sum + (descriptor?.ChannelCount ?? 0), 0),
  };
}

/** The narrowest delivery profile that a file keeps to, in the form that it has. */
function profileOf({ outline }: Description): Profile {
  const profile = profileNamed(recognizeProfiles(outline).at(0));
  return profile.variantOfFile?.(outline) ?? profile;
}

function reportNewAspectRatios(before: Description, after: Description, reporter: Reporter): void {
  for (const [index, { number, presentation }] of before.composition.tracks.entries()) {
    const earlier = presentation?.aspectRatio;
    const now = after.composition.tracks[index].presentation?.aspectRatio;
    if (!earlier || !now || sameRatio(earlier, now)) continue;
    const text = `the aspect ratio was ${formatRatio(earlier)}; that in the bitstream is not changed, and some players go by it`;
    reporter.about(`track ${number}`).inform('bitstream-kept', text);
  }
}

function reportDroppedProfile(profile: Profile, before: Description, after: Description, reporter: Reporter): void {
  const earlierFaults = profile.labelFaults?.(before.outline) ?? [];
  const faults = profile.labelFaults?.(after.outline).filter((fault) => !earlierFaults.includes(fault)) ?? [];
  if (faults.length === 0) return;
  reporter.warn('profile-dropped', `the file was ${profile.fixedLayout!.title}, and now is not: ${faults.join('; ')}`);
}
