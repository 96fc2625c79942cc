import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A Rollup plugin that writes out the licence of every package whose code is in the bundle. */
export function bundledLicences(fileName) {
  return {
    name: 'bundled-licences',
    generateBundle() {
      const folders = [...this.getModuleIds()].map((id) => /^[^\0].*node_modules[\\/][^\\/]+/.exec(id)?.[0]);
      const notices = [...new Set(folders.filter(Boolean))].sort().map((folder) => {
        const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
        const licence = readdirSync(folder).find((file) => /^licen[sc]e/i.test(file));
        return `${name} ${version}\n\n${readFileSync(join(folder, licence), 'utf8')}`;
      });
      this.emitFile({ type: 'asset', fileName, source: notices.join('\n\n') });
    },
  };
}
