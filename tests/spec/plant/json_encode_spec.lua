-- The encoder against another JSON library, and what it does with values that take it long.
local dkjson = require "dkjson"
local json = require "rfid.json"
local rfid = require "rfid"

local function list_of(count, make)
  local list = {}
  for index = 1, count do
    list[index] = make(index)
  end
  return list
end

local function random_text()
  return table.concat(list_of(math.random(0, 6), function()
    local ranges = { { 1, 127 }, { 128, 0xD7FF }, { 0xE000, 0x10FFFF } }
    return utf8.char(math.random(table.unpack(ranges[math.random(3)])))
  end))
end

local function random_float()
  local number = string.unpack("d", string.pack("i8", math.random(0)))
  if math.random(2) == 1 and math.abs(number) < math.huge then return number end
  return math.random(-999999, 999999) / 10 ^ math.random(-12, 12)
end

local function random_value(depth)
  local kind = math.random(depth < 4 and 7 or 5)
  if kind <= 5 then
    return ({ random_text(), random_float(), math.random(0), math.random(2) == 1, json.null })[kind]
  end
  local value = {}
  for index = math.random(0, 9), 1, -1 do
    value[kind == 6 and index or random_text()] = random_value(depth + 1)
  end
  return value
end

-- Calls `meanwhile` each time that the encode waits, and returns the text and how often that was.
local function encode_beside(value, meanwhile)
  local turns, ended = 0, false
  rfid.spawn(function()
    while not ended do
      turns = turns + 1
      if meanwhile then meanwhile(turns) end
      rfid.sleep(0)
    end
  end)
  local encoded, text = pcall(json.encode, value)
  ended = true
  assert(encoded, text)
  return text, turns
end

describe("json.encode", function()
  it("writes random values that dkjson reads back", function()
    math.randomseed(17)
    for _ = 1, 500 do
      local value = random_value(1)
      assert.same(value, (dkjson.decode(json.encode(value), 1, json.null)))
    end
  end)

  it("gives a float the fewest digits from 15 on, and a plain exponent", function()
    local text = "[0.0001,9.999e-5,0.0,100.0,-0.05,999999999999999.0,1e15,1.5e-7,"
      .. "0.9999999999999999,1767600000.001234,123456789012345.6,4.94065645841247e-324]"
    assert.equal(text, json.encode((json.decode(text))))
  end)

  it("follows __pairs, __len and __index, which may wait", function()
    local fields = { b = false, a = 1 }
    local object = setmetatable({}, {
      __index = fields,
      __pairs = function()
        rfid.sleep(1)
        return next, fields
      end,
    })
    local items = { object, false }
    local list = setmetatable({}, {
      __index = items,
      __len = function()
        return 2
      end,
    })
    assert.equal('[{"a":1,"b":false},false]', json.encode(list))
    items[2] = nil
    assert.error_matches(function()
      json.encode(list)
    end, "at %[2%] is missing")
    items[2] = list
    assert.error_matches(function()
      json.encode(list)
    end, "at %[2%] is a table that holds itself")
  end)

  it("does not wait for 500 values and 32 KiB", function()
    local value = {}
    for index = 1, 500 do
      value[("%044d"):format(index)] = index / 7
    end
    local text, turns = encode_beside(value)
    assert.near(32 << 10, #text, 1024)
    assert.equal(0, turns)
  end)

  it("lets other tasks run in a long string, key or list", function()
    local long = ("a€\n"):rep(100000)
    for _, value in ipairs { long, { [long] = 1 }, list_of(30000, tostring) } do
      local text, turns = encode_beside(value)
      assert.is_true(turns >= 2)
      assert.same(value, json.decode(text))
    end
  end)

  it("works in a coroutine, and where nothing can wait", function()
    local list = list_of(30000, tostring)
    local expected = '["' .. table.concat(list, '","') .. '"]'
    assert.equal(expected, coroutine.wrap(json.encode)(list))
    assert.equal(expected, (("x"):gsub("x", function()
      return json.encode(list)
    end)))
  end)

  it("writes tables that another task has dropped meanwhile", function()
    local list = list_of(3000, function(index)
      return { id = ("%099d"):format(index) }
    end)
    local expected = json.encode(list)
    local text, turns = encode_beside(list, function()
      table.move({}, 1, #list, 1, list)
      collectgarbage()
    end)
    assert.is_true(turns > 0)
    assert.equal(expected, text)
  end)

  it("writes a table that is read in parts as it was at one moment", function()
    local count = 9000
    for changing_turn = 1, 7 do
      local value = {}
      for index = 1, count do
        value["old" .. index] = 1
      end
      local text = encode_beside(value, function(turn)
        for index = 1, turn == changing_turn and count or 0 do
          if index % 2 == changing_turn % 2 then value["old" .. index] = nil end
          value["new" .. index] = 2
        end
      end)
      local olds, news = select(2, text:gsub('"old', "")), select(2, text:gsub('"new', ""))
      assert.same(news == 0 and { count, 0 } or { count // 2, count }, { olds, news })
    end
  end)
end)
