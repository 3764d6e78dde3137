import { useEffect, useState } from "preact/hooks";
import { messageOf } from "./api.ts";

/** What `load` gives, asked for once. */
export function useLoaded<Data>(load: () => Promise<Data>): { data?: Data; error?: string } {
  const [state, setState] = useState({});
  useEffect(() => {
    load().then((data) => setState({ data }), (error) => setState({ error: messageOf(error) }));
  }, []);
  return state;
}
