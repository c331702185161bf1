#include "cli/options.h"

#include "base/log.h"
#include "base/memory.h"
#include "protocols/arguments.h"

#include <stdarg.h>
#include <stdlib.h>

enum { HELP_COLUMNS = 80, OPTION_LABEL_WIDTH = 24, USAGE_INDENT = 9 };

static const tl_option reader_options[] = {
    { "trace", TL_OPTION_TEXT, "FILE", .help = "Record the readers' bytes, with passwords masked" },
    { 0 },
};

const tl_option tl_common_options[] = {
    { "log-level", TL_OPTION_CHOICE, "LEVEL", "debug, info, warn or error",
      .choices = tl_log_level_names },
    { "log-format", TL_OPTION_CHOICE, "FORMAT", "text (the default) or json",
      .choices = tl_log_format_names },
    { "compute-limit", TL_OPTION_NUMBER, "SECONDS",
      "Stop a task that computes this long (default 2)", .least = 0.05, .most = 86400 },
    { "memory-limit", TL_OPTION_NUMBER, "MIB", "Cap Lua's memory (default 256)", .least = 4,
      .most = 1 << 20 },
    { .name = "internal-virtual-time" },
    { .name = "help", .help = "Show this" },
    { 0 },
};

int tl_usage_error(const tl_subcommand *subcommand, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("tagloom: ", stderr);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nTry \"tagloom %s%s--help\".\n", subcommand ? subcommand->name : "",
            subcommand ? " " : "");
    return TL_EXIT_USAGE;
}

/* Continues a line that has `column` characters so far. Further lines start at `indent`. */
static void print_wrapped(FILE *stream, int column, int indent, const char *text)
{
    for (const char *space = ""; *text; space = " ") {
        int length = (int)strcspn(text, " ");
        if (*space && column + 1 + length > HELP_COLUMNS) {
            fprintf(stream, "\n%*s", indent, "");
            column = indent;
            space = "";
        }
        column += fprintf(stream, "%s%.*s", space, length, text);
        text += length;
        text += strspn(text, " ");
    }
    fputc('\n', stream);
}

void tl_print_entry(FILE *stream, const char *label, int label_width, const char *text)
{
    print_wrapped(stream, fprintf(stream, "  %-*s ", label_width, label), label_width + 3, text);
}

static const char *dashes(const tl_option *option)
{
    return option->name[1] ? "--" : "-";
}

const tl_option *tl_reader_options_of(const tl_subcommand *subcommand)
{
    static const tl_option none[] = { { 0 } };
    return subcommand->opens_no_reader ? none : reader_options;
}

static void print_options(const tl_option *option)
{
    for (; option->name; option++) {
        char label[40];
        snprintf(label, sizeof label, "%s%s %s", dashes(option), option->name,
                 option->placeholder ? option->placeholder : "");
        if (option->help) {
            tl_print_entry(stdout, label, OPTION_LABEL_WIDTH, option->help);
        }
    }
}

static void print_help(const tl_subcommand *subcommand)
{
    print_wrapped(stdout, printf("Usage: tagloom %s ", subcommand->name), USAGE_INDENT,
                  subcommand->synopsis);
    putchar('\n');
    print_wrapped(stdout, 0, 0, subcommand->summary);
    puts("\nOptions:");
    print_options(subcommand->options);
    print_options(tl_reader_options_of(subcommand));
    print_options(tl_common_options);
    printf("\nExamples:\n%s", subcommand->examples);
}

static const tl_option *find_option(const tl_subcommand *subcommand, const char *name,
                                    tl_error *error)
{
    const tl_option *tables[] = { subcommand->options, tl_reader_options_of(subcommand),
                                  tl_common_options };
    tl_nearest nearest = { .wanted = name };
    for (size_t i = 0; i < TL_COUNT(tables); i++) {
        for (const tl_option *option = tables[i]; option->name; option++) {
            if (strcmp(option->name, name) == 0) {
                return option;
            }
            if (option->help) {
                tl_nearest_offer(&nearest, option->name);
            }
        }
    }
    tl_argument_unknown("option", &nearest, error);
    return NULL;
}

