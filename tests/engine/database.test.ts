import assert from "node:assert/strict";
import { Database } from "../../engine/database.ts";
import { temporaryDirectory } from "../support/machine.ts";

Deno.test("database: one written by a newer Webact is refused", () => {
  using directory = temporaryDirectory();
  const database = new Database(directory.at("webact.db"));
  database.run("PRAGMA user_version = 9999");
  database.close();
  assert.throws(() => new Database(directory.at("webact.db")), /written by a newer Webact/);
});
