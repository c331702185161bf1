-- Debian 12's Lua goes on in freed memory if its stack moves during a __concat.
local harness = require "harness"

-- Each `try` runs at every depth of a new stack, so that it is moved at each point on the way.
local START = [[
  local function deep(n) return n > 0 and deep(n - 1) + 1 or 0 end
  local function join() deep(100) return "joined" end
  local function at(depth, fn)
    if depth == 0 then return fn() end
    return (at(depth - 1, fn))
  end
  local function try(expected, fn)
    for depth = 0, 40 do
      local result = coroutine.wrap(at)(depth, fn)
      assert(result == expected, result)
    end
  end
  local function chain(value) return "<" .. 1 .. "|" .. ("a" .. value .. "b" .. value) end
  local object = setmetatable({}, { __concat = join })
]]

local function passes(body)
  local script = harness.script("a.lua", START .. body .. ' print "passed"')
  -- glibc then overwrites what is freed.
  local variables = { MALLOC_PERTURB_ = "165", GLIBC_TUNABLES = "glibc.malloc.tcache_count=0" }
  local process = harness.spawn(harness.TAGLOOM, { "run", script }, variables)
  assert.equal("passed\n", process:ends_with(0).out)
end

describe("a __concat", function()
  after_each(harness.clean_up)

  it("works however it got there, and stays the function that it was", function()
    harness.build_c_module()
    passes [[
      local late = setmetatable({}, {})
      getmetatable(late).__concat = join
      debug.setmetatable(true, { __concat = join })
      for _, value in ipairs { object, late, true, require("c_module").new_object() } do
        try("<1|ajoined", function() return chain(value) end)
      end
      getmetatable("").__concat = join
      try("<1|ajoined", function() return chain {} end)
      assert(getmetatable(late).__concat == join)]]
  end)

  it("works where nothing can wait", function()
    passes [[
      local function inside(caller)
        try("<1|ajoined", function()
          local result
          caller(function() result = chain(object) return "" end)
          return result
        end)
      end
      inside(function(fn) table.sort({ 1, 2 }, fn) end)
      inside(function(fn) ("x"):gsub(".", fn) end)
      inside(function(fn) xpcall(error, fn) end)
      inside(function(fn) tostring(setmetatable({}, { __tostring = fn })) end)
      inside(function(fn) setmetatable({}, { __gc = fn }) collectgarbage() end)
      local real_package = getmetatable(package.loaded).__index.package
      inside(function(fn)
        real_package.loaded.module, real_package.preload.module = nil, fn
        require "module"
      end)]]
  end)

  it("may shrink the stack, wait, or catch an error", function()
    passes [[
      for _, work in ipairs { collectgarbage, function() rfid.sleep(0) end, function()
        pcall(function() deep(3000) error "caught" end)
      end } do
        local value = setmetatable({}, { __concat = function() work() return "joined" end })
        try("<1|ajoined", function() deep(1000) return chain(value) end)
      end]]
  end)

  it("of Penlight's classes works, also where it is inherited", function()
    passes [[
      require("pl.utils").set_deprecation_func(function() end)
      local Date, List = require "pl.Date", require "pl.List"
      function Date.__concat(a, b) return tostring(a) .. tostring(b) end
      local date = Date { year = 2026, month = 3, day = 2 }
      try("made " .. tostring(date) .. "!", function() return "made " .. date .. "!" end)
      local Lots = require "pl.class"(List)
      try("{1,2}", function() return tostring(Lots { 1 } .. List { 2 } .. List {}) end)]]
  end)
end)