static bool set_choice(const tl_option *option, const char *text, tl_value *value, tl_error *error)
{
    for (value->integer = 0; option->choices[value->integer]; value->integer++) {
        if (strcmp(option->choices[value->integer], text) == 0) {
            return true;
        }
    }
    return tl_fail(error, TL_MISUSE, "--%s must be %s", option->name, option->help);
}

static bool set_number(const tl_option *option, const char *text, tl_value *value, tl_error *error)
{
    char *end = NULL;
    value->number = strtod(text, &end);
    return (!*end && value->number >= option->least && value->number <= option->most) ||
           tl_fail(error, TL_MISUSE, "--%s must be a number from %.10g to %.10g", option->name,
                   option->least, option->most);
}

/* The last of a repeated option counts, unless it makes a list. */
static bool set_option(const tl_option *option, const char *text, tl_arena *arena,
                       tl_value *request, tl_error *error)
{
    static const tl_kind kinds[] = { TL_BOOLEAN, TL_TEXT, TL_LIST, TL_NUMBER, TL_INTEGER };
    if ((option->kind == TL_OPTION_FLAG) != (text == NULL)) {
        return tl_fail(error, TL_MISUSE, "%s%s %s", dashes(option), option->name,
                       text ? "takes no value" : "needs a value");
    }
    tl_value *value = (tl_value *)tl_value_get(request, option->name);
    value = value ? value : tl_value_add(arena, request, option->name, kinds[option->kind]);
    if (!text) {
        value->boolean = true;
    } else if (option->kind == TL_OPTION_TEXT) {
        value->bytes = tl_bytes_of_text(text);
    } else if (option->kind == TL_OPTION_REPEATED) {
        tl_value_add_text(arena, value, NULL, text);
    } else {
        return (option->kind == TL_OPTION_NUMBER ? set_number : set_choice)(option, text, value,
                                                                            error);
    }
    return true;
}

/* Takes `--name`, `--name=value` or `--name value` from the front of `*words`. */
static bool take_option(const tl_subcommand *subcommand, char ***words, tl_arena *arena,
                        tl_value *request, tl_error *error)
{
    const char *word = *(*words)++;
    word = strcmp(word, "-h") == 0 ? "help" : word + strspn(word, "-");
    const char *equals = strchr(word, '=');
    tl_bytes name = tl_arena_copy(arena, tl_bytes_of(word, strcspn(word, "=")));
    const tl_option *option = find_option(subcommand, (const char *)name.data, error);
    if (!option) {
        return false;
    }
    const char *text = equals ? equals + 1 : NULL;
    if (!text && option->kind != TL_OPTION_FLAG && **words) {
        text = *(*words)++;
    }
    return set_option(option, text, arena, request, error);
}

bool tl_options_parse(const tl_subcommand *subcommand, char **words, tl_arena *arena,
                      tl_value *request, int *status)
{
    tl_value *operands = tl_value_add(arena, request, "operands", TL_LIST);
    tl_error error;
    for (bool options_over = false; *words;) {
        if (options_over || (*words)[0] != '-') {
            tl_value_add_text(arena, operands, NULL, *words++);
            options_over = options_over || subcommand->operands_end_options;
        } else if (strcmp(*words, "--") == 0) {
            options_over = true;
            words++;
        } else if (!take_option(subcommand, &words, arena, request, &error)) {
            *status = tl_usage_error(subcommand, "%s", error.message);
            return false;
        }
    }
    size_t count = tl_value_count(operands);
    if (tl_value_get(request, "help")) {
        print_help(subcommand);
        *status = TL_EXIT_DONE;
    } else if (count < subcommand->least_operands) {
        *status = tl_usage_error(subcommand, "%s is missing", subcommand->first_operand);
    } else if (count > subcommand->most_operands) {
        *status = tl_usage_error(subcommand, "too many arguments");
    } else {
        return true;
    }
    return false;
}
