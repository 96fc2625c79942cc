// A Rollup plugin that lays the bundle out folder by folder. Like code then lies together, and gzip finds more in it.
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';

/** A folder that is not listed lies where it is first imported. */
// prettier-ignore
const FOLDERS = [
  'io', 'core', 'kernel', 'mpeg', 'pcm', 'mpeg/video/mpeg4', 'mpeg/audio', 'mpeg/systems', 'mpeg/video/avc',
  'mpeg/video/mpeg2', 'mapping', 'mxf', 'writer/feeds', 'kernel/js', 'writer', 'validator', 'jobs/unwrap', 'jobs/inputs',
  'jobs/repair', 'reader/cutters', 'jobs', 'jobs/wrap', 'jobs/packets', 'reader', 'mpeg/video',
];

export function groupModules(entry) {
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(`src/${folder}`)
      .filter((name) => /(?<!\.d)\.ts$/.test(name))
      .sort()
      .map((name) => resolve('src', folder, name)),
  );
  const imports = files.map((file) => `import ${JSON.stringify(file)};`).join('');
  return {
    name: 'group-modules',
    transform: (code, id) => (id === resolve(entry) ? { code: imports + code, map: null } : null),
  };
}
