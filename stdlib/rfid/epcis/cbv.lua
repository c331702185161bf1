---Internal. The words of GS1's Core Business Vocabulary 2.0, grouped as in its URNs.

---@param words string
---@return string[]
local function list(words)
  local items = {}
  for word in words:gmatch "%S+" do
    items[#items + 1] = word
  end
  return items
end

return {
  bizstep = list [[
    accepting arriving assembling collecting commissioning consigning creating_class_instance
    cycle_counting decommissioning departing destroying disassembling dispensing encoding
    entering_exiting holding inspecting installing killing loading other packing picking receiving
    removing repackaging repairing replacing reserving retail_selling sampling sensor_reporting
    shipping staging_outbound stock_taking stocking storing transporting unloading unpacking
    void_shipping]],
  disp = list [[
    active available completeness_inferred completeness_verified conformant container_closed
    container_open damaged destroyed dispensed disposed encoded expired in_progress in_transit
    inactive mismatch_class mismatch_instance mismatch_quantity needs_replacement no_pedigree_match
    non_conformant non_sellable_other partially_dispensed recalled reserved retail_sold returned
    sellable_accessible sellable_not_accessible stolen unavailable unknown]],
  btt = list "bol cert desadv inv pedigree po poc prodorder recadv rma testprd testres upevt",
}
