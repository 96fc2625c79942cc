// Adds what a built checkout promises, and no earlier release did, to test/promised/releases/VERSION.txt.
// The checkout is this one, or the folder that the argument names. No line is ever taken away.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisesOf, releasedPromises, releaseFile } from '../test/support/promised.js';

const root = resolve(process.argv[2] ?? '.');
const { version } = JSON.parse(readFileSync(join(root, 'package.json')));
const released = releasedPromises();
const known = new Set(Object.values(released).flat());
const added = [...promisesOf(root)].filter((line) => !known.has(line));
const lines = [...(released[version] ?? []), ...added].sort();
writeFileSync(releaseFile(version), `${lines.join('\n')}\n`);
console.log(`Added ${added.length} lines to the promises of ${version}.`);
