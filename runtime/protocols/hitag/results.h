/* Internal: what a reply's status means. */
#pragma once

#include "protocols/hitag/commands.h"

tl_result hitag_result(const hitag_command *command, uint8_t status);
