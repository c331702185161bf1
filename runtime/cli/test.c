#include "cli/subcommands.h"

static const tl_option options[] = {
    { "filter", TL_OPTION_TEXT, "TEXT", .help = "Run only the tests with this in their name" },
    { "seed", TL_OPTION_NUMBER, "N", "Decides all that is random (default 1)", .most = UINT32_MAX },
    { .name = "tap", .help = "Print the Test Anything Protocol" },
    { "internal-test", TL_OPTION_NUMBER, .most = UINT32_MAX },
    { 0 },
};

const tl_subcommand tl_test_subcommand = {
    .name = "test",
    .synopsis = "[OPTIONS] FILE...",
    .summary = "Run a script's tests on simulated readers, in virtual time",
    .examples = "  tagloom test tests/*_test.lua\n"
                "  tagloom test --filter \"lost link\" --seed 7 tests/station_test.lua\n",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .first_operand = "the file of tests",
    .opens_no_reader = true,
    .module = "tagloom.commands.test",
};
