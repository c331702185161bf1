/* The options of the commands that keep a journal. */
#pragma once

#include "cli/options.h"

/* clang-format off */
#define TL_JOURNAL_OPTIONS                                                                         \
    { "journal-days", TL_OPTION_NUMBER, "N", "Keep journal entries this long (default 365)",       \
      .least = 0.01, .most = 36500 },                                                              \
    { "journal-entries", TL_OPTION_NUMBER, "N", "Keep this many (default 1000000; 0 keeps none)",  \
      .most = 1e8 }
/* clang-format on */
