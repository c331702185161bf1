local simatic = {}

local REPLY = "<frame><reply><id>%s</id><resultCode>0</resultCode>"
  .. "<%s><returnValue>%s</returnValue></%s></reply></frame>"
local RETURNED = {
  hostGreetings = "<version>V2.2</version>",
  getReaderStatus = "<readerType>SIMATIC_RF680R</readerType>",
  getAllSources = "<sourceName>Readpoint_1</sourceName>",
  getIO = "<inValue>0000</inValue><outValue>0000</outValue>",
}
local REPORT = "<frame><report><id>%d</id><ter><source><sourceName>Readpoint_1</sourceName><tag>"
  .. "<tagID>%016X%08X</tagID><tagPC>3000</tagPC><utcTime>2026-01-05T08:00:00.000+00:00</utcTime>"
  .. "<antennaName>Antenna01</antennaName><rSSI>90</rSSI><event>%s</event>"
  .. "</tag></source></ter></report></frame>"

local last_id = 0

-- A tag's id is its kind, zeros, and its number.
function simatic.read(kind, number, lost)
  last_id = last_id + 1
  return REPORT:format(last_id, kind << 56, number, lost and "Lost" or "Observed")
end

-- Returns where the first incomplete frame starts.
function simatic.answer(feeder, bytes)
  local at = 1
  while true do
    local _, last = bytes:find("</frame>", at, true)
    if not last then return at end
    local id, name = bytes:match("^<frame><cmd><id>(%d+)</id><(%w+)", at)
    if id then
      feeder:write(REPLY:format(id, name, RETURNED[name] or "", name))
      feeder.switched = feeder.switched + (name == "setIO" and 1 or 0)
      if name == "triggerSource" then feeder:set_scanning(true) end
    else
      feeder.acknowledged = feeder.acknowledged + 1
    end
    at = last + 1
  end
end

return simatic
