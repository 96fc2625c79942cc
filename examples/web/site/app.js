// What the page does with the files that it is given.
import { chosenFrame } from './frames-panel.js';
import { inspect } from './inspect-panel.js';
import { action, call, cancel, run, showError } from './jobs.js';
import { byId, bytes, describe, fillTable, make, optionsOf, showOnly } from './view.js';

let inputs = [];
let inspected;

const stemOf = ({ name }) => name.replace(/\.[^.]*$/, '');

async function open(files) {
  if (files.length === 0) return;
  cancel();
  const probes = await Promise.all(
    files.map((file) =>
      call('probe', { file }).then(
        (info) => ({ file, info }),
        (error) => ({ file, error }),
      ),
    ),
  );
  const [{ file, info }] = probes;
  const failed = probes.find(({ error }) => error);
  if (failed) showError(failed.error);
  if (files.length === 1 && (info ? info.format === 'mxf' : /\.mxf$/i.test(file.name))) {
    showOnly();
    return inspect((inspected = file), info);
  }
  showOnly(failed ? 'welcome' : 'wrap');
  if (!failed) offerWrap(probes);
}

function offerWrap(probes) {
  inputs = probes.map(({ file }) => file);
  fillTable(
    'inputs',
    probes.map(({ file, info }) => [file.name, bytes(file.size), info.tracks.map(describe).join('; ')]),
  );
  const programs = probes.map(({ info }) => info.programs).find((list) => list?.length > 1) ?? [];
  const choices = programs.map(
    ({ number, streams }) =>
      new Option(
        `${number}: ${streams
          .filter(({ type }) => type !== 'sections')
          .map(describe)
          .join('; ')}`,
        number,
      ),
  );
  byId('wrap-form').elements.program.replaceChildren(...choices);
  byId('program-label').hidden = choices.length === 0;
  byId('wrap-form').elements[0].focus();
}

async function write(title, job, input) {
  byId('result').hidden = true;
  const { files, seconds, kernel, diagnostics } = await run(title, job, input);
  const size = files.reduce((sum, file) => sum + file.size, 0);
  byId('result-text').textContent =
    `Made ${bytes(size)} in ${seconds.toFixed(2)} s (${bytes(size / seconds)}/s), on the ${kernel} kernel.`;
  for (const { href } of byId('downloads').children) URL.revokeObjectURL(href);
  const links = files.map((file) =>
    make('a', { href: URL.createObjectURL(file), download: file.name }, `Save ${file.name}`),
  );
  byId('downloads').replaceChildren(...(input.handle ? [] : links));
  byId('notes').replaceChildren(
    ...diagnostics.map(({ severity, message }) => make('li', { className: severity }, message)),
  );
  byId('result').hidden = false;
  links[0]?.focus();
  if (job !== 'unwrap') await inspect((inspected = files[0]), await call('probe', { file: files[0] }));
}

byId('wrap-form').onsubmit = action(async ({ target, submitter }) => {
  const { program, ...options } = optionsOf(target);
  const name = `${stemOf(inputs[0])}.mxf`;
  const handle = submitter?.id === 'wrap-to-disk' ? await showSaveFilePicker({ suggestedName: name }) : undefined;
  await write('Wrapping', 'wrap', {
    files: inputs,
    name: handle?.name ?? name,
    handle,
    options: { ...options, program: program && Number(program) },
  });
});

byId('cut-form').onsubmit = action(({ target, submitter: { value } }) => {
  const [title, job, suffix] = {
    trim: ['Trimming', 'wrap', 'trim'],
    unwrap: ['Unwrapping', 'unwrap'],
    repair: ['Repairing', 'repair', 'repaired'],
  }[value];
  const options = job === 'repair' ? {} : optionsOf(target);
  if (job !== 'unwrap') target.reset();
  return write(title, job, { files: [inspected], name: `${stemOf(inspected)}-${suffix}.mxf`, options });
});

byId('sample').onclick = action(async () => {
  const load = async (name) => new File([await (await fetch(`samples/${name}`)).blob()], name);
  await open(await Promise.all(['sample.h264', 'clip.wav'].map(load)));
});
byId('choose').onclick = () => byId('files').click();
byId('files').onchange = action(({ target }) => {
  const files = [...target.files];
  target.value = '';
  return open(files);
});
byId('cancel').onclick = cancel;
byId('mark-in').onclick = () => (byId('cut-form').elements.start.value = chosenFrame());
byId('mark-out').onclick = () => (byId('cut-form').elements.end.value = chosenFrame() + 1);
byId('wrap-to-disk').hidden = !window.showSaveFilePicker;

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add('dragging');
};
document.ondragleave = () => document.body.classList.remove('dragging');
document.ondrop = action(({ dataTransfer }) => {
  document.body.classList.remove('dragging');
  return open([...dataTransfer.files]);
});
