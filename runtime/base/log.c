#include "base/log.h"

#include "base/limits.h"
#include "base/loop.h"
#include "base/text.h"

#include <math.h>
#include <poll.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

const char *const tl_log_level_names[] = { "debug", "info", "warn", "error", NULL };
const char *const tl_log_format_names[] = { "text", "json", NULL };

static tl_log_level least_level = TL_INFO;
static tl_log_format log_format = TL_LOG_TEXT;
static bool to_journal;
static bool (*log_tap)(tl_bytes entry);
static tl_buffer older_entries, newer_entries;
static _Atomic(char *) entry_from_thread; /* the latest, until the loop's thread takes it */

/* The variable alone proves nothing: a child inherits it even if its output is redirected. */
static bool stderr_is_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat file;
    if (!journal || fstat(STDERR_FILENO, &file) != 0) {
        return false;
    }
    char identity[48];
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    return strcmp(identity, journal) == 0;
}

void tl_log_configure(tl_log_level least, tl_log_format format)
{
    least_level = least;
    log_format = format;
    to_journal = stderr_is_journal();
}

void tl_log_tap(bool (*tap)(tl_bytes entry))
{
    log_tap = tap;
}

tl_log_level tl_log_least_level(void)
{
    return least_level;
}

void tl_log_set_least_level(tl_log_level least)
{
    least_level = least;
}

static void take_entry_from_thread(void)
{
    char *entry = atomic_exchange(&entry_from_thread, NULL);
    if (entry) {
        tl_buffer_add_text(&newer_entries, entry);
        free(entry);
    }
}

static void remember(tl_bytes entry)
{
    take_entry_from_thread();
    if (newer_entries.size >= TL_MAX_RECENT_LOG_BYTES / 2) {
        tl_buffer_free(&older_entries);
        older_entries = newer_entries;
        newer_entries = (tl_buffer){ 0 };
    }
    tl_buffer_add(&newer_entries, entry);
}

void tl_log_recent(tl_bytes *older, tl_bytes *newer)
{
    take_entry_from_thread();
    *older = tl_buffer_bytes(&older_entries);
    *newer = tl_buffer_bytes(&newer_entries);
}

bool tl_log_enabled(tl_log_level level)
{
    return level >= least_level;
}

