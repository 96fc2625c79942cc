// Ordinary calls compile against the built types, under the strictest settings.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/jobs.js';

const ROOT = new URL('../..', import.meta.url).pathname;

const IN_A_BROWSER = `
import { MxfWriter, probe, wrap, type Source } from 'mxfkit';
declare const file: File, handle: FileSystemFileHandle, size: number | undefined, sound: AudioData;
await wrap(file.stream(), await handle.createWritable());
await wrap(file, handle);
await wrap([file, await fetch('/a'), new Request('/b')], new WritableStream(), { fetch, headers: new Headers() });
await probe({ seekable: false, size, read: () => 0 } satisfies Source);
const writer = new MxfWriter(new WritableStream<Uint8Array>());
const track = writer.addVideoTrack({ codec: 'avc' });
new VideoEncoder({ output: (chunk, metadata) => track.add(chunk, metadata), error: (error) => writer.cancel(error) });
await writer.addAudioTrack({ codec: 'pcm', sampleRate: 48000, channels: 2, bitDepth: 24 }).add(sound);`;

const IN_NODE = `
import { createReadStream, createWriteStream, openAsBlob } from 'node:fs';
import { open } from 'node:fs/promises';
import { openMxf, probe, unwrap, wrap } from 'mxfkit/node';
await wrap((await openAsBlob('a')).stream(), createWriteStream('b'), { fetch, headers: { Authorization: 'x' } });
await wrap([createReadStream('a'), await open('a'), await fetch('a')], await open('b', 'w'));
await wrap('a', 'b', { resolve: (name) => name, externalAudio: (n) => ({ name: 'a', output: 'sound' + n }) });
await wrap('a', 'b', { externalAudio: async () => ({ name: 'a', output: createWriteStream('a') }) });
await openMxf('a', { resolve: async (name) => name });
await probe('a', { resolve: () => ({ fd: 3 }) });
await unwrap('a', 'b', { resolve: (name) => name, force: true });`;

test.each([
  ['a browser', IN_A_BROWSER, { lib: ['es2023', 'dom'], types: [] }],
  ['Node', IN_NODE, { lib: ['es2023'], types: ['node'] }],
])('calls in %s compile with exactOptionalPropertyTypes', (_, code, environment) => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/mxfkit'));
  writeFileSync(join(folder, 'use.mts'), code);
  const strictest = { strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
  const settings = { module: 'nodenext', target: 'es2022', typeRoots: [`${ROOT}node_modules/@types`] };
  const { options } = ts.convertCompilerOptionsFromJson({ ...strictest, ...settings, ...environment }, folder);
  const program = ts.createProgram([join(folder, 'use.mts')], options);
  const problems = program.getSemanticDiagnostics(program.getSourceFile(join(folder, 'use.mts')));
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
});
