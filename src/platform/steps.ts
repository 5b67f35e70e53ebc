/* For work that is sync whenever its parts are: these wait only where they must. */
import { isPromise } from './guards.js';
import type { MaybePromise } from '../types.js';

export function andThen<T, Next>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<Next>,
): MaybePromise<Next> {
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}

export function orElse<T>(
  work: () => MaybePromise<T>,
  onError: (error: unknown) => T,
): MaybePromise<T> {
  try {
    const value = work();
    return isPromise(value) ? Promise.resolve(value).catch(onError) : value;
  } catch (error) {
    return onError(error);
  }
}
