#include "cli/subcommands.h"

static const tl_option options[] = {
    { "socket", TL_OPTION_TEXT, "PATH", .help = "Which service, if several are running" },
    { "e", TL_OPTION_TEXT, "CODE", .help = "Run this, print the result, and end" },
    { 0 },
};

const tl_subcommand tl_attach_subcommand = {
    .name = "attach",
    .synopsis = "[--socket PATH] [-e CODE]",
    .summary = "Open a Lua console inside a running script",
    .examples = "  tagloom attach\n"
                "  tagloom attach -e 'dock:stats()'\n"
                "  tagloom attach --socket /run/tagloom/dock/dock.sock -e 'reload()'\n",
    .options = options,
    .opens_no_reader = true,
    .module = "tagloom.commands.attach",
};
