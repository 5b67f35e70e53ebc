import { isFunction, isObject, isString } from './guards.js';

/** A test of an option's value, and the words for what passes it. */
export type Rule = readonly [test: (value: unknown) => boolean, expected: string];

export const FUNCTION: Rule = [isFunction, 'a function'];
export const TEXT: Rule = [(value) => isString(value) && value !== '', 'a non-empty string'];
export const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false'];

/** The value stays out of the message: it could be a token in the wrong place. */
export function check(name: string, value: unknown, [test, expected]: Rule): void {
  if (!test(value)) throw new TypeError(`axios-auth-client: ${name} must be ${expected}.`);
}

/** Refuses unknown names too, since a misspelt option would be ignored in silence. */
export function checkOptions(options: object, rules: Record<string, Rule>): void {
  check('options', options, [(value) => isObject(value) && !Array.isArray(value), 'an object']);
  const names = Object.keys(rules);
  for (const [name, value] of Object.entries(options)) {
    const rule = names.includes(name) && rules[name];
    if (!rule) check(`option "${name}"`, value, [() => false, `one of ${names.join(', ')}`]);
    else if (value !== undefined) check(`option "${name}"`, value, rule);
  }
}
