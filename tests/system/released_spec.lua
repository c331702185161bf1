-- What was written for a release, and what it stored, still works. tests/released/freeze.sh makes
-- the folders. When a test here fails, mend the program, and never the frozen file.
local Examples = require "examples"
local harness = require "harness"
local uv = require "luv"

local RELEASED = uv.cwd() .. "/tests/released"
local files = Examples.files

local function pages_in(folder)
  local pipe <close> = io.popen(("find %q -name '*.md' -printf '%%P\\n' | sort"):format(folder))
  local pages = {}
  for page in pipe:lines() do
    table.insert(pages, page)
  end
  assert(#pages > 0)
  return pages
end

local function programs_of(release)
  local examples = Examples.new { scripts = release .. "scripts", may_warn = true }

  for _, page in ipairs(pages_in(release .. "examples")) do
    for _, example in ipairs(Examples.of_page(release .. "examples/" .. page)) do
      it(("examples/%s:%d runs, and prints what it says"):format(page, example.line), function()
        examples:verify(example)
      end)
    end
  end

  for _, script in ipairs(files(release .. "scripts/*.lua")) do
    it(script:sub(#release + 1) .. " runs as it is, and passes check", function()
      assert.not_equal("", examples:run_for_a_while(harness.read(script)).out)
      examples:passes_check(script)
    end)
  end

  for _, scenario in ipairs(files(release .. "scripts/scenarios/*.lua")) do
    it(scenario:sub(#release + 1) .. " passes check", function()
      examples:passes_check(scenario)
    end)
  end

  for _, test in ipairs(files(release .. "scripts/tests/*_test.lua")) do
    it(test:sub(#release + 1) .. " passes", function()
      harness.tagloom("test", test):ends_with(0)
    end)
  end
end

-- As tests/released/make_state.lua left it.
local function state_of(release)
  local function copy_state()
    uv.fs_mkdir(harness.path "state", tonumber("700", 8))
    harness.write("state/state.db", harness.read(release .. "state.db"))
  end

  it("the state has its store, its counter, its journal and its outbox", function()
    copy_state()
    local journal = harness.tagloom("journal", "--state-dir", "state", "--csv"):ends_with(0).out
    assert.matches(",write_id,30+1,ok,.*,write,8 bytes at user 0: 4C4F542D30303432,ok,", journal)
    local body = [[local store = require "rfid.store"
      rfid.after(0, function()
        local order = store.get "order"
        print(order.name, order.open, order.share, order.urgent, (store.next "serial"))
        rfid.sleep(1000)
      end)]]
    local run = harness.run(body, "--state-dir", "state"):prints "A-17\t250\t0.5\ttrue\t3\n"
    run:logs('the outbox "events" is not open'):logs "messages=1"
  end)

  it("an encoding station knows the labels that it had finished and begun", function()
    copy_state()
    local body = [[local sim = require("rfid.sim").new "caen"
      local encoder = rfid.reader("encoder", "caen://" .. sim:listen "0")
      require("rfid.commission").station(encoder, {
        serials = { first = 1 }, data = "LOT-0099", good = 1, pulse = 0.1,
        next_id = function(_, serial) return ("30%022X"):format(serial) end,
      })
      for _, label in ipairs {
        { "300000000000000000000001", { tid = "E28011052000000000000001", user = "LOT-0042" } },
        { "300000000000000000000002", { tid = "E28011052000000000000002" } },
        { "E20000000000000000000000", { tid = "E28011052000000000000003" } },
      } do
        local good = false
        sim:on("output", function(output) good = good or output.on end)
        local tag = sim:place(label[1], label[2])
        repeat rfid.sleep(0.01) until good
        print(tag.id, tag:memory("user"):sub(1, 8), tag.changes > 0 and "changed" or "untouched")
        sim:clear()
        repeat rfid.sleep(0.01) until not sim:output(1)
      end
      rfid.exit()]]
    assert.equal(
      "300000000000000000000001\tLOT-0042\tuntouched\n"
        .. "300000000000000000000002\tLOT-0042\tchanged\n"
        .. "300000000000000000000003\tLOT-0099\tchanged\n",
      harness.run(body, "--state-dir", "state"):ends_with(0).out
    )
  end)
end

local function traces_of(release)
  for _, trace in ipairs(files(release .. "traces/*.trace")) do
    local family = trace:match "([^/]*)%.trace$"
    it(("the trace of %s is explained, and played back"):format(family), function()
      assert.matches("command.*reply", harness.tagloom("decode", trace):ends_with(0).out)
      local address = ("%s+replay://%s"):format(family, trace)
      local run = harness.tagloom("run", RELEASED .. "/traced.lua", address):ends_with(0)
      assert.matches("^%x+\tLOT%-0042\n$", run.out)
    end)
  end
end

describe("a renaming that release 30fe7d6 has traced", function()
  after_each(harness.clean_up)

  local folder = uv.cwd() .. "/tests/fixtures/renaming/"
  for _, family in ipairs { "caen", "llrp", "scishine", "simatic" } do
    it("is played back on " .. family, function()
      local address = ("%s+replay://%s%s.trace"):format(family, folder, family)
      assert.equal(
        "true\n",
        harness.tagloom("run", folder .. "script.lua", address):ends_with(0).out
      )
    end)
  end
end)

for _, release in ipairs(files(RELEASED .. "/*/")) do
  describe(("of release %s,"):format(release:match "([^/]*)/$"), function()
    after_each(harness.clean_up)
    programs_of(release)
    state_of(release)
    traces_of(release)
  end)
end
