-- However a control socket's bytes are split, they give the same messages, and those are the start
-- of the input. The session that takes them reaches Lua's own compiler, so it is left out.
local protocol = require "tagloom.console.protocol"

-- Returns the messages as they would be sent, and whether all of the input was asked for.
local function pumped(input, piece_bytes)
  local position, messages, ended = 1, {}, false
  local stream = {}
  function stream.read()
    ended = position > #input
    position = position + piece_bytes
    return not ended and input:sub(position - piece_bytes, position - 1) or nil
  end
  protocol.pump(stream, function(kind, text)
    assert(#text <= protocol.MAX_TEXT_BYTES)
    table.insert(messages, protocol.encode(kind, text))
  end)
  return table.concat(messages), ended
end

local function check(input)
  local whole, ended = pumped(input, #input + 1)
  assert(whole == input:sub(1, #whole))
  for _, piece_bytes in ipairs { 1, 2 + (input:byte(-1) or 0) } do
    local split, split_ended = pumped(input, piece_bytes)
    assert(split == whole and split_ended == ended)
  end

  -- It waits only for a message that could still be sound, so a client cannot fill the memory.
  local rest = input:sub(#whole + 1)
  if #rest < 5 then
    assert(ended)
  else
    local kind, size = (">BI4"):unpack(rest)
    assert(ended == (kind >= 1 and kind <= 12 and size <= protocol.MAX_TEXT_BYTES))
    assert(not ended or #rest < 5 + size)
  end

  local message = protocol.encode("evaluate", input)
  local kind, text, after = protocol.parse(message, 1)
  assert(kind == "evaluate" and text == input and after == #message + 1)
end

local encode = protocol.encode
return {
  check = check,
  seeds = {
    encode("screen", "80 24 1") .. encode("evaluate", "dock:inventory()") .. encode("cancel", ""),
    encode("hello", "1 kitting") .. encode("output", "2\n") .. encode("done", "ok"),
    encode("complete", "dock:"),
    encode("evaluate", ("x"):rep(protocol.MAX_TEXT_BYTES)):sub(1, 20),
  },
}
