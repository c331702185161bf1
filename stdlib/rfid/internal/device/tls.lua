---Internal. The options of a link with TLS, and the layer that they describe. See docs/links.md.
local files = require "rfid.internal.script.files"
local process = require "rfid.core.process"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local tls = {}

local SHA256_DIGITS = 64

---Gives "AB:CD:...". It takes labels such as openssl's "sha256 Fingerprint=" and "SHA-256:".
---@param value any
---@return string?
local function to_fingerprint(value)
  if type(value) ~= "string" then return nil end
  -- Windows puts a left-to-right mark before what is copied from its certificate dialog.
  local digits = value:gsub("\u{200E}", ""):gsub("\u{A0}", ""):upper():gsub("[%s:=-]", "")
  digits = digits:gsub("^SHA256", ""):gsub("^FINGERPRINT", "")
  if #digits ~= SHA256_DIGITS or digits:find "%X" then return nil end
  return digits:gsub("..", ":%0"):sub(2)
end

-- As secrets they stay out of traces, which are replayed where these files do not exist.
local FILE = tables.merge(files.EXISTING, { secret = true })

---@type rfid.Schema
tls.OPTIONS = {
  ca = FILE,
  cert = FILE,
  key = FILE,
  fingerprint = validate.kind(
    { secret = true },
    "a string with a certificate's SHA-256 fingerprint, which has 64 hex digits",
    to_fingerprint
  ),
}

---Raises for options that contradict each other, or that the address would leave without effect.
---@param name string The device's.
---@param options table
---@param address rfid.Address
---@param scheme string The one that has TLS.
function tls.check_options(name, options, address, scheme)
  if options.ca and options.fingerprint then
    validate.fail("%s: give ca or fingerprint, not both", name)
  end
  if options.key and not options.cert then validate.fail("%s: key needs cert", name) end
  if address.tls or address.simulated or address.replay then return end
  for _, option in ipairs(text.sorted_keys(tls.OPTIONS)) do
    if options[option] then
      validate.fail("%s: %s needs an address with %s://", name, option, scheme)
    end
  end
end

---@type table<string, userdata>
local layers = setmetatable({}, { __mode = "v" })

---The same options give the same layer, until one of their files changes.
---@param options table
---@return userdata? layer, string? problem
function tls.layer(options)
  local identity = options.fingerprint or ""
  for _, option in ipairs { "ca", "cert", "key" } do
    local path = options[option]
    identity = identity .. ("\0%s\0%s"):format(path, path and process.signature(path))
  end
  local known = layers[identity]
  if known then return known end
  local loaded, core = pcall(require, "rfid.core.tls")
  if not loaded then
    return nil,
      'TLS needs the module "tls" of the package tagloom, and OpenSSL (the package libssl3, or '
        .. "libssl-dev for a build from source): "
        .. core
  end
  local layer, problem = core.client(options.ca, options.fingerprint, options.cert, options.key)
  layers[identity] = layer
  return layer, problem
end

return tls
