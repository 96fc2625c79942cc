// What an MXF input is like inside: its validation, frame sizes and partitions.
import { drawChart } from './chart.js';
import { PROFILE_NAMES } from './describe.js';
import { JobBar } from './job-bar.js';
import { showError } from './messages.js';
import { ReportView } from './report.js';
import { byId, bytes, counted, make, tableOf } from './view.js';

const PARTS = ['metadata', 'index', 'essence'];
const MAX_PARTITIONS_LISTED = 2000;
/** With more partitions than this, gaps between them would take most of the map. */
const MAX_PARTITIONS_SPACED = 80;

export class StructurePanel {
  #jobBar = new JobBar(byId('structure-job'));
  #reportView = new ReportView(byId('input-report'));
  #onPick;
  #input;
  #hasLayout = false;
  #chart;
  #frame = 0;

  /** `onPick` is given the frame that the user clicks in the chart. */
  constructor(onPick) {
    this.#onPick = onPick;
    const profiles = Object.entries(PROFILE_NAMES).map(([value, name]) => new Option(name, value));
    byId('validate-profile').append(...profiles);
    byId('validate-profile').onchange = () => this.#inspect();
    byId('validate').onclick = () => this.#inspect();
    byId('zoom-in').onclick = () => this.#chart.zoom(2);
    byId('zoom-out').onclick = () => this.#chart.zoom(1 / 4);
    byId('zoom-all').onclick = () => this.#chart.zoom(0);
  }

  /** With no input the panel is hidden. */
  show(input) {
    if (input === this.#input) return;
    this.#input = input;
    this.#jobBar.cancel();
    this.#chart?.destroy();
    this.#chart = undefined;
    this.#hasLayout = false;
    byId('frames').hidden = true;
    byId('partitions').hidden = true;
    byId('structure').hidden = !input;
    if (!input) return;
    byId('validate-profile').value = input.info?.profile ?? 'op1a';
    this.#inspect();
  }

  markFrame(frame) {
    this.#frame = frame;
    this.#chart?.pick(frame);
  }

  async #inspect() {
    byId('structure-error').hidden = true;
    try {
      await this.#reportView.validate(this.#jobBar, this.#input.file, byId('validate-profile').value);
      if (!this.#hasLayout) await this.#readLayout(this.#input);
    } catch (error) {
      showError(byId('structure-error'), error);
    }
  }

  async #readLayout({ file, info }) {
    showPartitions(await this.#jobBar.run('Mapping partitions', 'listPartitions', { file }));
    const hasPictures = info?.duration > 0 && info.tracks.some(({ type }) => type === 'video');
    const frames = hasPictures ? await this.#jobBar.run('Reading frame sizes', 'listFrames', { file }) : [];
    this.#hasLayout = true;
    if (frames.length === 0) return;
    byId('frames').hidden = false;
    this.#chart = drawChart(byId('chart'), frames, info.duration, this.#onPick);
    this.#chart.pick(this.#frame);
  }
}

function grown(element, size) {
  element.style.flexGrow = size;
  return element;
}

function blockOf(partition) {
  const present = PARTS.filter((part) => partition[part] > 0);
  const parts = present.map((part) => grown(make('i', { className: part }), partition[part]));
  const size = present.reduce((sum, part) => sum + partition[part], 0);
  const title = `${partition.name} at byte ${partition.offset}: ${bytes(size)}`;
  return grown(make('span', { title }, ...parts), size);
}

function showPartitions(all) {
  const listed = all.slice(0, MAX_PARTITIONS_LISTED);
  const rowOf = (partition) => [
    partition.offset,
    partition.name,
    partition.detail,
    ...PARTS.map((part) => bytes(partition[part])),
  ];
  const limit = listed.length < all.length ? `, the first ${listed.length} shown` : '';
  byId('map').replaceChildren(...listed.map(blockOf));
  byId('map').className = listed.length < MAX_PARTITIONS_SPACED ? 'spaced' : '';
  byId('partition-count').textContent = counted(all.length, 'partition') + limit;
  const headings = ['Byte', 'Partition', 'State', 'Metadata', 'Index', 'Essence'];
  byId('partition-table').replaceChildren(tableOf(headings, listed.map(rowOf)));
  byId('partitions').hidden = all.length === 0;
}
