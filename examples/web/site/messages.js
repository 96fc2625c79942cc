// The library's messages name options and functions, in backticks. A user of the page needs the names of its controls.
import { PROFILE_NAMES } from './describe.js';
import { make } from './view.js';
import { isCancellation } from './worker-client.js';

/** The label of each option's control, and what does the work of each function. */
const LABELS = new Map(
  Object.entries({
    'wrap()': 'Format: MXF',
    'remux()': 'Format',
    'unwrap()': 'Format: Separate tracks',
    'repair()': 'Format: Repaired MXF',
    'probe()': 'Input',
    'validate()': 'Validation',
    format: 'Format',
    streams: 'Tracks',
    tracks: 'Tracks',
    program: 'Programme',
    join: 'Join',
    start: 'Start',
    end: 'End',
    preCharge: 'Hidden frames',
    profile: 'Profile',
    metadata: 'Metadata',
    captions: 'Captions',
    name: 'Clip name',
    timecode: 'Timecode',
    rate: 'Frame rate',
    aspect: 'Aspect ratio',
    afd: 'AFD',
    language: 'Language',
    wrapping: 'Wrapping',
    checksum: 'Checksum',
    audio: 'Sound',
    audioMap: 'Channel map',
    audioRate: 'Sample rate',
    audioBits: 'Bits',
    muxRate: 'Mux rate',
    fragmented: 'Fragments',
    sampleRate: 'PCM rate',
    channels: 'PCM channels',
    bitDepth: 'PCM bits',
  }),
);

const IN_BACKTICKS = /`[^`]+`/;
/** Messages put double quotes around text that comes from the user or from a file. */
const IN_QUOTES = /"[^"]*"/;
const NAME_AND_VALUE = /^(?<name>[\w()]+)(?:: (?<value>.+))?$/;
/** The comma in `channels: 2, bitDepth: 24`, and not the one in `streams: [256, 257]`. */
const BETWEEN_OPTIONS = /, (?=\w+: )/;
const ENDS_IN_COMMAND = /^(?<advice>.*?:) (?<command>ffmpeg .*)$/s;
/** These refusals list their faults after a colon, with semicolons between. */
const LISTING_CODES = ['outside-profile', 'invalid-metadata', 'incompatible-inputs'];
const HEAD_AND_LIST = /^(?<head>[^"]*?:) (?<list>.*)$/s;
/** A semicolon that has an even number of quotes after it, and so is not within any. */
const BETWEEN_FAULTS = /; (?=(?:[^"]*"[^"]*")*[^"]*$)/;
const SEVERITIES = ['error', 'warning', 'info'];

let fileNames = [];

/** A backtick in the name of one of these files is not taken for the start of an option. */
export function setFileNames(names) {
  fileNames = names.filter((name) => /[`"]/.test(name)).sort((a, b) => b.length - a.length);
}

const escapeRegExp = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Each `name`, and its `value` as it would be typed: `'clip'` is clip, and `[256, 257]` is 256, 257. */
function optionsIn(code) {
  return code.split(BETWEEN_OPTIONS).map((option) => {
    const { name = option, value } = NAME_AND_VALUE.exec(option)?.groups ?? {};
    return { name, value: value?.replace(/^['[](.*)['\]]$/, '$1') };
  });
}

function optionText({ name, value }) {
  const label = LABELS.get(name);
  const isSwitch = value === undefined || value === 'true' || value === 'false';
  if (isSwitch) return label;
  return `${label}: ${name === 'profile' ? PROFILE_NAMES[value] : value}`;
}

/** With `onAdvice`, an option that has a value is a button that sets it. */
function renderCode(code, onAdvice) {
  const options = optionsIn(code);
  const isOnPage = options.every(({ name }) => LABELS.has(name));
  if (!isOnPage) return make('span', {}, make('code', {}, code), ' (in the library, not on this page)');
  const text = options.map(optionText).join(', ');
  const canApply = onAdvice && options.every(({ value }) => value !== undefined);
  if (!canApply) return make('b', {}, text);
  return make(
    'button',
    { type: 'button', className: 'advice', title: 'Set this', onclick: () => onAdvice(options) },
    text,
  );
}

/** The message as a list of texts and elements. */
export function renderMessage(message, onAdvice) {
  const alternatives = [...fileNames.map(escapeRegExp), IN_QUOTES.source, IN_BACKTICKS.source];
  const parts = message.split(new RegExp(`(${alternatives.join('|')})`));
  return parts.map((part, index) => {
    const isMatch = index % 2 === 1;
    if (!isMatch || !part.startsWith('`') || fileNames.includes(part)) return part;
    const isAdvisedAgainst = /(leave out|without) $/i.test(parts[index - 1]);
    return renderCode(part.slice(1, -1), isAdvisedAgainst ? undefined : onAdvice);
  });
}

function renderCause({ message, reason, code }) {
  const place = message.slice(0, message.indexOf(reason));
  const { head, list } = (LISTING_CODES.includes(code) && HEAD_AND_LIST.exec(reason)?.groups) || {};
  const first = head ?? `${reason}.`;
  const faults = list?.split(BETWEEN_FAULTS).map((fault) => make('li', {}, ...renderMessage(fault)));
  const cause = make('p', { className: 'cause' }, ...renderMessage(place ? place + first : capitalised(first)));
  return faults ? [cause, make('ul', {}, ...faults)] : [cause];
}

function renderRemedy(remedy, onAdvice) {
  const { advice = `${remedy}.`, command } = ENDS_IN_COMMAND.exec(remedy)?.groups ?? {};
  const paragraph = make('p', {}, ...renderMessage(advice, onAdvice));
  return command ? [paragraph, make('pre', {}, command)] : [paragraph];
}

/** The cause, and below it the remedy. */
export function renderError(error, onAdvice) {
  if (error.remedy === undefined) return [make('p', { className: 'cause' }, ...renderMessage(error.message, onAdvice))];
  return [...renderCause(error), ...renderRemedy(error.remedy, onAdvice)];
}

/** A job that was cancelled has nothing to show. */
export function showError(container, error, onAdvice) {
  if (isCancellation(error)) return;
  container.replaceChildren(...renderError(error, onAdvice));
  container.hidden = false;
  container.scrollIntoView({ block: 'nearest' });
}

/** A list of diagnostics, the gravest first. */
export function renderDiagnostics(diagnostics) {
  const sorted = diagnostics.toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const items = sorted.map(({ severity, message, count }) => {
    const kind = make('span', { className: 'severity' }, severity === 'info' ? 'note' : severity);
    return make('li', { className: severity }, kind, ' ', ...renderMessage(message), count > 1 && ` (${count} times)`);
  });
  return make('ul', { className: 'findings' }, ...items);
}
