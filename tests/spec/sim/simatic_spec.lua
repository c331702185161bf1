local Random = require "rfid.sim.core.random"
local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local simatic = require "sim.simatic_client"

local POINT, xml, frame = simatic.POINT, simatic.xml, simatic.frame
local all, one, code = simatic.all, simatic.one, simatic.code

describe("the SIMATIC simulator", function()
  local sim, client, address
  before_each(function()
    sim, client, address = simatic.open()
  end)
  after_each(bench.close)

  local function reconnect(seconds)
    client:close()
    background.sleep(seconds or 0.1)
    client = simatic.connect(address)
  end

  describe("holds a session", function()
    it("that starts with a greeting", function()
      reconnect()
      local refused = client:call("getTime")
      assert.same({ 70, "ERROR_INVALID_READER_STATUS" }, { code(refused), one(refused, "name") })
      local wrong_type = xml("readerType", "SIMATIC_RF615R") .. simatic.GREETING
      assert.equal(100, client:result("hostGreetings", wrong_type))
      assert.equal(
        100,
        client:result("hostGreetings", xml("supportedVersions", xml("version", "V9")))
      )
      assert.equal(
        0,
        client:result("hostGreetings", "<readerType/><readerMode/>" .. simatic.GREETING)
      )
      assert.equal(
        "<frame><reply><id>1</id><resultCode>0</resultCode><heartBeat/></reply></frame>",
        client:call("heartBeat")
      )
    end)

    it("in the newest version that both speak, with that model's commands", function()
      local expected = {
        RF680R = { "V2.2", 97, 0, 97 },
        RF690R = { "V3.2", 0, 0, 97 },
        RF186CI = { "V3.0", 0, 97, 0 },
      }
      for model, outcome in pairs(expected) do
        local _, other = simatic.open { model = model }
        assert.same(outcome, {
          one(other:greet(), "version"),
          other:result("getDeviceStatus"),
          other:result("getBlacklist", POINT),
          other:result("getCMReaderStatus"),
        })
        assert.equal("SIMATIC_" .. model, one(other:call("getReaderStatus"), "readerType"))
      end
    end)

    it("that a heartbeat reserves, unless it ends with hostGoodbye", function()
      sim, client, address = simatic.open { lockout = 30 }
      client:call("heartBeat")
      reconnect(29)
      assert.is_true(client:is_closed())
      reconnect(1.1)
      client:greet()
      client:call("heartBeat")
      assert.equal(0, client:result("hostGoodbye"))
      assert.is_true(client:is_closed())
      reconnect()
      assert.equal(0, code(client:greet()))
    end)

    it("whose commands wait in order, but for a few", function()
      local start = background.uptime()
      client:send(frame(1, "readTagIDs", POINT .. xml("duration", 500)))
      client:send(frame(2, "getTime") .. frame(3, "heartBeat"))
      assert.equal("3", one(client:reply(), "id"))
      assert.equal("1", one(client:reply(), "id"))
      assert.near(0.5, background.uptime() - start, 0.03)
      assert.equal("2", one(client:reply(), "id"))
    end)

    it("in which a module's running command can be stopped", function()
      sim, client = simatic.open { model = "RF186CI" }
      local sibling = "<frame><cmd><id>2</id>" .. POINT .. "<stopCommand/></cmd></frame>"
      for _, stop in ipairs { sibling, frame(2, "stopCommand", POINT) } do
        client:send(frame(1, "readTagIDs", POINT .. xml("duration", 60000)) .. stop)
        assert.same({ 206, 0 }, { code(client:reply()), code(client:reply()) })
        assert.equal(0, client:result("getIO"))
      end
    end)
  end)

  describe("reads XML", function()
    it("in any layout, split anywhere", function()
      sim, client = simatic.open { points = { "A&B" } }
      local text = '<?xml version="1.0"?>\0\n<frame v="1">\n <cmd><!-- </frame> -->\n  <readTagIDs>'
        .. "<sourceName> &#65;&amp;<![CDATA[B]]> </sourceName></readTagIDs>"
        .. "<id> 4294967295 </id></cmd>\n</frame >"
      for position = 1, #text do
        client:send(text:sub(position, position))
        background.sleep(0.001)
      end
      local reply = client:reply()
      assert.same({ "4294967295", 0 }, { one(reply, "id"), code(reply) })
      assert.same({ "A&amp;B" }, all(client:call("getAllSources"), "sourceName"))
    end)

    it("and refuses what is not", function()
      local bad = {
        frame(5, "getTime", "<a></b>"),
        frame(5, "getTime", "&nbsp;"),
        frame(5, "getTime", "\xFF"),
        frame(5, "getTime", ("<a>"):rep(20) .. ("</a>"):rep(20)),
        frame(5, "getTime", "<!DOCTYPE x>"),
        "<frame><cmd><id>5</id><getT",
      }
      for _, text in ipairs(bad) do
        client:send(text .. frame(6, "getTime"))
        local reply = client:reply()
        assert.same({ "5", 229, 0 }, { one(reply, "id"), code(reply), code(client:reply()) })
      end
      assert.equal(97, client:result("makeTea"))
      client:send(frame("x", "getTime") .. frame(4294967296, "getTime"))
      assert.same({ 226, 100 }, { code(client:reply()), code(client:reply()) })
    end)

    it("and gives up on a frame that never ends", function()
      for _, endless in ipairs { "<![CDATA[" .. ("x"):rep(5 << 20), ("<"):rep(1 << 20) .. ">" } do
        client:send("<frame>" .. endless)
        assert.equal(229, code(client:reply()))
        assert.equal(0, client:result("getTime"))
      end
    end)

    it("and answers a command whatever its values", function()
      local random, id = Random.new(1), sim:make_id(1)
      local values =
        { "", "0", "1", "2", "-1", "99999999999999999999", "1e9", "5.", "X", "FFFF", id }
      local target = simatic.target(id) .. xml("password", "00000000")
      local samples = {
        { "readTagMemory", target .. simatic.field(3, 0, 2) },
        { "writeTagMemory", target .. simatic.field(1, 2, 2, "3000") },
        { "writeTagID", target .. xml("newID", id, "idLength", 96) },
        { "lockTagBank", target .. xml("lockMask", "0000000000", "lockAction", "0000000000") },
        { "setParameter", xml("name", "Power", "value", 20, "objName", "Antenna02") },
        { "setParameter", xml("name", "RssiDelta", "value", 20, "objType", "Source") },
        { "editBlacklist", simatic.target(id) .. xml("blackListCmd", "Del") },
        { "readTagIDs", POINT .. xml("duration", 2, "unit", "Count") },
        { "setTime", xml("utcTime", "2020-01-01T00:00:00Z") },
        { "setIO", xml("outValue", "1") },
      }
      for _ = 1, 1000 do
        sim:place(id)
        local name, content = table.unpack(samples[random:integer(1, #samples)])
        content = content:gsub(">[^<]+<", function()
          return random:chance(0.3) and ">" .. values[random:integer(1, #values)] .. "<"
        end)
        assert.is_number(client:result(name, content))
      end
    end)
  end)

  describe("keeps", function()
    it("a configuration, through a restart but not a factory reset", function()
      local factory = one(client:call("getConfigVersion"), "configID")
      local data = "<![CDATA[ <frame>&</frame> ]]]]><![CDATA[> ]]>"
      assert.equal(226, client:result("setConfiguration", xml("configData", "plain")))
      local id = one(client:call("setConfiguration", xml("configData", "\n " .. data)), "configID")
      assert.not_equal(factory, id)
      assert.equal(0, client:result("resetReader"))
      assert.is_true(client:is_closed())
      reconnect(1.1)
      assert.equal(id, one(client:greet(), "configID"))
      assert.equal(data, one(client:call("getConfiguration"), "configData"))
      assert.equal(data, one(client:call("getActiveConfiguration"), "configData"))
      assert.equal(0, client:result("resetReader", xml("resetType", "Reset2Factory")))
      reconnect(1.1)
      assert.equal(factory, one(client:greet(), "configID"))
    end)

    it("its network settings, and hangs up when they change", function()
      assert.equal(100, client:result("setIPConfig", xml("iPAddress", "192.0.2.256")))
      assert.is_nil(client:call("setIPConfig", xml("iPAddress", "192.0.2.7")))
      assert.is_true(client:is_closed())
      reconnect()
      client:greet()
      assert.equal("192.0.2.7", one(client:call("getIPConfig"), "iPAddress"))
    end)

    it("parameters, until a restart", function()
      local power = xml("name", "Power", "objType", "Antenna", "objName", "Antenna02")
      for _, value in ipairs { "4.75", "33.25", "20.1", "high" } do
        assert.equal(100, client:result("setParameter", power .. xml("value", value)))
      end
      assert.equal(228, client:result("setParameter", xml("name", "Volume", "value", 1)))
      assert.equal(0, client:result("setParameter", power .. xml("value", "27.5")))
      assert.same(
        { "27.50", 27.5 },
        { one(client:call("getParameter", power), "value"), sim.power }
      )
      sim:reboot()
      assert.equal(23, sim.power)
    end)

    it("time", function()
      assert.equal(0, client:result("setTime", xml("utcTime", "2018-12-24T18:34:56.929+01:30")))
      background.sleep(60)
      assert.equal("2018-12-24T17:05:56.929+00:00", one(client:call("getTime"), "utcTime"))
      assert.equal(100, client:result("setTime", xml("utcTime", "1999-12-31T00:00:00.000+00:00")))
      assert.equal(226, client:result("setTime", xml("utcTime", "2018-13-01T00:00:00.000+00:00")))
    end)

    it("a logbook", function()
      local function log(kind)
        return one(client:call("getLogfile", xml("logType", kind)), "logData")
      end
      sim:set_logbook("a;b\n")
      assert.equal("<![CDATA[a;b\n]]>", log("Logbook"))
      client:call("readTagMemory", POINT .. simatic.field(3, 0, 2))
      assert.matches(";ERRORS;readTagMemory: ERROR_NO_TAG;", log("Logbook"))
      assert.equal(0, client:result("resetLogfile"))
      assert.equal(log("Headline"), log("Logbook"))
    end)

    it("inputs and outputs, the first on the right", function()
      sim:set_input(2, true)
      client:call("setIO", xml("outValue", "1100"))
      client:call("setIO", xml("outValue", "0X11"))
      assert.same({ true, true, true, false }, sim:outputs())
      assert.equal(100, client:result("setIO", xml("outValue", "00000")))
      local reply = client:call("getIO")
      assert.same({ "0010", "0111" }, { one(reply, "inValue"), one(reply, "outValue") })
      local reports = table.concat(client.reports, "", 1, 2)
      assert.same({ "Inport01", "Output02" }, all(reports, "ioName"))
      assert.same({ "High", "High" }, all(reports, "ioEvent"))
    end)

    it("no lines on an RF185C", function()
      sim, client = simatic.open { model = "RF185C" }
      assert.matches("<inValue/><outValue/>", client:call("getIO"))
      assert.equal(100, client:result("setIO", xml("outValue", "1")))
      bench.fails_with("no inputs", sim.set_input, sim, 1, true)
    end)
  end)
end)
