export type Fields = Record<string, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** Lets outside data be destructured, whatever it turns out to be. */
export function fieldsOf(value: unknown): Fields {
  return isObject(value) ? value : {};
}

export function isString(value: unknown): value is string {
  return typeof value === 'string';
}

export function isNumber(value: unknown): value is number {
  return Number.isFinite(value);
}

export function isFunction(value: unknown): value is (...args: unknown[]) => unknown {
  return typeof value === 'function';
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => isFunction(fieldsOf(value)[name]));
}

export function isPromise<T>(value: T | Promise<T>): value is Promise<T> {
  return isObject(value) && isFunction((value as Fields).then);
}

/** A web or Node stream, or the `form-data` package: a body that can be read only once. */
export function isStream(body: unknown): boolean {
  return (
    isObject(body) &&
    (hasMethods(body, 'getReader') || hasMethods(body, 'pipe') || Symbol.asyncIterator in body)
  );
}
