local core = require "rfid.core.reader"
local display = require "tagloom.display"
local families = require "rfid.internal.reader.families"
local help = require "tagloom.help"
local markdown = require "tagloom.help.markdown"
local options = require "rfid.internal.reader.options"
local rfid = require "rfid"
local topics = require "tagloom.help.topics"

local SCREEN = display.new { width = 80 }

local function text_of(topic, label)
  local text, found = help.text(SCREEN, topic)
  assert(found, ("docs/ does not define %s"):format(label or topic))
  return (text:gsub("%s+", " "))
end

local function says(topic, expected)
  assert.matches(expected, text_of(topic, expected), 1, true)
end

local function read(path)
  local file <close> = io.open(path)
  return file and file:read "a"
end

-- Only a function whose own comment says "Internal" or "@private" may go without help.
local function is_marked_internal(fn)
  local info = debug.getinfo(fn, "S")
  local source = read("stdlib/" .. (info.source:match "^@tagloom:(.*)" or "none")) or ""
  local comment, number = "", 0
  for line in source:gmatch "(.-)\n" do
    number = number + 1
    if number == info.linedefined then break end
    comment = line:find "^%-%-%-" and comment .. line or ""
  end
  return comment:find "^%-%-%-Internal" or comment:find "@private"
end

local function walk(holder, label)
  local count = 0
  for name, member in pairs(holder) do
    if type(member) == "function" and not name:find "^__" and not is_marked_internal(member) then
      assert.matches("%f[%w_]" .. name .. "%f[^%w_]", text_of(member, label .. name))
      assert.matches(name, text_of(label .. name), 1, true)
      count = count + 1
    end
  end
  assert(count > 0, label)
end

local function public_modules()
  local pipe <close> = io.popen "cd stdlib && ls rfid/*.lua rfid/*/init.lua"
  local names = {}
  for path in pipe:lines() do
    local name = path:gsub("%.lua$", ""):gsub("/init$", ""):gsub("/", ".")
    if type(require(name)) == "table" then table.insert(names, name) end
  end
  return names
end