__attribute__((format(printf, 2, 3))) static void add(tl_buffer *line, const char *format, ...)
{
    char piece[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    tl_buffer_add_text(line, piece);
}

static bool is_control(uint32_t character)
{
    return character < 0x20 || (character >= 0x7F && character < 0xA0) || character == 0x2028 ||
           character == 0x2029;
}

static void add_escaped(tl_buffer *line, tl_bytes text, bool quoted)
{
    size_t limit = line->size + TL_MAX_LOG_TEXT_BYTES;
    while (text.size && line->size < limit) {
        uint32_t character = 0;
        size_t length = tl_utf8_decode(text, &character);
        if (length == 0) {
            add(line, log_format == TL_LOG_JSON ? "\\\\x%02X" : "\\x%02X", text.data[0]);
        } else if (character == '\n' || character == '\t') {
            tl_buffer_add_text(line, character == '\n' ? "\\n" : "\\t");
        } else if (is_control(character)) {
            add(line, "\\u%04X", character);
        } else {
            tl_buffer_add_text(line, quoted && (character == '"' || character == '\\') ? "\\" : "");
            tl_buffer_add(line, tl_bytes_of(text.data, length));
        }
        text = tl_bytes_after(text, length ? length : 1);
    }
    tl_buffer_add_text(line, text.size ? "..." : "");
}

static void add_string(tl_buffer *line, tl_bytes text)
{
    bool quoted = log_format == TL_LOG_JSON || text.size == 0;
    for (size_t i = 0; i < text.size && !quoted; i++) {
        quoted = text.data[i] <= ' ' || strchr("\"=\\", text.data[i]);
    }
    tl_buffer_add_text(line, quoted ? "\"" : "");
    add_escaped(line, text, quoted);
    tl_buffer_add_text(line, quoted ? "\"" : "");
}

static void add_value(tl_buffer *line, const tl_value *value)
{
    if (value->kind == TL_BOOLEAN) {
        tl_buffer_add_text(line, value->boolean ? "true" : "false");
    } else if (value->kind == TL_INTEGER) {
        add(line, "%lld", (long long)value->integer);
    } else if (value->kind == TL_NUMBER) {
        add(line, isfinite(value->number) ? "%.14g" : "\"%g\"", value->number);
    } else {
        add_string(line, value->bytes);
    }
}

static void add_time(tl_buffer *line)
{
    double now = tl_unix_time();
    time_t seconds = (time_t)now;
    struct tm parts;
    char text[32];
    if (log_format == TL_LOG_JSON) {
        strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
    } else {
        strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S", localtime_r(&seconds, &parts));
    }
    add(line, "%s.%03d", text, (int)((now - (double)seconds) * 1000));
}

static void add_indented(tl_buffer *line, tl_bytes text)
{
    while (text.size) {
        const uint8_t *end = memchr(text.data, '\n', text.size);
        tl_bytes part = tl_bytes_of(text.data, end ? (size_t)(end - text.data) : text.size);
        tl_buffer_add_text(line, "\n    ");
        add_escaped(line, tl_bytes_after(part, part.data[0] == '\t' ? 1 : 0), false);
        text = tl_bytes_after(text, part.size + 1);
    }
}

static void format_text(tl_buffer *line, tl_log_level level, tl_bytes message,
                        const tl_value *fields)
{
    const tl_value *traceback = tl_value_get(fields, "traceback");
    traceback = traceback && traceback->kind == TL_TEXT ? traceback : NULL;
    add_time(line);
    add(line, " %-5s ", tl_log_level_names[level]);
    add_escaped(line, message, false);
    TL_EACH_ITEM (field, fields) {
        if (field != traceback) {
            tl_buffer_add_text(line, " ");
            add_string(line, tl_bytes_of_text(field->name));
            tl_buffer_add_text(line, "=");
            add_value(line, field);
        }
    }
    if (traceback) {
        add_indented(line, traceback->bytes);
    }
}

static void format_json(tl_buffer *line, tl_log_level level, tl_bytes message,
                        const tl_value *fields)
{
    tl_buffer_add_text(line, "{\"time\":\"");
    add_time(line);
    add(line, "Z\",\"level\":\"%s\",\"message\":", tl_log_level_names[level]);
    add_string(line, message);
    TL_EACH_ITEM (field, fields) {
        bool taken = strcmp(field->name, "time") == 0 || strcmp(field->name, "level") == 0 ||
                     strcmp(field->name, "message") == 0;
        tl_buffer_add_text(line, taken ? ",\"_" : ",\"");
        add_escaped(line, tl_bytes_of_text(field->name), true);
        tl_buffer_add_text(line, "\":");
        add_value(line, field);
    }
    tl_buffer_add_text(line, "}");
}

/* The journal has its own time stamps, and wants a syslog priority on every line. */
static void rewrite_for_journal(tl_buffer *entry, tl_log_level level)
{
    static const char *const priorities[] = { "<7>", "<6>", "<4>", "<3>" };
    size_t stamp = log_format == TL_LOG_TEXT ? strlen("2026-03-02 14:07:31.208 ") : 0;
    tl_buffer lines = { 0 };
    for (tl_bytes rest = tl_bytes_after(tl_buffer_bytes(entry), stamp); rest.size;) {
        size_t size = (size_t)((const uint8_t *)memchr(rest.data, '\n', rest.size) - rest.data) + 1;
        tl_buffer_add_text(&lines, priorities[level]);
        tl_buffer_add(&lines, tl_bytes_of(rest.data, size));
        rest = tl_bytes_after(rest, size);
    }
    tl_buffer_free(entry);
    *entry = lines;
}

static tl_buffer format_entry(tl_log_level level, tl_bytes message, const tl_value *fields)
{
    static const tl_value no_fields = { .kind = TL_RECORD };
    tl_buffer line = { 0 };
    (log_format == TL_LOG_JSON ? format_json : format_text)(&line, level, message,
                                                            fields ? fields : &no_fields);
    tl_buffer_add_text(&line, "\n");
    return line;
}

void tl_log_entry(tl_log_level level, tl_bytes message, const tl_value *fields)
{
    if (!tl_log_enabled(level)) {
        return;
    }
    tl_buffer line = format_entry(level, message, fields);
    remember(tl_buffer_bytes(&line));
    if (!log_tap || !log_tap(tl_buffer_bytes(&line))) {
        if (to_journal) {
            rewrite_for_journal(&line, level);
        }
        fwrite(line.data, 1, line.size, stderr);
    }
    tl_buffer_free(&line);
}

void tl_log_from_thread(tl_log_level level, const char *message)
{
    struct pollfd file = { .fd = STDERR_FILENO, .events = POLLOUT };
    if (!tl_log_enabled(level) || poll(&file, 1, 0) != 1) {
        return;
    }
    tl_buffer line = format_entry(level, tl_bytes_of_text(message), NULL);
    free(atomic_exchange(&entry_from_thread, strndup((const char *)line.data, line.size)));
    if (to_journal) {
        rewrite_for_journal(&line, level);
    }
    dprintf(STDERR_FILENO, "%.*s", (int)line.size, (const char *)line.data);
    tl_buffer_free(&line);
}

void tl_log(tl_log_level level, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    tl_log_entry(level, tl_bytes_of_text(message), NULL);
}
