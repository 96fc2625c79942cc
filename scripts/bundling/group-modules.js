// A Rollup plugin that lays the bundle out folder by folder. Like code then lies together, and gzip finds more in it.
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';

const FOLDERS = ['core', 'io', 'kernel', 'pcm', 'mpeg', 'mapping', 'mxf', 'writer', 'reader', 'validator', 'jobs'];

export function groupModules(entry) {
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(`src/${folder}`, { recursive: true })
      .filter((name) => /(?<!\.d)\.ts$/.test(name) && !name.startsWith('node'))
      .sort()
      .map((name) => resolve('src', folder, name)),
  );
  const imports = files.map((file) => `import ${JSON.stringify(file)};`).join('');
  return {
    name: 'group-modules',
    transform: (code, id) => (id === resolve(entry) ? { code: imports + code, map: null } : null),
  };
}
