-- What needs no server: mistakes, and the answers that a site's test gives.
local mode = require "rfid.internal.base.mode"
local rfid = require "rfid"
local test = require "rfid.test"

mode.name = "sim"
local http = require "rfid.http"

local URL = "http://mes.invalid"

describe("http.request", function()
  after_each(function()
    test.answer_http(nil)
  end)

  it("raises for a mistake, and repeats no secret", function()
    for _, case in ipairs {
      { "must start with http", "file:///hush" },
      { "must start with http", "me:hush@mes.invalid" },
      { "must be escaped", URL .. "/a hush" },
      { "one line of text", URL .. "/\r\nhush: 1" },
      { "has an @ after its host", "http://me:12/hush@mes.invalid" },
      { "no valid host", "http://me:hush@" },
      { "no valid port", URL .. ":65536" },
      { "longer than 8192", URL .. ("/hush"):rep(2000) },
      { "give the address first", { url = URL } },
      { "is not set", { env = "TAGLOOM_NO_SUCH_VARIABLE" } },
      { "method must be one of", URL, { method = "GET / HTTP/1.1\r\n" } },
      { "A must be one line of text", URL, { headers = { A = "hush\r\nB: 1" } } },
      { "token must be one line of text", URL, { token = "hush\nB: 1" } },
      { "names with values", URL, { headers = { ["A: hush\r\nB"] = "1" } } },
      { "names with values", URL, { headers = { "A: hush" } } },
      { "Content-Length is already set", URL, { headers = { ["Content-Length"] = 1 } } },
      { "is already set", URL, { headers = { a = 1, A = 2 } } },
      { "larger than 32 KiB", URL, { headers = { A = ("hush"):rep(9000) } } },
      { "plain values", URL, { query = { a = {} } } },
      { "either body or json", URL, { body = "", json = 1 } },
      { "a GET has no body", URL, { method = "GET", json = false } },
      { "larger than 4 MiB", URL, { body = ("hush"):rep((1 << 20) + 1) } },
      { "json at lot is not UTF-8", URL, { json = { lot = "\xFF" } } },
      { "password needs username", URL, { password = "hush" } },
      { "only one of", "http://me:hush@mes.invalid", { token = "hush" } },
      { "there is no file", URL, { ca = "missing.pem" } },
      { "need an address with https", URL, { ca = "LICENSE" } },
      { "client_secret is missing", URL, { oauth2 = { url = URL, client_id = "hush" } } },
      {
        "only one of",
        URL,
        { token = "hush", oauth2 = { url = URL, client_id = "", client_secret = "" } },
      },
      { "key needs cert", URL, { key = "LICENSE" } },
      { "proxy must start with http", URL, { proxy = "me:hush@proxy.invalid" } },
    } do
      local ran, problem = pcall(http.request, case[2], case[3])
      assert.is_false(ran, case[1])
      assert.matches(case[1], problem, 1, true)
      assert.not_matches("hush", problem)
    end
  end)

  it("gets a test's answer, after its delay", function()
    test.answer_http(function(request)
      return { json = { request.url, request.query.kit }, headers = { ETag = 1 }, delay = 3 }
    end)
    local start = rfid.now()
    local reply = assert(http.request("HTTP://[::1]:8080/a", { query = { kit = "a b" } }))
    assert.same({ "http://[::1]:8080/a", "a b" }, reply.json)
    assert.equal("1", reply.headers.etag)
    assert.near(3, rfid.now() - start, 0.01)
  end)

  it("runs 8 at a time for a server and 64 in all, in the order asked", function()
    local started, start, left = {}, rfid.now(), 0
    test.answer_http(function(request)
      started[tonumber(request.query.n)] = math.floor(rfid.now() - start + 0.5)
      return { delay = 1 }
    end)
    for number = 1, 17 + 57 do
      left = left + 1
      rfid.spawn(function()
        assert(http.request(URL .. ":" .. math.max(17, number), { query = { n = number } }))
        left = left - 1
      end)
    end
    rfid.sleep(4)
    assert.equal(0, left)
    local picked = { started[8], started[9], started[16], started[17], started[73], started[74] }
    assert.same({ 0, 1, 1, 2, 0, 1 }, picked)
  end)

  it("fails in a test as it would for real", function()
    for _, case in ipairs {
      { "offline", false, { fault = "offline" } },
      { "offline", false, { fault = "offline", delay = 11 } },
      { "uncertain", true, { fault = "closed" } },
      { "uncertain", true, { delay = 11 } },
      { "denied", true, { status = 403 } },
    } do
      test.answer_http(case[3])
      local _, err = http.request(URL, { json = 1 })
      assert.same({ case[1], case[2] }, { err.code, err.sent })
    end
  end)
end)

describe("Retry-After", function()
  local retry_after = require "rfid.http.retry_after"

  it("is seconds, or a date in any of three forms", function()
    for value, expected in pairs {
      ["120"] = 120,
      ["Fri, 01 Mar 2024 00:00:07 GMT"] = 86410,
      ["Friday, 01-Mar-24 00:00:07 GMT"] = 86410,
      ["Fri Mar  1 00:00:07 2024"] = 86410,
      ["Sunday, 06-Nov-94 08:49:37 GMT"] = 0,
      ["Fri, 01 Mrz 2024 00:00:07 GMT"] = false,
      ["-1"] = false,
    } do
      local headers = { ["retry-after"] = value, date = "Wed, 28 Feb 2024 23:59:57 GMT" }
      assert.equal(expected, retry_after(headers) or false, value)
    end
  end)

  it("goes by this machine's clock if the reply has no Date", function()
    local date = os.date("!%a, %d %b %Y %H:%M:%S GMT", math.floor(rfid.now()) + 60)
    assert.near(60, retry_after { ["retry-after"] = date }, 1)
  end)
end)
