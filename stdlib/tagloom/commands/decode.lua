---Internal. `tagloom decode`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Explain frames field by field, from pasted hex or a trace",
  usage = "[FAMILY] [OPTIONS] [HEX... | FILE]",
  examples = {
    "tagloom decode site.trace        # a trace names its families",
    "tagloom decode FAMILY AA 00 01 51 50 BB",
    "tagloom decode FAMILY            # then paste, and press Ctrl-D",
  },
  options = { options.text("reader", "NAME", "Of a trace, show only this reader") },
  required_operand = "the trace or the reader family",
}
if ... == "declaration only" then return command end

local Frames = require "rfid.internal.replay.frames"
local child = require "tagloom.dry_run.child"
local display = require "tagloom.display"
local encoding = require "rfid.internal.base.encoding"
local explain = require "tagloom.trace.explain"
local format = require "rfid.internal.replay.format"
local pace = require "rfid.internal.base.pace"
local process = require "rfid.core.process"
local protocols = require "tagloom.trace.protocols"
local text = require "rfid.internal.base.text"
local tool = require "tagloom.one_shot.tool"

local MAX_INPUT_MIB = 16
local XML = "<%a"
local screen = tool.screen
local LINK_EVENTS =
  { open = "the link opens", close = "Tagloom closes the link", lost = "the link fails" }

---Exits if the output is a pipe that has been closed, as by `head`.
---@param content string
local function say(content)
  if not io.stdout:write(content, "\n") then os.exit(1) end
end

---@param frame rfid.trace.Frame
---@return string
local function title_of(frame)
  local event, name = frame.entry.event, display.printable(frame.name or "")
  if frame.kind == "damage" then
    local title = "%d damaged byte%s%s: %s"
    local cause = name ~= "" and name or "no frame starts here"
    local hidden = event == "hide" and ", not recorded" or ""
    return screen:paint(
      "red",
      title:format(frame.size, frame.size == 1 and "" or "s", hidden, cause)
    )
  end
  local kind = event == "ack" and "acknowledgement"
    or frame.kind == "command" and (event == "recv" and "echo of" or "command")
    or frame.kind == "reply" and "reply"
    or "unsolicited"
  return screen:paint(
    "bold",
    kind == name and kind or event == "ack" and kind or kind .. " " .. name
  )
end

---@param entry rfid.trace.Entry
---@return string
local function place_of(entry)
  if not entry.reader then return "" end
  local reader = display.printable(entry.reader .. (entry.side and "@" .. entry.side or ""))
  return ("line %d, %.3f s, %s: "):format(entry.line, entry.time, reader)
end

---A run of unsolicited frames of one name, such as the parts of a tag, shares one title.
---@param counts {sound: integer, damaged: integer, last: rfid.trace.Frame?}
---@param frame rfid.trace.Frame
local function show(counts, frame)
  if frame.kind == "other" and not frame.name then return end -- filler
  local last, from_trace = counts.last, frame.entry.reader ~= nil
  local goes_on = last and frame.kind == "other" and #frame.fields == 1 and last.name == frame.name
  if not (goes_on and last.entry == frame.entry) then
    say((last and "\n" or "") .. screen:wrap(place_of(frame.entry) .. title_of(frame), 4))
  end
  if frame.kind == "damage" and frame.entry.event ~= "hide" then
    say(explain.bytes(screen, frame.bytes))
  end
  for _, line in ipairs(explain.fields(screen, frame, from_trace)) do
    say(line)
  end
  local count = frame.kind == "damage" and "damaged" or "sound"
  counts[count], counts.last = counts[count] + 1, frame
end

---@class rfid.DecodeRequest
---@field family string? Without one, the input must be a trace, and all its readers are shown.
---@field reader string?
---@field words string[] Hex, or one path. Without any, the input is standard input.

---@param request rfid.DecodeRequest
---@param counts table
---@param entries fun(): rfid.trace.Entry?
---@return true?, string?
local function decode_trace(request, counts, entries)
  local streams, chosen, others, framings = {}, {}, {}, {}
  local function emit(frame)
    show(counts, frame)
  end
  for entry in entries do
    local label, rest = entry.reader .. "@" .. (entry.side or ""), display.printable(entry.rest)
    if entry.event == "reader" then
      local family = protocols.of_device(rest)
      local fits = ((request.family or family) == family or request.family == rest:match "^%w*")
        and (request.reader or entry.reader) == entry.reader
      chosen[entry.reader] = fits and family or nil
      table.insert(others, ("%s (%s)"):format(entry.reader, family))
    end
    if chosen[entry.reader] then
      streams[label] = streams[label] or Frames.new(chosen[entry.reader], emit, true)
      local is_change = entry.event == "note" and rest:find "framing="
      if chosen[entry.reader] == "stream" and (entry.event == "reader" or is_change) then
        framings[entry.reader] = protocols.framing_in(rest)
      end
      streams[label]:set_framing(framings[entry.reader])
      streams[label]:add(entry)
      local news = LINK_EVENTS[entry.event]
          and LINK_EVENTS[entry.event] .. (rest == "" and "" or ": " .. rest)
        or (entry.event == "reader" or entry.event == "note") and rest
      if news then
        say((counts.last and "\n" or "") .. screen:wrap(place_of(entry) .. news, 4))
        counts.last = { entry = entry }
      end
    end
  end
  for _, label in ipairs(text.sorted_keys(streams)) do
    streams[label]:finish()
  end
  if next(chosen) then return true end
  return nil,
    "the trace has no such reader; it has " .. (others[1] and table.concat(others, ", ") or "none")
