/** Runs a function of checks.js. The import is inside, so that a library that fails to load is reported too. */
export async function outcomeOf({ check, input }) {
  try {
    const checks = await import('./checks.js');
    return { value: await checks[check](input) };
  } catch (error) {
    return { error: `${error}\n${error.stack}` };
  }
}
