/* One per file in this folder. */
#pragma once

#include "cli/options.h"

extern const tl_subcommand tl_run_subcommand, tl_sim_subcommand;
