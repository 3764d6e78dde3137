/** Remembers the result for as long as the object lives. For objects that are replaced, not changed. */
export function memo<Key extends object, Rest extends unknown[], Result>(
  work: (key: Key, ...rest: Rest) => Result,
): (key: Key, ...rest: Rest) => Result {
  const results = new WeakMap<Key, { result: Result }>();
  return (key, ...rest) => {
    let known = results.get(key);
    if (!known) results.set(key, known = { result: work(key, ...rest) });
    return known.result;
  };
}
