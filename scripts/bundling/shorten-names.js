// A TypeScript transformer that gives internal properties short names, for the sake of the browser bundle's size.
import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { isPrivate, isThis, surveyNames } from './name-survey.js';

/** By how often they occur in the rest of the code. A name of common letters takes fewer bits. */
const LETTERS = [...'etinsroahcdulfpmgwbkvyjqxzSACEIOPTBDMRFLN'];
const cost = (pair) => LETTERS.indexOf(pair[0]) + LETTERS.indexOf(pair[1]);
const PAIRS = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));

/** For each class, a letter for each member that is private or that no other type has. Classes then look alike. */
function classNames(program, { declarations, shared }) {
  const checker = program.getTypeChecker();
  const isUnique = ({ name }) => declarations.get(name.text)?.length === 1;
  const ownOf = (declaration) =>
    [...(declaration.members.find(ts.isConstructorDeclaration)?.parameters ?? []), ...declaration.members].filter(
      (member) =>
        member.name &&
        (isUnique(member) ? !ts.isParameter(member) || member.modifiers : isPrivate(member) && !shared.has(member)),
    );
  const countInherited = (declaration) => {
    const [base] = checker.getTypeAtLocation(declaration).getBaseTypes();
    const inherited = base?.symbol.declarations.find(ts.isClassDeclaration);
    return inherited ? ownOf(inherited).length + countInherited(inherited) : 0;
  };
  const files = program.getRootFileNames().map((name) => program.getSourceFile(name));
  const classes = files.flatMap(({ statements }) => statements.filter(ts.isClassDeclaration));
  return new Map(
    classes.map((declaration) => {
      const letters = LETTERS.slice(countInherited(declaration));
      const members = ownOf(declaration).slice(0, letters.length);
      return [declaration, new Map(members.map(({ name }, index) => [name.text, letters[index]]))];
    }),
  );
}

/** The names that mean the same everywhere. Those that several types have get two letters, and so meet no class's own. */
function globalNames({ declarations, uses, kept }, byClass) {
  const lettered = [...byClass.values()].flatMap((names) => [...names]);
  const names = new Map(lettered.filter(([name]) => declarations.get(name)?.length === 1));
  const others = [...uses.keys()].filter((name) => declarations.has(name) && !names.has(name));
  const free = PAIRS.filter((pair) => !uses.has(pair) && !kept.has(pair)).sort((a, b) => cost(a) - cost(b));
  for (const name of others.sort((a, b) => uses.get(b) - uses.get(a))) names.set(name, free.shift() ?? name);
  return names;
}

export function shortenNames(program) {
  const kernel = new WebAssembly.Module(readFileSync('build/kernel.wasm'));
  const survey = surveyNames(
    program,
    WebAssembly.Module.exports(kernel).map(({ name }) => name),
  );
  const byClass = classNames(program, survey);
  const everywhere = globalNames(survey, byClass);

  return (context) => {
    const { factory } = context;
    let inClass;
    const short = (name, isMember) => {
      const text = ts.isIdentifier(name) && ((isMember && inClass.get(name.text)) || everywhere.get(name.text));
      return text ? ts.setTextRange(factory.createIdentifier(text), name) : name;
    };
    const visit = (before) => {
      const original = ts.getOriginalNode(before);
      if (ts.isClassDeclaration(before)) inClass = byClass.get(original);
      const node = ts.visitEachChild(before, visit, context);
      const { name, expression } = node;
      // One keyword compresses better than two.
      if (ts.isVariableDeclarationList(node))
        return factory.createVariableDeclarationList(node.declarations, ts.NodeFlags.Let);
      if (ts.isPropertyAccessExpression(node))
        return factory.updatePropertyAccessExpression(node, expression, short(name, isThis(expression)));
      if (ts.isShorthandPropertyAssignment(node)) return factory.createPropertyAssignment(short(name), name);
      if (ts.isBindingElement(node) && ts.isObjectBindingPattern(original.parent) && !node.dotDotDotToken) {
        const key = short(node.propertyName ?? name, isThis(original.parent.parent.initializer));
        return factory.updateBindingElement(node, undefined, key, name, node.initializer);
      }
      if (!name || !(ts.isClassElement(node) || ts.isPropertyAssignment(node))) return node;
      return factory.replacePropertyName(node, short(name, ts.isClassDeclaration(original.parent)));
    };
    return (file) => ts.visitNode(file, visit);
  };
}
