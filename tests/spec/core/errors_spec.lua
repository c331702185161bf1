local errors = require "rfid.internal.base.errors"
local rfid = require "rfid"

local err = errors.new("dock", "no_tag", "it has gone")

-- Each depth leaves another amount of room on a new stack, so some make it grow during `body`.
local function at_every_depth(start, body)
  local function descend(depth)
    if depth == 0 then return (body()) end
    return (descend(depth - 1))
  end
  local finished = 0
  for depth = 0, 200 do
    start(function()
      descend(depth)
      finished = finished + 1
    end)
  end
  rfid.sleep(0.1)
  assert.equal(201, finished)
end

local function in_coroutine(body)
  coroutine.wrap(body)()
end

describe("an error joined to text", function()
  for name, start in pairs { task = rfid.spawn, coroutine = in_coroutine } do
    it("is its sentence, however full the stack of a " .. name .. " is", function()
      local joined = {}
      at_every_depth(start, function()
        joined["<" .. err .. "|" .. 7 .. err .. ">"] = true
      end)
      assert.same({ ["<dock: it has gone|7dock: it has gone>"] = true }, joined)
    end)
  end

  it("lets no other task run meanwhile", function()
    local interrupted = false
    rfid.spawn(function()
      interrupted = true
    end)
    assert.equal("dock: it has gone!", err .. "!")
    assert.is_false(interrupted)
  end)

  it("still shows its sentence where nothing can wait", function()
    local _, shown = xpcall(error, function(problem)
      return "failed: " .. problem
    end, err)
    assert.matches("^failed: .*dock: it has gone", shown)
  end)
end)

describe("a wait inside a coroutine", function()
  it("returns, however full the stack is", function()
    at_every_depth(rfid.spawn, function()
      assert.equal(
        "woken",
        coroutine.wrap(function()
          rfid.sleep(0.01)
          return "woken"
        end)()
      )
    end)
  end)
end)
