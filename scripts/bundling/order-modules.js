// After a build, searches for an order of the library's modules that gzips smaller, and writes it for the next build.
import { readFileSync, writeFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ORDER_FILE } from './group-modules.js';

const TRIES = 10_000;
const VALUE_IMPORT = /^import (?!type )[^;]*'(\.[^']+)\.js';/gm;

/** Each module's part of the minified bundle, in the bundle's order. */
function readModules() {
  const map = new SourceMap(JSON.parse(readFileSync('dist/library.js.map', 'utf8')));
  const [bundle] = readFileSync('dist/library.js', 'utf8').split('\n');
  const modules = new Map();
  for (const { 0: statement, index } of bundle.matchAll(/[^;}]*[;}]/g)) {
    const file = join('dist', map.findEntry(0, index).originalSource);
    modules.set(file, (modules.get(file) ?? '') + statement);
  }
  return [...modules].map(([file, code]) => ({ file, code, imports: importsOf(file) }));
}

function importsOf(file) {
  return [...readFileSync(file, 'utf8').matchAll(VALUE_IMPORT)].map(([, path]) => join(dirname(file), `${path}.ts`));
}

/** Moves one module to a random place after what it imports and before what imports it. */
function shuffled(order) {
  const rest = [...order];
  const [moved] = rest.splice(Math.floor(Math.random() * order.length), 1);
  const first = rest.findLastIndex(({ file }) => moved.imports.includes(file)) + 1;
  const user = rest.findIndex(({ imports }) => imports.includes(moved.file));
  return rest.toSpliced(first + Math.floor(Math.random() * ((user < 0 ? rest.length : user) - first + 1)), 0, moved);
}

const measured = (order) => ({ order, size: gzipSync(order.map(({ code }) => code).join('')).length });
const before = measured(readModules());
let best = before;
for (let tries = 0; tries < TRIES; tries++) {
  const next = measured(shuffled(best.order));
  if (next.size <= best.size) best = next;
}
writeFileSync(ORDER_FILE, best.order.map(({ file }) => `${file}\n`).join(''));
console.log(`About ${before.size - best.size} bytes smaller. Build again to use the new order.`);
