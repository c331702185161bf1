local database = require "rfid.internal.state.database"
local moment = require "tagloom.one_shot.moment"
local plain = require "rfid.internal.state.plain"
local rfid = require "rfid"
local store = require "rfid.store"

describe("the store", function()
  it("gives every plain value back exactly", function()
    local value = { "\0\xFF", -0.5, [true] = false, [10] = math.mininteger, deep = { {}, 2.0 } }
    assert(store.set("a'; DROP TABLE store; --\0", value))
    local back = store.get "a'; DROP TABLE store; --\0"
    assert.same(value, back)
    assert.equal("float", math.type(back.deep[2]))
    assert.same({}, { store.get "a'; DROP TABLE store; --" })
    assert(store.set("flag", false))
    assert.is_false((store.get "flag"))
    assert(store.set("flag", nil))
    assert.is_nil((store.get "flag"))
  end)

  it("has the documented form", function()
    local expected = "{I\0\0\0\0\0\0\0\1D\x3F\xE0\0\0\0\0\0\0S\0\0\0\1aT}"
    assert.equal(expected, plain.encode({ 0.5, a = true }, "it"))
    for length = 0, #expected - 1 do
      assert.is_nil(plain.decode(expected:sub(1, length)))
    end
  end)

  it("refuses what is not plain, or too large, and says when a value is damaged", function()
    local looped = {}
    looped.self = looped
    for complaint, value in pairs {
      ["cannot hold a function"] = { print },
      ["holds itself"] = looped,
      ["larger than 1 MiB"] = ("x"):rep(1 << 20),
    } do
      assert.matches(complaint, select(2, pcall(store.set, "key", value)))
    end
    assert(database.run { { "REPLACE INTO store VALUES ('key', 'junk')" } })
    assert.matches("is damaged", select(2, store.get "key").message)
  end)

  it("counts within a range, and never goes back", function()
    local function count(first, last)
      local number, err = store.next("n", { first = first, last = last })
      return number or err.code
    end
    assert.same({ 5, 6, "range", "range" }, { count(5, 6), count(5, 6), count(5, 6), count(1, 4) })
    assert.same({ 7, 100 }, { count(1, 50), count(100) })
    assert.same({ math.maxinteger, "range" }, { count(math.maxinteger), count() })
  end)

  it("gives each of many tasks a number of its own, also if one's statement fails", function()
    local numbers = {}
    for index = 1, 2500 do
      rfid.spawn(function()
        if index == 7 then database.submit { { "SELECT * FROM absent" } } end
        numbers[assert(store.next "many")] = true
      end)
    end
    rfid.sleep(1)
    assert.equal(2500, #numbers)
  end)
end)

describe("a time on the command line", function()
  it("is local, UTC or ago, and never an impossible one", function()
    assert.equal(1772460451.5, moment.convert "2026-03-02T14:07:31.5Z")
    assert.equal(
      os.time { year = 2024, month = 2, day = 29, hour = 0 },
      moment.convert "2024-02-29"
    )
    assert.near(rfid.now() - 5400, moment.convert "90m", 1)
    for _, typed in ipairs { "2026-02-30", "2026-03-02 24:00", "02/03/2026", "yesterday", "" } do
      assert.is_nil(moment.convert(typed))
    end
  end)
end)
