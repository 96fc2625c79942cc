// Finds which properties can meet on one object, since those that cannot may share a short name.
import ts from 'typescript';
import { alternativesOf, walk } from './name-survey.js';

/**
 * `shapes` has the properties of each class and object literal, with the class as `owner`. `strays` names those that
 * may be put on, or looked for on, an object of any shape.
 */
export function surveyShapes(program) {
  const checker = program.getTypeChecker();
  const typeOf = (node) => checker.getTypeAtLocation(node);
  const propertiesOf = (node) => alternativesOf(typeOf(node)).flatMap((type) => type.getProperties());
  const shapes = [];
  const strays = [];

  const visitLiteral = (node) => {
    shapes.push({ properties: propertiesOf(node) });
    // A spread also brings what its type does not show, and that must not overwrite anything.
    const spreads = node.properties.filter(ts.isSpreadAssignment);
    const isGeneric = spreads.some(({ expression }) => typeOf(expression).flags & ts.TypeFlags.Instantiable);
    for (const member of node.properties)
      if (isGeneric || member.pos < spreads.at(-1)?.pos)
        strays.push(...(member.name ? [member.symbol] : propertiesOf(member.expression)));
  };
  const visit = (node) => {
    if (ts.isObjectLiteralExpression(node)) visitLiteral(node);
    else if (ts.isClassDeclaration(node)) {
      const statics = checker.getTypeOfSymbol(node.symbol).getProperties();
      shapes.push({ owner: node, properties: [...propertiesOf(node), ...statics] });
    } else if (ts.isAsExpression(node))
      strays.push(...propertiesOf(node).filter(({ name }) => !typeOf(node.expression).getProperty(name)));
    else if (ts.isCallExpression(node) && node.expression.getText() === 'Object.assign')
      strays.push(...node.arguments.slice(1).flatMap(propertiesOf));
  };
  for (const name of program.getRootFileNames()) walk(program.getSourceFile(name), visit);
  return { shapes, strays: new Set(strays.map(({ name }) => name)) };
}
