-- station.lua's job as a Node-RED flow of stock nodes: tcp in, xml, function, tcp out.
local harness = require "harness"
local json = require "dkjson"

local SETTINGS = [[module.exports = {
  uiHost: "127.0.0.1", uiPort: 0, httpAdminRoot: false, httpNodeRoot: false,
  telemetry: { enabled: false, updateNotification: false }, diagnostics: { enabled: false },
  externalModules: { autoInstall: false }, credentialSecret: false, flowFile: "flows.json",
};]]

local START = [[context.set("line", { present: new Set(), commands: 0 });]]

-- The command and the acknowledgement go in one write, so that neither waits for the other.
local ON_FRAME = [[
const report = msg.payload.frame.report?.[0];
if (!report) return null;
const line = context.get("line");
let out = "";
for (const tag of report.ter[0].source[0].tag) {
  const id = tag.tagID[0], arrived = tag.event[0] === "Observed";
  if (arrived === line.present.has(id)) continue;
  if (arrived) line.present.add(id); else line.present.delete(id);
  if (id[0] !== "C") continue;
  out += `<frame><cmd><id>${++line.commands}</id><setIO><outValue>XXX${+arrived}</outValue>` +
    "</setIO></cmd></frame>";
}
msg.payload = `${out}<frame><reply><id>${report.id[0]}</id><resultCode>0</resultCode>` +
  "<ter/></reply></frame>";
return msg;]]

local function flow(port)
  local nodes = {
    {
      type = "tcp in",
      server = "client",
      host = "127.0.0.1",
      port = port,
      datamode = "stream",
      datatype = "utf8",
      newline = "</frame>",
      trim = true, -- which keeps the delimiter
    },
    { type = "xml", property = "payload" },
    { type = "function", func = ON_FRAME, initialize = START, outputs = 1 },
    { type = "tcp out", beserver = "reply" },
  }
  for index, node in ipairs(nodes) do
    node.id, node.z = "node" .. index, "tab"
    node.wires = nodes[index + 1] and { { "node" .. index + 1 } } or {}
  end
  table.insert(nodes, { id = "tab", type = "tab" })
  return json.encode(nodes)
end

return function(port)
  local program = assert(os.getenv "NODE_RED", "set NODE_RED to Node-RED's red.js")
  harness.write("flows.json", flow(port))
  local settings = harness.path(harness.write("settings.js", SETTINGS))
  return harness.spawn("node", { program, "--userDir", harness.path "", "--settings", settings })
end
