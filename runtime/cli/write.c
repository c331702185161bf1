#include "cli/journal_options.h"
#include "cli/place_options.h"
#include "cli/subcommands.h"

static const tl_option options[] = {
    { "text", TL_OPTION_TEXT, "TEXT", .help = "Write this text" },
    { "hex", TL_OPTION_TEXT, "HEX", .help = "Write these bytes" },
    { "new-id", TL_OPTION_TEXT, "ID", .help = "Give the tag this id" },
    TL_PLACE_OPTIONS,
    { .name = "permanent", .help = "Allow a write that cannot be undone" },
    { "state-dir", TL_OPTION_TEXT, "DIR", .help = "Record it there, not in the console's journal" },
    TL_JOURNAL_OPTIONS,
    { 0 },
};

const tl_subcommand tl_write_subcommand = {
    .name = "write",
    .synopsis = "ADDRESS ID (--text TEXT | --hex HEX | --new-id ID) [OPTIONS]",
    .summary = "Write to one tag, and read it back",
    .examples = "  tagloom write FAMILY://192.0.2.10 300833B2DDD9014000000001 --text LOT-0042\n",
    .options = options,
    .least_operands = 1,
    .most_operands = 2,
    .first_operand = "the reader's address",
    .quiet = true,
    .module = "tagloom.commands.write",
};
