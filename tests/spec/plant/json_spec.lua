local json = require "rfid.json"
local rfid = require "rfid"

local function refuses(value, expected)
  local encoded, problem = pcall(function()
    return (json.encode(value))
  end)
  assert.is_false(encoded)
  assert.matches("json_spec.lua:%d+: json.encode: the value", problem)
  assert.matches(expected, problem, 1, true)
end

local function nested(depth)
  return ("["):rep(depth) .. ("]"):rep(depth)
end

describe("json", function()
  it("gives back the text that it read", function()
    for _, text in ipairs {
      '{"a":[],"b":{},"c":[null,false,true,{"":null}]}',
      "[9223372036854775807,-9223372036854775808,9007199254740993,0]",
      "[0.1,-52.3,3.0,-0.0,1e100,0.30000000000000004,1766197000.123]",
      '"ä€😀\\"\\\\\\n\\u0000\\u001F/"',
      "null",
      "false",
      nested(64),
    } do
      assert.equal(text, json.encode((json.decode(text))))
    end
  end)

  it("reads integers, floats, null and escapes as what they are", function()
    local list = json.decode '\xEF\xBB\xBF [1, 1.0, 1e2, null, "\\ud83d\\ude00", {"a": 1, "a": 2}] '
    assert.same({ 1, 1, 100, json.null, "😀", { a = 2 } }, list)
    assert.same({ "integer", "float" }, { math.type(list[1]), math.type(list[3]) })
    assert.equal("null", tostring(json.null))
  end)

  it("reads back every float", function()
    math.randomseed(6)
    for _ = 1, 5000 do
      local bits = string.pack("i8", math.random(0))
      local number = string.unpack("d", bits)
      if math.abs(number) < math.huge then
        assert(string.pack("d", json.decode(json.encode(number))) == bits, number)
      end
    end
  end)

  it("sorts keys, repeats a shared table, and tells empty lists from objects", function()
    local shared = {}
    local value = { b = shared, a = shared, B = json.object(), ["10"] = 1, ["9"] = 2 }
    assert.equal('{"10":1,"9":2,"B":{},"a":[],"b":[]}', json.encode(value))
  end)

  it("writes a tag with its data in hex, once, and an error with its fields", function()
    local reader = rfid.reader("dock", "caen+sim://")
    finally(function()
      reader:close()
    end)
    reader.sim:place "300833B2DDD9014000000001"
    local tag = reader:inventory()[1]
    tag.data = "\xFF\0"
    local sent = json.decode(json.encode { tag })[1]
    assert.same(
      { tag.id, "dock", tag.time, "FF00" },
      { sent.id, sent.reader, sent.time, sent.data }
    )
    assert.equal(json.encode(tag), json.encode(sent))
    local _, err = reader:read("00112233", { length = 2 })
    sent = json.decode(json.encode(err))
    assert.same({ "no_tag", tostring(err), "dock" }, { sent.code, sent.message, sent.reader })
  end)

  it("names the path to what it cannot write", function()
    local loop = { a = {} }
    loop.a[1] = loop
    refuses(loop, "at a[1] is a table that holds itself")
    refuses({ parts = { {}, { lot = "\xFF" } } }, "at parts[2].lot is not UTF-8")
    refuses({ ["a b"] = "\xED\xA0\x80" }, 'at ["a b"] is not UTF-8')
    refuses({ a = { ["\xFF"] = 1 } }, "at a has a key that is not UTF-8")
    refuses({ ["a\0"] = 1 }, "has a key that is not UTF-8")
    refuses({ 0 / 0 }, "at [1] is NaN")
    refuses({ x = -math.huge }, "at x is infinite")
    refuses({ x = { 1, y = 2 } }, "at x mixes")
    refuses(json.object { 1 }, "mixes")
    refuses({ [1] = 1, [3] = 3 }, "is a list with a gap")
    refuses({ [0] = 1 }, "has the key 0")
    refuses({ [true] = 1 }, "has a boolean as a key")
    refuses({ f = print }, "at f is a function")
    refuses(nil, "is missing")
  end)

  it("says where bad text goes wrong, without quoting it", function()
    for text, expected in pairs {
      [""] = "line 1, column 1: unexpected token near end of file",
      ['{\n  "ä": secret}'] = "line 2, column 13: invalid token",
      ["[1] 2"] = "line 1, column 5: end of file expected",
      ["9223372036854775808"] = "line 1, column 19: too big integer",
      ["1e999"] = "line 1, column 5: real number overflow",
      ['"\xFF"'] = "line 1, column 1: unable to decode byte 0xff",
      ["\n" .. nested(65)] = "line 2, column 65: it is nested more than 64 deep",
    } do
      local value, err = json.decode(text)
      assert.is_nil(value)
      assert.equal("cannot read the JSON at " .. expected, tostring(err))
      assert.equal("failed", err.code)
      assert.matches(("line %d, column %d:"):format(err.line, err.column), expected)
    end
  end)

  it("does not count brackets in a string as depth", function()
    assert.equal('\\"' .. ("["):rep(99), json.decode('"\\\\\\"' .. ("["):rep(99) .. '"'))
  end)

  it("never raises for damaged text", function()
    math.randomseed(7)
    local sound = '{"a":[1,2.5e3,"x\\u00e4",null],"b":{"c":true}}'
    for _ = 1, 3000 do
      local at = math.random(#sound)
      local text = sound:sub(1, at - 1) .. string.char(math.random(0, 255)) .. sound:sub(at + 1)
      local value, err = json.decode(text)
      assert(value and json.encode(value) or err.column >= 1 and utf8.len(err.message))
    end
  end)
end)
