#include "base/log.h"
#include "base/memory.h"
#include "cli/describe.h"
#include "cli/subcommands.h"
#include "protocols/arguments.h"
#include "protocols/registry.h"
#include "script/engine.h"

#include <stdio.h>
#include <unistd.h>

static const tl_subcommand *const subcommands[] = {
#define TL_SUBCOMMAND(name) &tl_##name##_subcommand,
#include "cli/subcommands.def"
#undef TL_SUBCOMMAND
};

static void print_help(FILE *stream)
{
    fputs("Usage: tagloom COMMAND [OPTIONS]\n\n"
          "Runs a site's RFID logic, written in Lua, on readers of any supported make.\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < TL_COUNT(subcommands); i++) {
        tl_print_entry(stream, subcommands[i]->name, 8, subcommands[i]->summary);
    }
    fputs("\nReader families:", stream);
    for (size_t i = 0; tl_protocol_at(i); i++) {
        fprintf(stream, " %s", tl_protocol_at(i)->name);
    }
    fputs("\n\n\"tagloom help COMMAND\" gives its options and examples.\n"
          "\"tagloom --version\" shows the version.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage.\n",
          stream);
}

static double number_or(const tl_value *request, const char *name, double otherwise)
{
    const tl_value *value = tl_value_get(request, name);
    return !value ? otherwise : value->kind == TL_INTEGER ? (double)value->integer : value->number;
}

static int run(const tl_subcommand *subcommand, char **words)
{
    tl_arena arena = { 0 };
    tl_value *request = tl_value_add(&arena, NULL, NULL, TL_RECORD);
    int status = TL_EXIT_DONE;
    if (tl_options_parse(subcommand, words, &arena, request, &status)) {
        tl_engine_settings settings = {
            .compute_limit_seconds = number_or(request, "compute-limit", 2),
            .memory_limit_bytes = (size_t)number_or(request, "memory-limit", 256) << 20,
            .virtual_time = tl_value_get(request, "internal-virtual-time") != NULL,
            .spools_output = subcommand == &tl_run_subcommand,
        };
        tl_log_level usual_level = subcommand->quiet ? TL_WARN : TL_INFO;
        tl_log_configure((tl_log_level)number_or(request, "log-level", usual_level),
                         (tl_log_format)number_or(request, "log-format", TL_LOG_TEXT));
        status = tl_engine_run(&settings, subcommand->module, request);
    }
    tl_arena_free(&arena);
    return status;
}

int main(int count, char **words)
{
    if (count < 2 && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) {
        return run(&tl_repl_subcommand, words + count);
    }
    if (count < 2) {
        print_help(stderr);
        return TL_EXIT_USAGE;
    }
    char *asks_for_help[] = { words[0], words[2], "--help", NULL };
    if (count > 2 && strcmp(words[1], "help") == 0) {
        words = asks_for_help;
    }
    const char *name = words[1];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_help(stdout);
        return TL_EXIT_DONE;
    }
    if (strcmp(name, "--version") == 0) {
        puts("tagloom " TAGLOOM_VERSION);
        return TL_EXIT_DONE;
    }
    if (strcmp(name, "--internal-describe") == 0) {
        tl_describe(subcommands, TL_COUNT(subcommands));
        return TL_EXIT_DONE;
    }
    tl_nearest nearest = { .wanted = name };
    for (size_t i = 0; i < TL_COUNT(subcommands); i++) {
        if (strcmp(subcommands[i]->name, name) == 0) {
            return run(subcommands[i], words + 2);
        }
        tl_nearest_offer(&nearest, subcommands[i]->name);
    }
    if (strstr(name, ".lua")) {
        return tl_usage_error(NULL, "to run a script, use \"tagloom run %s\"", name);
    }
    tl_error error;
    tl_argument_unknown(name[0] == '-' ? "option" : "command", &nearest, &error);
    return tl_usage_error(NULL, "%s", error.message);
}
