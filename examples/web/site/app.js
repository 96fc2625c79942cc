// Joins the panels: files that are opened go to the inputs, and each change of those is shown in all of them.
import { InputsPanel } from './inputs-panel.js';
import { Inputs, roleOf } from './inputs.js';
import { JobBar } from './job-bar.js';
import { setFileNames, showError } from './messages.js';
import { chosenFormat, insertMetadataTemplate, requestOf, resetForm, setOption, updateForm } from './output-form.js';
import { clearResult, writeOutput, writtenFiles } from './result-panel.js';
import { StructurePanel } from './structure-panel.js';
import { byId } from './view.js';
import { Viewer } from './viewer.js';
import { isCancellation } from './worker-client.js';

const SAMPLE_NAMES = ['sample.h264', 'clip.wav'];

const inputs = new Inputs();
const openingBar = new JobBar(byId('open-job'));
const inputsPanel = new InputsPanel(inputs, render);
const structurePanel = new StructurePanel((frame) => viewer.seek(frame));
const viewer = new Viewer((frame) => structurePanel.markFrame(frame));

function render() {
  const files = [...inputs.media.map(({ file }) => file), inputs.captions, inputs.metadata].filter(Boolean);
  setFileNames(files.map(({ name }) => name));
  byId('welcome').hidden = files.length > 0;
  byId('workspace').hidden = files.length === 0;
  updateForm(inputs);
  inputsPanel.render(chosenFormat());
  viewer.show(inputs);
  viewer.showRange();
  structurePanel.show(inputs.mxf);
}

async function probeInput(file) {
  try {
    return { file, info: await openingBar.run(`Reading ${file.name}`, 'probeFile', { file }) };
  } catch (error) {
    if (isCancellation(error)) throw error;
    return { file, error };
  }
}

/** Media take the place of all that was open, unless `isAdded`. Captions and metadata alone always join what is open. */
async function open(files, isAdded = false) {
  const media = [];
  const sidecars = {};
  for (const file of files) {
    const role = await roleOf(file);
    if (role === 'media') media.push(await probeInput(file));
    else if (sidecars[role]) throw new Error(`Open one file of ${role}: "${sidecars[role].name}" or "${file.name}".`);
    else sidecars[role] = file;
  }
  const startsAfresh = !isAdded && media.length > 0 && inputs.media.length > 0;
  if (startsAfresh) {
    Object.assign(inputs, new Inputs());
    resetForm();
    clearResult();
  }
  Object.assign(inputs, sidecars);
  inputs.setMedia([...inputs.media, ...media]);
  render();
}

/** Sets the options that an error's remedy names. */
function takeAdvice(options) {
  for (const { name, value } of options) {
    if (name === 'streams' || name === 'tracks') inputs.keepOnly(value.split(',').map(Number));
    else if (name === 'program') inputs.wantedProgram = Number(value);
    else if (name === 'join') inputs.wantsJoin = value === 'true';
    else setOption(name, value);
  }
  byId('write-error').hidden = true;
  render();
  byId('write').focus();
}

/** An event's handler that clears the last errors, and shows its own in the element `errorId`. */
function action(errorId, handler) {
  return async (event) => {
    event.preventDefault();
    byId('open-error').hidden = true;
    byId('write-error').hidden = true;
    try {
      await handler(event);
    } catch (error) {
      showError(byId(errorId), error, takeAdvice);
    }
  };
}

function connectPicker(buttonId, pickerId, isAdded) {
  const picker = byId(pickerId);
  byId(buttonId).onclick = () => picker.click();
  picker.onchange = action('open-error', () => {
    const files = [...picker.files];
    // The same file may be chosen again.
    picker.value = '';
    return open(files, isAdded);
  });
}

connectPicker('choose', 'files', false);
connectPicker('add', 'more-files', true);

byId('sample').onclick = action('open-error', async () => {
  const load = async (name) => new File([await (await fetch(`samples/${name}`)).blob()], name);
  await open(await Promise.all(SAMPLE_NAMES.map(load)));
});

byId('open-result').onclick = action('open-error', async () => {
  await open(writtenFiles());
  window.scrollTo(0, 0);
});

byId('output-form').oninput = ({ target }) => (target.matches('select') ? render() : viewer.showRange());
byId('metadata-template').onclick = () => insertMetadataTemplate(inputs);
byId('output-form').onsubmit = action('write-error', async ({ submitter }) => {
  const request = requestOf(inputs);
  if (submitter === byId('write-to-disk')) {
    const extension = request.format === 'repair' ? 'mxf' : request.format;
    request.handle = await window.showSaveFilePicker({ suggestedName: `${request.stem}.${extension}` });
  }
  await writeOutput(request);
});

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add('dragging');
};
document.ondragleave = () => document.body.classList.remove('dragging');
document.ondrop = action('open-error', ({ dataTransfer }) => {
  document.body.classList.remove('dragging');
  return open([...dataTransfer.files]);
});
