type Scope = "browser" | "tab";

/** Storage throws where the browser blocks it; nothing is remembered then. */
function withStorage<Result>(scope: Scope, work: (storage: Storage) => Result): Result | null {
  try {
    return work(scope === "tab" ? sessionStorage : localStorage);
  } catch {
    return null;
  }
}

export function recall(key: string, scope: Scope = "browser"): string | null {
  return withStorage(scope, (storage) => storage.getItem(`webact-${key}`));
}

export function remember(key: string, value: string | null, scope: Scope = "browser"): void {
  withStorage(scope, (storage) => {
    if (value === null) storage.removeItem(`webact-${key}`);
    else storage.setItem(`webact-${key}`, value);
  });
}
