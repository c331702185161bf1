local commands = require "tagloom.commands"
local folder = require "rfid.core.folder"
local options = require "tagloom.options"

describe("the subcommands", function()
  it("are each a file and a name in the list", function()
    local files, names = {}, { table.unpack(commands.NAMES) }
    for _, path in ipairs(folder.glob "stdlib/tagloom/commands/*.lua") do
      local name = path:match "([^/]+)%.lua$"
      if name ~= "init" then table.insert(files, name) end
    end
    table.sort(files)
    table.sort(names)
    assert.same(files, names)
  end)

  it("require only the options to declare themselves", function()
    for _, name in ipairs(commands.NAMES) do
      local function only_options(module)
        assert.equal("tagloom.options", module)
        return options
      end
      local path = ("stdlib/tagloom/commands/%s.lua"):format(name)
      local command = assert(loadfile(path, "t", { require = only_options })) "declaration only"
      assert.is_nil(command.run)
    end
  end)
end)

describe("the option parser", function()
  local function parse(name, ...)
    return options.parse(commands.declaration(name), { ... })
  end

  it("keeps the last of a repeated option, unless it makes a list", function()
    assert.same(
      { operands = { "caen" }, listen = "2", tag = { "AA", "BB" } },
      parse("sim", "--listen=1", "--tag", "AA", "caen", "--listen", "2", "--tag=BB")
    )
  end)

  it("takes all that follows two dashes as operands", function()
    assert.same({ operands = { "--tap", "--" } }, parse("test", "--", "--tap", "--"))
  end)

  it("gives a float for a number in range, and refuses any other", function()
    assert.equal("16.0", tostring(parse("test", "--seed=0x10", "a").seed))
    for _, text in ipairs { "-1", "4294967296", "0x10000000000000001", "1 ", "nan" } do
      local _, problem = parse("test", "--seed", text, "a")
      assert.equal("--seed must be a number from 0 to 4294967295", problem)
    end
  end)
end)
