#include "cli/place_options.h"
#include "cli/subcommands.h"

static const tl_option options[] = {
    TL_PLACE_OPTIONS,
    { "length", TL_OPTION_NUMBER, "BYTES", "How much (default: to the end, at most 256)",
      .least = 1, .most = 1 << 20 },
    { .name = "hex", .help = "Print only the hex digits" },
    { .name = "raw", .help = "Print the bytes as they are" },
    { 0 },
};

const tl_subcommand tl_read_subcommand = {
    .name = "read",
    .synopsis = "ADDRESS [ID] [OPTIONS]",
    .summary = "Show a tag's memory",
    .examples = "  tagloom read FAMILY://192.0.2.10\n"
                "  tagloom read FAMILY://192.0.2.10 300833B2DDD9014000000001 --bank tid --hex\n",
    .options = options,
    .least_operands = 1,
    .most_operands = 2,
    .first_operand = "the reader's address",
    .quiet = true,
    .module = "tagloom.commands.read",
};
