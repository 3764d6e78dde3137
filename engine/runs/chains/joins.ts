import type { Database } from "../../database.ts";
import type { Chain } from "../../run.ts";

/** A place in a chain. */
export interface Link {
  script: string;
  chain: Chain & { root: number };
}

/** A follower with several predecessors, of which one has succeeded and others may still come. */
export interface Join extends Link {
  /** The last that succeeded. It is not pruned meanwhile. */
  runId: number;
}

/** The joins that wait. All of it is for the transaction that records a run's end. */
export class Joins {
  constructor(private readonly database: Database) {}

  /** Oldest first. */
  waitingIn(root: number): Join[] {
    return this.database.all<Omit<Join, "chain"> & { chain: string }>(
      "SELECT script, runId, chain FROM joins WHERE root = ? ORDER BY id",
      root,
    ).map((row) => ({ ...row, chain: JSON.parse(row.chain) }));
  }

  /** The chain's unfinished runs. */
  goingIn(root: number): Link[] {
    return this.database.all<{ script: string; chain: string }>(
      `SELECT script, record -> '$.pending.chain' AS chain FROM runs
       WHERE state IN ('queued', 'running') AND record ->> '$.pending.chain.root' = ?`,
      root,
    ).map(({ script, chain }) => ({ script, chain: JSON.parse(chain) }));
  }

  /** A join comes after all the scripts that led to it, by whichever way. */
  arrive({ script, runId, chain: { root, scripts, wildcards, user, account } }: Join): void {
    const earlier = this.waitingIn(root).find((join) => join.script === script)?.chain;
    const chain = {
      root,
      user,
      account,
      scripts: [...new Set([...earlier?.scripts ?? [], ...scripts])],
      wildcards: Math.max(earlier?.wildcards ?? 0, wildcards),
    };
    this.database.run(
      `INSERT INTO joins (root, script, runId, chain) VALUES (?, ?, ?, ?)
       ON CONFLICT (root, script) DO UPDATE SET runId = excluded.runId, chain = excluded.chain`,
      ...[root, script, runId, JSON.stringify(chain)],
    );
  }

  remove({ script, chain }: Join): void {
    this.database.run("DELETE FROM joins WHERE root = ? AND script = ?", chain.root, script);
  }

  clear(): void {
    this.database.run("DELETE FROM joins");
  }

  rename(from: string, to: string): void {
    this.database.run("UPDATE OR REPLACE joins SET script = ? WHERE script = ?", to, from);
    const rows = this.database.all<{ id: number; chain: string }>("SELECT id, chain FROM joins");
    for (const { id, chain } of rows) {
      const record = JSON.stringify(renamedIn(JSON.parse(chain), from, to));
      this.database.run("UPDATE joins SET chain = ? WHERE id = ?", record, id);
    }
  }
}

export function renamedIn(chain: Chain, from: string, to: string): Chain {
  return { ...chain, scripts: chain.scripts.map((script) => script === from ? to : script) };
}
