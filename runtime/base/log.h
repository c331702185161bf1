/* The log, on standard error: one entry per line, as text or JSON. Whatever a tag or reader put
 * into a message or field is escaped, so it can forge no entry and drive no terminal. If standard
 * error is systemd's journal, each line starts with its priority. */
#pragma once

#include "base/value.h"

typedef enum { TL_DEBUG, TL_INFO, TL_WARN, TL_ERROR } tl_log_level;
typedef enum { TL_LOG_TEXT, TL_LOG_JSON } tl_log_format;

/* In the order of the enums, each ending with NULL. */
extern const char *const tl_log_level_names[];
extern const char *const tl_log_format_names[];

void tl_log_configure(tl_log_level least, tl_log_format format);
tl_log_level tl_log_least_level(void);
void tl_log_set_least_level(tl_log_level least);
/* The latest entries, in two parts that last until the next entry. */
void tl_log_recent(tl_bytes *older, tl_bytes *newer);
bool tl_log_enabled(tl_log_level level);
/* `tap` sees each entry as it would be written, and returns whether it takes the place of standard
 * error. NULL removes it. */
void tl_log_tap(bool (*tap)(tl_bytes entry));

/* `fields` is NULL or a record of booleans, numbers and text. In the text format, a field named
 * "traceback" follows the entry as indented lines. */
void tl_log_entry(tl_log_level level, tl_bytes message, const tl_value *fields);
void tl_log(tl_log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* The only call that another thread may make. It goes past the tap and the spool, and the entry is
 * dropped if standard error would block. */
void tl_log_from_thread(tl_log_level level, const char *message);
