// Everything that a file says reaches the page through these, as text and never as markup.

export const byId = (id) => document.getElementById(id);

/** A child that is `undefined`, `false` or empty is left out. */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

/** A cell is an element, text, a number or `undefined`. */
export function tableOf(headings, rows) {
  const cellOf = (cell) => make('td', {}, cell instanceof Node ? cell : String(cell ?? ''));
  const head = make('tr', {}, ...headings.map((heading) => make('th', {}, heading)));
  const body = rows.map((cells) => make('tr', {}, ...cells.map(cellOf)));
  return make('table', {}, make('thead', {}, head), make('tbody', {}, ...body));
}

/** Each fact that has a value, under its name. */
export function factsOf(facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  return make('dl', {}, ...known.map(([name, value]) => make('div', {}, make('dt', {}, name), make('dd', {}, value))));
}

/** Fills a container with a link to save each file, and frees the files that it offered before. */
export function offerFiles(container, files, textOf = ({ name }) => `Save ${name}`) {
  for (const { href } of container.children) URL.revokeObjectURL(href);
  const linkTo = (file) => make('a', { href: URL.createObjectURL(file), download: file.name }, textOf(file));
  container.replaceChildren(...files.map(linkTo));
}

export function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${(count / 1000 ** power).toFixed(power && 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

export const stemOf = ({ name }) => name.replace(/\.[^.]*$/, '');
