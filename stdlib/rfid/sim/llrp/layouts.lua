-- Internal. The LLRP messages that a reader takes, and the parameters that it takes or sends.
--
-- An entry has a type, its fields and its parameters. A field is NAME:BITS, where `s` before the
-- width means signed, `v` after it a counted list, and `<N` that only values below N exist. `_` is
-- padding. A parameter may end in ?, * or +, and NAME=A|B is a choice.

local MEMORY = "OpSpecID:16 AccessPassword:32 MB:2 _:6 WordPointer:16 "
local RESULT = "Result:8 OpSpecID:16 "
local STATUS_DETAILS = "FieldError? ParameterError?"

local messages = {
  GET_READER_CAPABILITIES = { 1, "RequestedData:8<5", reply = 11 },
  GET_READER_CONFIG = {
    2,
    "AntennaID:16 RequestedData:8<12 GPIPortNum:16 GPOPortNum:16",
    reply = 12,
  },
  SET_READER_CONFIG = {
    3,
    "ResetToFactoryDefault:1 _:7",
    [[ReaderEventNotificationSpec? AntennaProperties* AntennaConfiguration* ROReportSpec?
      AccessReportSpec? KeepaliveSpec? GPOWriteData* GPIPortCurrentState* EventsAndReports?]],
    reply = 13,
  },
  CLOSE_CONNECTION = { 14, reply = 4 },
  ADD_ROSPEC = { 20, "", "ROSpec", reply = 30 },
  DELETE_ROSPEC = { 21, "ROSpecID:32", reply = 31 },
  START_ROSPEC = { 22, "ROSpecID:32", reply = 32 },
  STOP_ROSPEC = { 23, "ROSpecID:32", reply = 33 },
  ENABLE_ROSPEC = { 24, "ROSpecID:32", reply = 34 },
  DISABLE_ROSPEC = { 25, "ROSpecID:32", reply = 35 },
  GET_ROSPECS = { 26, reply = 36 },
  ADD_ACCESSSPEC = { 40, "", "AccessSpec", reply = 50 },
  DELETE_ACCESSSPEC = { 41, "AccessSpecID:32", reply = 51 },
  ENABLE_ACCESSSPEC = { 42, "AccessSpecID:32", reply = 52 },
  DISABLE_ACCESSSPEC = { 43, "AccessSpecID:32", reply = 53 },
  GET_ACCESSSPECS = { 44, reply = 54 },
  GET_REPORT = { 60 },
  ENABLE_EVENTS_AND_REPORTS = { 64 },
  KEEPALIVE_ACK = { 72 },
  CUSTOM_MESSAGE = { 1023, rest = "Data" },
  GET_READER_CAPABILITIES_RESPONSE = {
    11,
    "",
    [[LLRPStatus GeneralDeviceCapabilities LLRPCapabilities RegulatoryCapabilities
      C1G2LLRPCapabilities]],
  },
}

