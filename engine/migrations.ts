/** Entry N takes the database from `user_version` N to N + 1. Released entries never change. */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    script TEXT NOT NULL,
    state TEXT NOT NULL,
    outputBytes INTEGER NOT NULL,
    record TEXT NOT NULL
  );
  CREATE INDEX runs_by_script ON runs (script, id);
  CREATE INDEX runs_unfinished ON runs (id) WHERE state IN ('queued', 'running');

  CREATE TABLE summaries (script TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;

  CREATE TABLE schedule_marks (
    script TEXT PRIMARY KEY,
    schedule TEXT NOT NULL,
    handledUntil INTEGER NOT NULL,
    leapFrom INTEGER NOT NULL,
    leapTo INTEGER NOT NULL
  ) WITHOUT ROWID;

  CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    runId INTEGER NOT NULL,
    kind TEXT NOT NULL,
    label TEXT NOT NULL,
    state TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    createdAt INTEGER NOT NULL,
    dueAt INTEGER NOT NULL,
    error TEXT,
    target TEXT,
    payload TEXT
  );
  CREATE INDEX outbox_by_run ON outbox (runId);
  CREATE INDEX outbox_pending ON outbox (target, dueAt) WHERE state = 'pending';
  CREATE TRIGGER prune_outbox AFTER DELETE ON runs BEGIN
    DELETE FROM outbox WHERE runId = old.id AND state != 'pending';
  END;

  CREATE TABLE sessions (
    tokenHash TEXT PRIMARY KEY,
    user TEXT NOT NULL,
    credential TEXT NOT NULL,
    expiresAt INTEGER NOT NULL
  ) WITHOUT ROWID;
`,
  `
  ALTER TABLE runs ADD COLUMN createdAt INTEGER;
  ALTER TABLE runs ADD COLUMN "trigger" TEXT;
  ALTER TABLE runs ADD COLUMN user TEXT;
  UPDATE runs SET
    createdAt = record ->> 'createdAt', "trigger" = record ->> 'trigger', user = record ->> 'user';
  CREATE INDEX runs_skipped ON runs (script, id) WHERE state = 'skipped';

  CREATE VIRTUAL TABLE search USING fts5 (text, tokenize = 'trigram', columnsize = 0);
  CREATE TABLE unindexed (id INTEGER PRIMARY KEY);
  INSERT INTO unindexed SELECT id FROM runs WHERE state NOT IN ('queued', 'running');
  CREATE TRIGGER prune_search AFTER DELETE ON runs BEGIN
    DELETE FROM search WHERE rowid = old.id;
    DELETE FROM unindexed WHERE id = old.id;
  END;

  CREATE TABLE alerts (script TEXT PRIMARY KEY, toldAt INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE repeats (
    script TEXT NOT NULL,
    key TEXT NOT NULL,
    runId INTEGER NOT NULL,
    createdAt INTEGER NOT NULL,
    PRIMARY KEY (script, key)
  ) WITHOUT ROWID;
  CREATE INDEX repeats_by_age ON repeats (createdAt);

  CREATE TABLE deliveries (id INTEGER PRIMARY KEY, script TEXT NOT NULL, record TEXT NOT NULL);
  CREATE INDEX deliveries_by_script ON deliveries (script, id);

  ALTER TABLE sessions ADD COLUMN identity TEXT;

  CREATE TABLE pauses (script TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
`,
  `
  DROP INDEX runs_unfinished;
  DROP INDEX runs_skipped;
  CREATE INDEX runs_by_state ON runs (state);
  CREATE INDEX runs_by_trigger ON runs ("trigger");
  CREATE INDEX runs_by_user ON runs (user) WHERE user IS NOT NULL;
  CREATE INDEX runs_failed ON runs (script, id)
    WHERE state IN ('failed', 'timed-out', 'interrupted');
  CREATE INDEX runs_missed ON runs (script, id)
    WHERE state = 'skipped' AND record ->> '$.missed.times';
`,
  `
  ALTER TABLE schedule_marks ADD COLUMN delayedDue INTEGER;
  ALTER TABLE schedule_marks ADD COLUMN delayedStart INTEGER;
  UPDATE facts SET value = json_object('id', value, 'owed', json_array()) WHERE name = 'boot';

  CREATE TABLE joins (
    id INTEGER PRIMARY KEY,
    root INTEGER NOT NULL,
    script TEXT NOT NULL,
    runId INTEGER NOT NULL,
    chain TEXT NOT NULL,
    UNIQUE (root, script)
  );

  ALTER TABLE repeats ADD COLUMN state TEXT;
  UPDATE repeats SET runId = runs.id FROM runs
    WHERE runs.state IN ('queued', 'running') AND runs.script = repeats.script
      AND runs.record ->> '$.pending.onceKey' = repeats.key;
  UPDATE repeats SET state = (
    SELECT state FROM runs WHERE id = runId AND state NOT IN ('queued', 'running')
  );

  CREATE TABLE attention (key TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE expectations (script TEXT PRIMARY KEY, since INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE receipts (key TEXT PRIMARY KEY, record TEXT NOT NULL) WITHOUT ROWID;
`,
  `
  CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    user TEXT,
    address TEXT,
    action TEXT NOT NULL,
    script TEXT,
    detail TEXT NOT NULL,
    count INTEGER NOT NULL
  );
  CREATE INDEX audit_by_time ON audit (time);
  CREATE TABLE versions (script TEXT PRIMARY KEY, version TEXT NOT NULL) WITHOUT ROWID;

  ALTER TABLE runs ADD COLUMN partOf INTEGER;
  CREATE INDEX runs_parts ON runs (script, partOf) WHERE partOf IS NOT NULL;
  CREATE TRIGGER prune_parts AFTER DELETE ON runs BEGIN
    DELETE FROM runs WHERE script = old.script AND partOf = old.id;
  END;

  -- For each thousand ids, times between which its runs were created. The latest is set ten
  -- minutes ahead, so that few runs have to write it.
  CREATE TABLE run_blocks (block INTEGER PRIMARY KEY, earliest INTEGER, latest INTEGER);
  INSERT INTO run_blocks SELECT id / 1000, min(createdAt), max(createdAt) FROM runs GROUP BY 1;
  CREATE TRIGGER widen_block AFTER INSERT ON runs BEGIN
    INSERT INTO run_blocks VALUES (new.id / 1000, new.createdAt, new.createdAt + 600000)
    ON CONFLICT DO UPDATE
      SET earliest = min(earliest, excluded.earliest), latest = max(latest, excluded.latest)
      WHERE new.createdAt NOT BETWEEN earliest AND latest;
  END;
  CREATE TRIGGER prune_block AFTER DELETE ON runs BEGIN
    DELETE FROM run_blocks WHERE block = old.id / 1000
      AND NOT EXISTS (SELECT 1 FROM runs WHERE id BETWEEN block * 1000 AND block * 1000 + 999);
  END;
`,
];
