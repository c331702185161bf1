---Internal. Chooses the encoding of a list, and gives its text as UTF-8.
local encoding = require "rfid.internal.base.encoding"
local optional = require "rfid.internal.base.optional"

local code_page = {}

local SAMPLE_BYTES = 1 << 14
local SEARCHED_BYTES = 1 << 18
local ADVICE = "if names look wrong, give the option `encoding`, or save it as UTF-8"

-- Bytes of Windows-1252. The last are those that may stand inside a word, as in "d’or" or "4×8".
local LETTER = "\x8A\x8C\x8E\x9A\x9C\x9E\x9F\xC0-\xFF"
local COMMON_LETTER = "\xC4-\xC6\xD6-\xD8\xDC\xDF\xE4-\xE6\xE9\xF6\xF8\xFC" -- ÄÅÆÖ×ØÜßäåæéöøü
local SIGN = "\x80\x84\x85\x91-\x97\x99\xA0-\xA3\xA7\xA9-\xAB\xAE\xB0-\xB5\xB7\xBA-\xBF\xD7\xD8"
local SIGN_IN_WORD = "\x85\x91-\x97\x99\xA0\xAD\xAE\xB0\xB4\xB5\xB7"

-- What Windows saves, for what uchardet calls by the name of a subset or a near relative.
local AS_ON_WINDOWS = {
  ["BIG5"] = "CP950",
  ["EUC-KR"] = "CP949",
  ["MAC-CYRILLIC"] = "WINDOWS-1251",
  ["SHIFT_JIS"] = "CP932",
  ["UHC"] = "CP949",
}
-- The two bytes of a Korean syllable; of that or a sign; of a common Chinese character or a sign.
local HANGUL = "[\xB0-\xC8][\xA1-\xFE]"
local KOREAN, CHINESE = "[\xA1-\xC8][\xA1-\xFE]", "[\xA1-\xD7][\xA1-\xFE]"
local WESTERN = { ["ISO-8859-1"] = true, ["ISO-8859-15"] = true, ["WINDOWS-1252"] = true }

---Whether a run of bytes that are not ASCII could be Windows-1252.
---@param run string
---@param letters_beside integer How many of its two neighbours are ASCII letters.
---@return boolean
local function looks_western(run, letters_beside)
  if not run:find("[^" .. COMMON_LETTER .. "]") then return true end
  local signs, letters = run:gsub("[" .. LETTER .. "]", "")
  if letters > (letters_beside > 0 and 3 or 1) then return false end
  if letters > 0 and #run > (letters_beside > 0 and 4 or 3) then return false end
  return not signs:find("[^" .. (letters_beside == 2 and SIGN_IN_WORD or SIGN .. "\xAD") .. "]")
end

---uchardet takes a short Western list for almost anything, so it is asked only about a text that
---makes no sense as Windows-1252.
---@param text string
---@return boolean
local function is_foreign(text)
  local all, odd = 0, 0
  for first, run, after in text:gmatch "()([\x80-\xFF]+)()" do
    if not utf8.len(run) then
      local beside = text:sub(first - 1, first - 1) .. text:sub(after, after)
      all = all + #run
      odd = odd + (looks_western(run, select(2, beside:gsub("%a", ""))) and 0 or #run)
    end
  end
  return odd >= 3 and odd * 5 >= all
end

---The words that are not ASCII, since ids and numbers only mislead the guess. A few are repeated,
---since uchardet commits to no language on a few characters.
---@param text string
---@return string
local function sample_of(text)
  local words = {}
  for word in text:gmatch "[^%c ,;]+" do
    if word:find "[\x80-\xFF]" then words[#words + 1] = word .. " " end
  end
  local sample = table.concat(words)
  return sample:rep(SAMPLE_BYTES // #sample + 1):sub(1, SAMPLE_BYTES):match "^.* " or ""
end

---@param sample string
---@param character string A pattern.
---@return boolean
local function has_only(sample, character)
  local rest, count = sample:gsub(character, "")
  return count > 0 and not rest:find "[\x80-\xFF]"
end

---@param bytes string
---@param position integer Of the first byte that is not UTF-8.
---@return string? name Nil for Windows-1252.
---@return string? doubt
local function guess(bytes, position)
  local text = bytes:sub(math.max(1, position - 256), position + SEARCHED_BYTES)
  if not is_foreign(text) then return nil end
  local charset, advice = optional("charset", "libuchardet")
  if not charset then return nil, "for a better guess, " .. advice end
  local sample = sample_of(text)
  local name = charset.guess(sample)
  name = AS_ON_WINDOWS[name] or name
  local is_known = name ~= "" and not WESTERN[name] and encoding.decode(sample, name)
  -- It judges Korean and Chinese by their frequent words, which a list of names may not have.
  if name == "CP950" and has_only(sample, HANGUL) then return "CP949" end
  if is_known then return name end
  return has_only(sample, KOREAN) and "CP949" or has_only(sample, CHINESE) and "GB18030" or nil
end

---@class rfid.DecodedList
---@field text string
---@field encoding string For people.
---@field warning string?

---@param bytes string
---@param name string?
---@param warning string?
---@return rfid.DecodedList?, string? problem, integer? line
local function decode_as(bytes, name, warning)
  local text, problem, line = encoding.decode(bytes, name)
  if not text then return nil, problem, line end
  return { text = text, encoding = name or "Windows-1252", warning = warning }
end

---A file that shows itself to be Unicode is that, whatever `given` says: someone saved it anew.
---@param bytes string
---@param given string? The option `encoding`.
---@return rfid.DecodedList?, string? problem, integer? line
function code_page.decode(bytes, given)
  local wide = encoding.wide_name(bytes)
  if wide then return decode_as(bytes, wide) end
  local is_utf8, position = utf8.len(bytes)
  if is_utf8 and not given then return decode_as(bytes, "UTF-8") end
  if is_utf8 and is_utf8 < #bytes and not bytes:find("\0", 1, true) then
    local is_as_given = given:upper():find "^UTF%-?8$"
    local warning = ("it is UTF-8, so it was not read as %s"):format(given)
    return decode_as(bytes, "UTF-8", not is_as_given and warning or nil)
  end
  if given then return decode_as(bytes, given) end
  local name, doubt = guess(bytes, position)
  local function warning(taken)
    local line = encoding.line_at(bytes, position)
    return ("line %d is not UTF-8, so it was read as %s (%s)"):format(line, taken, doubt or ADVICE)
  end
  local guessed = name and decode_as(bytes, name, warning(name .. ", which is a guess"))
  if guessed then return guessed end
  return decode_as(bytes, nil, warning "Windows-1252")
end

return code_page