local parameters = {
  UTCTimestamp = { 128, "Microseconds:64" },
  Uptime = { 129, "Microseconds:64" },
  LLRPStatus = { 287, "StatusCode:16 ErrorDescription:8v", STATUS_DETAILS },
  FieldError = { 288, "FieldNum:16 ErrorCode:16" },
  ParameterError = { 289, "ParameterType:16 ErrorCode:16", STATUS_DETAILS },

  GeneralDeviceCapabilities = {
    137,
    [[MaxNumberOfAntennaSupported:16 CanSetAntennaProperties:1 HasUTCClockCapability:1 _:14
      DeviceManufacturerName:32 ModelName:32 ReaderFirmwareVersion:8v]],
    "ReceiveSensitivityTableEntry+ GPIOCapabilities PerAntennaAirProtocol+",
  },
  ReceiveSensitivityTableEntry = { 139, "Index:16 ReceiveSensitivityValue:s16" },
  PerAntennaAirProtocol = { 140, "AntennaID:16 ProtocolID:8v" },
  GPIOCapabilities = { 141, "NumGPIs:16 NumGPOs:16" },
  LLRPCapabilities = {
    142,
    [[CanDoRFSurvey:1 CanReportBufferFillWarning:1 SupportsClientRequestOpSpec:1
      CanDoTagInventoryStateAwareSingulation:1 SupportsEventAndReportHolding:1 _:3
      MaxNumPriorityLevelsSupported:8 ClientRequestOpSpecTimeout:16 MaxNumROSpecs:32
      MaxNumSpecsPerROSpec:32 MaxNumInventoryParameterSpecsPerAISpec:32 MaxNumAccessSpecs:32
      MaxNumOpSpecsPerAccessSpec:32]],
  },
  RegulatoryCapabilities = {
    143,
    "CountryCode:16 CommunicationsStandard:16",
    "UHFBandCapabilities",
  },
  UHFBandCapabilities = {
    144,
    "",
    "TransmitPowerLevelTableEntry+ FrequencyInformation C1G2UHFRFModeTable+",
  },
  TransmitPowerLevelTableEntry = { 145, "Index:16 TransmitPowerValue:s16" },
  FrequencyInformation = { 146, "Hopping:1 _:7", "FrequencyHopTable* FixedFrequencyTable?" },
  FrequencyHopTable = { 147, "HopTableID:8 _:8 Frequency:32v" },
  FixedFrequencyTable = { 148, "Frequency:32v" },
  C1G2LLRPCapabilities = {
    327,
    "CanSupportBlockErase:1 CanSupportBlockWrite:1 _:6 MaxNumSelectFiltersPerQuery:16",
  },
  C1G2UHFRFModeTable = { 328, "", "C1G2UHFRFModeTableEntry+" },
  C1G2UHFRFModeTableEntry = {
    329,
    [[ModeIdentifier:32 DRValue:1 EPCHAGTCConformance:1 _:6 MValue:8 ForwardLinkModulation:8
      SpectralMaskIndicator:8 BDRValue:32 PIEValue:32 MinTariValue:32 MaxTariValue:32
      StepTariValue:32]],
  },

  LLRPConfigurationStateValue = { 217, "LLRPConfigurationStateValue:32" },
  Identification = { 218, "IDType:8 ReaderID:8v" },
  GPOWriteData = { 219, "GPOPortNumber:16 GPOData:1 _:7" },
  KeepaliveSpec = { 220, "KeepaliveTriggerType:8<2 PeriodicTriggerValue:32" },
  AntennaProperties = { 221, "AntennaConnected:1 _:7 AntennaID:16 AntennaGain:s16" },
  AntennaConfiguration = {
    222,
    "AntennaID:16",
    "RFReceiver? RFTransmitter? C1G2InventoryCommand?",
  },
  RFReceiver = { 223, "ReceiverSensitivity:16" },
  RFTransmitter = { 224, "HopTableID:16 ChannelIndex:16 TransmitPower:16" },
  GPIPortCurrentState = { 225, "GPIPortNum:16 Config:1 _:7 State:8" },
  EventsAndReports = { 226, "HoldEventsAndReportsUponReconnect:1 _:7" },
  ReaderEventNotificationSpec = { 244, "", "EventNotificationState+" },
  EventNotificationState = { 245, "EventType:16<9 NotificationState:1 _:7" },
  C1G2InventoryCommand = {
    330,
    "TagInventoryStateAware:1 _:7",
    "C1G2Filter* C1G2RFControl? C1G2SingulationControl? Custom*",
  },
  C1G2Filter = {
    331,
    "T:2<3 _:6",
    "C1G2TagInventoryMask C1G2TagInventoryStateUnawareFilterAction?",
  },
  C1G2TagInventoryMask = { 332, "MB:2 _:6 Pointer:16 TagMask:1v" },
  C1G2TagInventoryStateUnawareFilterAction = { 334, "Action:8<6" },
  C1G2RFControl = { 335, "ModeIndex:16 Tari:16" },
  C1G2SingulationControl = { 336, "Session:2 _:6 TagPopulation:16 TagTransitTime:32" },

  ROSpec = {
    177,
    "ROSpecID:32 Priority:8<8 CurrentState:8<3",
    "ROBoundarySpec AISpec+ ROReportSpec?",
  },
  ROBoundarySpec = { 178, "", "ROSpecStartTrigger ROSpecStopTrigger" },
  ROSpecStartTrigger = {
    179,
    "ROSpecStartTriggerType:8<4",
    "PeriodicTriggerValue? GPITriggerValue?",
  },
  PeriodicTriggerValue = { 180, "Offset:32 Period:32", "UTCTimestamp?" },
  GPITriggerValue = { 181, "GPIPortNum:16 GPIEvent:1 _:7 Timeout:32" },
  ROSpecStopTrigger = {
    182,
    "ROSpecStopTriggerType:8<3 DurationTriggerValue:32",
    "GPITriggerValue?",
  },
  AISpec = { 183, "AntennaIDs:16v", "AISpecStopTrigger InventoryParameterSpec+" },
  AISpecStopTrigger = {
    184,
    "AISpecStopTriggerType:8<4 DurationTrigger:32",
    "GPITriggerValue? TagObservationTrigger?",
  },
  TagObservationTrigger = {
    185,
    "TriggerType:8<3 _:8 NumberOfTags:16 NumberOfAttempts:16 T:16 Timeout:32",
  },
  InventoryParameterSpec = {
    186,
    "InventoryParameterSpecID:16 ProtocolID:8",
    "AntennaConfiguration*",
  },

  AccessSpec = {
    207,
    "AccessSpecID:32 AntennaID:16 ProtocolID:8 CurrentState:1 _:7 ROSpecID:32",
    "AccessSpecStopTrigger AccessCommand AccessReportSpec?",
  },
  AccessSpecStopTrigger = { 208, "AccessSpecStopTrigger:8<2 OperationCountValue:16" },
  AccessCommand = {
    209,
    "",
    "C1G2TagSpec OpSpec=C1G2Read|C1G2Write|C1G2Kill|C1G2Lock|C1G2BlockErase|C1G2BlockWrite+",
  },
  C1G2TagSpec = { 338, "", "C1G2TargetTag+" },
  C1G2TargetTag = { 339, "MB:2 Match:1 _:5 Pointer:16 TagMask:1v TagData:1v" },
  C1G2Read = { 341, MEMORY .. "WordCount:16" },
  C1G2Write = { 342, MEMORY .. "WriteData:16v" },
  C1G2Kill = { 343, "OpSpecID:16 KillPassword:32" },
  C1G2Lock = { 344, "OpSpecID:16 AccessPassword:32", "C1G2LockPayload+" },
  C1G2LockPayload = { 345, "Privilege:8<4 DataField:8<5" },
  C1G2BlockErase = { 346, MEMORY .. "WordCount:16" },
  C1G2BlockWrite = { 347, MEMORY .. "WriteData:16v" },
  C1G2ReadOpSpecResult = { 349, RESULT .. "ReadData:16v" },
  C1G2WriteOpSpecResult = { 350, RESULT .. "NumWordsWritten:16" },
  C1G2KillOpSpecResult = { 351, RESULT },
  C1G2LockOpSpecResult = { 352, RESULT },
  C1G2BlockEraseOpSpecResult = { 353, RESULT },
  C1G2BlockWriteOpSpecResult = { 354, RESULT .. "NumWordsWritten:16" },

  ROReportSpec = { 237, "ROReportTrigger:8<3 N:16", "TagReportContentSelector Custom*" },
  TagReportContentSelector = {
    238,
    [[EnableROSpecID:1 EnableSpecIndex:1 EnableInventoryParameterSpecID:1 EnableAntennaID:1
      EnableChannelIndex:1 EnablePeakRSSI:1 EnableFirstSeenTimestamp:1 EnableLastSeenTimestamp:1
      EnableTagSeenCount:1 EnableAccessSpecID:1 _:6]],
    "C1G2EPCMemorySelector?",
  },
  C1G2EPCMemorySelector = { 348, "EnableCRC:1 EnablePCBits:1 _:6" },
  AccessReportSpec = { 239, "AccessReportTrigger:8<2" },

  ReaderEventNotificationData = { 246 },
  GPIEvent = { 248, "GPIPortNumber:16 GPIEvent:1 _:7" },
  ROSpecEvent = { 249, "EventType:8 ROSpecID:32 PreemptingROSpecID:32" },
  ReportBufferLevelWarningEvent = { 250, "ReportBufferPercentageFull:8" },
  ReportBufferOverflowErrorEvent = { 251 },
  AISpecEvent = { 254, "EventType:8 ROSpecID:32 SpecIndex:16" },
  AntennaEvent = { 255, "EventType:8 AntennaID:16" },
  ConnectionAttemptEvent = { 256, "Status:16" },
  ConnectionCloseEvent = { 257 },

  PerAntennaReceiveSensitivityRange = { 149, unsupported = true },
  RFSurveySpec = { 187, unsupported = true },
  C1G2TagInventoryStateAwareFilterAction = { 333, unsupported = true },
  C1G2TagInventoryStateAwareSingulationAction = { 337, unsupported = true },
  Custom = { 1023, "VendorIdentifier:32 ParameterSubtype:32", rest = "Data" },
}

