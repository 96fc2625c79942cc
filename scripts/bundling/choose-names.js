// Chooses the short names. Properties that never meet on one object share a letter, so the code looks alike to gzip.
import { isPrivate } from './name-survey.js';

/** By how often they occur in the rest of the code. A name of common letters takes fewer bits. */
const LETTERS = [...'etinsroahcdulfpmgwbkvyjqxzSACEIOPTBDMRFLN'];
const cost = (pair) => LETTERS.indexOf(pair[0]) + LETTERS.indexOf(pair[1]);
const PAIRS = LETTERS.flatMap((first) => LETTERS.map((second) => first + second)).sort((a, b) => cost(a) - cost(b));

/** `everywhere` maps a name to its short one. `byClass` does so for what each class reaches through `this`. */
export function chooseNames({ declarations, uses, shared, optional, kept }, { shapes, strays }) {
  // A private member is known by its declaration, because another class may have one of the same name.
  const keyOf = ({ name, valueDeclaration: member }) =>
    member && isPrivate(member) && !shared.has(member) ? member : declarations.has(name) && name;
  const neighbours = new Map();
  for (const keys of shapes.map(({ properties }) => properties.map(keyOf).filter(Boolean)))
    for (const key of keys) neighbours.set(key, [...(neighbours.get(key) ?? []), ...keys]);

  const pairs = PAIRS.filter((name) => !kept.has(name));
  const loners = [...uses.keys()]
    .filter((name) => declarations.has(name) && (optional.has(name) || strays.has(name) || !neighbours.has(name)))
    .sort((a, b) => uses.get(b) - uses.get(a));
  const everywhere = new Map(loners.map((name) => [name, pairs.shift()]));

  const sharable = [...LETTERS.filter((name) => !kept.has(name)), ...pairs];
  for (const [key, others] of neighbours) {
    const taken = new Set(others.map((other) => everywhere.get(other)));
    everywhere.set(key, everywhere.get(key) ?? sharable.find((name) => !taken.has(name)));
  }
  const namesOf = (properties) => new Map(properties.map((member) => [member.name, everywhere.get(keyOf(member))]));
  return { everywhere, byClass: new Map(shapes.map(({ owner, properties }) => [owner, namesOf(properties)])) };
}
