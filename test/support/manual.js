// The pages of the manual, and the code blocks in them.
import { readdirSync, readFileSync } from 'node:fs';

export const ROOT = new URL('../../', import.meta.url).pathname;
export const read = (path) => readFileSync(ROOT + path, 'utf8');

export const PAGES = [
  'README.md',
  ...readdirSync(`${ROOT}docs`)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** Its commands need FFmpeg and bmx, so test/interop runs them. */
export const PEERS_PAGE = 'docs/ffmpeg-and-bmx.md';

const CODE_BLOCK = /^```(\w*)\n([^]*?)^```$/gm;

export const withoutCode = (text) => text.replace(CODE_BLOCK, '');

export const headingsIn = (text) => [...withoutCode(text).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading);

export const BLOCKS = PAGES.flatMap((page) => {
  const text = read(page);
  return [...text.matchAll(CODE_BLOCK)].map(({ 1: language, 2: code, index }) => {
    const heading = headingsIn(text.slice(0, index)).at(-1);
    return { page, heading, language, code };
  });
});

export const S3_RECIPE = BLOCKS.find(({ heading }) => heading === 'Upload to S3');
