import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The browser that CHROMIUM names, or else the one on PATH. */
export function findChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
  );
  return process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
}

/** With a profile on disk, since without one the origin's file system is kept in memory. */
export async function launchChromium(profile) {
  const executablePath = findChromium();
  if (!executablePath)
    throw new Error('Chromium is needed: install it, as with "apt-get install chromium", or set CHROMIUM.');
  const { chromium } = await import('playwright-core');
  return chromium.launchPersistentContext(profile, {
    executablePath,
    args: QUIET,
    viewport: { width: 1280, height: 900 },
  });
}
