/* Parses a subcommand's options from a table, which also gives its --help. The result is a record,
 * keyed by option name, that goes on to Lua. */
#pragma once

#include "base/value.h"

#include <stdio.h>

enum { TL_EXIT_DONE, TL_EXIT_FAILED, TL_EXIT_USAGE };

typedef enum {
    TL_OPTION_FLAG,
    TL_OPTION_TEXT,
    TL_OPTION_REPEATED, /* a list of texts */
    TL_OPTION_NUMBER,
    TL_OPTION_CHOICE, /* gives the index of the choice */
} tl_option_kind;

typedef struct {
    const char *name; /* without the dashes */
    tl_option_kind kind;
    const char *placeholder;
    const char *help; /* NULL for an internal option */
    double least, most;
    const char *const *choices;
} tl_option;

typedef struct {
    const char *name, *synopsis, *summary, *examples;
    const tl_option *options; /* ends with a zeroed row */
    size_t least_operands, most_operands;
    const char *first_operand; /* what to call it when it is missing */
    bool operands_end_options; /* what follows the first operand is not ours */
    bool quiet;                /* the log starts at warnings */
    bool opens_no_reader;      /* so it has no --trace */
    const char *module;        /* the Lua function that does the work */
} tl_subcommand;

/* Options that every subcommand has. */
extern const tl_option tl_common_options[];
/* Those that it has because it opens readers, if it does. */
const tl_option *tl_reader_options_of(const tl_subcommand *subcommand);

/* Adds each option to `request`, and the list "operands". Returns false if the program should
 * end with `*status`: after help, or wrong usage. */
bool tl_options_parse(const tl_subcommand *subcommand, char **words, tl_arena *arena,
                      tl_value *request, int *status);
/* Prints a label and its explanation as a line of help, or as several if it is too wide. */
void tl_print_entry(FILE *stream, const char *label, int label_width, const char *text);
/* Prints the complaint and where to find help. `subcommand` may be NULL. */
int tl_usage_error(const tl_subcommand *subcommand, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
