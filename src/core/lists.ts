/** The value that all the items are. Undefined where they differ, or there are none. */
export function commonValue<Value>(values: readonly Value[]): Value | undefined {
  return new Set(values).size === 1 ? values[0] : undefined;
}

/** The distinct items in words, such as `2, 4 or 8`. */
export function anyOf(items: readonly (string | number)[]): string {
  const distinct = [...new Set(items)];
  const last = distinct.pop();
  return distinct.length > 0 ? `${distinct.join(', ')} or ${last}` : String(last);
}
