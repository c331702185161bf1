#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "watch", .help = "Keep showing what comes and goes, until Ctrl-C" },
    { .name = "json", .help = "Print a JSON object per line" },
    { .name = "csv", .help = "Print CSV" },
    { "duration", TL_OPTION_NUMBER, "SECONDS", "How long to look (default 1)", .most = 86400 },
    { 0 },
};

const tl_subcommand tl_scan_subcommand = {
    .name = "scan",
    .synopsis = "ADDRESS [OPTIONS]",
    .summary = "List the tags that a reader sees",
    .examples = "  tagloom scan FAMILY://192.0.2.10\n"
                "  tagloom scan \"FAMILY:///dev/ttyUSB0?baud=9600\" --watch\n",
    .options = options,
    .least_operands = 1,
    .most_operands = 1,
    .first_operand = "the reader's address",
    .quiet = true,
    .module = "tagloom.commands.scan",
};
