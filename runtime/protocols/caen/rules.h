/* Internal: what ties one field of a command to another. A rule refuses a draft that contradicts
 * itself, and fills in the fields that follow from the rest. */
#pragma once

#include "protocols/caen/draft.h"

typedef bool caen_rule(caen_draft *draft, tl_error *error);

bool caen_rule_inventory(caen_draft *draft, tl_error *error);
/* For any command that acts on one tag. The four after it include it. */
bool caen_rule_target(caen_draft *draft, tl_error *error);
bool caen_rule_program_id(caen_draft *draft, tl_error *error);
bool caen_rule_read(caen_draft *draft, tl_error *error);
bool caen_rule_write(caen_draft *draft, tl_error *error);
bool caen_rule_permalock(caen_draft *draft, tl_error *error);
bool caen_rule_source_config(caen_draft *draft, tl_error *error);
bool caen_rule_date_time(caen_draft *draft, tl_error *error);
