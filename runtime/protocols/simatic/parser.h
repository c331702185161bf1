/* Internal: parses one frame at a time with libxml2. All links share one parser, so that an idle
 * link costs next to nothing; hence it is for one thread, and one frame at a time. */
#pragma once

#include "base/value.h"

enum {
    /* libxml2 is fed this much at a time. A tag up to this size is always accepted, and one of
     * twice the size never is: checking its attributes takes quadratic time. */
    SIMATIC_PIECE_BYTES = 4096,
    SIMATIC_MAX_NAMES = 4096, /* different names in libxml2's dictionary */
};

typedef struct simatic_parser simatic_parser;

typedef struct {
    const char *problem; /* if not NULL, there are no values */
    tl_value *frame;
    tl_arena *arena; /* holds the values, and whatever should last as long as they do */
} simatic_parsed;

/* The parser exists while anyone holds it. */
simatic_parser *simatic_parser_hold(void);
void simatic_parser_release(simatic_parser *parser);

/* `frame` is what the framer cut. The result is valid until simatic_parser_finish, which must
 * follow every parse. */
simatic_parsed simatic_parser_parse(simatic_parser *parser, tl_bytes frame);
void simatic_parser_finish(simatic_parser *parser);