end

---Takes "AA 01", "0xAA, 0x1", "\xAA\x01", "AAh 01h", "aa:01" and the like.
---@param pasted string
---@return string?, string?
local function bytes_of(pasted)
  if pasted:find(XML) then return pasted end
  local parts, line = {}, 0
  for content in (pasted .. "\n"):gmatch "([^\n]*)\n" do
    line = line + 1
    content = content:gsub("#.*", ""):gsub("//.*", ""):gsub("\\x", " 0x"):gsub("\u{A0}", " ")
    for word in content:gmatch "[^%s,;:{}%[%]()\"'-]+" do
      local marked = word:match "^0[xX](%x+)$" or word:match "^(%x+)[hH]$" or word:match "^%$(%x+)$"
      local digits = marked and ("0"):rep(#marked % 2) .. marked or word:gsub("0[xX](%x%x)", "%1")
      local bytes = text.unhex(digits)
      if not bytes then
        local problem = digits:find "^%x+$" and "has an odd number of digits" or "is not hex"
        return nil, ('line %d: "%s" %s'):format(line, word:sub(1, 24), problem)
      end
      table.insert(parts, bytes)
      pace()
    end
  end
  return table.concat(parts)
end

---@param file file*
---@param name string
---@return string?, string?
local function read_all(file, name)
  local content, problem = file:read((MAX_INPUT_MIB << 20) + 1)
  if problem then return nil, ("cannot read %s: %s"):format(name, problem) end
  if #(content or "") > MAX_INPUT_MIB << 20 then
    return nil, ("%s is over %d MiB (a trace may be, as a file)"):format(name, MAX_INPUT_MIB)
  end
  return encoding.to_utf8(content or "")
end

---@param words string[]
---@return boolean
local function is_path(words)
  if #words ~= 1 or words[1]:find(XML) then return false end
  return (process.signature(words[1]) or words[1]:find "^%S*[./]%S*$") ~= nil
end

---@param request rfid.DecodeRequest
---@param counts table
---@return true?, string?
local function decode(request, counts)
  local pasted, name, problem = table.concat(request.words, " "), "the input", nil
  if is_path(request.words) then
    local file <close>, unopened = io.open(pasted, "rb")
    if not file then return nil, "cannot open " .. unopened end
    if file:seek "set" and (file:read(24) or ""):find "tagloom%-trace" then
      local entries, _, _, _ <close> = format.open(pasted)
      return decode_trace(request, counts, entries)
    end
    file:seek "set"
    name = pasted
    pasted, problem = read_all(file, name)
  elseif not request.words[1] then
    pasted, problem = read_all(io.stdin, name)
  end
  if not pasted then return nil, problem end
  if format.is_trace(pasted) then
    return decode_trace(request, counts, format.entries_in(pasted, name))
  end
  if not request.family then
    return nil, ('%s is not a trace, so give its family: "tagloom decode FAMILY FILE"'):format(name)
  end
  local bytes, mistake = bytes_of(pasted)
  if not bytes or bytes == "" then return nil, mistake or "there is nothing to decode" end
  local codec, framing = protocols.of_family(request.family)
  local frames = Frames.new(codec, function(frame)
    show(counts, frame)
  end, true)
  frames:set_framing(framing)
  frames:add { bytes = bytes, time = 0, event = framing and "recv" }
  if framing then frames:finish() end
  return true
end

---@param given table
function command.run(given)
  local request = { reader = given.reader, words = given.operands }
  local known, mistake = pcall(protocols.check, given.operands[1])
  if known then
    request.family = table.remove(request.words, 1)
  elseif not is_path(request.words) then
    tool.remark("tagloom: " .. mistake)
    tool.remark 'Try "tagloom decode --help".'
    return process.stop(2)
  end
  child.stop_on_signal()
  local counts = { sound = 0, damaged = 0 }
  local ran, done, problem = pcall(decode, request, counts)
  if not (ran and done) then
    tool.remark("tagloom: " .. tostring(ran and problem or done))
  elseif counts.damaged > 0 and counts.sound == 0 then
    tool.remark "tagloom: no frame is sound (check the family, and that all of it was pasted)"
  end
  process.stop(ran and done and (counts.sound > 0 or counts.damaged == 0) and 0 or 1)
end

return command
