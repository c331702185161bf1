#include "cli/subcommands.h"

static const tl_option options[] = {
    { "listen", TL_OPTION_TEXT, "HOST:PORT", .help = "Serve TCP; a bare port means loopback" },
    { "pty", TL_OPTION_TEXT, "PATH", .help = "Serve a serial client at this path" },
    { "tag", TL_OPTION_REPEATED, "ID", .help = "Put a tag in the field; may be repeated" },
    { "baud", TL_OPTION_NUMBER, "N", "Take as long as a serial line of this speed", .least = 50,
      .most = 12000000 },
    { "node", TL_OPTION_REPEATED, "ADDRESS",
      .help = "Put a reader on a shared bus; may be repeated" },
    { "set", TL_OPTION_REPEATED, "NAME=VALUE", .help = "Set an option of the simulator" },
    { 0 },
};

const tl_subcommand tl_sim_subcommand = {
    .name = "sim",
    .synopsis = "FAMILY (--listen HOST:PORT | --pty PATH) [OPTIONS] [SCENARIO]",
    .summary = "Simulate a reader for any client",
    .examples = "  tagloom sim FAMILY --listen 4000 --tag 300833B2DDD9014000000001\n"
                "  tagloom sim FAMILY --pty /tmp/reader conveyor.lua\n",
    .options = options,
    .least_operands = 1,
    .most_operands = 2,
    .first_operand = "the family to simulate",
    .opens_no_reader = true,
    .module = "tagloom.commands.sim",
};
