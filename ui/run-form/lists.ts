import { useEffect, useState } from "preact/hooks";
import type { Choices, Param, Script } from "../../server/schemas.ts";
import { messageOf, requestJson, scriptPath } from "../lib/api.ts";

/** With neither, it is on its way. */
export type List = Partial<Choices> & { error?: string };

export interface Lists {
  /** Undefined for a parameter without choices. */
  of(param: Param): List | undefined;
  /** If the server's list lacks `wanted`, it takes a fresh look. */
  load(param: Param, wanted?: string): Promise<List>;
}

export function declaredList({ choices }: Param): List | undefined {
  return choices && { choices: choices.map((value) => ({ value, label: value })) };
}

/** Loads the lists of `choices=`, and again after an edit of the script. */
export function useLists(
  { name, params, enabled, lastModified }: Script,
  wantedFor: (param: Param) => string | undefined,
): Lists {
  const [loaded, setLoaded] = useState(new Map<string, List>());
  async function load(param: Param, wanted = ""): Promise<List> {
    const note = (list: List): void => setLoaded((all) => new Map(all).set(param.name, list));
    if (loaded.get(param.name)?.error) note({});
    const query = new URLSearchParams({ value: wanted });
    const path = `${scriptPath(name)}/choices/${encodeURIComponent(param.name)}?${query}`;
    const list = await requestJson<List>(path).catch((error) => ({ error: messageOf(error) }));
    note(list);
    return list;
  }
  useEffect(() => {
    for (const param of params) if (param.listed && enabled) load(param, wantedFor(param));
  }, [name, enabled, lastModified]);
  const unloaded: List = enabled ? {} : { choices: [] };
  return {
    of: (param) => param.listed ? loaded.get(param.name) ?? unloaded : declaredList(param),
    load,
  };
}
