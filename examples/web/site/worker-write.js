// The worker's job that writes the output.
import { remux, repair, unwrap, wrap } from './mxfkit/index.js';
import { newOutput } from './storage.js';

/** `remux` and `unwrap` take one input, and `unwrap` only MXF. Anything else is first wrapped, and then taken from there. */
function needsWrapFirst({ files, isMxf, format, inputOptions }) {
  return files.length > 1 || inputOptions.rate !== undefined || (format === 'tracks' && !isMxf);
}

async function takeOut(file, { format, stem }, options, open) {
  if (format === 'tracks') return unwrap(file, (_, name) => open(`${stem}-${name}`), options);
  return remux(file, await open(`${stem}.${format}`), { ...options, format });
}

async function writeThroughMxf(request, control, open) {
  const interim = await newOutput(`${request.stem}.mxf`);
  try {
    const wrapOptions = { ...request.inputOptions, ...request.interimOptions, ...control };
    const wrapped = await wrap(request.files, interim.target, wrapOptions);
    const result = await takeOut(await interim.file(), request, { ...request.outputOptions, ...control }, open);
    return { ...result, diagnostics: [...wrapped.diagnostics, ...result.diagnostics] };
  } finally {
    await interim.remove();
  }
}

async function writeFormat(request, control, open) {
  const { files, format, stem } = request;
  const options = { ...request.inputOptions, ...request.outputOptions, ...control };
  if (format === 'mxf') return wrap(files, await open(`${stem}.mxf`), options);
  if (format === 'repair') return repair(files[0], await open(`${stem}.mxf`), options);
  if (needsWrapFirst(request)) return writeThroughMxf(request, control, open);
  const { streams, ...others } = options;
  return takeOut(files[0], request, { ...others, tracks: streams }, open);
}

/** Gives the library's result, and as `files` what was written. `request.handle` is a file that the user chose. */
export async function write(request, control) {
  const outputs = [];
  const open = async (name) => {
    const output = await newOutput(name, request.handle);
    outputs.push(output);
    return output.target;
  };
  try {
    const result = await writeFormat(request, control, open);
    return { ...result, files: await Promise.all(outputs.map((output) => output.file())) };
  } catch (error) {
    await Promise.all(outputs.map((output) => output.remove()));
    throw error;
  }
}