describe("help", function()
  local reader
  before_each(function()
    reader = rfid.reader("helped", "simatic+sim://")
  end)
  after_each(function()
    reader:close()
  end)

  for _, name in ipairs(public_modules()) do
    it("covers " .. name .. " and each of its functions", function()
      assert.equal(text_of(name), text_of(require(name), name))
      walk(require(name), name .. ".")
    end)
  end

  it("covers the methods of readers, of the log and of the site library's objects", function()
    local kit = require "rfid.kit"
    local list = kit.load { { kit = "pump", part = "seal", prefix = "A2" } }
    walk(rfid.log, "rfid.log.")
    local timer = rfid.after(0, function() end)
    for _, case in ipairs {
      { "reader:", reader },
      { "timer:", timer },
      { "list:", list },
      { "station:", kit.station(reader, { list = list }) },
      { "station:", require("rfid.commission").station(reader, { data = "x" }) },
      { "layout:", require("rfid.layout").new { { "count", "u8" } } },
      { "policy:", require("rfid.policy").new { user = "open" } },
      { "box:", require("rfid.outbox").open("helped", "mqtt+sim:///helped") },
      { "broker:", require("rfid.mqtt").connect "mqtt+sim://" },
      { "bus:", require("rfid.sim").bus() },
      { "device:", require("rfid.modbus").device("helped device", "modbus+sim://") },
      { "server:", require("rfid.modbus").serve("helped server", 0) },
      { "stream:", require("rfid.stream").open("helped stream", "tcp+sim://") },
      { "scanner:", require("rfid.scanner").open("helped scanner", "tcp+sim://") },
      { "printer:", require("rfid.printer").open("helped printer", "tcp+sim://") },
    } do
      walk(getmetatable(case[2]).__index, case[1])
      text_of(case[2], case[1])
    end
    local simulator = read "stdlib/rfid/sim/core/simulator.lua"
    for name in simulator:gmatch "\nfunction Simulator:([%w_]+)" do
      says(reader.sim[name], "sim:" .. name)
    end
    says(reader.sim.place, "sim:place(id_or_tag [, options]) Puts a tag in the field")
    says(reader.sim.close, "sim:close() Closes all links")
  end)

  for _, family in ipairs(families.built_in) do
    it("covers the native commands, options and simulator of " .. family, function()
      local other = rfid.reader(family, family .. "+sim://")
      for _, command in ipairs(core.commands(family)) do
        says(other.native[command], command)
        says("reader.native." .. command, command)
      end
      for option in pairs(families.load(family).options) do
        says(family .. "." .. option, option)
      end
      for action in pairs(require("rfid.sim").find(family).actions or {}) do
        says(other.sim[action], "sim:" .. action)
      end
      says(other.native, "Native commands")
      says(other.sim, "Simulators")
      other:close()
    end)
  end

  it("covers every event, error code and shared option", function()
    local _, complaint = pcall(reader.on, reader, "?", print)
    local codes = read("stdlib/rfid/internal/base/errors.lua"):match "@alias rfid.ErrorCode(.-)\n\n"
    local shared = ""
    for name in pairs(options.SHARED) do
      shared = shared .. " " .. name
    end
    for names, pattern in pairs {
      [complaint:match "there are: (.*)%)"] = "[%w_]+",
      [codes] = '"([%w_]+)"',
      [shared] = "[%w_]+",
    } do
      assert.matches(pattern, names)
      for name in names:gmatch(pattern) do
        says("lua." .. name, name)
      end
    end
  end)

  it("gives a call's row, an example and the way to more", function()
    says(reader.write, "verify = true, permanent}) Returns: `true`, once it was read back.")
    says(reader.write, 'assert(reader:write(id, { data = "LOT-0042", offset = 3 }))')
    says(reader.write, 'More: help "lua.Calls"')
    says("lua.Calls", "write_id(tag, new_id")
    says("write", '"csv.write", "layout:write"')
  end)

  it("tells apart what has the same name", function()
    assert.not_matches("Every raw read", text_of(reader.read))
    assert.matches("reader: read%(tag.*Every raw read", text_of "read")
    says(require("rfid.csv").write, "Replaces the file")
    says("kit.timeout", "How much longer to bear")
  end)

  it("explains an error by its code", function()
    says(select(2, reader:read("00112233", { length = 2 })), "no_tag The tag is not in the field")
  end)

  it("suggests the nearest name, and says when it has nothing", function()
    local text, found = help.text(SCREEN, "wriet_id")
    assert.matches('no help on "wriet_id" (did you mean "write_id"?)', text, 1, true)
    assert.is_false(found)
    for _, topic in ipairs { "", "%[", "\27[2J", ("x"):rep(1e6), 7, false, {}, print, says } do
      assert.matches("^There is no help on[^\27]*$", (help.text(SCREEN, topic)))
    end
  end)

  it("lists every page in its overview", function()
    local pipe <close> = io.popen "find docs -name '*.md'"
    for name in pipe:read("a"):gmatch "([^/]*)%.md" do
      says(nil, " " .. name .. " ")
      text_of(name)
    end
  end)

  it("has no Lua example that is wider than 80 columns, with its indent", function()
    for _, page in ipairs(topics.pages) do
      for code in read("docs/" .. page.path):gmatch "```lua\n(.-)```" do
        for line in code:gmatch "[^\n]+" do
          assert(utf8.len(line) <= 78, page.path .. ": " .. line)
        end
      end
    end
  end)

  it("gives the families' pages the same headings", function()
    for _, family in ipairs(families.built_in) do
      local headings = {}
      for heading in read("docs/families/" .. family .. ".md"):gmatch "\n## ([^\n]+)" do
        table.insert(headings, heading)
      end
      assert.equal(
        "Connecting, Numbering, Options, Behaviour, Native commands, What rests on inference",
        table.concat(headings, ", ")
      )
    end
  end)

  it("fits every page to the screen, apart from code and single words", function()
    for _, width in ipairs { 40, 80 } do
      for _, page in ipairs(topics.pages) do
        for _, block in ipairs(page.blocks) do
          local text = markdown.render(display.new { width = width }, { block })
          for line in (block.kind == "code" and "" or text):gmatch "[^\n]+" do
            assert(utf8.len(line) <= width or not line:find "%S +%S", line)
            assert.not_matches("%]%([%w./#-]+%)", line)
          end
        end
      end
    end
  end)
end)
