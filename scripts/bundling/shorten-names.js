// A TypeScript transformer that gives internal properties short names, for the sake of the browser bundle's size.
import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { chooseNames } from './choose-names.js';
import { isThis, surveyNames } from './name-survey.js';
import { surveyShapes } from './object-shapes.js';

export function shortenNames(program) {
  const kernel = new WebAssembly.Module(readFileSync('build/kernel.wasm'));
  const survey = surveyNames(
    program,
    WebAssembly.Module.exports(kernel).map(({ name }) => name),
  );
  const { byClass, everywhere } = chooseNames(survey, surveyShapes(program));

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
