// The options of the output. Each control is named after the library's option, and shown only where that applies.
import { PROFILE_NAMES } from './describe.js';
import { isMxf } from './inputs.js';
import { METADATA_TEMPLATES } from './metadata-templates.js';
import { byId, stemOf } from './view.js';

const NUMBERS = ['audioRate', 'audioBits', 'afd', 'sampleRate', 'channels', 'bitDepth'];
const SWITCHES = ['preCharge', 'fragmented'];
/** The options that say how the inputs are read, whatever is then written. */
const INPUT_OPTIONS = ['start', 'end', 'rate'];

const form = byId('output-form');
const controls = form.elements;
controls.profile.append(...Object.entries(PROFILE_NAMES).map(([value, name]) => new Option(name, value)));

export const chosenFormat = () => controls.format.value;

/** The MXF input whose profile and metadata a new file keeps. */
function leadingMxfInfo({ media }) {
  const files = media.filter((input) => input.info && isMxf(input)).map(({ info }) => info);
  return files.find(({ tracks }) => tracks.some(({ type }) => type === 'video')) ?? files[0];
}

const profileInForce = (inputs) => controls.profile.value || leadingMxfInfo(inputs)?.profile || 'op1a';

function updateFormats(inputs) {
  // A further part of a join may be unreadable alone.
  const mustOpen = inputs.isJoined ? inputs.media.slice(0, 1) : inputs.media;
  const opens = mustOpen.every(({ info }) => info);
  const mayHaveCaptions = inputs.has('video') || inputs.has('data');
  const isOffered = {
    repair: inputs.mxf !== undefined,
    wav: inputs.has('audio'),
    scc: mayHaveCaptions,
    mcc: mayHaveCaptions,
  };
  const options = [...controls.format.options];
  for (const option of options) {
    const isReadable = opens || option.value === 'repair';
    option.disabled = !isReadable || isOffered[option.value] === false;
  }
  if (controls.format.selectedOptions[0].disabled) {
    controls.format.value = options.find(({ disabled }) => !disabled)?.value ?? 'mxf';
  }
}

/** For each control that is not always shown, whether its option applies. */
function applicability(inputs) {
  const format = chosenFormat();
  const isWrap = format === 'mxf';
  const isRepair = format === 'repair';
  const writesMxf = isWrap || isRepair;
  const hasPicture = inputs.has('video');
  const hasSound = inputs.has('audio') && ['mxf', 'mov', 'mp4', 'ts', 'wav'].includes(format);
  const choosesCoding = hasSound && format !== 'wav';
  const convertsSound = hasSound && !(choosesCoding && controls.audio.value === 'copy');
  const profile = profileInForce(inputs);
  return {
    start: !isRepair,
    end: !isRepair,
    profile: writesMxf,
    name: writesMxf,
    timecode: writesMxf,
    metadata: writesMxf && !inputs.metadata && profile in METADATA_TEMPLATES,
    captions: isWrap && hasPicture && !inputs.captions && profile !== 'd10' && profile !== 'as11-dpp',
    audio: choosesCoding,
    audioMap: convertsSound,
    audioRate: convertsSound,
    audioBits: convertsSound,
    muxRate: format === 'ts',
    fragmented: format === 'mov' || format === 'mp4',
    preCharge: isWrap,
    aspect: isWrap && hasPicture,
    afd: isWrap && hasPicture,
    language: isWrap && hasSound,
    wrapping: isWrap && profile === 'op1a',
    checksum: isWrap || format === 'tracks',
    sampleRate: isRepair,
    channels: isRepair,
    bitDepth: isRepair,
  };
}

export function updateForm(inputs) {
  updateFormats(inputs);
  const canWrite = inputs.media.length > 0 && !controls.format.selectedOptions[0].disabled;
  byId('output').hidden = !canWrite;
  if (!canWrite) return;
  // A disabled control is left out of the form's data.
  for (const [name, applies] of Object.entries(applicability(inputs))) {
    controls[name].disabled = !applies;
    controls[name].closest('.field').hidden = !applies;
  }
  const ownProfile = leadingMxfInfo(inputs)?.profile;
  controls.profile.options[0].text = ownProfile ? `Keep: ${PROFILE_NAMES[ownProfile]}` : 'Automatic';
  controls.audio.options[0].text = profileInForce(inputs) === 'op1a' ? 'Convert only if asked' : 'As the profile needs';
  byId('write-to-disk').hidden = !window.showSaveFilePicker || chosenFormat() === 'tracks';
}

export function resetForm() {
  form.reset();
}

export function setOption(name, value) {
  const control = controls.namedItem(name);
  const isListed = !control.options || [...control.options].some((option) => option.value === value);
  if (!isListed) control.append(new Option(value, value));
  control.value = value;
  control.closest('details')?.setAttribute('open', '');
}

/** Starts the metadata with the profile's fields. Those that the input has keep their values, but for its positions. */
export function insertMetadataTemplate(inputs) {
  const own = leadingMxfInfo(inputs)?.metadata ?? {};
  const movesWithTrim = (name) => name in own && ['Parts', 'LineUpStart', 'IdentClockStart'].includes(name);
  const fields = Object.entries(METADATA_TEMPLATES[profileInForce(inputs)]).filter(([name]) => !movesWithTrim(name));
  const lines = fields.map(([name, blank]) => `  "${name}": ${JSON.stringify(own[name] ?? blank)}`);
  controls.metadata.value = `{\n${lines.join(',\n')}\n}`;
  controls.metadata.setSelectionRange(0, 0);
  controls.metadata.focus();
}

function valueOf(name, text) {
  if (NUMBERS.includes(name)) return Number(text);
  return SWITCHES.includes(name) ? text === 'true' : text;
}

function suffixOf(inputs, { start, end }) {
  if (chosenFormat() === 'repair') return '-repaired';
  if (start !== undefined || end !== undefined) return '-trim';
  if (inputs.isJoined) return '-joined';
  return inputs.media[0].info.format === chosenFormat() ? '-new' : '';
}

/** What the worker's `write` job takes. `interimOptions` are for a temporary MXF file, if one is needed. */
export function requestOf(inputs) {
  const format = chosenFormat();
  const isCaptionFile = format === 'scc' || format === 'mcc';
  const takesCaptions = isCaptionFile || new FormData(form).get('captions') === 'embedded';
  const inputOptions = { streams: inputs.streamsFor(format, takesCaptions) };
  const outputOptions = {};
  if (inputOptions.streams?.length === 0) throw new Error('No track is ticked that this format can hold.');
  for (const [name, text] of new FormData(form)) {
    if (name === 'format' || text.trim() === '') continue;
    const options = INPUT_OPTIONS.includes(name) ? inputOptions : outputOptions;
    options[name] = valueOf(name, text.trim());
  }
  if (inputs.program !== undefined) inputOptions.program = inputs.program;
  if (inputs.isJoined) inputOptions.join = true;
  if (format === 'mxf') outputOptions.captions ??= inputs.captions;
  if (format === 'mxf' || format === 'repair') outputOptions.metadata ??= inputs.metadata;
  const interimOptions = isCaptionFile && inputs.hasCaptionTrack ? { captions: 'embedded' } : {};
  const files = inputs.media.map(({ file }) => file);
  const stem = stemOf(files[0]) + suffixOf(inputs, inputOptions);
  return { files, isMxf: inputs.mxf !== undefined, format, stem, inputOptions, interimOptions, outputOptions };
}
