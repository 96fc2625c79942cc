// Everything that a file says reaches the page through these, as text and never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function fillTable(id, rows) {
  byId(id).replaceChildren(
    ...rows.map((cells) => make('tr', {}, ...cells.map((cell) => make('td', {}, String(cell ?? ''))))),
  );
}

export function showOnly(...ids) {
  for (const id of ['welcome', 'wrap', 'result', 'inspect', 'validation']) byId(id).hidden = !ids.includes(id);
}

/** The fields of a form that are filled in. */
export function optionsOf(form) {
  return Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ''));
}

export function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${(count / 1000 ** power).toFixed(power && 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const rate = ({ numerator, denominator }) => `${Number((numerator / denominator).toFixed(3))}`;

export function describe({
  codec,
  width,
  height,
  aspectRatio,
  scan,
  chroma,
  sampleRate,
  channels,
  bitDepth,
  gop,
  language,
}) {
  return [
    codec.toUpperCase(),
    width && `${width}×${height}`,
    aspectRatio && `${aspectRatio.numerator}:${aspectRatio.denominator}`,
    scan?.replaceAll('-', ' '),
    chroma,
    sampleRate && `${sampleRate} Hz`,
    channels && `${channels} ch`,
    bitDepth && `${bitDepth} bit`,
    gop?.maxLength && `GOP ${gop.maxLength}`,
    language,
  ]
    .filter(Boolean)
    .join(', ');
}
