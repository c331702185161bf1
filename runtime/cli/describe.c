#include "cli/describe.h"

#include <stdio.h>

static void print_field(const char *name, const char *text)
{
    if (text) {
        printf("%s = [==[%s]==], ", name, text);
    }
}

static void print_options(const tl_option *option)
{
    for (; option->name; option++) {
        if (!option->help) {
            continue;
        }
        fputs("{ ", stdout);
        print_field("name", option->name);
        print_field("help", option->help);
        if (option->kind != TL_OPTION_FLAG) {
            print_field("placeholder", option->placeholder ? option->placeholder : "VALUE");
        }
        for (const char *const *choice = option->choices; choice && *choice; choice++) {
            printf("[==[%s]==], ", *choice);
        }
        puts("},");
    }
}

void tl_describe(const tl_subcommand *const *subcommands, size_t count)
{
    fputs("return { ", stdout);
    print_field("version", TAGLOOM_VERSION);
    puts("options = {");
    print_options(tl_common_options);
    puts("},");
    for (size_t i = 0; i < count; i++) {
        fputs("{ ", stdout);
        print_field("name", subcommands[i]->name);
        print_field("synopsis", subcommands[i]->synopsis);
        print_field("summary", subcommands[i]->summary);
        print_field("examples", subcommands[i]->examples);
        printf("operands_end_options = %s, ",
               subcommands[i]->operands_end_options ? "true" : "false");
        puts("options = {");
        print_options(subcommands[i]->options);
        print_options(tl_reader_options_of(subcommands[i]));
        puts("}, },");
    }
    puts("}");
}
