-- What is made from the commands' tables and the library's annotations, as it is installed.
local harness = require "harness"

local function output(program, ...)
  return harness.spawn(program, { ... }):ends_with(0).out
end

local function sorted(words)
  local list = {}
  for word in words:gmatch "%S+" do
    table.insert(list, word)
  end
  table.sort(list)
  return list
end

local function install()
  output("cmake", "--install", os.getenv "TAGLOOM_BUILD", "--prefix", harness.path "usr")
end

local function assert_fits(text)
  for line in text:gmatch "[^\n]+" do
    assert(utf8.len(line) <= 80, "wider than 80 columns: " .. line)
  end
end

describe("the reference:", function()
  local overview, helps = nil, {}

  setup(function()
    overview = output(harness.TAGLOOM, "--help")
    for name in overview:match("Commands:(.-)\n\n"):gmatch "\n  (%S+)" do
      helps[name] = output(harness.TAGLOOM, name, "--help")
    end
    assert(helps.run and helps.sim)
  end)
  after_each(harness.clean_up)

  local function options_of(command)
    local options = {}
    for option in helps[command]:gmatch "\n  (%-%-[%w-]+)" do
      table.insert(options, option)
    end
    return options
  end

  it("every --help fits 80 columns, has examples, and is what `help COMMAND` gives", function()
    assert_fits(overview)
    for name, help in pairs(helps) do
      assert_fits(help)
      assert.matches("\nExamples:\n.*tagloom " .. name, help)
      assert.equal(help, output(harness.TAGLOOM, "help", name))
    end
  end)

  it("the man page has every command, option and example, and draws no warning", function()
    install()
    local settings = { "MANWIDTH=80", "LC_ALL=C.UTF-8", "MANPATH=usr/share/man" }
    local line = table.concat(settings, " ") .. " man --warnings=w tagloom"
    local man = harness.spawn("sh", { "-c", line }):ends_with(0)
    assert.equal("", man.err)
    local common = man.out:match "\nOPTIONS\n(.-)\n%u"
    for name, help in pairs(helps) do
      local section =
        man.out:gsub("\nOPTIONS", "\n   end"):match("\n   " .. name .. "\n(.-)\n   %l")
      for _, option in ipairs(options_of(name)) do
        assert.matches("\n       " .. option, "\n" .. section .. "\n" .. common, 1, true)
      end
      for example in help:match("\nExamples:(.*)"):gmatch "\n +([^\n]+)" do
        assert.matches(example, (section:gsub("\\\n +", "")), 1, true)
      end
    end
    assert.not_matches("internal", man.out)
  end)

  -- Types each line into an interactive bash, whose `tagloom` prints the words that it is given.
  local function typed(lines)
    install()
    harness.write(
      "keys",
      'source usr/share/bash-completion/completions/tagloom; tagloom() { echo "$*"; }\n'
        .. "mkdir work; cd work; mkdir lists; touch station.lua 'two words.lua' stations.csv\n"
        .. "tagloom "
        .. table.concat(lines, "\ntagloom ")
        .. "\n"
    )
    local bash = "HISTFILE= INPUTRC=/dev/null TERM=dumb bash --norc -i <keys"
    local results = {}
    for line in output("setsid", "--wait", "sh", "-c", bash):gmatch "(.-)\n" do
      results[lines[#results + 1]], results[#results + 1] = line, line
    end
    return results
  end

  local INSERT_ALL = "\27*"

  it("bash completes every command, its options, and every family", function()
    local cases = { [""] = "help", ["sim "] = "sim " .. table.concat(harness.families(true), " ") }
    for name in pairs(helps) do
      cases[""] = cases[""] .. " " .. name
      cases[name .. " --"] = name .. " " .. table.concat(options_of(name), " ")
    end
    local lines = {}
    for start in pairs(cases) do
      table.insert(lines, start .. INSERT_ALL)
    end
    local results = typed(lines)
    for start, expected in pairs(cases) do
      assert.same(sorted(expected), sorted(results[start .. INSERT_ALL]))
    end
  end)

  it("bash completes choices, addresses and files where they fit", function()
    local cases = {
      ["help ru\t"] = "help run",
      ["--v\t"] = "--version",
      ["run --log-level d\t"] = "run --log-level debug",
      ["run --log-format=j\t"] = "run --log-format=json",
      ["run --log-level=warn --sim sta\t"] = "run --log-level=warn --sim station.lua",
      ["run tw\t"] = "run two words.lua",
      ["run two\\ w\t"] = "run two words.lua",
      ["run li\t"] = "run lists/",
      ["run station.lua stations\t"] = "run station.lua stations.csv",
      ["run station.lua --no\t"] = "run station.lua --no",
      ["run --memory-limit sta\t"] = "run --memory-limit sta",
      ["sim --listen localhost:4000 sim\t"] = "sim --listen localhost:4000 simatic",
      ["sim caen --pty=li\t"] = "sim caen --pty=lists/",
      ["sim caen --node hi\t"] = "sim caen --node hi",
      ["sim caen sta\t"] = "sim caen station.lua",
      ["scan hitag+\t?tag=em4100"] = "scan hitag+sim://?tag=em4100",
      ["scan caen:///dev/nul\t"] = "scan caen:///dev/null",
      ["scan caen://sta\t"] = "scan caen://sta",
      ["scan caen://dock:1000 --wa\t"] = "scan caen://dock:1000 --watch",
      ["nothing sta\t"] = "nothing sta",
    }
    local lines = {}
    for line in pairs(cases) do
      table.insert(lines, line)
    end
    local results = typed(lines)
    for line, expected in pairs(cases) do
      assert.equal(expected, results[line])
    end
  end)

  describe("the annotations", function()
    local FOLDER = "usr/share/tagloom/annotations"
    before_each(install)

    it("define every type that they use, and nothing internal", function()
      local all, defined = output("sh", "-c", "cat $(find " .. FOLDER .. " -name '*.lua')"), {}
      for kind, name in all:gmatch "%-%-%-@(%l+) ([%w_.]+)" do
        defined[name] = defined[name] or kind == "class" or kind == "alias" or kind == "meta"
      end
      for line in all:gmatch "%-%-%-@[^#`\n]*" do
        for name in line:gmatch "rfid%.[%w_.]*%w" do
          assert(defined[name], line)
        end
      end
      local hidden = { "private", "Internal", "rfid.internal", "rfid.core", "rfid.Device" }
      for _, word in ipairs(hidden) do
        assert.is_nil(all:find(word, 1, true), word)
      end
    end)

    it("agree with the running library", function()
      local script = harness.read "tests/system/annotations_check.lua"
      harness.write("check.lua", script)
      local modules = output("sh", "-c", "cd " .. FOLDER .. " && ls rfid.lua rfid/*.lua")
      assert.matches("rfid/kit.lua", modules, 1, true)
      assert.equal("agree\n", output(harness.TAGLOOM, "run", "check.lua", FOLDER, modules))
    end)
  end)
end)
