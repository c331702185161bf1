#include "cli/journal_options.h"
#include "cli/subcommands.h"

static const tl_option options[] = {
    { "state-dir", TL_OPTION_TEXT, "DIR", .help = "Where to keep the store, journal and outboxes" },
    TL_JOURNAL_OPTIONS,
    { 0 },
};

const tl_subcommand tl_repl_subcommand = {
    .name = "repl",
    .synopsis = "[OPTIONS] [URL]",
    .summary = "Open a Lua console, with the reader at URL as \"reader\"",
    .examples = "  tagloom repl FAMILY://dock.example\n"
                "  tagloom repl FAMILY+sim://\n"
                "  echo 'reader:inventory()' | tagloom repl FAMILY:///dev/ttyUSB0\n",
    .options = options,
    .most_operands = 1,
    .module = "tagloom.commands.repl",
};
