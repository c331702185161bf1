local encoding = require "rfid.internal.base.encoding"

local TEXT = 'print "Prüfung – 10 € 📦"\n-- end\n'

local function wide(text, format)
  local units = {}
  for _, code in utf8.codes(text) do
    if code > 0xFFFF and format:find "2" then
      units[#units + 1] = string.pack(format, 0xD800 + (code - 0x10000 >> 10))
      code = 0xDC00 + (code & 0x3FF)
    end
    units[#units + 1] = string.pack(format, code)
  end
  return table.concat(units)
end

describe("a text file", function()
  local crlf = TEXT:gsub("\n", "\r\n")
  for name, saved in pairs {
    ["UTF-8"] = TEXT,
    ["UTF-8 with a mark and CRLF"] = "\u{FEFF}" .. crlf,
    ["CR alone"] = TEXT:gsub("\n", "\r"),
    ["an end-of-file byte"] = crlf .. "\x1A",
    ["UTF-16LE"] = wide("\u{FEFF}" .. crlf, "<I2"),
    ["UTF-16BE"] = wide("\u{FEFF}" .. crlf, ">I2"),
    ["UTF-16LE without a mark"] = wide(crlf, "<I2"),
    ["UTF-16BE without a mark"] = wide(crlf, ">I2"),
    ["UTF-32LE"] = wide("\u{FEFF}" .. crlf, "<I4"),
  } do
    it("in " .. name .. " reads as the clean one", function()
      assert.same({ TEXT }, { encoding.to_utf8(saved) })
    end)
  end

  it("in Windows-1252 is converted, with a note", function()
    local text, note = encoding.to_utf8 "one\r\nPr\xFCfung \x96 10 \x80"
    assert.equal("one\nPrüfung – 10 €", text)
    assert.matches("line 2 is not UTF-8", note, 1, true)
  end)

  it("keeps its UTF-8, and the bytes that Windows-1252 does not assign", function()
    assert.equal("ü ü \u{81}", (encoding.to_utf8 "ü \xFC \x81"))
  end)

  it("that is longer in UTF-8 than in UTF-16 is converted whole", function()
    local long = ("箱📦"):rep(5000)
    assert.same({ long }, { encoding.to_utf8(wide("\u{FEFF}" .. long, ">I2")) })
  end)

  it("that is cut short or is no text is refused", function()
    assert.matches("cut short", select(2, encoding.to_utf8(wide("\u{FEFF}ab", "<I2"):sub(1, -2))))
    assert.matches("damaged", select(2, encoding.to_utf8 "\xFF\xFEa\0\x00\xD8a\0"))
    assert.matches("not a text file", select(2, encoding.to_utf8 "PK\3\4\20\0\0\0"))
  end)
end)
