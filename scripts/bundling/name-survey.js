// Finds the property names that nothing outside the library can see, so that the build may shorten them.
import ts from 'typescript';

/** What the command and the Node adapters declare may be Commander's or Node's. Browsers get neither. */
const FOREIGN_FILE = /\/src\/(cli|io\/node)\/[^/]+$|\.d\.ts$/;
const ENTRY_FILE = /\/src\/(index|node)\.ts$/;
const LISTS_KEYS = /^Object\.(keys|entries|hasOwn)$/;

const isOwn = (node) => !FOREIGN_FILE.test(node.getSourceFile().fileName);
const isOwnSymbol = ({ declarations = [] }) => declarations.length > 0 && declarations.every(isOwn);
export const alternativesOf = (type) => (type.isUnion() ? type.types : [type]);
export const isPrivate = (node) => (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private) !== 0;
export const isThis = (node) => node?.kind === ts.SyntaxKind.ThisKeyword;

export function walk(node, visit) {
  visit(node);
  node.forEachChild((child) => walk(child, visit));
}

/** The members of every type that the entries' exports lead to. */
function publicNames(checker, entries) {
  const names = new Set();
  const seen = new Set();
  const follow = (alias) => {
    const symbol = alias?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    if (!symbol || seen.has(symbol)) return;
    seen.add(symbol);
    symbol.declarations?.filter((node) => !node.getSourceFile().isDeclarationFile).forEach(read);
  };
  const read = (node) => {
    if (ts.isBlock(node) || (node.name && (ts.isPrivateIdentifier(node.name) || isPrivate(node)))) return;
    if (ts.isClassElement(node) || ts.isTypeElement(node) || ts.isPropertyAssignment(node)) names.add(node.name?.text);
    if (ts.isIdentifier(node) && node.parent.name !== node) follow(checker.getSymbolAtLocation(node));
    node.forEachChild(read);
  };
  for (const entry of entries) checker.getExportsOfModule(checker.getSymbolAtLocation(entry)).forEach(follow);
  return names;
}

/**
 * A name is kept where it is public, belongs to someone else's type, or may be looked up by a string. Of the others,
 * `declarations` has the members that declare each one, and `uses` how often it occurs. `shared` has the private
 * members that are reached through something other than `this`, and `optional` the names that an object may lack.
 */
export function surveyNames(program, reserved) {
  const checker = program.getTypeChecker();
  const files = program.getRootFileNames().map((name) => program.getSourceFile(name));
  const entries = files.filter(({ fileName }) => ENTRY_FILE.test(fileName));
  const kept = new Set([...reserved, ...publicNames(checker, entries)]);
  const declarations = new Map();
  const uses = new Map();
  const shared = new Set();
  const optional = new Set();
  const partsOf = (type) => alternativesOf(type).map((part) => checker.getApparentType(part));

  const keepAll = (object) => {
    for (const type of partsOf(checker.getTypeAtLocation(object)))
      for (const { name } of type.getProperties()) kept.add(name);
  };
  const keepNamed = (key, object) => {
    for (const type of alternativesOf(checker.getTypeAtLocation(key))) {
      if (type.isStringLiteral()) kept.add(type.value);
      else if (!(type.flags & (ts.TypeFlags.NumberLike | ts.TypeFlags.ESSymbolLike))) keepAll(object);
    }
  };
  const declare = (node) => declarations.set(node.name.text, [...(declarations.get(node.name.text) ?? []), node]);
  const use = ({ text }, type, owner) => {
    const symbols = type ? partsOf(type).flatMap((part) => part.getProperty(text) ?? []) : [];
    if (type && !(symbols.length > 0 && symbols.every(isOwnSymbol))) kept.add(text);
    const member = symbols[0]?.declarations?.find(isPrivate);
    if (member && isThis(owner)) return;
    if (member) shared.add(member);
    if (symbols.some(({ flags }) => flags & ts.SymbolFlags.Optional)) optional.add(text);
    uses.set(text, (uses.get(text) ?? 0) + 1);
  };

  const visit = (node) => {
    const { name, parent, expression } = node;
    if (ts.isPropertyAccessExpression(node)) use(name, checker.getTypeAtLocation(expression), expression);
    else if (ts.isElementAccessExpression(node)) keepNamed(node.argumentExpression, expression);
    else if (node.operatorToken?.kind === ts.SyntaxKind.InKeyword) keepNamed(node.left, node.right);
    else if (ts.isCallExpression(node) && LISTS_KEYS.test(expression.getText())) keepAll(node.arguments[0]);
    else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(parent) && !node.dotDotDotToken)
      use(node.propertyName ?? name, checker.getTypeAtLocation(parent), parent.parent.initializer);
    else if (!name?.text) return;
    else if (ts.isObjectLiteralExpression(parent)) {
      if (ts.isIdentifier(name)) use(name, checker.getContextualType(parent));
      else kept.add(name.text);
      declare(node);
    } else if (ts.isClassElement(node) || ts.isTypeElement(node) || ts.isParameterPropertyDeclaration(node, parent))
      declare(node);
  };
  for (const file of files) walk(file, visit);

  // A name that only object literals have is data, as in a table that a file's own strings index.
  const isData = (node) => ts.isObjectLiteralExpression(node.parent);
  for (const [name, nodes] of declarations)
    if (kept.has(name) || name.startsWith('#') || nodes.every(isData) || !nodes.every(isOwn)) declarations.delete(name);
  return { declarations, uses, shared, optional, kept };
}