---@class rfid.sim.llrp.Layout
---@field name string
---@field type integer
---@field fields { name: string, bits: integer, signed: boolean, list: boolean, limit: integer? }[]
---@field numbers table<string, integer> each field's number in a FieldError
---@field slots { name: string, kinds: string[], required: boolean, many: boolean }[]
---@field reply? integer the type of a message's response
---@field rest? string the name for all the bytes after its fields
---@field unsupported? boolean

local function fields_of(description)
  local fields, numbers, count = {}, {}, 0
  for name, sign, bits, list, limit in description:gmatch "([%w_]+):(s?)(%d+)(v?)<?(%d*)" do
    local field = { name = name, bits = tonumber(bits), limit = tonumber(limit) }
    field.signed, field.list = sign ~= "", list ~= ""
    fields[#fields + 1] = field
    if name ~= "_" then
      numbers[name], count = count, count + 1
    end
  end
  return fields, numbers
end

local function slots_of(description)
  local slots = {}
  for name, choice, mark in description:gmatch "(%w+)=?([%w|]*)([?*+]?)" do
    local slot = { name = name, kinds = {} }
    slot.required, slot.many = mark == "" or mark == "+", mark == "*" or mark == "+"
    for kind in (choice ~= "" and choice or name):gmatch "%w+" do
      table.insert(slot.kinds, kind)
    end
    slots[#slots + 1] = slot
  end
  return slots
end

---@return table<string|integer, rfid.sim.llrp.Layout> # by name and by type
local function compile(entries)
  local layouts = {}
  for name, entry in pairs(entries) do
    local layout = { name = name, type = entry[1], slots = slots_of(entry[3] or "") }
    layout.fields, layout.numbers = fields_of(entry[2] or "")
    layout.reply, layout.unsupported, layout.rest = entry.reply, entry.unsupported, entry.rest
    layouts[name], layouts[layout.type] = layout, layout
  end
  return layouts
end

return { messages = compile(messages), parameters = compile(parameters) }
