import { hideFrames, showFrames } from './frames-panel.js';
import { run, showError } from './jobs.js';
import { byId, bytes, describe, fillTable, make, rate } from './view.js';

const PARTS = ['metadata', 'index', 'essence'];
const MAX_LISTED = 2000;

/** Shows what is quick to learn at once, and the rest as it comes. `info` is missing where the file does not open. */
export async function inspect(file, info) {
  hideFrames();
  byId('validation').hidden = true;
  byId('inspect').hidden = false;
  showFacts(file, info);
  showPartitions([]);
  showPartitions((await run('Mapping partitions', 'partitions', { file })).partitions);
  if (info?.tracks.some(({ type }) => type === 'video')) {
    showFrames(file, (await run('Reading frames', 'frames', { file })).frames, info.duration);
  }
  await run('Validating', 'validate', { file }).then(showReport, showError);
}

function showFacts(file, info) {
  const { pattern, name, writer, duration, editRate, timecode, isComplete, truncatedAt, tracks = [] } = info ?? {};
  const facts = {
    Clip: name,
    Size: bytes(file.size),
    Pattern: pattern,
    State: info && (isComplete ? 'complete' : `truncated at byte ${truncatedAt}`),
    Duration: duration !== undefined && `${duration} frames at ${rate(editRate)}`,
    Timecode: timecode,
    'Pre-charge': tracks[0]?.preCharge,
    'Roll-out': tracks[0]?.rollOut,
    Writer: writer && `${writer.product} ${writer.version}`,
  };
  byId('file-name').textContent = file.name;
  const known = Object.entries(facts).filter(([, value]) => value);
  byId('facts').replaceChildren(
    ...known.map(([label, value]) => make('div', {}, make('dt', {}, label), make('dd', {}, String(value)))),
  );
  fillTable(
    'tracks',
    tracks.map((track) => [track.number, track.type, describe(track), track.wrapping, track.name]),
  );
}

function showPartitions(all) {
  const partitions = all.slice(0, MAX_LISTED);
  const grown = (element, size) => {
    element.style.flexGrow = size;
    return element;
  };
  const blocks = partitions.map((partition) => {
    const parts = PARTS.filter((part) => partition[part] > 0).map((part) =>
      grown(make('i', { className: part }), partition[part]),
    );
    const size = PARTS.reduce((sum, part) => sum + partition[part], 0);
    return grown(
      make('span', { title: `${partition.name} at byte ${partition.offset}: ${bytes(size)}` }, ...parts),
      size,
    );
  });
  byId('map').replaceChildren(...blocks);
  byId('map').className = blocks.length < 80 ? 'spaced' : '';
  byId('partition-count').textContent =
    `${all.length} partitions${all.length > MAX_LISTED ? `, the first ${MAX_LISTED} shown` : ''}`;
  fillTable(
    'partitions',
    partitions.map((partition) => [
      partition.offset,
      partition.name,
      partition.detail,
      ...PARTS.map((part) => bytes(partition[part])),
    ]),
  );
}

function showReport({ valid, standard, diagnostics, unchecked }) {
  const count =
    diagnostics.length === 0 ? 'no findings' : `${diagnostics.length} finding${diagnostics.length > 1 ? 's' : ''}`;
  Object.assign(byId('verdict'), {
    className: valid ? 'valid' : '',
    textContent: `${valid ? `Valid by ${standard}` : 'Not valid'}: ${count}`,
  });
  const items = diagnostics.map(({ severity, rule, clause, message, offset, editUnit, lastEditUnit, count, track }) => {
    const units = editUnit !== undefined && `edit unit ${editUnit}${lastEditUnit ? ` to ${lastEditUnit}` : ''}`;
    const place = [clause, track && `track ${track}`, units, `byte ${offset}`, count > 1 && `${count} times`].filter(
      Boolean,
    );
    return make(
      'li',
      { className: severity },
      make('b', {}, `${severity} ${rule}: `),
      message,
      make('div', { className: 'quiet' }, place.join(' · ')),
    );
  });
  byId('findings').replaceChildren(
    ...items,
    ...unchecked.map((text) => make('li', { className: 'quiet' }, `Not checked: ${text}`)),
  );
  byId('validation').hidden = false;
}
