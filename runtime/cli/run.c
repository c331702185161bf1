#include "cli/journal_options.h"
#include "cli/subcommands.h"

static const tl_option options[] = {
    { .name = "sim", .help = "Put a simulator behind every reader" },
    { .name = "real-plant", .help = "With --sim: still use HTTP, MQTT and Modbus for real" },
    { .name = "no-watch", .help = "Reload on SIGHUP only, not when a file is saved" },
    { "socket", TL_OPTION_TEXT, "PATH", .help = "Where \"tagloom attach\" reaches it" },
    { "http", TL_OPTION_TEXT, "HOST:PORT",
      .help = "Serve a status page, health and metrics; a bare port means loopback" },
    { "http-token-file", TL_OPTION_TEXT, "FILE", .help = "Ask its clients for this token" },
    { "state-dir", TL_OPTION_TEXT, "DIR", .help = "Where to keep the store, journal and outboxes" },
    TL_JOURNAL_OPTIONS,
    { 0 },
};

const tl_subcommand tl_run_subcommand = {
    .name = "run",
    .synopsis = "[OPTIONS] SCRIPT [ARG...]",
    .summary = "Run a script, and reload it whenever it is saved",
    .examples = "  tagloom run station.lua\n"
                "  tagloom run --sim --log-level debug station.lua\n",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .first_operand = "the script to run",
    .operands_end_options = true,
    .module = "tagloom.commands.run",
};
