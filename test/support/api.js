// Prints the public API of a build, in a form that does not depend on how the bundler names or orders things.
import { join } from 'node:path';
import ts from 'typescript';

const ENTRIES = { mxfkit: 'index.d.ts', 'mxfkit/node': 'node.d.ts' };
const { factory } = ts;
const printer = ts.createPrinter({ removeComments: true });

/** Rollup tells two declarations of one name apart with a suffix such as `$1`. */
const withoutSuffix = (name) => name.replace(/\$\d+$/, '');

function isPrivate(member) {
  const hasPrivateName = member.name !== undefined && ts.isPrivateIdentifier(member.name);
  return hasPrivateName || (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) !== 0;
}

/** The statement at the top of a file that a declaration is, if it is one. */
function statementOf(declaration) {
  const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return statement.parent && ts.isSourceFile(statement.parent) ? statement : undefined;
}

/** The exported names of each entry in the folder `dist`, then every declaration that they lead to, sorted by name. */
export function printApi(dist) {
  const paths = Object.values(ENTRIES).map((file) => join(dist, file));
  const program = ts.createProgram(paths, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const statementsOf = (symbol) => (symbol.declarations ?? []).flatMap((one) => statementOf(one) ?? []);

  /** Adds the symbols that the declaration refers to to `reachable`, and prints each under its declared name. */
  function print(statement, reachable) {
    const transformer = (context) => {
      const visit = (node) => {
        if (ts.isClassElement(node) && isPrivate(node)) return undefined;
        // A new literal is printed in double quotes, whichever the source has.
        if (ts.isStringLiteral(node)) return factory.createStringLiteral(node.text);
        if (!ts.isIdentifier(node)) return ts.visitEachChild(node, visit, context);
        const symbol = checker.getSymbolAtLocation(node);
        const target = symbol && resolve(symbol);
        if (!target || statementsOf(target).length === 0) return node;
        reachable.add(target);
        return factory.createIdentifier(withoutSuffix(target.name));
      };
      return visit;
    };
    const [transformed] = ts.transform(statement, [transformer]).transformed;
    return printer.printNode(ts.EmitHint.Unspecified, transformed, statement.getSourceFile());
  }

  const printed = new Set();
  const sections = Object.entries(ENTRIES).map(([entry, file]) => {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(join(dist, file))));
    const reachable = new Set(exports.map(resolve));
    const declarations = [];
    // The loop also visits the symbols that print() adds on the way.
    for (const symbol of reachable) {
      if (printed.has(symbol)) continue;
      printed.add(symbol);
      const text = statementsOf(symbol).map((statement) => print(statement, reachable));
      declarations.push({ name: withoutSuffix(symbol.name), text: text.join('\n') });
    }
    declarations.sort((a, b) => a.name.localeCompare(b.name, 'en') || a.text.localeCompare(b.text, 'en'));
    const names = exports.map(({ name }) => `export ${name}`).sort();
    return [`// ${entry}`, ...names, '', ...declarations.map(({ text }) => text), ''].join('\n');
  });
  return sections.join('\n');
}
