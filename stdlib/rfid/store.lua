---Values and counters that survive a restart and a power cut. A call returns once its change is on
---disk.
local database = require "rfid.internal.state.database"
local errors = require "rfid.internal.base.errors"
local plain = require "rfid.internal.state.plain"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local store = {}

local KEY = validate.kind({ required = true }, "a string of 1 to 256 bytes", function(value)
  return type(value) == "string" and #value >= 1 and #value <= 256 and value or nil
end)
local RANGE = {
  first = validate.integer { min = 0, default = 1 },
  last = validate.integer { min = 0, default = math.maxinteger },
}
local COUNT = [[INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name)
  DO UPDATE SET last = max(last + 1, ?2) WHERE last < ?3 RETURNING last]]
local COPY = "REPLACE INTO copy.highest SELECT name, last FROM counters WHERE name = ?"

---@param statement rfid.Statement
---@return table[][]?, rfid.Error?
local function run(statement)
  return database.run({ statement }, "store")
end

---Without an error, nil means that nothing is stored under that key.
---@param key string
---@return any value, rfid.Error?
function store.get(key)
  validate.value(key, KEY, "store.get: the key")
  local results, err = run { "SELECT value FROM store WHERE key = ?", key }
  if not (results and results[1][1]) then return nil, err end
  local value = plain.decode(results[1][1].value)
  if value ~= nil then return value end
  return nil, errors.new(nil, "failed", ('what is stored as "%s" is damaged'):format(key))
end

---@param key string
---@param value boolean|number|string|table|nil Nil removes it.
---@return true?, rfid.Error?
function store.set(key, value)
  validate.value(key, KEY, "store.set: the key")
  local statement = { "DELETE FROM store WHERE key = ?", key }
  if value ~= nil then
    local bytes = plain.encode(value, "store.set: the value")
    statement = { "REPLACE INTO store VALUES (?, CAST(? AS BLOB))", key, bytes }
  end
  local results, err = run(statement)
  return results and true, err
end

---A number that this counter has never given. A crash may leave one out.
---@param name string
---@param range {first: integer?, last: integer?}? By default, from 1 up.
---@return integer?, rfid.Error?
function store.next(name, range)
  validate.value(name, KEY, "store.next: the name")
  range = validate.options(range, RANGE, "store.next")
  if range.first > range.last then validate.fail "store.next: first is above last" end
  local results, err = database.run({ { COUNT, name, range.first, range.last } }, "counter")
  if not results then return nil, err end
  if not results[1][1] then
    local cause = 'the counter "%s" has used up its numbers to %d (give it a higher range)'
    return nil, errors.new(nil, "range", cause:format(name, range.last))
  end
  -- A commit of its own, since one that changes both files could fail half-way.
  local copied, problem = database.run({ { COPY, name } }, "counter")
  if not copied then return nil, problem end
  return results[1][1].last
end

database.open_or_exit(versions.current())

return store
