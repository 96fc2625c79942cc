// The list of open files, with the choice of programme, tracks and order.
import { codecName, describeTrack, factsOfFile, TYPE_NAMES } from './describe.js';
import { canHold, idOf, isChoosable } from './inputs.js';
import { renderDiagnostics, renderError } from './messages.js';
import { byId, factsOf, make, tableOf } from './view.js';

const SIDECARS = { captions: 'Captions', metadata: 'Descriptive metadata' };

export class InputsPanel {
  #inputs;
  #onChange;

  /** `onChange` is called when the user has changed `inputs`. */
  constructor(inputs, onChange) {
    this.#inputs = inputs;
    this.#onChange = onChange;
    byId('join').onchange = ({ target }) => {
      inputs.wantsJoin = target.checked;
      onChange();
    };
    byId('program').onchange = ({ target }) => {
      inputs.wantedProgram = Number(target.value);
      inputs.leftOut.clear();
      onChange();
    };
  }

  /** The output's `format` decides which tracks can be ticked. */
  render(format) {
    const inputs = this.#inputs;
    const focusedId = document.activeElement?.id;
    const media = inputs.media.map((input, index) => this.#mediaCard(input, index, format));
    const sidecars = Object.keys(SIDECARS).filter((role) => inputs[role]);
    byId('input-list').replaceChildren(...media, ...sidecars.map((role) => this.#sidecarCard(role, format)));
    byId('join-label').hidden = inputs.media.length < 2;
    byId('join').checked = inputs.wantsJoin;
    byId('program-label').hidden = inputs.programs.length === 0;
    byId('program').replaceChildren(...inputs.programs.map(programOption));
    byId('program').value = inputs.program;
    // The cards are made anew, and a user of the keyboard must not lose their place.
    if (focusedId) byId(focusedId)?.focus({ preventScroll: true });
  }

  #button(text, ariaLabel, change) {
    const onclick = () => {
      change();
      this.#onChange();
    };
    return make('button', { className: 'small', ariaLabel, onclick }, text);
  }

  #mediaCard(input, index, format) {
    const inputs = this.#inputs;
    const { file, info, error } = input;
    const others = inputs.media.toSpliced(index, 1);
    const moveUp = () => inputs.setMedia(others.toSpliced(index - 1, 0, input));
    const card = cardOf(file, [
      index > 0 && this.#button('Move up', `Move up ${file.name}`, moveUp),
      this.#button('Remove', `Remove ${file.name}`, () => inputs.setMedia(others)),
    ]);
    if (error && inputs.isJoined && index > 0) {
      const text = 'It cannot be read alone, and is taken as a further part of the input before.';
      card.append(make('p', { className: 'quiet' }, text));
      return card;
    }
    if (error) {
      card.append(make('div', { className: 'failure', role: 'alert' }, ...renderError(error)));
      return card;
    }
    card.append(factsOf(factsOfFile(file, info)), this.#trackTable(input, format));
    if (info.metadata) card.append(metadataDetails(info.metadata));
    card.append(renderDiagnostics(info.diagnostics));
    return card;
  }

  #trackTable(input, format) {
    const rows = this.#inputs.tracksOf(input).map((track) => {
      const hasTick = input === this.#inputs.chooser && isChoosable(input, track);
      const name = hasTick ? this.#tick(track, format) : idOf(track);
      return [name, TYPE_NAMES[track.type], describeTrack(track)];
    });
    return tableOf([input.info.format === 'ts' ? 'PID' : 'Track', 'Type', 'Holds'], rows);
  }

  #tick(track, format) {
    const { leftOut } = this.#inputs;
    const id = idOf(track);
    const isHeld = canHold(format, track);
    const onchange = ({ target }) => {
      if (target.checked) leftOut.delete(id);
      else leftOut.add(id);
      this.#onChange();
    };
    const checked = isHeld && !leftOut.has(id);
    const box = make('input', { id: `track-${id}`, type: 'checkbox', checked, disabled: !isHeld, onchange });
    const title = isHeld ? '' : `${format.toUpperCase()} has no place for this track`;
    return make('label', { className: 'tick', title }, box, String(id));
  }

  #sidecarCard(role, format) {
    const file = this.#inputs[role];
    const remove = () => {
      this.#inputs[role] = undefined;
    };
    const isUsed = format === 'mxf' || (format === 'repair' && role === 'metadata');
    const card = cardOf(file, [this.#button('Remove', `Remove ${file.name}`, remove)]);
    card.append(make('p', { className: 'quiet' }, SIDECARS[role], !isUsed && ', which only MXF takes: not used'));
    return card;
  }
}

function cardOf(file, buttons) {
  return make('article', {}, make('div', { className: 'bar' }, make('h3', {}, file.name), ...buttons));
}

function programOption({ number, name, streams }) {
  const codecs = streams
    .filter(({ type }) => type === 'video' || type === 'audio')
    .map(({ codec }) => codecName(codec));
  return new Option(`${number}${name ? ` ${name}` : ''}: ${codecs.join(', ') || 'data'}`, number);
}

function metadataDetails(metadata) {
  const partText = ({ start, duration }) => `${start} for ${duration}`;
  const textOf = (value) => (Array.isArray(value) ? value.map(partText).join(', ') : String(value));
  const facts = Object.fromEntries(Object.entries(metadata).map(([name, value]) => [name, textOf(value)]));
  return make('details', {}, make('summary', {}, 'Descriptive metadata'), factsOf(facts));
}
