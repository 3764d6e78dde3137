import assert from "node:assert/strict";
import { originalOf } from "../../../engine/scripts/copies.ts";
import { temporaryDirectory } from "../../support/machine.ts";

Deno.test("copies: what editors, package managers and sync tools leave names its original", () => {
  using directory = temporaryDirectory();
  for (const name of ["job.sh", "db"]) directory.write(name, "");
  const originals = (names) =>
    names.filter((name) => originalOf(name, directory.path) !== "job.sh");
  const endings =
    ".bak .BAK .bak2 .bak.20300131 .orig .old .save.1 .backup .copy .tmp .1 -e _bak " +
    ".2030-01-31 .dpkg-old .dpkg-dist .ucf-old .rpmsave .rpmnew .pacsave .apk-new ___jb_old___";
  assert.deepEqual(
    originals([
      ...endings.split(" ").map((ending) => `job.sh${ending}`),
      "job.bak",
      "job.bak.sh",
      "job.old.sh",
      "job copy.sh",
      "job copy 2.sh",
      "job - Copy (2).sh",
      "job (copy).sh",
      "job (another copy).sh",
      "job (1).sh",
      "Copy of job.sh",
      "job_BACKUP_4711.sh",
      "job.sync-conflict-20300131-120000-ABCDEFG.sh",
      "job (nas's conflicted copy 2030-01-31).sh",
    ]),
    [],
  );
  assert.equal(originalOf("db.bak", directory.path), "db");
  assert.equal(originalOf("gone.sh.dpkg-old", directory.path), "gone.sh");
  for (const name of ["db.backup", "db-backup", "job-old.sh", "job-2.sh", "job.py", "logs.old"]) {
    assert.equal(originalOf(name, directory.path), undefined, name);
  }
});
