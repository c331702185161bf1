#include "cli/subcommands.h"

static const tl_option options[] = {
    { "reader", TL_OPTION_TEXT, "NAME", .help = "Of a trace, show only this reader" },
    { 0 },
};

const tl_subcommand tl_decode_subcommand = {
    .name = "decode",
    .synopsis = "[FAMILY] [OPTIONS] [HEX... | FILE]",
    .summary = "Explain frames field by field, from pasted hex or a trace",
    .examples = "  tagloom decode site.trace        # a trace names its families\n"
                "  tagloom decode FAMILY AA 00 01 51 50 BB\n"
                "  tagloom decode FAMILY            # then paste, and press Ctrl-D\n",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .first_operand = "the trace or the reader family",
    .opens_no_reader = true,
    .module = "tagloom.commands.decode",
};
