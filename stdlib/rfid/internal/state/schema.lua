---Internal. The state database's format, as docs/state.md describes it. A released step never
---changes: a new format is a new step.
local schema = { APPLICATION_ID = 0x54474C4D } -- "TGLM"

---Step n takes a database from format n - 1 to n.
---@type string[][]
schema.STEPS = {
  {
    "CREATE TABLE store (key TEXT PRIMARY KEY, value BLOB NOT NULL)",
    "CREATE TABLE counters (name TEXT PRIMARY KEY, last INTEGER NOT NULL)",
    [[CREATE TABLE journal (id INTEGER PRIMARY KEY, time REAL NOT NULL, reader TEXT NOT NULL,
      address TEXT NOT NULL, tag TEXT, action TEXT NOT NULL, detail TEXT NOT NULL,
      script TEXT NOT NULL, outcome TEXT, message TEXT, ended REAL)]],
    [[CREATE TABLE labels (id INTEGER PRIMARY KEY, station TEXT NOT NULL, tag TEXT NOT NULL,
      tid TEXT, job BLOB NOT NULL)]],
    "CREATE INDEX labels_by_tag ON labels (station, tag)",
    "CREATE INDEX labels_by_tid ON labels (station, tid)",
    [[CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL,
      message_id TEXT NOT NULL, time REAL NOT NULL, body TEXT NOT NULL, refusal TEXT)]],
    "CREATE INDEX outbox_by_name ON outbox (name, refusal IS NULL, id)",
    [[CREATE TABLE outbox_totals (name TEXT PRIMARY KEY, messages INTEGER NOT NULL DEFAULT 0,
      bytes INTEGER NOT NULL DEFAULT 0, set_aside INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID]],
    [[CREATE TRIGGER outbox_added AFTER INSERT ON outbox BEGIN
      INSERT OR IGNORE INTO outbox_totals (name) VALUES (new.name);
      UPDATE outbox_totals SET messages = messages + 1,
        bytes = bytes + length(CAST(new.body AS BLOB)),
        set_aside = set_aside + (new.refusal IS NOT NULL) WHERE name = new.name; END]],
    [[CREATE TRIGGER outbox_judged AFTER UPDATE OF refusal ON outbox BEGIN
      UPDATE outbox_totals SET set_aside = set_aside + (new.refusal IS NOT NULL)
        - (old.refusal IS NOT NULL) WHERE name = new.name; END]],
    [[CREATE TRIGGER outbox_removed AFTER DELETE ON outbox BEGIN
      UPDATE outbox_totals SET messages = messages - 1,
        bytes = bytes - length(CAST(old.body AS BLOB)),
        set_aside = set_aside - (old.refusal IS NOT NULL) WHERE name = old.name; END]],
  },
  {
    "ALTER TABLE outbox_totals ADD COLUMN under_way INTEGER NOT NULL DEFAULT 0",
    [[UPDATE outbox_totals SET under_way = coalesce((SELECT min(id) FROM outbox
      WHERE name = outbox_totals.name AND refusal IS NULL), 0)]],
    "ALTER TABLE journal ADD COLUMN subject TEXT",
    "ALTER TABLE journal ADD COLUMN seconds REAL",
    "ALTER TABLE journal ADD COLUMN missing TEXT",
    "ALTER TABLE journal ADD COLUMN who TEXT",
    "ALTER TABLE journal ADD COLUMN follows TEXT",
  },
}

---One transaction that brings a database up to date.
---@param format integer What it has now.
---@return rfid.Statement[]
function schema.upgrade_from(format)
  local statements = { { "BEGIN IMMEDIATE" } }
  for step = format + 1, #schema.STEPS do
    for _, sql in ipairs(schema.STEPS[step]) do
      table.insert(statements, { sql })
    end
  end
  table.insert(statements, { "PRAGMA application_id = " .. schema.APPLICATION_ID })
  table.insert(statements, { "PRAGMA user_version = " .. #schema.STEPS })
  table.insert(statements, { "COMMIT" })
  return statements
end

return schema
