// A Rollup plugin that lays the bundle out as module-order.txt says. Like code then lies together, and gzip finds more.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

export const ORDER_FILE = 'scripts/bundling/module-order.txt';

/** A module that is not listed lies where it is first imported, and none comes before what it imports. */
export function groupModules(entry) {
  const files = readFileSync(ORDER_FILE, 'utf8').trim().split('\n').filter(existsSync);
  const imports = files.map((file) => `import ${JSON.stringify(resolve(file))};`).join('');
  return {
    name: 'group-modules',
    transform: (code, id) => (id === resolve(entry) ? { code: imports + code, map: null } : null),
  };
}
