// Lists what the declarations of a build promise, one line for each export, member, argument and value.
// A type that is not exported is listed under the path that reaches it, so renaming or dividing it changes no line.
import { join } from 'node:path';
import ts from 'typescript';

const ENTRIES = { mxfkit: 'index.d.ts', 'mxfkit/node': 'node.d.ts' };
/** These unions are large and are taken everywhere, so they are listed once and then named. */
const NAMED_UNIONS = ['Input', 'Output'];
const COMPILER_OPTIONS = {
  strict: true,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2023.d.ts'],
  types: ['node'],
  typeRoots: [new URL('../../node_modules/@types', import.meta.url).pathname],
};

const isInterfaceOrClass = ({ flags }) => (flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.Class)) > 0;

function isPrivate({ valueDeclaration: declaration }) {
  if (!declaration) return false;
  const hasPrivateName = declaration.name !== undefined && ts.isPrivateIdentifier(declaration.name);
  return (
    hasPrivateName || (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) > 0
  );
}

class TypeLister {
  lines = [];
  /** The name of each exported interface and class. Another type refers to it by that name. */
  exportedNames = new Map();
  /** The members of each of NAMED_UNIONS. */
  namedUnions = new Map();
  /** The types that the current path goes through, so that a type that holds itself ends the path. */
  enclosing = new Set();

  constructor(checker, dist) {
    this.checker = checker;
    this.dist = dist;
  }

  isOurs({ declarations = [] }) {
    return declarations.some((declaration) => declaration.getSourceFile().fileName.startsWith(this.dist));
  }

  isBuiltIn({ symbol }) {
    return symbol !== undefined && isInterfaceOrClass(symbol) && !this.isOurs(symbol);
  }

  listType(path, type) {
    if (type.isUnionOrIntersection()) {
      this.listParts(path, type.types);
    } else if (type.flags & ts.TypeFlags.Object) {
      this.listObject(path, type);
    } else if (!(type.flags & (ts.TypeFlags.Undefined | ts.TypeFlags.Void))) {
      this.lines.push(`${path}: ${this.checker.typeToString(type)}`);
    }
  }

  listParts(path, parts) {
    const unlisted = new Set(parts);
    for (const [name, members] of this.namedUnions) {
      if (path === name || !members.every((member) => unlisted.has(member))) continue;
      this.lines.push(`${path}: ${name}`);
      for (const member of members) unlisted.delete(member);
    }
    for (const part of unlisted) this.listType(path, part);
  }

  listObject(path, type) {
    if (this.exportedNames.has(type.symbol)) {
      this.lines.push(`${path}: ${this.exportedNames.get(type.symbol)}`);
    } else if (this.isBuiltIn(type)) {
      this.listBuiltIn(path, type);
    } else if (!this.enclosing.has(type)) {
      this.enclosing.add(type);
      this.listMembers(path, type);
      this.enclosing.delete(type);
    }
  }

  /** Of a list, a promise or an iterator, what it holds is listed too. */
  listBuiltIn(path, type) {
    const name = type.symbol.name.replace('ReadonlyArray', 'Array');
    const [content] = type.objectFlags & ts.ObjectFlags.Reference ? this.checker.getTypeArguments(type) : [];
    const isContainer = /^(Array|Promise|Async\w+)$/.test(name);
    this.lines.push(`${path}: ${name}`);
    if (isContainer) this.listType(name === 'Array' ? `${path}[]` : `${path}<>`, content);
  }

  listMembers(path, type) {
    const builtInBases = (type.getBaseTypes() ?? []).filter((base) => this.isBuiltIn(base));
    for (const base of builtInBases) this.listBuiltIn(path, base);
    for (const signature of type.getCallSignatures()) this.listCall(path, signature);
    for (const property of type.getProperties()) {
      if (!this.isOurs(property) || isPrivate(property)) continue;
      this.listType(`${path}.${property.name}`, this.checker.getTypeOfSymbol(property));
    }
  }

  listCall(path, signature) {
    this.lines.push(`${path}: function`);
    this.listArguments(path, signature);
    this.listType(`${path}()`, signature.getReturnType());
  }

  listArguments(path, { parameters }) {
    for (const [index, parameter] of parameters.entries()) {
      this.listType(`${path}(${index + 1})`, this.checker.getTypeOfSymbol(parameter));
    }
  }

  listExport(name, symbol) {
    const { checker } = this;
    if (symbol.flags & ts.SymbolFlags.Class) {
      const constructors = checker.getTypeOfSymbol(symbol).getConstructSignatures();
      for (const signature of constructors) this.listArguments(`new ${name}`, signature);
    }
    if (this.exportedNames.has(symbol)) this.listMembers(name, checker.getDeclaredTypeOfSymbol(symbol));
    else if (symbol.flags & ts.SymbolFlags.TypeAlias) this.listType(name, checker.getDeclaredTypeOfSymbol(symbol));
    else this.listType(name, checker.getTypeOfSymbol(symbol));
  }
}

/**
 * `wrap(3)` is the third argument of `wrap`, `wrap()` its result, `[]` an item of a list, and `<>` what a promise or an
 * iterator gives. A union has a line for each member. What both entries export is listed under the first.
 */
export function promisedTypes(dist) {
  const program = ts.createProgram(
    Object.values(ENTRIES).map((file) => join(dist, file)),
    COMPILER_OPTIONS,
  );
  const checker = program.getTypeChecker();
  const lister = new TypeLister(checker, dist);
  const listed = new Set();
  const lines = [];
  for (const [entry, file] of Object.entries(ENTRIES)) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(dist, file)));
    const exports = checker.getExportsOfModule(module).map((exported) => {
      const isAlias = exported.flags & ts.SymbolFlags.Alias;
      return [exported.name, isAlias ? checker.getAliasedSymbol(exported) : exported];
    });
    for (const [name, symbol] of exports) {
      lines.push(`export ${entry} ${name}`);
      if (isInterfaceOrClass(symbol)) lister.exportedNames.set(symbol, name);
      if (NAMED_UNIONS.includes(name)) lister.namedUnions.set(name, checker.getDeclaredTypeOfSymbol(symbol).types);
    }
    for (const [name, symbol] of exports) {
      if (!listed.has(symbol)) lister.listExport(name, symbol);
      listed.add(symbol);
    }
    lines.push(...lister.lines.splice(0).map((line) => `type ${entry} ${line}`));
  }
  return lines;
}
