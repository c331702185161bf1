#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "console", .help = "Show what was done with \"repl\" and \"write\"" },
    { "state-dir", TL_OPTION_TEXT, "DIR", .help = "The folder that the run was given" },
    { .name = "sim", .help = "Show the journal of runs with --sim" },
    { "since", TL_OPTION_TEXT, "TIME", .help = "From 2026-03-02, \"2026-03-02 14:00\" or 2h ago" },
    { "until", TL_OPTION_TEXT, "TIME", .help = "Up to that time" },
    { "tag", TL_OPTION_TEXT, "ID", .help = "Only this tag" },
    { "reader", TL_OPTION_TEXT, "NAME", .help = "Only this reader" },
    { "last", TL_OPTION_NUMBER, "N", "Only the newest N entries", .least = 1, .most = 1e12 },
    { .name = "json", .help = "Print a JSON object per line" },
    { .name = "csv", .help = "Print CSV" },
    { 0 },
};

const tl_subcommand tl_journal_subcommand = {
    .name = "journal",
    .synopsis = "[SCRIPT | SERVICE] [OPTIONS]",
    .summary = "Show what was written, locked and killed, and the kits' verdicts",
    .examples = "  tagloom journal station.lua --since 8h\n"
                "  tagloom journal --console --last 10\n"
                "  tagloom journal dock --tag 3074257BF7194E4000001A85 --csv\n",
    .options = options,
    .most_operands = 1,
    .quiet = true,
    .opens_no_reader = true,
    .module = "tagloom.commands.journal",
};
